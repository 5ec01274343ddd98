"""Third-generation CRONE control: Valério (2005), section 5.3."""

import math
from typing import Any

import numpy as np

from fracsym.design.arguments import one_of
from fracsym.design.crone.plane import Plane
from fracsym.design.crone.second import Request, exact_at_crossover
from fracsym.design.crone.slopes import SlopeSearch
from fracsym.design.crone.uncertainty import Family, exact_figure, penalty_of
from fracsym.design.result import Design, achieved
from fracsym.errors import InputError
from fracsym.numerics.calls import guarded


@guarded
def crone3(
    plant: Any,
    crossover: float,
    phase_margin: float,
    uncertainty: Any,
    *,
    penalty: str = "peak",
    band: Any = None,
    n: int | None = None,
    dt: float | None = None,
    realization: str = "identified",
) -> Design:
    """As `crone2`, but the loop's phase has the slope that best rides out `uncertainty`.

    That is {name: (low, high)} or {name: (low, nominal, high)} for the plant's symbols, or a list
    of other plants. `penalty` is "peak" or "damping": the figure of the closed loop whose squared
    changes are minimised (Valério 2005, eqs. 5.18 and 5.19). Every variant is proved stable.
    `realization="recursive"` builds the controller as `log_phase` does, for a plant of flat phase.

    >>> import fracsym as fs
    >>> design = fs.design.crone3("1/(s (T s + 1))", 1, 45, {"T": (0.5, 2)})
    >>> design.parameters["slope"] < 0
    True
    """
    penalty = one_of(penalty, "penalty", ("peak", "damping"))
    is_recursive = one_of(realization, "realization", ("identified", "recursive")) == "recursive"
    family = Family.of(plant, uncertainty)
    planes = [Plane(x, dt, crossover) for x in (family.nominal, *family.extremes, *family.corners)]
    if len({x.dt for x in planes}) > 1:
        raise InputError("the plants must all be continuous, or all have one sampling period")
    if len({x.curve.sign for x in planes}) > 1 and min(x.curve.integrators for x in planes) >= 0:
        raise InputError(
            "the variants of the plant need controllers of opposite signs; narrow the uncertainty"
        )
    if is_recursive and n is not None:
        raise InputError('n has no meaning for realization="recursive"')
    request = Request.of(planes[0], crossover, phase_margin, band, n)
    for target, band in request.targets(planes[1:]):
        search = SlopeSearch(request, target, planes, 1 + len(family.extremes), penalty)
        for trial in search.trials(is_recursive):
            target.slope = trial.slope
            shape = trial.shape if is_recursive else exact_at_crossover(target, trial.shape)
            controller = request.controller(target, shape)
            if request.is_met(controller, planes[1:]):
                figures = np.array([exact_figure(penalty, x.plant * controller) for x in planes])
                parameters = {
                    "order": 2 - float(phase_margin) / 90,
                    "slope": math.degrees(trial.slope),
                }
                details = {
                    "band": band,
                    "phase_error": math.degrees(target.largest_error(shape)),
                    "penalty": penalty_of(figures[: search.count]),
                    f"{penalty}_range": (float(figures.min()), float(figures.max())),
                }
                return achieved("CRONE 3", planes[0].plant, controller, parameters, details)
    if is_recursive and not request.accepts(search.error):
        raise InputError(
            'realization="recursive" needs a plant whose phase is linear in log omega, but on the '
            f"band it is off by {math.degrees(search.error):.3g}°"
        )
    raise request.refusal(band, search.error, "every variant of the plant")
