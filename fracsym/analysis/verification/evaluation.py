"""Ball arithmetic at one point, also for sums, integrals and SymPy's other functions."""

from collections.abc import Mapping
from typing import Any

import sympy
from flint import acb, arb, ctx
from mpmath import libmp

from fracsym.analysis.verification.integrals import enclose_integral, landmarks
from fracsym.calculus.enclosure import Enclosure
from fracsym.errors import InputError, LimitError
from fracsym.numerics.precision import UNKNOWN, from_raw, raw_midpoint, widened

_MAX_TERMS = 5000
_QUIET_TERMS = 24  # negligible terms in a row that end a series
_GUARD_BITS = 48

_ORDERING = (sympy.Max, sympy.Min, sympy.Heaviside, sympy.atan2)
_NATIVE: dict[type, Any] = {
    sympy.loggamma: acb.lgamma,
    sympy.erfi: acb.erfi,
    sympy.rf: acb.rising,
    sympy.besselj: lambda order, x: x.bessel_j(order),
    sympy.bessely: lambda order, x: x.bessel_y(order),
    sympy.besseli: lambda order, x: x.bessel_i(order),
    sympy.besselk: lambda order, x: x.bessel_k(order),
    sympy.uppergamma: lambda order, x: x.gamma_upper(order),
    sympy.lowergamma: lambda order, x: x.gamma_lower(order),
    sympy.binomial: lambda n, k: (n - k + 1).rising(k) * (k + 1).rgamma(),
}


class AtPoint(Enclosure):
    """Encloses expressions at the working precision, given exact values or balls for symbols."""

    def __init__(self, values: Mapping[sympy.Symbol, sympy.Expr | acb]) -> None:
        super().__init__()
        self._given = values
        self.values = {x: v if isinstance(v, acb) else self(v) for x, v in values.items()}
        self.known |= self.values

    def with_value(self, symbol: sympy.Symbol, value: acb) -> "AtPoint":
        inner = AtPoint({**self.values, symbol: value})
        inner._given = {**self._given, symbol: value}
        return inner

    def refreshed(self) -> "AtPoint":
        """The same point, after the working precision has changed."""
        return AtPoint(self._given)

    def infinity(self, expression: sympy.Expr) -> sympy.Expr | None:
        """The infinity that an expression spells out here, as for a norm that does not exist."""
        if isinstance(expression, sympy.Piecewise):
            for value, condition in expression.args:
                if (holds := self._truth(condition)) is not False:
                    return self.infinity(value) if holds else None
        return expression if expression in (sympy.oo, -sympy.oo, sympy.zoo) else None

    def _evaluate(self, node: Any) -> acb:
        if type(node) in _NATIVE:
            return _NATIVE[type(node)](*map(self, node.args))
        if isinstance(node, _ORDERING) and not all(self(x).imag.contains(0) for x in node.args):
            return UNKNOWN
        if node.is_Pow and node.exp == -1 and isinstance(node.base, sympy.gamma):
            return self(node.base.args[0]).rgamma()
        if isinstance(node, sympy.Sum | sympy.Product | sympy.Integral):
            *inner, (variable, *ends) = node.limits
            body = node.func(node.function, *inner) if inner else node.function
            if isinstance(node, sympy.Integral):
                return enclose_integral(self, body, variable, *ends)
            return self._series(node, body, variable, *ends)
        return super()._evaluate(node)

    def _series(self, node: Any, term: Any, index: sympy.Symbol, low: Any, high: Any) -> acb:
        if low.is_infinite:
            if not isinstance(node, sympy.Sum) or high == low:
                return UNKNOWN
            split = 0 if high.is_infinite else high + 1
            below = self._series(
                node, term.xreplace({index: -index}), index, 1 - split + sympy.S.Zero, -low
            )
            return below + self(sympy.Sum(term, (index, 0, high))) if high.is_infinite else below
        first = self(low)
        count = None if high.is_infinite else (self(high) - first + 1).unique_fmpz()
        terms = (self.with_value(index, first + k)(term) for k in range(_MAX_TERMS))
        if high.is_infinite:
            ahead = (self(x).real - first.real for x in landmarks(term, index))
            return self._infinite(node, terms, max([0, *(float(x) for x in ahead if x > 0)]))
        if count is None or not 0 <= count <= _MAX_TERMS:
            return UNKNOWN
        total = acb(isinstance(node, sympy.Product))
        for _, value in zip(range(int(count)), terms, strict=False):
            total = total * value if isinstance(node, sympy.Product) else total + value
        return total

    def _infinite(self, node: Any, terms: Any, fewest: float) -> acb:
        """Sums until the terms have fallen below the rounding error and stay there."""
        if isinstance(node, sympy.Product):
            return UNKNOWN
        total, largest, quiet = acb(0), arb(0), 0
        for count, value in enumerate(terms, 1):
            if not value.is_finite():
                return UNKNOWN
            total, largest = total + value, largest.max(value.abs_upper())
            noise = largest * arb(2) ** -ctx.prec
            quiet = quiet + 1 if count > fewest and value.abs_upper() <= noise else 0
            if quiet >= _QUIET_TERMS + count // 8 and (largest > 0 or count == _MAX_TERMS):
                return _widened_as_needed(total, noise * count)
        raise LimitError(f"a series has not converged after {_MAX_TERMS} terms")

    def _by_sympy(self, node: sympy.Expr) -> acb:
        """mpmath's value, whose error is judged from a second one at the edge of the arguments."""
        if not isinstance(node, sympy.Function):
            return super()._by_sympy(node)
        centre, edge = (self._through_mpmath(node, shift) for shift in (0, 1))
        return _widened_as_needed(
            centre, 16 * abs(edge - centre) + abs(centre) * arb(2) ** -ctx.prec
        )

    def _through_mpmath(self, node: sympy.Function, shift: int) -> acb:
        bits = ctx.prec + _GUARD_BITS * (1 + shift)

        def numeric(argument: Any) -> Any:
            if isinstance(argument, sympy.Tuple):
                return tuple(map(numeric, argument))
            if argument.is_Rational:
                return argument
            ball = self(argument)
            if not ball.is_finite():
                return sympy.nan
            if ball.is_exact() and (whole := ball.unique_fmpz()) is not None and abs(whole) < 200:
                return sympy.Integer(int(whole))
            real, imaginary = (
                sympy.Float._new(raw_midpoint(x.mid() + shift * x.rad(), bits), bits)
                for x in (ball.real, ball.imag)
            )
            return real + sympy.I * imaginary

        try:
            value = node.func(*map(numeric, node.args)).evalf(libmp.prec_to_dps(bits))
        except (ValueError, ArithmeticError, libmp.NoConvergence):
            return UNKNOWN
        if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
            return UNKNOWN
        parts = value.as_real_imag() if value.is_number else (value,)
        if not all(part.is_Float or part.is_zero for part in parts):
            raise InputError(f"{node} has no numeric value")
        return from_raw([libmp.fzero if part.is_zero else part._mpf_ for part in parts])


def _widened_as_needed(ball: acb, error: arb) -> acb:
    """A real ball stays real."""
    wide = widened(ball, error)
    return acb(wide.real) if ball.imag.is_zero() else wide
