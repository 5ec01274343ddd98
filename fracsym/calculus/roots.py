"""Roots of polynomials in formulas.

SymPy's `CRootOf` takes minutes at degree 100. `PolynomialRoot` rests on FLINT's certified roots.
"""

from functools import lru_cache
from typing import Any

import sympy
from flint import acb, fmpq, fmpq_poly

from fracsym.calculus.enclosure import (
    Enclosure,
    certified_evalf,
    enclose,
)
from fracsym.calculus.exact import exact
from fracsym.calculus.symbols import W
from fracsym.errors import InputError
from fracsym.numerics.roots import Roots

SHOWN = sympy.Symbol("w")


@lru_cache(maxsize=256)
def coefficients_of(polynomial: sympy.Expr) -> tuple[sympy.Expr, ...]:
    """The coefficients of a polynomial in W, constant first."""
    by_degree: dict[int, list[sympy.Expr]] = {}
    for term in sympy.Add.make_args(polynomial):
        coefficient, monomial = term.as_independent(W, as_Add=False)
        degree = 0 if monomial in (0, 1) else monomial.as_base_exp()[1]
        if degree and monomial != W**degree:
            return coefficients_of(sympy.expand(polynomial))
        by_degree.setdefault(int(degree), []).append(coefficient)
    return tuple(sympy.Add(*by_degree.get(k, ())) for k in range(max(by_degree) + 1))


def degree_of(polynomial: sympy.Expr) -> int:
    return len(coefficients_of(polynomial)) - 1


def rational_polynomial(polynomial: sympy.Expr) -> fmpq_poly | None:
    coefficients = coefficients_of(polynomial)
    if not all(c.is_Rational for c in coefficients):
        return None
    return fmpq_poly([fmpq(c.p, c.q) for c in coefficients])


@lru_cache(maxsize=256)
def numeric_roots(polynomial: sympy.Expr) -> Roots:
    """The roots of a squarefree polynomial in W without other symbols."""
    rational = rational_polynomial(polynomial)
    if rational is not None:
        return Roots(rational)
    return Roots(lambda: [enclose(c) for c in coefficients_of(polynomial)])


def radical_roots(polynomial: sympy.Expr) -> list[sympy.Expr] | None:
    """The roots of a linear or quadratic polynomial in W."""
    coefficients = coefficients_of(polynomial)
    if len(coefficients) == 2:
        return [-coefficients[0] / coefficients[1]]
    if len(coefficients) != 3:
        return None
    centre, square = completed_square(polynomial)
    return [centre - sympy.sqrt(square), centre + sympy.sqrt(square)]


def completed_square(quadratic: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """(c, d) such that the roots are c - sqrt(d) and c + sqrt(d)."""
    constant, linear, leading = coefficients_of(quadratic)
    centre = -linear / (2 * leading)
    square = sympy.expand(centre**2 - constant / leading)
    return centre, sympy.factor(square) if square.free_symbols else square


def exact_roots(polynomial: sympy.Expr) -> list[sympy.Expr]:
    """The roots in radicals up to degree 2, and as root objects past that."""
    degree = degree_of(polynomial)
    return radical_roots(polynomial) or [PolynomialRoot(polynomial, k) for k in range(degree)]


class OverRoots(sympy.Expr):
    """An expression whose first argument is a squarefree polynomial in the bound variable W."""

    is_commutative = True

    @property
    def free_symbols(self) -> set[sympy.Basic]:
        return set().union(*(argument.free_symbols for argument in self.args)) - {W}

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_subs(self, old: sympy.Basic, new: sympy.Basic) -> sympy.Expr | None:
        return self if old.has(W) else None

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        return certified_evalf(self, prec)

    def _shown(self, printer: Any) -> tuple[str, ...]:
        """The variable and the arguments, printed."""
        taken = any(symbol.name == "w" for symbol in self.free_symbols)
        variable = sympy.Symbol("w_r") if taken else SHOWN
        return tuple(printer._print(x.xreplace({W: variable})) for x in (W, *self.args))

    def _pretty(self, printer: Any) -> Any:
        arguments = [argument.xreplace({W: SHOWN}) for argument in self.args]
        return printer._helper_print_function(self.func, arguments)

    def _pythoncode(self, printer: Any) -> str:
        return printer._print(self._for_code(17))

    _numpycode = _pythoncode

    def _mpmathcode(self, printer: Any) -> str:
        import mpmath

        return printer._print(self._for_code(max(2 * mpmath.mp.dps, 120)))

    def _for_code(self, digits: int) -> sympy.Expr:
        raise NotImplementedError


class PolynomialRoot(OverRoots):
    """The root with a given index; see `Roots` for the order."""

    def __new__(cls, polynomial: sympy.Expr, index: int) -> Any:
        return super().__new__(cls, exact(polynomial), sympy.Integer(index))

    def _enclose(self, enclose: Enclosure) -> acb:
        if self.free_symbols:
            raise InputError(f"{self} has no numeric value")
        return numeric_roots(self.args[0]).balls()[self.args[1]]

    def _eval_is_real(self) -> bool | None:
        return None if self.free_symbols else enclose(self).imag.is_zero()

    def _eval_derivative(self, x: sympy.Symbol) -> sympy.Expr:
        return (-self.args[0].diff(x) / self.args[0].diff(W)).xreplace({W: self})

    def _for_code(self, digits: int) -> sympy.Expr:
        if self.free_symbols:
            raise InputError(f"substitute numbers for the symbols in {self} first")
        return sympy.UnevaluatedExpr(self.evalf(digits))

    def _sympystr(self, printer: Any) -> str:
        return f"PolynomialRoot({', '.join(self._shown(printer)[1:])})"

    def _latex(self, printer: Any) -> str:
        return r"\operatorname{{root}}_{{{2}}}\left({1}\right)".format(*self._shown(printer))
