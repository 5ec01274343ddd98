"""The three numbers that step-response rules need (Valério 2005, fig. 5.4)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from fracsym.analysis.axis.limits import infinity_term
from fracsym.analysis.poles import dc_gain
from fracsym.analysis.responses.cancellation import cancelled
from fracsym.analysis.responses.continuous import STEP, signal_of
from fracsym.analysis.responses.horizon import horizon_of
from fracsym.analysis.stability import is_stable
from fracsym.calculus.symbols import s
from fracsym.design.arguments import nonzero, plant_of, positive, rounded, symbolic_gain
from fracsym.design.result import plain
from fracsym.design.step_records import MAX_OVERSHOOT, ONE_LAG, read_record
from fracsym.errors import InputError
from fracsym.models.building import tf, without_parameters
from fracsym.models.transfer_function import TransferFunction
from fracsym.numerics.calls import guarded
from fracsym.reports import Report


@dataclass(frozen=True, repr=False)
class ReactionCurve(Report):
    """An S-shaped step response: the apparent delay `L`, the time constant `T` and the gain `K`.

    Any of them may be a symbol. `.model` is K exp(-L s)/(T s + 1).

    >>> import fracsym as fs
    >>> fs.design.ReactionCurve(L=0.2, T=20).model
    exp(-0.2*s)/(20*s + 1)
    """

    L: Any
    T: Any
    K: Any = 1

    @guarded
    def __post_init__(self) -> None:
        for name, value in zip("LTK", exact_figures(self), strict=True):
            object.__setattr__(self, name, plain(value))

    @property
    def model(self) -> TransferFunction:
        L, T, K = exact_figures(self)
        return tf(K / (T * s + 1), delay=L)

    def _rows(self) -> list[tuple[str, Any]]:
        return [("delay L", self.L), ("time constant T", self.T), ("gain K", self.K)]


def exact_figures(curve: ReactionCurve) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
    return positive(curve.L, "L", or_zero=True), positive(curve.T, "T"), nonzero(curve.K, "K")


@guarded
def reaction_curve(source: Any) -> ReactionCurve:
    """L, T and K from a step response, whose steepest tangent rises from 0 at L to K at L + T.

    `source` is a plant, a record `(t, y)` of the response to a unit step, or a record `(t, u, y)`
    of any one step, such as `io.read_time_data` gives. A response that starts vertically has no
    such tangent: L is then the dead time, and T the further time to 63 % of K.

    >>> import fracsym as fs
    >>> fs.design.reaction_curve("1/(4.32 s^2 + 19.1801 s + 1)")
    delay L          0.2...
    time constant T  20...
    gain K           1
    """
    if isinstance(source, ReactionCurve):
        return source
    if is_record(source):
        if len(columns := list(source)) not in (2, 3) or np.isscalar(columns[0]):
            raise InputError(
                "a step record is (t, y) or (t, u, y), each a row of samples; for figures that "
                "are known, use ReactionCurve(L, T, K)"
            )
        K, L, T = map(rounded, read_record(columns))
        return ReactionCurve(L, T, K)
    model = plant_of(source)
    rest, delay = without_delay(model.expr)
    inverse = sympy.expand(1 / rest)
    if inverse.is_polynomial(s) and sympy.degree(inverse, s) == 1 and inverse.coeff(s, 0) != 0:
        T, K = sympy.cancel(inverse.coeff(s, 1) / inverse.coeff(s, 0)), 1 / inverse.coeff(s, 0)
        if not (T.is_negative or T.could_extract_minus_sign()):
            return ReactionCurve(delay, T, K)
    gain, rest = symbolic_gain(rest)
    K = dc_gain(without_parameters(tf(rest)))
    if not is_stable(rest) or K == 0:
        raise InputError(
            "the step response is not S-shaped, as the plant "
            + ("has a DC gain of 0" if K == 0 else "integrates or is not stable")
            + "; use a method that works in frequency, such as fopid_from_specs"
        )
    L, T = _tangent(rest / K)
    return ReactionCurve(delay + rounded(L), rounded(T), gain * K)


def is_record(source: Any) -> bool:
    """Rows of samples, or a result that unpacks into them. No plant has two rows."""
    is_rows = isinstance(source, list | tuple | np.ndarray) and np.ndim(np.array(source, object))
    return hasattr(source, "time") or bool(is_rows and len(source) > 1)


def without_delay(plant: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """The plant without its input delay, and that delay."""
    rest, delay = [], sympy.S.Zero
    for factor in sympy.Mul.make_args(sympy.factor_terms(plant) if plant.is_Add else plant):
        lag = sympy.expand(-factor.exp / s) if isinstance(factor, sympy.exp) else s
        if lag.has(s):
            rest.append(factor)
        else:
            delay += lag
    if delay.is_negative:
        raise InputError("the plant has a negative delay, so it is not causal")
    return sympy.Mul(*rest), delay


def _tangent(plant: sympy.Expr) -> tuple[float, float]:
    """For a stable plant of unit gain."""
    from scipy.optimize import brentq

    step = signal_of(cancelled(plant), STEP, 1e-12)
    until = 4 * horizon_of(step)
    curve = step.curve(1e-14 * until, until)
    times = np.union1d(curve.grid(until), until * np.geomspace(1e-12, 1, 1000))[1:]
    values = curve.values(times)
    if (overshoot := values.max() - 1) > MAX_OVERSHOOT:
        raise InputError(f"the step response overshoots by {overshoot:.0%}, so it is not S-shaped")
    if (order := infinity_term(plant)[1]) > -1:
        if order >= 0 or not (k := int((values > ONE_LAG).argmax())):
            raise InputError("the step response jumps or creeps, so it is not S-shaped")
        bracket = times[k - 1 : k + 1]
        return 0.0, brentq(
            lambda t: curve.values(np.array([t]))[0] - ONE_LAG, *bracket, xtol=1e-300
        )
    impulse = signal_of(cancelled(plant), STEP - 1, 1e-12).curve(1e-14 * until, until)
    for _ in range(8):  # by zooming in, as the peak may be a corner
        k = int(impulse.values(times).argmax())
        times = np.linspace(times[max(k - 1, 0)], times[min(k + 1, times.size - 1)], 21)
    slope, delay = impulse.values(times)[10], times[10]
    delay -= curve.values(times)[10] / slope
    return (delay if delay * slope > 1e-10 else 0.0), 1 / slope
