"""Continued fractions of numbers and of power series (Valério 2005, section A.4)."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sympy
from flint import arb

from fracsym.calculus.enclosure import enclose, is_zero
from fracsym.calculus.polynomials import tidy
from fracsym.errors import UndecidedError
from fracsym.numerics.precision import rising_precisions, working_precision

_ZERO, _ONE = sympy.S.Zero, sympy.S.One


@dataclass(frozen=True, repr=False)
class ContinuedFraction:
    """leading + b1/(a1 + b2/(a2 + ...)), with the b in `numerators` and the a in `denominators`.

    `is_complete` tells whether it equals what was expanded, or was cut off.
    """

    leading: sympy.Expr
    numerators: tuple[sympy.Expr, ...]
    denominators: tuple[sympy.Expr, ...]
    is_complete: bool

    @property
    def convergents(self) -> list[sympy.Expr]:
        """The values after 0, 1, 2, ... levels (eqs. A.117 to A.123)."""
        old, new = (_ONE, _ZERO), (self.leading, _ONE)
        values = [self.leading]
        for b, a in self._levels():
            upper, lower = (sympy.expand(a * x + b * y) for x, y in zip(new, old, strict=True))
            old, new = new, (upper, lower)
            values.append(tidy(upper / lower))
        return values

    def latex(self) -> str:
        r"""The nested fraction, written with \cfrac."""
        levels = [rf"\cfrac{{{sympy.latex(b)}}}{{{sympy.latex(a)}" for b, a in self._levels()]
        return self._nested(sympy.latex(self.leading), levels, r"\ddots", "}")

    def _levels(self) -> Iterator[tuple[sympy.Expr, sympy.Expr]]:
        return zip(self.numerators, self.denominators, strict=True)

    def _nested(self, leading: str, levels: list[str], dots: str, closing: str) -> str:
        parts = [leading] * (self.leading != 0 or not levels) + levels
        return " + ".join(parts + [dots] * (not self.is_complete)) + closing * len(levels)

    def __repr__(self) -> str:
        if self.leading.is_Integer and all(b == 1 and a.is_Integer for b, a in self._levels()):
            tail = [*map(str, self.denominators)] + ["..."] * (not self.is_complete)
            return f"[{self.leading}; {', '.join(tail)}]" if tail else f"[{self.leading}]"
        levels = [f"{b}/({a}" if _is_plain(b) else f"({b})/({a}" for b, a in self._levels()]
        return self._nested(str(self.leading), levels, "...", ")")

    def _latex(self, printer: Any) -> str:
        return self.latex()

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"


def _is_plain(value: sympy.Expr) -> bool:
    return value.is_Symbol or (value.is_Integer and value > 0)


def _quotients(upper: int, lower: int) -> Iterator[int]:
    while lower:
        quotient, remainder = divmod(upper, lower)
        yield quotient
        upper, lower = lower, remainder


def _quotients_of_end(end: arb) -> Iterator[int]:
    mantissa, exponent = map(int, end.man_exp())
    return _quotients(mantissa << max(exponent, 0), 1 << max(-exponent, 0))


def of_number(number: sympy.Expr, n: int) -> ContinuedFraction:
    """The regular continued fraction of a real number, to n levels at most (eq. A.108)."""
    if number.is_Rational:
        found = list(itertools.islice(_quotients(number.p, number.q), n + 2))
        return _regular(found[: n + 1], is_complete=len(found) <= n + 1)
    for precision in rising_precisions(4 * n + 16):
        with working_precision(precision):
            ball = enclose(number).real
            if not ball.is_finite():
                continue
            ends = _quotients_of_end(ball.lower()), _quotients_of_end(ball.upper())
        shared = itertools.takewhile(lambda pair: pair[0] == pair[1], zip(*ends, strict=False))
        found = [quotient for quotient, _ in itertools.islice(shared, n + 1)]
        if len(found) > n:
            return _regular(found, is_complete=False)
    if (simplified := sympy.simplify(number)).is_Rational:
        return of_number(simplified, n)
    raise UndecidedError(f"cannot tell whether {number} is rational; if so, write it as a fraction")


def _regular(quotients: Sequence[int], is_complete: bool) -> ContinuedFraction:
    leading, *rest = map(sympy.Integer, quotients)
    return ContinuedFraction(leading, (_ONE,) * len(rest), tuple(rest), is_complete)


def partial_numerators(
    upper: Sequence[sympy.Expr], lower: Sequence[sympy.Expr], is_truncated: bool
) -> Iterator[tuple[sympy.Expr, int]]:
    """Pairs (c, k) such that upper/lower is c1 x^k1/(1 + c2 x^k2/(1 + ...)). `lower` starts with 1.

    This is Viskovatov's scheme, eqs. A.115 and A.116. Each row is scaled to start with 1, since the
    printed ones grow doubly exponentially, and leading zeros go into k. If `upper` is a truncated
    series, the pairs end where it stops determining them.
    """
    while True:
        shift = next((k for k, c in enumerate(upper) if not is_zero(c)), None)
        if shift is None:
            return
        yield upper[shift], shift
        row = [tidy(c / upper[shift]) for c in upper[shift:]]
        pairs = itertools.zip_longest(lower, row, fillvalue=_ZERO)
        upper, lower = [tidy(a - b) for a, b in pairs][: len(row) if is_truncated else None], row
