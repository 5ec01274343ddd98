"""ISE, IAE, ITSE and ITAE."""

import math
from typing import Any

import numpy as np
import sympy

from fracsym.analysis.responses import sampled
from fracsym.analysis.responses.cancellation import cancelled
from fracsym.analysis.responses.continuous import STEP, channels_of, signal_of
from fracsym.analysis.responses.tails import Survey, Tail
from fracsym.analysis.stability import is_stable
from fracsym.calculus.symbols import s
from fracsym.errors import InputError, LimitError
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.numerics.arrays import is_infinity, positive_real
from fracsym.numerics.bromwich.outline import Outline
from fracsym.numerics.bromwich.signals import Signal
from fracsym.numerics.calls import guarded, warn_of_accuracy

# The powers of |e| and of t under the integral.
_CRITERIA = {"ISE": (2, 0), "IAE": (1, 0), "ITSE": (2, 1), "ITAE": (1, 1)}
_TOLERANCE = 1e-12
_NEGLIGIBLE = 1e-11  # of the integral
_ACCEPTED_ERROR = 1e-6
_TAIL_TERMS = (10, 40)


@guarded
def error_integral(
    G: Any, criterion: str = "ISE", *, reference: Any = 1, horizon: float | None = None
) -> Any:
    """An integral of the error e(t) of the closed loop G after a unit step.

    `criterion` is "ISE" for e^2, "IAE" for |e|, "ITSE" for t e^2 or "ITAE" for t |e|. The error is
    the step response of `reference`, a number or a model, less that of G. Without a `horizon` the
    integral runs to infinity, and it is `inf` if a model is not stable or e decays too slowly. With
    several inputs or outputs it is an array, and a scalar `reference` stands on the diagonal.

    >>> import fracsym as fs
    >>> G = fs.feedback("1/s^1.5")
    >>> round(fs.error_integral(G, "ISE"), 9), fs.error_integral(G, "ITAE")
    (0.769800359, inf)
    """
    if not isinstance(criterion, str) or criterion.upper() not in _CRITERIA:
        raise InputError(f"criterion must be one of {', '.join(_CRITERIA)}, not {criterion!r}")
    powers = _CRITERIA[criterion.upper()]
    is_endless = horizon is None or is_infinity(horizon)
    horizon = None if is_endless else positive_real(horizon, "horizon")
    if isinstance(G, DiscreteTransferFunction):
        return sampled.error_sum(G, reference, powers, horizon)
    channels = np.array(channels_of(G), object)
    targets = np.array(channels_of(reference), object)
    if targets.shape == (1, 1):
        targets = np.where(np.eye(*channels.shape), targets, sympy.S.Zero)
    if targets.shape != channels.shape:
        raise InputError(f"reference has the shape {targets.shape}, but the model {channels.shape}")
    integrals = np.empty(channels.shape)
    for place in np.ndindex(channels.shape):
        integrals[place], error = _integral(channels[place], targets[place], powers, horizon)
        if np.isnan(integrals[place]):
            raise LimitError("the error grows past the range of floating point; end earlier")
        if not error <= _ACCEPTED_ERROR * integrals[place]:
            message = f"the error of the integral, {integrals[place]:.6g}, may reach {error:.1e}"
            warn_of_accuracy(message)
    return integrals.item() if integrals.size == 1 else integrals


def _integral(
    model: sympy.Expr, target: sympy.Expr, powers: tuple[int, int], horizon: float | None
) -> tuple[float, float]:
    """With an estimate of its error."""
    difference = target - model
    step = signal_of(cancelled(target) - cancelled(model), STEP, _TOLERANCE)
    if horizon is not None:
        if step.order > 0:
            raise InputError("the error is unbounded, as the model is improper or of advanced type")
        return _up_to(step, horizon, powers)
    if not all(is_stable(x) for x in (model, target) if x.has(s)):
        return math.inf, 0.0
    best = math.inf, math.inf
    for count in _TAIL_TERMS:
        tail = Tail.of(difference, count)
        if tail.orders.size and powers[0] * tail.orders[0] <= powers[1] + 1:
            return math.inf, 0.0
        best = min(best, _to_infinity(step, tail, powers), key=lambda pair: pair[1])
        if best[1] <= 0.01 * _ACCEPTED_ERROR * best[0] or not tail.orders.size:
            break
    return best


def _up_to(step: Signal, until: float, powers: tuple[int, int]) -> tuple[float, float]:
    scale = np.abs(step.spectrum(np.array([1 / until]), 1.0)[0][0])
    floor = min(step.quiet_time(_NEGLIGIBLE * scale), until / 16)
    floor = max(floor, _NEGLIGIBLE * min(step.quiet_time(0.01 * scale), until))
    with np.errstate(all="ignore"):
        return Outline(step.curve(floor, until), until).integral(*powers)


def _to_infinity(step: Signal, tail: Tail, powers: tuple[int, int]) -> tuple[float, float]:
    """By quadrature until the response has joined its `tail`, which is integrated exactly."""
    (power, weight), survey = powers, Survey(step, 0)

    def is_apart() -> Any:
        times, sizes = survey.times, np.abs(survey.values)
        gaps = np.abs(survey.values - tail(times))
        with np.errstate(all="ignore"):
            shares = (sizes + survey.errors) ** (power - 1) * times ** (weight + 1)
            total = np.maximum.accumulate(np.where(sizes > survey.errors, shares * sizes, 0))
            return ~((gaps <= survey.errors) | (gaps * shares <= _NEGLIGIBLE * total))

    until = 1.25 * survey.last_time(is_apart, 1e-12 * survey.size) + 2 * step.memory or 1.0
    head, error = _up_to(step, until, powers)
    rest = tail.integral(until, power, weight)
    (value,), (doubt,) = step(np.array([until]))
    gap = abs(value - tail(np.array([until]))[0]) + doubt
    return head + rest, error + gap * until ** (weight + 1) * (2 * abs(value)) ** (power - 1)
