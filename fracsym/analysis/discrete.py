"""Poles, zeros, gain, stability and frequency response of discrete models."""

import math
from typing import Any

import numpy as np
import sympy
from flint import acb
from numpy.typing import ArrayLike, NDArray

from fracsym.calculus.enclosure import enclose, is_zero, sign_for_positive_symbols
from fracsym.calculus.exact import substitute
from fracsym.calculus.symbols import z
from fracsym.errors import InputError, UndecidedError
from fracsym.models.delay_polynomials import polynomial
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.discrete_factors import Factor, Factored
from fracsym.models.discrete_forms import listed_roots, require_numbers
from fracsym.models.discrete_roots import Root, reduced, roots_of
from fracsym.models.discrete_values import double_at, leading_term
from fracsym.numerics.arrays import numeric_array
from fracsym.numerics.circle_values import product_on_circle
from fracsym.numerics.negligible import is_negligible, sharpened
from fracsym.numerics.precision import nearest_double
from fracsym.numerics.unit_circle import count_outside


def discrete_poles(G: DiscreteTransferFunction, digits: int | None = None) -> list:
    """The poles in z after cancelling, repeated by multiplicity, the largest first."""
    return listed_roots(G.args[0], -1, digits)


def discrete_zeros(G: DiscreteTransferFunction, digits: int | None = None) -> list:
    if reduced(G.args[0]).gain == 0:
        raise InputError("the model is zero everywhere")
    return listed_roots(G.args[0], 1, digits)


def discrete_dc_gain(G: DiscreteTransferFunction) -> sympy.Expr:
    """The exact limit as z falls to 1; `oo` with a sign for an integrating system."""
    coefficient, order = leading_term(G.args[0], sympy.S.One)
    if order >= 0:
        return coefficient if order == 0 else sympy.S.Zero
    return (sign_for_positive_symbols(coefficient) or sympy.sign(coefficient)) * sympy.oo


def discrete_is_stable(G: DiscreteTransferFunction) -> bool:
    return discrete_instability(G) is None


def discrete_instability(G: DiscreteTransferFunction) -> str | None:
    """Why the model is not stable, or None if it is. Either answer is proved."""
    form = reduced(G.args[0])
    if form.delay < 0:
        return "it is not causal"
    counts = [None if f.symbols else count_outside(f.in_z) for f in form.side(-1)]
    if all(count == 0 for count in counts):
        return None
    reason = "it has a pole on or outside the unit circle"
    if any(counts) and all(factor.rational is not None for factor in form.powers):
        return reason
    poles = roots_of(G.args[0], -1)
    sides = [_side(pole) for pole, _ in poles.kept]
    doubtful = [pole for pole, side in zip(poles.kept, sides, strict=True) if side == 0]
    if 1 in sides or any(_is_not_inside(*pole) for pole in doubtful):
        return reason
    if None in sides:
        names = ", ".join(sorted({str(x) for p, _ in poles.kept for x in p.free_symbols}))
        raise UndecidedError(f"the answer depends on {names}; substitute numbers with subs")
    if doubtful:
        raise UndecidedError("a pole seems to lie on the unit circle, but that cannot be proved")
    hidden = [pole for pole, _ in poles.cancelled if _side(pole) != -1]
    if not all(_is_zero_of(form, pole, hidden.count(pole)) for pole in hidden):
        raise UndecidedError("an unstable pole seems to be cancelled, but that cannot be proved")
    return None


def discrete_unstable_poles(G: DiscreteTransferFunction) -> list[sympy.Expr]:
    """The poles on or outside the unit circle."""
    if all(not f.symbols and count_outside(f.in_z) == 0 for f in reduced(G.args[0]).side(-1)):
        return []
    return [pole for pole in discrete_poles(G) if _side(pole) in (0, 1)]


def poles_outside(G: DiscreteTransferFunction) -> int:
    """The number of poles with |z| > 1."""
    factors = reduced(G.args[0]).side(-1)
    if all(not f.symbols and count_outside(f.in_z, 2.0**-130 / 3) == 0 for f in factors):
        return 0
    return sum(_side(pole) == 1 for pole in roots_of(G.args[0], -1).values)


def _side(pole: sympy.Expr) -> int | None:
    """The sign of |pole| - 1: zero if balls cannot tell, and None if it depends on a symbol."""
    if pole.free_symbols:
        size = sympy.expand_log(sympy.log(abs(pole)))
        return 1 if size.is_positive else -1 if size.is_negative else 0 if size == 0 else None
    if is_negligible(lambda: abs(enclose(pole)) - 1):
        return 0
    return 1 if sharpened(lambda: [acb(abs(enclose(pole)) - 1)], 2)[0].real > 0 else -1


def _is_not_inside(pole: sympy.Expr, factor: Factor) -> bool:
    """Whether a pole that seems to be on the circle is proved to be, or to have a mirror image."""
    coefficients = factor.explicit
    if pole in (1, -1):
        return _vanishes(factor, pole, 0)
    if coefficients is None:
        return False
    ends, mirrored = (
        (coefficients[0], coefficients[-1]),
        zip(coefficients, coefficients[::-1], strict=True),
    )
    if all(is_zero(a * ends[0].conjugate() - ends[1] * b.conjugate()) for a, b in mirrored):
        return True
    return not isinstance(pole, Root) and is_zero(sympy.expand(pole * pole.conjugate()) - 1)


def _vanishes(factor: Factor, point: sympy.Expr, derivative: int) -> bool:
    source = factor.expression if factor.explicit is None else polynomial(factor.explicit)
    source = DiscreteTransferFunction(source, 1).expr
    return is_zero(substitute(source.diff(z, derivative), {z: point}))


def _is_zero_of(form: Factored, point: sympy.Expr, multiplicity: int) -> bool:
    """Whether the numerator is proved to vanish so often."""
    if point.has(Root):
        return False
    for factor, power in form.side(1).items():
        derivative = 0
        while multiplicity > 0 and _vanishes(factor, point, derivative):
            multiplicity, derivative = multiplicity - power, derivative + 1
    return multiplicity <= 0


def discrete_frequency_response(G: DiscreteTransferFunction, omega: ArrayLike) -> Any:
    """G(exp(j omega dt)) as a complex array of the shape of `omega`, which is in rad/s."""
    require_numbers(G.args[0])
    if G.dt.free_symbols:
        raise InputError(f"the sampling period is {G.dt}; substitute a number with subs")
    given = numeric_array(omega, "omega")
    if given.dtype.kind == "c":
        raise InputError("omega must be real, in rad/s; call the model itself for a complex z")
    if not np.isfinite(given).all():
        raise InputError("omega must be finite")
    frequencies = given.astype(float).ravel()
    values = _in_doubles(reduced(G.args[0]), frequencies * float(G.dt))
    for k in np.flatnonzero(~np.isfinite(values)):
        values[k] = _in_balls(G, frequencies[k])
    return (values.reshape(given.shape) + 0.0)[()]  # a negative zero would turn 180° into -180°


def _in_doubles(form: Factored, angles: NDArray) -> NDArray:
    factors = [(factor.balls, power) for factor, power in form.powers.items()]
    gain = nearest_double(lambda: enclose(form.gain))
    if not 1e-300 < abs(gain) < math.inf:
        factors, gain = [*factors, (lambda: [enclose(form.gain)], 1)], 1
    return gain * product_on_circle(factors, form.delay, angles)


def _in_balls(G: DiscreteTransferFunction, frequency: float) -> complex:
    angle = sympy.I * sympy.Rational(frequency) * G.dt
    return double_at(G.args[0], lambda: enclose(angle).exp(), lambda: sympy.exp(angle))
