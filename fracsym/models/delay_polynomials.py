"""Polynomials in 1/z, written in any nesting of sums and products, and their coefficients."""

import functools
import operator
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any

import sympy
from flint import acb, acb_poly, fmpq, fmpq_poly

from fracsym.calculus.enclosure import Enclosure
from fracsym.calculus.symbols import z
from fracsym.errors import LimitError

MAX_LENGTH = 10_000_000
_LONGEST_SUM = 64
_MAX_PRODUCTS = 2000


def polynomial(coefficients: Sequence[Any]) -> sympy.Expr:
    """c0 + c1/z + c2/z^2 + ... for exact SymPy coefficients."""
    used = [k for k, c in enumerate(coefficients) if c != 0]
    if len(used) <= _LONGEST_SUM:
        return sympy.Add(*(coefficients[k] * z**-k for k in used))
    kept = (sympy.sympify(c, strict=True) for c in coefficients[used[0] : used[-1] + 1])
    return sympy.Expr.__new__(Taps, *kept) * z ** -used[0]


class Taps(sympy.Expr):
    """A long polynomial in 1/z as the list of its coefficients; SymPy's sums are too slow."""

    is_commutative, is_number = True, False

    def __new__(cls, *coefficients: sympy.Expr) -> Any:
        return polynomial(coefficients)

    @property
    def free_symbols(self) -> set[sympy.Basic]:
        return {z}.union(*(c.free_symbols for c in self.args if not c.is_Rational))

    def written_out(self) -> sympy.Expr:
        return sympy.Add(*(c * z**-k for k, c in enumerate(self.args)))

    def _enclose(self, enclose: Enclosure) -> acb:
        return acb_poly([enclose(c) for c in self.args])(1 / enclose(z))

    def _sympystr(self, printer: Any) -> str:
        return "({} + ... + {})".format(*self._ends(printer)).replace("+ -", "- ")

    def _latex(self, printer: Any) -> str:
        return r"\left({} + \dots + {}\right)".format(*self._ends(printer)).replace("+ -", "-")

    def _ends(self, printer: Any) -> tuple[str, str]:
        last = self.args[-1] * z ** (1 - len(self.args))
        return printer._print(polynomial(self.args[:3])), printer._print(last)


def compact(node: sympy.Expr) -> sympy.Expr:
    """The expression with its long polynomials as `Taps`, so that each has one form."""
    if node.is_Add and len(node.args) > _LONGEST_SUM and (taps := _as_taps(node)) is not None:
        return taps
    if not (node.is_Add or node.is_Mul or node.is_Pow) or not depends_on_z(node):
        return node
    parts = [compact(argument) for argument in node.args]
    return node if all(map(operator.is_, parts, node.args)) else node.func(*parts)


def _as_taps(total: sympy.Add) -> sympy.Expr | None:
    by_lag: dict[int, list[sympy.Expr]] = {}
    for term in total.args:
        constants, delays = sympy.sift(sympy.Mul.make_args(term), depends_on_z, binary=True)[::-1]
        base, power = sympy.Mul(*delays).as_base_exp() if delays else (z, sympy.S.Zero)
        if base != z or not power.is_Integer or power > 0:
            return None
        by_lag.setdefault(-int(power), []).append(sympy.Mul(*constants))
    if len(by_lag) <= _LONGEST_SUM:
        return None
    check_length(max(by_lag))
    return polynomial([sympy.Add(*by_lag.get(k, ())) for k in range(max(by_lag) + 1)])


def depends_on_z(node: sympy.Expr) -> bool:
    if node == z or isinstance(node, Taps):
        return True
    if node.is_Add or node.is_Mul or node.is_Pow:
        return any(map(depends_on_z, node.args))
    return not node.is_Rational and z in node.free_symbols


def fold(node: sympy.Expr, leaf: Callable[[Sequence], Any]) -> Any:
    """Multiply out with the polynomials that `leaf` makes of lists of constants."""
    if isinstance(node, Taps):
        return leaf(node.args)
    if not depends_on_z(node):
        return leaf([node])
    if node.is_Pow and node.base == z:
        return leaf([sympy.S.Zero, sympy.S.One]) ** -int(node.exp)
    if node.is_Pow:
        return fold(node.base, leaf) ** int(node.exp)
    parts = (fold(argument, leaf) for argument in node.args)
    return functools.reduce(operator.add if node.is_Add else operator.mul, parts)


def degree_bound(node: sympy.Expr) -> int:
    if isinstance(node, Taps):
        return len(node.args) - 1
    if node.is_Pow and node.exp.is_Integer:
        return abs(int(node.exp)) * degree_bound(node.base)
    if node.is_Add or node.is_Mul:
        return (max if node.is_Add else sum)(map(degree_bound, node.args))
    return int(node == z)


def check_length(degree: int) -> None:
    if degree > MAX_LENGTH:
        raise LimitError(f"the model reaches {degree} samples back; the limit is {MAX_LENGTH}")


class _NotRationalError(Exception):
    pass


def _rational_leaf(coefficients: Sequence[sympy.Expr]) -> fmpq_poly:
    if not all(c.is_Rational for c in coefficients):
        raise _NotRationalError
    return _from_fractions([fmpq(c.p, c.q) for c in coefficients])


def _from_fractions(fractions: list[fmpq]) -> fmpq_poly:
    """By halves, as FLINT's constructor rescales all coefficients for each new denominator."""
    if len(fractions) <= 32:
        return fmpq_poly(fractions)
    half = len(fractions) // 2
    return _from_fractions(fractions[:half]) + _from_fractions(fractions[half:]).left_shift(half)


def over_rationals(node: sympy.Expr) -> fmpq_poly | None:
    try:
        return fold(node, _rational_leaf)
    except _NotRationalError:
        return None


def rationals_of(exact: fmpq_poly) -> list[sympy.Expr]:
    return [sympy.Rational(int(c.p), int(c.q)) for c in exact.coeffs()]


class TooManyTermsError(Exception):
    """Twenty factors with irrational coefficients multiply out to a million terms."""


class Expanded:
    """A list of SymPy coefficients with the arithmetic of polynomials."""

    def __init__(self, coefficients: Sequence[sympy.Expr]) -> None:
        self.coefficients = list(coefficients)

    def __add__(self, other: "Expanded") -> "Expanded":
        pairs = zip_longest(self.coefficients, other.coefficients, fillvalue=0)
        return Expanded([a + b for a, b in pairs])

    def __mul__(self, other: "Expanded") -> "Expanded":
        left, right = sorted((self.coefficients, other.coefficients), key=len)
        if not any(left[:-1]):
            return Expanded(left[:-1] + (right if left[-1] == 1 else [left[-1] * c for c in right]))
        if all(c.is_Rational for c in left + right):
            return Expanded(rationals_of(_rational_leaf(left) * _rational_leaf(right)))
        terms = self._terms(), other._terms()
        if len(terms[0]) * len(terms[1]) > _MAX_PRODUCTS + 4 * len(right):
            raise TooManyTermsError
        sums: list[list] = [[] for _ in range(len(left) + len(right) - 1)]
        for i, a in terms[0]:
            for j, b in terms[1]:
                sums[i + j].append(a * b)
        return Expanded([sympy.Add(*products) for products in sums])

    def __pow__(self, count: int) -> "Expanded":
        if count <= 1:
            return self if count else Expanded([sympy.S.One])
        half = self ** (count // 2)
        return half * half * self ** (count % 2)

    def _terms(self) -> list[tuple[int, sympy.Expr]]:
        used = ((k, c) for k, c in enumerate(self.coefficients) if c != 0)
        return [(k, term) for k, c in used for term in sympy.Add.make_args(c)]
