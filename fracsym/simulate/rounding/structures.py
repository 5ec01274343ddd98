"""The numbers that each filter structure stores, and the exact filter that they make.

Polynomials are in 1/z. A structure takes a rounding, and gives a numerator and a denominator.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from flint import acb, acb_poly, arb, fmpq, fmpq_poly

from fracsym.calculus.enclosure import enclose
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.discrete_factors import Factor
from fracsym.models.discrete_forms import leading_gain
from fracsym.models.discrete_roots import reduced, roots_of
from fracsym.numerics.calls import without_accuracy_warnings
from fracsym.numerics.delta_form import chains
from fracsym.numerics.negligible import sharpened
from fracsym.numerics.precision import working_precision
from fracsym.simulate.rounding.words import Word

Sides = tuple[fmpq_poly, fmpq_poly]
Structure = Callable[[Word], Sides]
ONE = fmpq_poly([1])


def _fraction(number: Any) -> Fraction:
    mantissa, exponent = map(int, arb(number.real).mid().man_exp())
    return mantissa * Fraction(2) ** exponent


def _fractions(numbers: Any) -> list[Fraction]:
    return [*map(_fraction, numbers)]


def _exact(numbers: list[Fraction]) -> list[fmpq]:
    return [fmpq(x.numerator, x.denominator) for x in numbers]


def _stored(word: Word, numbers: list[Fraction]) -> list[fmpq]:
    return _exact(word.rounded(numbers))


def _in_series(word: Word, gain: Fraction, parts: list[Sides]) -> Sides:
    upper = math.prod((x for x, _ in parts), start=fmpq_poly(_exact([word.rounded_gain(gain)])))
    return upper, math.prod((x for _, x in parts), start=ONE)


def exact_sides(Gd: DiscreteTransferFunction, bits: int) -> Sides:
    """Without the delay. Each factor is right to `bits` bits, so repeated roots stay repeated."""
    form = reduced(Gd.args[0])

    def monic(factor: Factor) -> fmpq_poly:
        polynomial = fmpq_poly(_exact(_fractions(sharpened(factor.balls, bits))))
        polynomial = polynomial if factor.rational is None else factor.rational
        return polynomial / polynomial[0]

    upper, lower = (
        math.prod((monic(f) ** n for f, n in form.side(sign).items()), start=ONE)
        for sign in (1, -1)
    )
    (gain,) = _exact(_fractions(sharpened(lambda: [enclose(leading_gain(form))], bits)))
    return upper * gain, lower


def structures_of(Gd: DiscreteTransferFunction, exact: Sides) -> dict[str, Structure]:
    """Each leaves out the delay. A filter without feedback has only the direct form."""
    upper, lower = ([Fraction(int(c.p), int(c.q)) for c in side.coeffs()] for side in exact)
    found: dict[str, Structure] = {
        "direct": lambda word: (
            fmpq_poly(_stored(word, upper)),
            fmpq_poly([1, *_stored(word, lower[1:])]),
        )
    }
    if len(lower) == 1:
        return found
    zeros, poles = _roots(Gd, 1), _roots(Gd, -1)
    with working_precision(256):
        found["sections"] = _sections(Gd, upper[0])
        found["zpk"] = _factored(zeros, poles, upper[0])
        if len(zeros) <= len(poles) == len({complex(pole - 1) for pole in poles}):
            found["parallel"] = _parallel(zeros, poles, upper[0])
        found["delta"] = _delta(zeros, poles, upper[0])
    return found


def _roots(Gd: DiscreteTransferFunction, sign: int) -> list[acb]:
    return sharpened(lambda: [*map(enclose, roots_of(Gd.args[0], sign).values)], 256)


def _sections(Gd: DiscreteTransferFunction, gain: Fraction) -> Structure:
    """The rows of `sos`, each scaled to start with 1, behind a gain."""
    with without_accuracy_warnings():  # the report tells of that
        rows = Gd.sos().tolist()
    monic = []
    for row in rows:
        first, *rest = _fractions(row[next(k for k in range(3) if row[k]) : 3])
        monic.append(([c / first for c in rest], _fractions(row[4:])))

    def sides(word: Word) -> Sides:
        parts = [[fmpq_poly([1, *_stored(word, side)]) for side in row] for row in monic]
        return _in_series(word, gain, [(upper, lower) for upper, lower in parts])

    return sides


def _factor(word: Word, root: list[Fraction]) -> fmpq_poly:
    """For a root that is stored as its two parts, and with its conjugate if it is complex."""
    x, y = _stored(word, root)
    return fmpq_poly([1, -2 * x, x * x + y * y] if root[1] else [1, -x])


def _parts(roots: list[acb]) -> list[list[Fraction]]:
    return [_fractions([root.real, root.imag]) for root in roots if not root.imag < 0]


def _factored(zeros: list[acb], poles: list[acb], gain: Fraction) -> Structure:
    above, below = _parts(zeros), _parts(poles)

    def sides(word: Word) -> Sides:
        upper, lower = (
            math.prod((_factor(word, x) for x in side), start=ONE) for side in (above, below)
        )
        return _in_series(word, gain, [(upper, lower)])

    return sides


def _parallel(zeros: list[acb], poles: list[acb], gain: Fraction) -> Structure:
    """gain (1 + the sum of residue / (z - pole)), with a real section for each conjugate pair."""
    modes = []
    for k, pole in enumerate(poles):
        above = math.prod((pole - x for x in zeros), start=pole ** (len(poles) - len(zeros)))
        residue = above / math.prod(pole - x for x in poles[:k] + poles[k + 1 :])
        if pole.imag.is_zero():
            modes.append((_fractions([residue]), _fractions([-pole])))
        elif pole.imag > 0:
            lower = acb_poly.from_roots([pole, pole.conjugate()]).coeffs()[1::-1]
            upper = [2 * residue, -2 * residue * pole.conjugate()]
            modes.append((_fractions(upper), _fractions(lower)))

    def sides(word: Word) -> Sides:
        upper = lower = ONE
        for above, below in modes:
            own = fmpq_poly([1, *_stored(word, below)])
            upper, lower = upper * own + lower * fmpq_poly([0, *_stored(word, above)]), lower * own
        return _in_series(word, gain, [(upper, lower)])

    return sides


def _delta(zeros: list[acb], poles: list[acb], gain: Fraction) -> Structure:
    """The sections that `to_c` writes. Each number has a binary point of its own."""
    links = chains(zeros, poles)[0]
    numbers = [_fractions([*link.rates, *link.weights, link.coupling]) for link in links]

    def sides(word: Word) -> Sides:
        parts = []
        for link, own in zip(links, numbers, strict=True):
            stored, order = [_stored(word, [x])[0] for x in own], len(link.rates)
            short = link._replace(
                rates=stored[:order], weights=stored[order:-1], coupling=stored[-1], scale=1
            )
            upper, lower = (fmpq_poly(x.coeffs()[::-1]) for x in short.sides(fmpq_poly([-1, 1])))
            parts.append((upper, lower))
        return _in_series(word, gain, parts)

    return sides
