"""Second-generation CRONE control: Valério (2005), section 5.2."""

import math
import numbers
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fracsym.analysis.internal_stability import is_internally_stable
from fracsym.analysis.margins import all_margins
from fracsym.design.crone.plane import Plane, band_of
from fracsym.design.crone.shaping import MAX_ORDER, Shape, Target
from fracsym.design.result import Design, achieved
from fracsym.errors import InputError
from fracsym.numerics.arrays import finite_real, positive_real
from fracsym.numerics.calls import guarded

_WIDTHS = 30, 10, 3, 1.5  # of the default band, to each side of the crossover
_DELAY_LAG = 0.6  # radians that a controller can make up for
_GOOD, _TOLERABLE = math.radians(1), math.radians(5)
_FINALISTS = 3


class Request(NamedTuple):
    """`phase` is that of the loop at the crossover, in radians."""

    plane: Plane
    crossover: float
    phase: float
    band: tuple[float, float] | None
    n: int | None

    @classmethod
    def of(cls, plane: Plane, crossover: Any, margin: Any, band: Any, n: Any) -> "Request":
        crossover = positive_real(crossover, "crossover")
        if not 0 < finite_real(margin, "phase_margin") < 180:
            raise InputError(f"phase_margin must lie between 0 and 180°, not {margin}")
        band = None if band is None else band_of(band, crossover)
        if (band[1] if band else crossover) >= plane.nyquist:
            name, limit = "band" if band else "crossover", f"{plane.nyquist:.6g} rad/s"
            raise InputError(f"the {name} must lie below the Nyquist frequency, {limit}")
        if n is not None and not (isinstance(n, numbers.Integral) and 1 <= int(n) <= MAX_ORDER):
            raise InputError(f"n must be a whole number from 1 to {MAX_ORDER}, not {n!r}")
        plane.curve.at(plane.axis(crossover))  # refuses a pole or a zero there
        return cls(plane, crossover, math.radians(float(margin) - 180), band, int(n) if n else None)

    def targets(self, others: Sequence[Plane] = ()) -> Iterator[tuple[Target, tuple]]:
        """On the band given, or else on ever narrower ones."""
        centre, delay = self.crossover, self.plane.curve.longest_delay
        top = min(_DELAY_LAG / delay if delay else math.inf, self.plane.nyquist / 4)
        top = max(top, min(_WIDTHS[-1] * centre, (centre + self.plane.nyquist) / 2))
        for band in (
            [self.band] if self.band else [(centre / x, min(centre * x, top)) for x in _WIDTHS]
        ):
            yield Target(self.plane, centre, band, self.phase, others), band

    def shapes(self, target: Target) -> list[Shape]:
        return target.shapes(self.n or MAX_ORDER, self.n is None)[:_FINALISTS]

    def accepts(self, error: float) -> bool:
        """A user who fixes both the band and the order takes whatever error they leave."""
        return error <= (_GOOD if self.band is None else math.inf if self.n else _TOLERABLE)

    def controller(self, target: Target, shape: Shape) -> Any:
        poles = np.append(shape.poles, np.zeros(target.integrators))
        return self.plane.controller(shape.zeros, poles, self.crossover)

    def is_met(self, controller: Any, others: Sequence[Plane] = ()) -> bool:
        """Every loop is stable, and no further crossover of the nominal one has less margin."""
        if not all(is_internally_stable(x.plant, controller) for x in (self.plane, *others)):
            return False
        margin = all_margins(self.plane.plant * controller).phase_margin
        return math.radians(abs(margin)) > self.phase + math.pi - _GOOD

    def refusal(self, band: tuple, error: float, plants: str = "the plant") -> InputError:
        span = f"from {band[0]:.4g} to {band[1]:.4g} rad/s"
        if not self.accepts(error):
            cause = (
                f"the phase cannot be held {span} while the gain falls: it is off by "
                f"{math.degrees(error):.3g}°"
            )
        else:
            cause = (
                f"no controller that holds the phase {span} stabilises {plants} with this margin"
            )
        return InputError(
            f"{cause}; {'raise n, ' if self.n else ''}narrow the band, lower the phase margin, or "
            "move the crossover away from delays, resonances and roots in the right half-plane"
        )


def exact_at_crossover(target: Target, shape: Shape) -> Shape:
    return target.refined(shape.zeros, shape.poles, exactness=1e4)


@guarded
def crone2(
    plant: Any,
    crossover: float,
    phase_margin: float,
    *,
    band: Any = None,
    n: int | None = None,
    dt: float | None = None,
) -> Design:
    """A rational controller that keeps the phase margin, in degrees, for any crossover in `band`.

    The overshoot then hardly depends on the plant's gain. `crossover` and `band` = (low, high) are
    in rad/s; by default the band reaches up to 30 times to each side. `n` limits the number of
    poles, which is otherwise the least that holds the phase to 0.5°. The controller is discrete if
    the plant is, or if `dt` is given, which puts a zero-order hold before the plant.

    >>> import fracsym as fs
    >>> design = fs.design.crone2("1/(s (s + 1))", 2, 50, band=(0.2, 20))
    >>> round(design.phase_margin, 3), design.details["phase_error"] < 0.5
    (50.0, True)
    """
    request = Request.of(Plane(plant, dt, crossover), crossover, phase_margin, band, n)
    for target, band in request.targets():
        shapes = request.shapes(target)
        for shape in (exact_at_crossover(target, x) for x in shapes if request.accepts(x.error)):
            controller = request.controller(target, shape)
            if request.is_met(controller):
                details = {"band": band, "phase_error": math.degrees(target.largest_error(shape))}
                parameters = {"order": 2 - float(phase_margin) / 90}
                return achieved("CRONE 2", request.plane.plant, controller, parameters, details)
    raise request.refusal(band, min((x.error for x in shapes), default=0))
