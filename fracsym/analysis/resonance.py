"""The resonance peak and its frequency, as formulas or to any precision."""

import math
from typing import Any, NamedTuple

import mpmath
import sympy
from flint import acb

from fracsym.analysis.axis.curves import siso_curve
from fracsym.analysis.axis.peaks import Peak, gain_peaks
from fracsym.analysis.bode.resonance_formulas import resonance_formulas
from fracsym.analysis.bode_formulas import expression_in_s
from fracsym.calculus.enclosure import Enclosure, is_real_for_real_symbols, to_digits
from fracsym.calculus.exact import substitute
from fracsym.calculus.located import AtRoot, X
from fracsym.calculus.symbols import s
from fracsym.errors import NoClosedFormError, UndecidedError
from fracsym.models.building import siso
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.fractions import fraction
from fracsym.numerics.calls import guarded
from fracsym.numerics.precision import bits_for, working_precision

_TIE_DIGITS = 100  # peaks that agree this far count as equal
_ZERO = sympy.S.Zero


class Resonance(NamedTuple):
    peak: Any
    frequency: Any


class _Conjugate(sympy.Function):
    """Unlike SymPy's, it stays as it is when rebuilt or unpickled."""

    def _enclose(self, enclose: Enclosure) -> acb:
        return enclose(self.args[0]).conjugate()


class _TimesJ(sympy.Function):
    """Likewise: SymPy splits a power of j x into products that do not survive rebuilding."""

    def _enclose(self, enclose: Enclosure) -> acb:
        return enclose(self.args[0]) * acb(0, 1)


@guarded
def resonance(G: Any, *, digits: int | None = None) -> Resonance:
    """(peak, frequency): the supremum of |G(j omega)|, and where it lies, in rad/s.

    K / (a s^q + b) and K / (a s^2 + b s + c) give formulas, with their conditions. Any other model
    without symbols gives numbers that `evalf` to any precision, or mpmath numbers with `digits`.
    A gain that only falls peaks at 0. Stability is not tested, as it is by `hinf_norm`.

    >>> import fracsym as fs
    >>> fs.resonance("1/(s^1.5 + 1)")
    Resonance(peak=sqrt(2), frequency=2**(2/3)/2)
    >>> fs.resonance("1/(0.8 s^2.2 + 0.5 s^0.9 + 1)").peak.evalf(25)
    4.620837303192827850804424
    """
    if digits is not None:
        bits_for(digits)
    result = _numeric(G) if isinstance(G, DiscreteTransferFunction) else _continuous(siso(G).expr)
    if digits is None:
        return result
    return Resonance(*(_to_mpmath(value, digits) for value in result))


def _to_mpmath(value: sympy.Expr, digits: int) -> Any:
    return mpmath.inf if value is sympy.oo else to_digits(value, digits)


def _continuous(model: sympy.Expr) -> Resonance:
    factors = [x for x in sympy.Mul.make_args(model) if not _is_delay(x)]
    gain, shape = sympy.Mul(*factors).as_independent(s, as_Add=False)
    if not shape.has(s):
        return Resonance(abs(gain), _ZERO)
    if formulas := resonance_formulas(gain, shape):
        return Resonance(*formulas)
    if parameters := shape.free_symbols - {s}:
        names = ", ".join(sorted(map(str, parameters)))
        raise NoClosedFormError(
            "the resonance has a formula only for K/(a s^q + b) and K/(a s^2 + b s + c); "
            f"substitute numbers for {names} with subs to get its digits"
        )
    scale, shape = (abs(gain), shape) if gain.free_symbols else (1, gain * shape)
    peak, frequency = _numeric(shape)
    return Resonance(scale * peak, frequency)


def _is_delay(factor: sympy.Expr) -> bool:
    if not isinstance(factor, sympy.exp) or (lag := sympy.expand(factor.args[0] / s)).has(s):
        return False
    return is_real_for_real_symbols(lag)


def _numeric(G: Any) -> Resonance:
    """Refines each peak that the search in doubles cannot tell from the highest."""
    peaks = gain_peaks(G)
    refined = [found for peak in peaks if (found := _refined(G, peak))]
    if not refined:
        raise UndecidedError(
            f"the peak of about {peaks[0].gain:.10g} near {peaks[0].frequency:.6g} rad/s cannot be "
            "refined; use hinf_norm"
        )
    if len(refined) == 1:
        return refined[0]
    heights = [_to_mpmath(x.peak, _TIE_DIGITS + 10) for x in refined]
    level = mpmath.fsub(top := max(heights), top / 10**_TIE_DIGITS, exact=True)
    highest = (x for x, height in zip(refined, heights, strict=True) if height >= level)
    return min(highest, key=lambda x: (abs(float(x.frequency)), float(x.frequency) < 0))


def _refined(G: Any, peak: Peak) -> Resonance | None:
    curve, direction = siso_curve(G), -1 if peak.frequency < 0 else 1
    if abs(peak.frequency) in (0, curve.nyquist):
        top = sympy.pi / G.dt if curve.is_discrete else sympy.oo
        limit = sympy.oo if peak.gain == math.inf else curve.limit(abs(peak.frequency))
        if limit.has(s) and sympy.cancel(limit / curve.expr) == 1:
            return None  # the gain is periodic, so it has the same peak earlier
        if limit.has(s):
            raise NoClosedFormError("the gain peaks only in the limit of its ripple; use hinf_norm")
        return Resonance(abs(limit), direction * top if peak.frequency else _ZERO)
    upper, lower = fraction(expression_in_s(G))
    on_axis = {s: _TimesJ(direction * X)}
    inverse, rate = (substitute(x, on_axis) for x in (lower / upper, (lower / upper).diff(s)))
    # The slope of |1/G|^2, which also passes through zero at a pole.
    slope = direction * sympy.I * rate * _Conjugate(inverse)
    if not (bracket := _bracket(slope, sympy.Rational(abs(peak.frequency)))):
        return None
    height = 1 / sympy.sqrt(inverse * _Conjugate(inverse))
    gain = sympy.oo if peak.gain == math.inf else AtRoot(height, slope, *bracket)
    return Resonance(gain, AtRoot(direction * X, slope, *bracket))


def _bracket(slope: sympy.Expr, centre: sympy.Rational) -> tuple[sympy.Expr, sympy.Expr] | None:
    """None on a plateau, where the search in doubles saw a peak in rounding error."""
    for bits in range(50, 0, -7):
        ends = centre * (1 - sympy.S(2) ** -bits), centre * (1 + sympy.S(2) ** -bits)
        with working_precision(512):
            left, right = (Enclosure({X: acb(x.p) / x.q})(slope).real for x in ends)
            if left < 0 < right:
                return ends
    return None
