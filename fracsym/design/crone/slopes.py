"""The search for the slope of a third-generation loop: Valério (2005), section 5.3.3."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracsym.design.crone.plane import Plane
from fracsym.design.crone.recursive import recursive_roots
from fracsym.design.crone.second import Request
from fracsym.design.crone.shaping import Shape, Target
from fracsym.design.crone.uncertainty import penalty_of, sampled_figures
from fracsym.numerics.progress import progress

_STEPS, _HALVINGS = 3, 3
_AS_GOOD = 1e-3  # a change in the peak or the damping


class Trial(NamedTuple):
    penalty: float
    worst: float  # the highest peak, or minus the least damping
    slope: float
    shape: Shape


class SlopeSearch:
    """Each slope is judged on the controller that realises it, whose gain is not that of eq. 3.73.

    The first `count` of the `planes` enter the penalty. `error` is the least in phase so far.
    """

    def __init__(
        self, request: Request, target: Target, planes: list[Plane], count: int, penalty: str
    ) -> None:
        self._request, self._target, self._penalty = request, target, penalty
        self.count, self.error, self._found = count, math.inf, list[Trial]()
        low, high = target.axis.min() / 1000, target.axis.max()
        grids = [x.grid(low, high, 8 if k else 50) for k, x in enumerate(planes)]
        centre = planes[0].axis(request.crossover)
        self._axis = np.unique(np.concatenate([[centre], *grids]))
        self._centre = np.searchsorted(self._axis, centre)
        signs = np.array([[x.curve.sign != planes[0].curve.sign] for x in planes])
        self._logs = np.array([x.curve.logs(self._axis) for x in planes]) + 1j * np.pi * signs
        self._logs -= target.integrators * np.log(1j * self._axis)

    def trials(self, is_recursive: bool) -> list[Trial]:
        """A scan, then bisection around the best. Those that seem stable, with the best first."""
        # At the ends of the band the loop must still lag, or its gain would rise.
        reach = min(0.9 * -self._target.phase / np.abs(self._target.decades).max(), math.pi)
        step = reach / _STEPS
        slopes = [step * k for k in sorted(range(-_STEPS, _STEPS + 1), key=abs)]
        with progress("trying slopes") as show:
            for _ in range(_HALVINGS + 1):
                for slope in (x for x in slopes if abs(x) <= 1.001 * reach):
                    show(f"{math.degrees(slope):.3g}° a decade")
                    self._try(slope, is_recursive)
                step /= 2
                slopes = [x.slope + change for x in self._ranked()[:1] for change in (-step, step)]
        return self._ranked()

    def _ranked(self) -> list[Trial]:
        """The penalty sees only changes, so alone it could favour a loop that is evenly bad.

        Hence a slope must leave the worst variant no worse than the mildest slope does.
        """
        mildest = min(self._found, key=lambda x: abs(x.slope), default=None)
        limit = mildest.worst + _AS_GOOD if mildest else math.inf
        return sorted(
            self._found, key=lambda x: (x.worst > limit, round(x.penalty, 5), abs(x.slope))
        )

    def _try(self, slope: float, is_recursive: bool) -> None:
        self._target.slope = slope
        for shape in self._recursive() if is_recursive else self._identified():
            self.error = min(self.error, shape.error)
            logs = self._logs + shape.logs(self._axis)
            logs -= logs[0, self._centre].real
            if self._request.accepts(shape.error) and _seem_stable(logs):
                figures = sampled_figures(self._penalty, np.exp(logs))
                worst = figures.max() if self._penalty == "peak" else -figures.min()
                self._found.append(Trial(penalty_of(figures[: self.count]), worst, slope, shape))
                return

    def _identified(self) -> Iterator[Shape]:
        """The controller for the nearest slope often needs only to be adjusted."""
        if self._found:
            nearest = min(self._found, key=lambda x: abs(x.slope - self._target.slope))
            if (shape := self._target.refined(*nearest.shape[:2])).is_good:
                yield shape
        yield from self._request.shapes(self._target)

    def _recursive(self) -> Iterator[Shape]:
        axis, wanted = self._target.axis[self._target.inside], self._target.wanted
        slope = np.polyfit(np.log10(axis), wanted, 1)[0]
        shape = Shape(
            *recursive_roots(axis[0], wanted[0], slope, band=(axis.min(), axis.max())), 0, 0
        )
        # The series run on below the band, where a steep slope makes the gain collapse.
        gains = (self._logs[0] + shape.logs(self._axis)).real[: self._centre + 1]
        if gains.min() == gains[-1]:
            yield shape._replace(error=np.abs(shape.logs(axis).imag - wanted).max())


def _seem_stable(logs: NDArray) -> bool:
    """Nyquist's criterion: the turns about -1 cancel between the places where the gain is 1."""
    turns = np.rint(logs.imag / (2 * np.pi))
    return not (turns[:, 1:] * np.diff((logs.real > 0).astype(int))).sum(axis=1).any()
