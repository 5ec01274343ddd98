"""The margins and the sensitivity peak of a designed loop."""

import math
from collections.abc import Callable
from typing import Any

import sympy

from fracsym.analysis.axis.curves import curves_of
from fracsym.analysis.axis.peaks import gain_peaks
from fracsym.analysis.margins import all_margins
from fracsym.errors import InputError, LimitError, UndecidedError
from fracsym.models.building import feedback, tf
from fracsym.models.discrete import DiscreteTransferFunction


def loop_figures(plant: Any, controller: Any, stable: bool | None) -> dict[str, Any]:
    is_discrete = isinstance(plant, DiscreteTransferFunction) or isinstance(
        controller, DiscreteTransferFunction
    )
    loop = plant * controller if is_discrete else tf(plant) * tf(controller)
    size = len(curves_of(loop))
    figures: dict[str, Any] = {"sensitivity_peak": math.inf if stable is False else None}
    if stable:
        identity = 1 if size == 1 else sympy.eye(size)
        figures["sensitivity_peak"] = measured(lambda: gain_peaks(feedback(identity, loop))[0].gain)
    if size == 1 and (margins := measured(lambda: all_margins(loop))):
        figures["crossover"] = margins.gain_crossover
        figures |= {x: getattr(margins, x) for x in ("phase_margin", "phase_slope", "gain_margin")}
    return figures


def measured(measure: Callable[[], Any]) -> Any:
    """A figure that is out of reach must not cost the user the controller."""
    try:
        return measure()
    except (InputError, LimitError, UndecidedError):
        return None
