"""Rational functions of s with rational coefficients, kept as products of monic factors."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
import sympy
from flint import acb, acb_poly, arb, fmpq, fmpq_poly
from numpy.typing import NDArray

from fracsym.calculus.enclosure import enclose
from fracsym.calculus.symbols import s
from fracsym.errors import InputError
from fracsym.numerics.precision import bits_for, certify, log2_size, working_precision
from fracsym.numerics.rational_roots import complex_roots

_MAX_EXACT_DEGREE = 8

Factor = tuple[fmpq, ...]  # coefficients, constant first
S = fmpq_poly([0, 1])
ONE = fmpq_poly([1])


def rounded(value: arb, digits: int) -> fmpq:
    """The nearest decimal with that many significant digits."""
    if value.contains(0):
        return fmpq(0)
    mantissa, exponent = value.mid().man_exp()
    unit = fmpq(10) ** (math.floor(log2_size(value) * math.log10(2)) + 1 - digits)
    return (mantissa * fmpq(2) ** int(exponent) / unit + fmpq(1, 2)).floor() * unit


def rational(number: sympy.Expr, digits: int) -> fmpq:
    """A real constant: as it is if it is rational, and else rounded."""
    if number.is_Rational:
        return fmpq(number.p, number.q)
    ball = certify(lambda: enclose(number), bits_for(digits))
    if not ball.imag.is_zero():
        raise InputError(f"an approximation needs real coefficients and orders, not {number}")
    return rounded(ball.real, digits)


def to_sympy(number: fmpq) -> sympy.Rational:
    return sympy.Rational(int(number.p), int(number.q))


@dataclass(frozen=True)
class Ratio:
    """gain times the product of factor^count, where a negative count means the denominator."""

    gain: fmpq
    factors: dict[Factor, int] = field(default_factory=dict)

    @staticmethod
    def of(upper: Iterable[fmpq_poly] = (), lower: Iterable[fmpq_poly] = ()) -> "Ratio":
        return _collected(fmpq(1), [*((p, 1) for p in upper), *((p, -1) for p in lower)])

    def __mul__(self, other: "Ratio") -> "Ratio":
        counts = dict(self.factors)
        for factor, count in other.factors.items():
            if total := counts.pop(factor, 0) + count:
                counts[factor] = total
        return Ratio(self.gain * other.gain, counts)

    def __pow__(self, exponent: int) -> "Ratio":
        counts = {factor: count * exponent for factor, count in self.factors.items() if exponent}
        return Ratio(self.gain**exponent, counts)

    def __add__(self, other: "Ratio") -> "Ratio":
        lowest = {
            factor: min(self.factors.get(factor, 0), other.factors.get(factor, 0))
            for factor in self.factors | other.factors
        }
        common = Ratio(fmpq(1), lowest)
        first, second = ((term * common**-1).expanded()[0] for term in (self, other))
        return common * Ratio.of([first + second])

    def items(self) -> Iterator[tuple[fmpq_poly, int]]:
        return ((fmpq_poly(list(factor)), count) for factor, count in self.factors.items())

    def expanded(self) -> tuple[fmpq_poly, fmpq_poly]:
        upper = math.prod((p**count for p, count in self.items() if count > 0), start=ONE)
        lower = math.prod((p**-count for p, count in self.items() if count < 0), start=ONE)
        return upper * self.gain, lower

    def degree(self, side: int) -> int:
        """The number of zeros for `side` = 1, and of poles for -1."""
        return sum((len(f) - 1) * max(0, side * count) for f, count in self.factors.items())

    def at(self, upper: fmpq_poly, lower: fmpq_poly = ONE) -> "Ratio":
        """The function with upper / lower in place of s."""

        def homogeneous(factor: Factor) -> fmpq_poly:
            total, scale = fmpq_poly([]), ONE
            for coefficient in reversed(factor):
                total, scale = total * upper + coefficient * scale, scale * lower
            return total

        parts = [(homogeneous(factor), count) for factor, count in self.factors.items()]
        return _collected(self.gain, [*parts, (lower, self.degree(-1) - self.degree(1))])

    def split(self, digits: int, exact_degree: int = _MAX_EXACT_DEGREE) -> "Ratio":
        """Real linear and quadratic factors, rounded; but short ones of low degree stay exact."""
        parts = [
            (piece, count * repeats)
            for polynomial, count in self.items()
            for piece, repeats in _pieces(polynomial, digits, exact_degree)
        ]
        return _collected(_shortened(self.gain, digits), parts)

    def response(self, omega: NDArray) -> NDArray:
        """The values at s = j omega, as doubles."""
        if self.gain == 0:
            return np.zeros(omega.shape, complex)
        total = np.full(omega.shape, complex(acb(self.gain).log()))
        with np.errstate(all="ignore"):
            for factor, count in self.factors.items():
                total += count * _log_values(factor, omega)
            return np.exp(total)

    def is_hurwitz(self, side: int, *, closed: bool = False) -> bool:
        """Whether the zeros (`side` = 1) or poles (-1) lie in the open or `closed` left half."""
        factors = self.split(30, exact_degree=1).factors
        lowest = min((min(f) for f, count in factors.items() if count * side > 0), default=1)
        return bool(lowest >= 0 if closed else lowest > 0)

    def expr(self) -> sympy.Expr:
        def polynomial(factor: Factor) -> sympy.Expr:
            return sympy.Add(*(to_sympy(c) * s**k for k, c in enumerate(factor)))

        powers = (polynomial(factor) ** count for factor, count in self.factors.items())
        return sympy.Mul(to_sympy(self.gain), *powers)


def ratio_of(node: sympy.Expr, digits: int, known: dict[Any, Ratio] | None = None) -> Ratio:
    """An expression that is rational in s and in the symbols for which `known` has a value."""
    if known and node in known:
        return known[node]
    if node == s:
        return Ratio.of([S])
    if node.is_number:
        return Ratio(rational(node, digits))
    if node.is_Pow:
        return ratio_of(node.base, digits, known) ** int(node.exp)
    parts = (ratio_of(argument, digits, known) for argument in node.args)
    return reduce(Ratio.__add__ if node.is_Add else Ratio.__mul__, parts)


def _collected(gain: fmpq, parts: Iterable[tuple[fmpq_poly, int]]) -> Ratio:
    counts: dict[Factor, int] = {}
    for polynomial, count in parts:
        if polynomial.is_zero():
            return Ratio(fmpq(0))
        leading = polynomial.leading_coefficient()
        gain *= leading**count
        coefficients = tuple((polynomial / leading).coeffs())
        at_origin = next(k for k, c in enumerate(coefficients) if c != 0)
        for factor, repeats in ((tuple(S.coeffs()), at_origin), (coefficients[at_origin:], 1)):
            if repeats and len(factor) > 1 and (total := counts.pop(factor, 0) + count * repeats):
                counts[factor] = total
    return Ratio(gain, counts)


def _is_short(number: fmpq, digits: int) -> bool:
    return number.p.bit_length() + number.q.bit_length() <= 3 * digits


def _shortened(number: fmpq, digits: int) -> fmpq:
    with working_precision(2 * bits_for(digits)):
        return number if _is_short(number, digits) else rounded(arb(number), digits)


def _pieces(polynomial: fmpq_poly, digits: int, exact_degree: int) -> list[tuple[fmpq_poly, int]]:
    """Monic factors of a monic polynomial, with their multiplicities."""
    coefficients = polynomial.coeffs()
    if len(coefficients) == 2 or (
        len(coefficients) == 3 and coefficients[1] ** 2 < 4 * coefficients[0]
    ):
        return [(fmpq_poly([_shortened(c, digits) for c in coefficients]), 1)]
    if polynomial.degree() <= exact_degree and all(_is_short(c, digits) for c in coefficients):
        return [(p / p.leading_coefficient(), count) for p, count in polynomial.factor()[1]]
    pieces = []
    with working_precision(2 * bits_for(digits)):
        for root, count in complex_roots(polynomial):
            if root.imag.is_zero():
                pieces.append((fmpq_poly([rounded(-root.real, digits), 1]), count))
            elif root.imag > 0:
                pair = rounded(abs(root) ** 2, digits), rounded(-2 * root.real, digits)
                pieces.append((fmpq_poly([*pair, 1]), count))
    return pieces


def _log_values(factor: Factor, omega: NDArray) -> NDArray:
    """Logarithms at s = j omega: in doubles, but in balls where terms cancel or overflow."""
    coefficients = np.array([float(arb(c)) for c in factor[::-1]])
    values = np.polyval(coefficients, 1j * omega)
    sizes = np.abs(values)
    logs = np.log(sizes) + 1j * np.angle(values)
    if len(factor) > 3:
        is_sound = (np.polyval(np.abs(coefficients), omega) < 50 * sizes) & (sizes > 1e-280)
        is_sound &= np.abs(coefficients).min() > 1e-280
        with working_precision(128 + 4 * len(factor)):
            polynomial = acb_poly(list(factor))
            balls = [polynomial(acb(0, x)).mid() for x in omega[~is_sound].tolist()]
        with working_precision(64):
            logs[~is_sound] = [complex(ball.log()) for ball in balls]
    return logs
