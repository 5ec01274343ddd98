"""Sums over all roots of a polynomial. SymPy's `RootSum` does not guard against cancellation."""

from functools import lru_cache
from typing import Any

import sympy
from flint import acb, ctx, fmpq_poly

from fracsym.calculus.complex_parts import re
from fracsym.calculus.enclosure import (
    Enclosure,
    enclose,
    is_real_for_real_symbols,
    is_zero,
)
from fracsym.calculus.exact import exact, substitute
from fracsym.calculus.mittag_leffler import MittagLeffler
from fracsym.calculus.roots import (
    SHOWN,
    OverRoots,
    coefficients_of,
    completed_square,
    degree_of,
    exact_roots,
    numeric_roots,
    radical_roots,
    rational_polynomial,
)
from fracsym.calculus.symbols import W
from fracsym.errors import InputError
from fracsym.numerics.mittag_leffler_series import PooledSum

_MODES = (sympy.exp, MittagLeffler)


class SumOverRoots(OverRoots):
    """The sum of a term over all roots W of a polynomial. `doit` writes it out."""

    def __new__(cls, polynomial: sympy.Expr, term: sympy.Expr) -> Any:
        if polynomial.has(sympy.Float):
            polynomial, term = exact(polynomial), exact(term)
        if degree_of(polynomial) < 1 or not term.has(W):
            return (
                degree_of(polynomial) * term.xreplace({W: 0}) if polynomial.has(W) else sympy.S.Zero
            )
        rational = rational_polynomial(polynomial)
        if _has_repeated_root(polynomial, rational):
            raise InputError(
                "these values make two roots equal, where the formula does not hold; "
                "substitute them into the model and derive the formula again"
            )
        factor, term = term.as_independent(W, as_Add=False)
        trace = _residue_sum(polynomial, term) if rational is None else _trace(rational, term)
        return factor * (super().__new__(cls, polynomial, term) if trace is None else trace)

    def doit(self, **hints: Any) -> sympy.Expr:
        if hints.get("roots", True) and (roots := radical_roots(self.args[0])):
            return sympy.Add(*(substitute(self.args[1], {W: root}) for root in roots))
        return self

    def _eval_simplify(self, **options: Any) -> sympy.Expr:
        return self

    def _eval_derivative(self, x: sympy.Symbol) -> sympy.Expr:
        polynomial, term = self.args
        drift = -polynomial.diff(x) / polynomial.diff(W)
        return self.func(polynomial, term.diff(x) + (term.diff(W) * drift if drift != 0 else 0))

    def _eval_nseries(self, x: sympy.Symbol, n: int, logx: Any, cdir: int = 0) -> sympy.Expr:
        polynomial, term = self.args
        if polynomial.has(x):
            raise sympy.PoleError(f"cannot expand the roots of {polynomial} in {x}")
        weight, varying = term.as_independent(x, as_Add=False)
        series = varying._eval_nseries(x, n, logx, cdir)
        terms = sympy.Add.make_args(sympy.expand_mul(series.removeO()))
        sums = (self.func(polynomial, weight * part) for part in terms)
        return sympy.Add(*sums) + (series.getO() or 0)

    def _eval_is_real(self) -> bool | None:
        real_symbols = all(symbol.is_positive for symbol in self.free_symbols)
        return (
            True
            if real_symbols and not self.args[0].free_symbols - {W} and self.is_paired
            else None
        )

    @property
    def is_paired(self) -> bool:
        """Whether conjugate roots give conjugate terms, if what is free of W is real."""
        return _is_paired(self)

    @property
    def fixed_parts(self) -> tuple[sympy.Expr, ...]:
        """The largest subexpressions that are the same for every root."""
        return _parts(self)[0]

    def _enclose(self, enclose: Enclosure) -> acb:
        polynomial, term = self.args
        if polynomial.free_symbols - {W}:
            return enclose(self.written_out())
        shared = {part: enclose(part) for part in self.fixed_parts}
        paired = self.is_paired and all(ball.imag.is_zero() for ball in shared.values())
        pooled = _pooled(self, ctx.prec)
        if pooled and (value := pooled[0](enclose(pooled[1]))) is not None:
            return acb(value.real) if paired else value
        total = acb(0)
        for index, root in enumerate(numeric_roots(polynomial).balls()):
            if not (paired and root.imag < 0):
                value = Enclosure(shared | _at_root(self, index, ctx.prec))(term)
                total += value if not paired else value.real * (2 if root.imag > 0 else 1)
        return total

    def written_out(self) -> sympy.Expr:
        """A plain sum; its real part if the imaginary parts cancel for real symbols."""
        polynomial, term = self.args
        if polynomial.free_symbols - {W} and degree_of(polynomial) > 2:
            raise InputError(
                f"the roots of {polynomial.xreplace({W: SHOWN})} cannot be written down; "
                "substitute numbers for its symbols first"
            )
        return sympy.Add(*(substitute(term, {W: root}) for root in exact_roots(polynomial)))

    def _for_code(self, digits: int) -> sympy.Expr:
        total = self.written_out()
        constants = _largest_parts(total, lambda part: part.is_number and not part.is_Atom)
        total = total.xreplace({part: part.evalf(digits) for part in constants})
        if self.args[0].free_symbols - {W}:
            return re(total.replace(_is_square_root, _complex_square_root), evaluate=False)
        return re(total, evaluate=False) if self.is_paired else sympy.UnevaluatedExpr(total)

    def _sympystr(self, printer: Any) -> str:
        return "SumOverRoots({1}, {2})".format(*self._shown(printer))

    def _latex(self, printer: Any) -> str:
        return r"\left(\sum_{{{} \,:\, {} = 0}} {}\right)".format(*self._shown(printer))


def _is_square_root(node: sympy.Basic) -> bool:
    return node.is_Pow and node.exp.is_Rational and node.exp.q == 2 and not node.base.is_positive


def _complex_square_root(node: sympy.Pow) -> sympy.Expr:
    return (node.base + sympy.Symbol("0j")) ** node.exp


def _largest_parts(expression: sympy.Basic, accept: Any) -> tuple[sympy.Expr, ...]:
    if accept(expression):
        return (expression,)
    parts = (part for argument in expression.args for part in _largest_parts(argument, accept))
    return tuple(dict.fromkeys(parts))


@lru_cache(maxsize=64)
def _parts(total: SumOverRoots) -> tuple[tuple, tuple]:
    """The parts of the term that are free of W, and those that depend on W alone."""
    return (
        _largest_parts(total.args[1], lambda part: not part.has(W)),
        _largest_parts(total.args[1], lambda part: part.free_symbols == {W}),
    )


@lru_cache(maxsize=2048)
def _at_root(total: SumOverRoots, index: int, precision: int) -> dict[sympy.Basic, acb]:
    """Kept, because a sum with a free symbol is evaluated at many of its values."""
    evaluate = Enclosure({W: numeric_roots(total.args[0]).balls()[index]})
    return {part: evaluate(part) for part in _parts(total)[1]}


@lru_cache(maxsize=64)
def _pooled(total: SumOverRoots, precision: int) -> tuple[PooledSum, sympy.Expr] | None:
    """For a term c(W) E(W x), as in a time response: the sum as a function, and x."""
    polynomial, term = total.args
    mode = next((f for f in sympy.Mul.make_args(term) if isinstance(f, _MODES)), None)
    if mode is None or degree_of(polynomial) < 5:
        return None
    weight, x, parameters = term / mode, mode.args[0] / W, mode.args[1:] or (sympy.S.One,) * 3
    if weight.free_symbols - {W} or x.has(W) or not all(p.is_Rational for p in parameters):
        return None
    roots = numeric_roots(polynomial).balls()
    weights = [Enclosure({W: root})(weight) for root in roots]
    return PooledSum([enclose(p) for p in parameters], weights, roots), x


@lru_cache(maxsize=64)
def _is_paired(total: SumOverRoots) -> bool:
    def commutes_with_conjugation(node: sympy.Basic) -> bool:
        if node == W or not node.has(W):
            return is_real_for_real_symbols(node)
        entire = node.is_Add or node.is_Mul or isinstance(node, _MODES)
        single_valued = entire or (node.is_Pow and node.exp.is_Integer)
        return single_valued and all(map(commutes_with_conjugation, node.args))

    return all(map(commutes_with_conjugation, total.args))


def _has_repeated_root(polynomial: sympy.Expr, rational: fmpq_poly | None) -> bool:
    if rational is not None:
        return rational.gcd(rational.derivative()).degree() > 0
    return degree_of(polynomial) == 2 and is_zero(completed_square(polynomial)[1])


def _trace(polynomial: fmpq_poly, term: sympy.Expr) -> sympy.Rational | None:
    """The exact sum, if the term is a rational function with rational coefficients."""
    if term.free_symbols != {W} or not term.is_rational_function(W):
        return None
    if not all(part.is_Rational for part in _largest_parts(term, lambda part: not part.has(W))):
        return None
    numerator, denominator = map(rational_polynomial, term.as_numer_denom())
    numerator = numerator * polynomial.derivative()
    common = numerator.gcd(denominator)
    unit, inverse, _ = (denominator // common).xgcd(polynomial)
    if unit.degree() > 0:
        return None
    # The sum of N(w) / P'(w) over the roots of P is the residue of N / P at infinity.
    remainder = (numerator // common) * inverse % polynomial
    value = remainder[polynomial.degree() - 1] / polynomial.leading_coefficient() / unit[0]
    return sympy.Rational(int(value.p), int(value.q))


def _residue_sum(polynomial: sympy.Expr, term: sympy.Expr) -> sympy.Expr | None:
    """The sum, for any coefficients, if the term is N / P' with N of lower degree than P."""
    if term.has(*_MODES) or not term.is_rational_function(W):
        return None
    upper, lower = map(coefficients_of, term.as_numer_denom())
    slope = [k * c for k, c in enumerate(coefficients_of(polynomial))][1:]
    if not len(upper) <= len(lower) == len(slope):
        return None
    pairs = zip(lower, slope, strict=True)
    if any(sympy.expand(a * slope[-1] - b * lower[-1]) != 0 for a, b in pairs):
        return None
    return len(slope) * upper[-1] / lower[-1] if len(upper) == len(slope) else sympy.S.Zero
