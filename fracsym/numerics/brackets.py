"""Roots of real functions in ball arithmetic, at the working precision."""

from collections.abc import Callable

from flint import arb, ctx

RealFunction = Callable[[arb], arb]


def enclose_root(function: RealFunction, low: arb, high: arb) -> arb:
    """A ball in which `function` changes sign, given that it does so once between the two ends.

    It is NaN if the signs at the ends are not certain. Steps are Dekker's: secant, else bisection.
    """
    low, high = low.mid(), high.mid()
    (before, f_before), (x, f_x) = (low, function(low)), (high, function(high))
    if f_before.is_zero() or f_x.is_zero():
        return low if f_before.is_zero() else high
    if not f_before * f_x < 0:
        return arb.nan()
    direction, steps = (1 if f_x > 0 else -1), [arb.pos_inf()] * 2
    for _ in range(4 * ctx.prec):
        slope = ((f_x.mid() - f_before.mid()) / (x - before)).mid()
        guess = (x - f_x.mid() / slope).mid()
        resolution = abs(x) * arb(2) ** (4 - ctx.prec)
        if f_x.contains(0) or abs(guess - x) < resolution:
            doubt = 4 * f_x.abs_upper() / abs(slope)
            radius = resolution + (doubt if doubt.is_finite() else 0)
            return _confirmed(lambda y: direction * function(y), x, radius.mid(), low, high)
        if not (low < guess < high and abs(guess - x) < steps[-2] / 2):
            guess = ((low + high) / 2).mid()
        steps.append(abs(guess - x))
        before, f_before, x, f_x = x, f_x, guess, function(guess)
        if direction * f_x > 0:
            high = x
        elif direction * f_x < 0:
            low = x
    return low.union(high)


def _confirmed(rising: RealFunction, x: arb, radius: arb, low: arb, high: arb) -> arb:
    """The ball around x, widened until the signs at its ends are certain."""
    while 0 < radius < high - low:
        left, right = (x - radius).mid().max(low), (x + radius).mid().min(high)
        if rising(left) < 0 < rising(right):
            return left.union(right)
        radius *= 256
    return low.union(high)
