"""Whether every signal in a feedback loop stays bounded, wherever a bounded one enters."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import sympy

from fracsym.analysis.stability import (
    StabilityReport,
    channels_of,
    first_unstable,
    is_stable,
    report_on,
    stability,
    stable_report,
)
from fracsym.calculus.symbols import s
from fracsym.errors import NoClosedFormError, UndecidedError
from fracsym.models.asymptotics import INFINITY, series_of
from fracsym.models.building import entries, feedback, tf
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.fractions import fraction
from fracsym.models.multivariable import pole_model
from fracsym.models.state_space import StateSpace
from fracsym.models.transfer_matrix import TransferMatrix
from fracsym.numerics.calls import guarded

_LOOP = "the closed loop is not stable"
_IN_PLANT = "the loop hides an unstable pole of the plant, which a disturbance at its input excites"
_IN_CONTROLLER = "the loop hides an unstable pole of the controller, which shows in the control"
_HIDDEN = "the {} has an unstable mode that feedback cannot reach"
_STABLE = "the loop is stable, and no unstable pole is cancelled in it"


@guarded
def internal_stability(plant: Any, controller: Any, *, sign: int = -1) -> StabilityReport:
    """Whether the loop of a plant P and a controller C is stable with no unstable cancellation.

    `sign` is that of the feedback, as in `feedback`. The report is true if 1/(1 + PC), P/(1 + PC)
    and C/(1 + PC) are all stable, except that the last two may be improper, as they are with an
    ideal derivative. Matrices, state spaces with hidden modes and discrete models are accepted.

    >>> import fracsym as fs
    >>> P, C = fs.tf("1/(s^0.5 - 1)"), fs.tf("(s^0.5 - 1)/s^0.5")
    >>> fs.is_stable(fs.feedback(P * C))
    True
    >>> report = fs.internal_stability(P, C)
    >>> bool(report), report.poles
    (False, ((1+0j),))
    """
    if _is_discrete(plant, controller):
        for fault, model in _discrete_maps(plant, controller, sign):
            if not (report := stability(model)):
                return replace(report, reason=f"{fault}: {report.reason}")
        return replace(report, reason=_STABLE)
    channels = _channels(plant, controller, sign)
    if (name := first_unstable(channels)) is None:
        return replace(stable_report(channels), reason=_STABLE)
    report = report_on(channels[name])
    return replace(report, reason=f"{name}: {report.reason}" if name.startswith(_LOOP) else name)


def is_internally_stable(plant: Any, controller: Any, sign: int = -1) -> bool:
    """The verdict alone, without the time that it takes to locate poles."""
    if _is_discrete(plant, controller):
        return all(is_stable(model) for _, model in _discrete_maps(plant, controller, sign))
    return first_unstable(_channels(plant, controller, sign)) is None


def _is_discrete(*models: Any) -> bool:
    return any(isinstance(model, DiscreteTransferFunction) for model in models)


def _discrete_maps(plant: Any, controller: Any, sign: int) -> Iterator[tuple[str, Any]]:
    from_input = feedback(plant, controller, sign)  # first, as it checks the arguments
    yield _LOOP, feedback(1, plant * controller, sign)
    yield _IN_PLANT, from_input
    yield _IN_CONTROLLER, feedback(controller, plant, sign)


def _channels(plant: Any, controller: Any, sign: int) -> dict[str, sympy.Expr]:
    """Each scalar model that must be stable, under the name of its failure."""
    P, C = tf(plant), tf(controller)
    from_input, to_control = feedback(P, C, sign), feedback(C, P, sign)
    if isinstance(from_input, TransferMatrix):
        loops = {_LOOP: feedback(P * C, 1, sign), f"{_LOOP} at the input": feedback(C * P, 1, sign)}
    else:
        loops = {_LOOP: P.den * C.den / (P.den * C.den - sign * P.num * C.num)}
    channels = {}
    for name, model in {**loops, _IN_PLANT: from_input, _IN_CONTROLLER: to_control}.items():
        for entry, expression in channels_of(model).items():
            label = f"{name} ({entry})" if entry else name
            channels[label] = expression if name in loops else _rolled_off(expression)
    for name, model in {"plant": plant, "controller": controller}.items():
        if isinstance(model, StateSpace):
            channels[_HIDDEN.format(name)] = (pole_model(model) / pole_model(entries(model))).expr
    return channels


def _rolled_off(expression: sympy.Expr) -> sympy.Expr:
    """With as many stable lags as make it proper."""
    try:
        upper, lower = (series_of(part, INFINITY).lowest for part in fraction(expression))
    except (NoClosedFormError, UndecidedError):
        return expression
    excess = lower - upper
    return (
        expression / (s + 1) ** math.ceil(excess) if excess.is_number and excess > 0 else expression
    )
