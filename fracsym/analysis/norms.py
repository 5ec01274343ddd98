"""The H2 and H-infinity norms, and the peaks of the sensitivity functions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import sympy

from fracsym.analysis.axis.curves import curves_of, siso_curve
from fracsym.analysis.axis.peaks import Peak, gain_peaks
from fracsym.analysis.discrete import discrete_is_stable
from fracsym.analysis.h2_norm import h2_norm as closed_form_norm
from fracsym.analysis.h2_quadrature import continuous_norm, discrete_norm
from fracsym.analysis.stability import is_stable
from fracsym.analysis.stability_condition import stability_condition
from fracsym.analysis.verdicts import has_unstable_pole
from fracsym.calculus.enclosure import to_digits
from fracsym.calculus.symbols import s, z
from fracsym.errors import LimitError, NoClosedFormError, UndecidedError
from fracsym.models.building import entries, feedback, tf
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.discrete_roots import reduced
from fracsym.models.multivariable import pole_model
from fracsym.models.state_space import StateSpace
from fracsym.models.transfer_function import TransferFunction
from fracsym.numerics.calls import guarded
from fracsym.numerics.precision import bits_for
from fracsym.reports import Report

_MAX_EXACT_POLES = 12  # of a discrete model; past it the exact norm is a very long fraction


@guarded
def h2_norm(G: Any, *, digits: int | None = None) -> Any:
    """The square root of the energy of the impulse response of `G`, summed over all its entries.

    It is exact where a closed form exists, and else a SymPy `Float` from quadrature, with at least
    10 correct digits. It is `oo` if G has a pole on or right of the imaginary axis, falls off no
    faster than s^-0.5, or grows as fast as s^-0.5 at the origin. With `digits` it is an mpmath
    number. For a discrete model it is the root of the sum of the squared impulse response.

    >>> import fracsym as fs
    >>> fs.h2_norm("1/(s^0.5 + 1)^2"), fs.h2_norm("1/(s^0.5 + 1)")
    (sqrt(-1/2 + 2/pi), oo)
    >>> fs.h2_norm("1/(s + exp(-s))")
    1.305416301...
    """
    if digits is not None:
        bits_for(digits)
    if isinstance(G, DiscreteTransferFunction):
        norm = _discrete_h2_norm(G, digits)
    elif _has_unstable_mode(G):
        norm = sympy.oo
    else:
        norms = [_entry_h2_norm(entry, digits) for row in entries(G) for entry in row]
        norm = norms[0] if len(norms) == 1 else _root_of_squares(norms, digits)
        if _has_hidden_symbolic_mode(G):
            norm = sympy.Piecewise((norm, stability_condition(G)), (sympy.oo, True))
    if digits is None:
        return norm
    return norm._to_mpmath(53) if norm is sympy.oo else to_digits(norm, digits)


def _has_unstable_mode(G: Any) -> bool:
    """A state space is not stable if its transfer function hides such a mode."""
    is_numeric = isinstance(G, StateSpace) and G.free_symbols <= {s}
    return is_numeric and has_unstable_pole(pole_model(G).expr)


def _has_hidden_symbolic_mode(G: Any) -> bool:
    is_symbolic = isinstance(G, StateSpace) and bool(G.free_symbols - {s})
    return is_symbolic and G.minimal_realization() is not G


def _entry_h2_norm(model: TransferFunction, digits: int | None) -> sympy.Expr:
    try:
        return closed_form_norm(model)
    except (NoClosedFormError, LimitError, UndecidedError) as error:
        if model.free_symbols - {s}:
            raise type(error)(f"{error}; with numbers for the symbols, it is integrated") from None
    return continuous_norm(siso_curve(model), digits)


def _root_of_squares(norms: list[sympy.Expr], digits: int | None) -> sympy.Expr:
    if any(norm is sympy.oo for norm in norms):
        return sympy.oo
    total = sympy.Add(*(norm**2 for norm in norms))
    root = sympy.Pow(total, sympy.S.Half, evaluate=total.is_Rational)
    is_inexact = root.has(sympy.Float) and root.is_number
    return root.evalf(15 if digits is None else digits + 5) if is_inexact else root


def _discrete_h2_norm(G: DiscreteTransferFunction, digits: int | None) -> sympy.Expr:
    form, has_symbols = reduced(G.expr), bool(G.expr.free_symbols - {z})
    if form.gain == 0:
        return form.gain
    if not has_symbols and not discrete_is_stable(G):
        return sympy.oo
    size = sum(factor.degree * abs(count) for factor, count in form.powers.items())
    is_rational = form.gain.is_Rational and all(x.rational is not None for x in form.powers)
    if not has_symbols and not (is_rational and size <= 2 * _MAX_EXACT_POLES):
        return discrete_norm(siso_curve(G), G.dt, digits)
    # The map z = (1 + s) / (1 - s), with its Jacobian, keeps the norm.
    mapped = form._replace(delay=min(form.delay, 0)).expression().xreplace({z: (1 + s) / (1 - s)})
    return sympy.sqrt(2) * closed_form_norm(tf(mapped / (1 + s)))


@guarded
def hinf_norm(G: Any) -> float:
    """The supremum over frequency of the gain of `G`, or of its largest singular value.

    It is infinite unless G is stable. The relative error is below 1e-10, however narrow the peak,
    and limits at 0 and at infinity count. `resonance` also gives the frequency of the peak.

    >>> import fracsym as fs
    >>> round(fs.hinf_norm("1/(s^1.5 + 1)"), 10), fs.hinf_norm("1/(s^2.5 + 1)")
    (1.4142135624, inf)
    """
    curves_of(G)  # refuses symbols before the stability test can
    return gain_peaks(G)[0].gain if is_stable(G) else math.inf


@dataclass(frozen=True, repr=False)
class SensitivityPeaks(Report):
    """What `sensitivity_peaks` returns. It unpacks as `ms, mt`."""

    ms: float
    mt: float
    ms_frequency: float
    mt_frequency: float

    def __iter__(self) -> Iterator[float]:
        return iter((self.ms, self.mt))

    def _rows(self) -> list[tuple[str, str]]:
        def shown(gain: float, frequency: float) -> str:
            if math.isnan(frequency):
                return "inf: the closed loop is not stable"
            decibels = 20 * math.log10(gain) if gain else -math.inf
            return f"{gain:.6g} ({round(decibels, 9) + 0.0:.4g} dB) at {frequency:.6g} rad/s"

        return [
            ("sensitivity", shown(self.ms, self.ms_frequency)),
            ("complementary", shown(self.mt, self.mt_frequency)),
        ]


@guarded
def sensitivity_peaks(L: Any) -> SensitivityPeaks:
    """The H-infinity norms of S = (I + L)^-1 and T = I - S, for the open loop `L`.

    They are `.ms` and `.mt`, at `.ms_frequency` and `.mt_frequency` in rad/s. If the closed loop
    is not stable, both are infinite and the frequencies are NaN.

    >>> import fracsym as fs
    >>> fs.sensitivity_peaks("1/s^1.5")
    sensitivity    1.41421 (3.01 dB) at 1.25992 rad/s
    complementary  1.41421 (3.01 dB) at 0.793701 rad/s
    """
    size = len(curves_of(L))
    complementary = feedback(L)
    peaks = [Peak(math.inf, math.nan)] * 2
    if is_stable(complementary):
        is_discrete = isinstance(L, DiscreteTransferFunction)
        sensitivity = feedback(1 if size == 1 else sympy.eye(size), L if is_discrete else tf(L))
        peaks = [gain_peaks(model)[0] for model in (sensitivity, complementary)]
    return SensitivityPeaks(peaks[0].gain, peaks[1].gain, peaks[0].frequency, peaks[1].frequency)
