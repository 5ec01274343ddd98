"""The H2 norm of one input and one output, where it has no closed form."""

import math

import sympy
from flint import arb

from fracsym.analysis.axis.curves import Curve
from fracsym.analysis.axis.energy import energy
from fracsym.analysis.axis.limits import infinity_term, origin_term
from fracsym.analysis.axis.precise_energy import MAX_QUADRATURE_DIGITS, precise_energy
from fracsym.analysis.axis.terms import double
from fracsym.analysis.limits import unbounded_end
from fracsym.analysis.verdicts import has_unstable_pole
from fracsym.calculus.enclosure import enclose, sign_of
from fracsym.calculus.symbols import s
from fracsym.errors import LimitError, UndecidedError
from fracsym.numerics.calls import warn_of_accuracy
from fracsym.numerics.precision import bits_for, raw_midpoint, working_precision

DIGITS = 10  # that are promised without `digits`
_HALF = sympy.S.Half


def continuous_norm(curve: Curve, digits: int | None) -> sympy.Expr:
    """A `Float`, or `oo`."""
    low, high = origin_term(curve.expr)[1], infinity_term(curve.expr)[1]
    if sign_of(low + _HALF) != 1 or (high != -sympy.oo and sign_of(high + _HALF) != -1):
        return sympy.oo
    # The factor hides a mild singularity at the origin, which leaves the energy finite.
    if unbounded_end(curve.expr * s / (s + 1)) is not None:
        return sympy.oo
    if has_unstable_pole(curve.expr):
        _check_branch_points(curve)
        return sympy.oo
    return _by_quadrature(curve, (double(low), None if high.is_infinite else double(high)), digits)


def discrete_norm(curve: Curve, dt: sympy.Expr, digits: int | None) -> sympy.Expr:
    """Of a stable model."""
    return _by_quadrature(curve, (None, None), digits, dt)


def _check_branch_points(curve: Curve) -> None:
    """Near s = j, (s^2 + 1)^-0.25 is unbounded, yet its energy is finite."""
    if all(power.is_Integer for _, power in curve.term.factors):
        return
    samples = curve.sweep(curve.grid(), frozen=1.0)
    strengths = samples.widths / (
        1 / abs(samples.slopes[:-1]) + 1 / abs(samples.slopes[1:]) + 1e-300
    )
    is_peak = samples.singular & (samples.slopes.real[:-1] > 0) & (samples.slopes.real[1:] < 0)
    if is_peak.any() and strengths[is_peak].max() < 0.45:
        raise UndecidedError("the H2 norm of a model with a branch point on the axis is not known")


def _by_quadrature(
    curve: Curve, orders: tuple, digits: int | None, dt: sympy.Expr | None = None
) -> sympy.Float:
    halves, bits = curve.halves(), bits_for(max(digits or 0, 15))
    with working_precision(bits + 64):
        total = arb(0)
        for half in halves:
            total += _energy(half, orders, digits or 0, dt)
        norm = (total / (arb.pi() * len(halves)) * (enclose(dt).real if dt else 1)).sqrt()
        return sympy.Float._new(raw_midpoint(norm, bits), bits if digits else 53)


def _energy(curve: Curve, orders: tuple, digits: int, dt: sympy.Expr | None) -> arb:
    if digits <= DIGITS:
        scale, value, error = energy(curve, orders)
        if error > value * 10.0**-DIGITS and curve.has_endless_ripple:
            size = (
                f"may be off by {error / value:.0e} of its size"
                if error < math.inf
                else "may be off"
            )
            message = f"the H2 norm {size}: the delays' ripple is hard to integrate"
            warn_of_accuracy(message)
        if error <= value * 10.0**-DIGITS or curve.has_endless_ripple:
            return arb(scale).exp() * value
    limit = DIGITS if curve.has_endless_ripple else MAX_QUADRATURE_DIGITS
    if digits > limit:
        raise LimitError(f"this H2 norm comes from quadrature, which gives {limit} digits at most")
    nyquist = (lambda: arb.pi() / enclose(dt).real) if dt else None
    return precise_energy(curve, bits_for(max(digits, 15)), nyquist)
