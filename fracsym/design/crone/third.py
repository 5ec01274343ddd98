"""Third-generation CRONE control: Valério (2005), section 5.3."""

import math
from typing import Any, NamedTuple

import numpy as np

from fracsym.analysis.internal_stability import is_internally_stable
from fracsym.design.arguments import one_of
from fracsym.design.crone.plane import Plane
from fracsym.design.crone.recursive import recursive_roots
from fracsym.design.crone.second import Request, exact_at_crossover
from fracsym.design.crone.shaping import Shape, Target
from fracsym.design.crone.uncertainty import Family, exact_figure, penalty_of, sampled_figures
from fracsym.design.result import Design, achieved
from fracsym.errors import InputError
from fracsym.numerics.progress import progress

_STEPS, _HALVINGS = 3, 3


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
    >>> design = fs.design.crone3("1/(s (T s + 1))", 1, 45, {"T": (0.5, 2)}, band=(0.3, 3))
    >>> design.parameters["slope"] < 0
    True
    """
    penalty = one_of(penalty, "penalty", ("peak", "damping"))
    is_recursive = one_of(realization, "realization", ("identified", "recursive")) == "recursive"
    family = Family.of(plant, uncertainty)
    planes = [Plane(x, dt) for x in (family.nominal, *family.extremes, *family.corners)]
    if len({x.dt for x in planes}) > 1:
        raise InputError("the plants must all be continuous, or all have one sampling period")
    if is_recursive and n is not None:
        raise InputError('n has no meaning for realization="recursive"')
    request = Request.of(planes[0], crossover, phase_margin, band, n)
    for target, band in request.targets(planes[1:]):
        search = _SlopeSearch(request, target, planes, 1 + len(family.extremes), penalty)
        for trial in search.trials(is_recursive):
            target.slope = trial.slope
            shape = trial.shape if is_recursive else exact_at_crossover(target, trial.shape)
            controller = request.controller(target, shape)
            if all(is_internally_stable(x.plant, controller) for x in planes):
                figures = np.array([exact_figure(penalty, x.plant * controller) for x in planes])
                parameters = {
                    "order": 2 - float(phase_margin) / 90,
                    "slope": math.degrees(trial.slope),
                }
                details = {
                    "band": band,
                    "phase error": math.degrees(shape.error),
                    "penalty": penalty_of(figures[: search.count]),
                    f"{penalty} range": (float(figures.min()), float(figures.max())),
                }
                return achieved("CRONE 3", planes[0].plant, controller, parameters, details)
    if is_recursive and not request.accepts(Shape(*np.empty((2, 0)), search.error, 0)):
        raise InputError(
            'realization="recursive" needs a plant whose phase is linear in log omega, but on the '
            f"band it is off by {math.degrees(search.error):.3g}°"
        )
    raise request.refusal(band, search.error, "every variant of the plant")


class _Trial(NamedTuple):
    penalty: float
    slope: float
    shape: Shape


class _SlopeSearch:
    """Each slope is judged on the controller that realises it, whose gain is not that of eq. 3.73.

    The first `count` of the `planes` enter the penalty.
    """

    def __init__(
        self, request: Request, target: Target, planes: list[Plane], count: int, penalty: str
    ) -> None:
        self._request, self._target, self._penalty = request, target, penalty
        self.count, self.error = count, math.inf
        low, high = target.axis.min(), target.axis.max()
        grids = [x.grid(low, high, 8 if k else 60) for k, x in enumerate(planes)]
        self._axis = np.unique(np.concatenate(grids))
        centre = planes[0].axis(request.crossover)
        self._axis = np.append(centre, self._axis)
        signs = np.array([[x.curve.sign != planes[0].curve.sign] for x in planes])
        self._logs = np.array([x.curve.logs(self._axis) for x in planes]) + 1j * np.pi * signs
        self._logs -= target.integrators * np.log(1j * self._axis)

    def trials(self, is_recursive: bool) -> list[_Trial]:
        """A scan, then bisection around the best. Those that seem stable, with the best first."""
        # At the ends of the band the loop must still lag, or its gain would rise.
        reach = 0.9 * -self._target.phase / np.abs(self._target.decades).max()
        step, found = min(reach, math.pi / 2) / _STEPS, list[_Trial]()
        slopes = [step * k for k in sorted(range(-_STEPS, _STEPS + 1), key=abs)]
        with progress("trying slopes") as show:
            for _ in range(_HALVINGS + 1):
                for slope in slopes:
                    show(f"{math.degrees(slope):.3g}° a decade")
                    found += self._trial(slope, is_recursive)
                # Of slopes that are as good, the mildest.
                found.sort(key=lambda x: (round(x.penalty, 5), abs(x.slope)))
                step /= 2
                slopes = [x.slope + change for x in found[:1] for change in (-step, step)]
        return found

    def _trial(self, slope: float, is_recursive: bool) -> list[_Trial]:
        self._target.slope = slope
        for shape in [self._recursive()] if is_recursive else self._request.shapes(self._target):
            self.error = min(self.error, shape.error)
            logs = self._logs + shape.logs(self._axis)
            loops = np.exp(logs - logs[0, 0].real)
            if self._request.accepts(shape) and _seem_stable(loops[:, 1:], logs[:, 1:].imag):
                figures = sampled_figures(self._penalty, loops[: self.count])
                return [_Trial(penalty_of(figures), slope, shape)]
        return []

    def _recursive(self) -> Shape:
        axis, wanted = self._target.axis[self._target.inside], self._target.wanted
        slope = np.polyfit(np.log10(axis), wanted, 1)[0]
        roots = recursive_roots(axis[0], wanted[0], slope, band=(axis.min(), axis.max()))
        return Shape(*roots, np.abs(Shape(*roots, 0, 0).logs(axis).imag - wanted).max(), 0)


def _seem_stable(loops: Any, phases: Any) -> bool:
    """Nyquist's criterion: the turns about -1 cancel between the places where the gain is 1."""
    turns = np.rint(phases / (2 * np.pi))
    return not (turns[:, 1:] * np.diff((np.abs(loops) > 1).astype(int))).sum(axis=1).any()
