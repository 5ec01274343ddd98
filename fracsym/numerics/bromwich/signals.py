"""A response as a sum of delayed inverse transforms."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fracsym.numerics.bromwich.inverse import Inverse
from fracsym.numerics.bromwich.table import SLACK, Table
from fracsym.numerics.bromwich.terms import EPSILON
from fracsym.numerics.bromwich.transform import ZERO, Transform

Branch = tuple[Transform, float]  # with its delay
RADII = 10.0 ** np.arange(-240, 240, 0.5)


class Curve:
    """A response in full up to some time. Its methods take and give vectors."""

    def __init__(self, tables: list[Table]) -> None:
        self.tables = tables

    def values(self, times: NDArray, slack: ArrayLike | None = None, after: bool = True) -> NDArray:
        """On a kink, or within `slack` of it, the value just after it, or else just before."""
        near = SLACK * np.abs(times) if slack is None else np.asarray(slack)
        return sum((table.values(times, near, after) for table in self.tables), 0.0 * times)

    def jumps(self, times: NDArray) -> NDArray:
        return sum((x.jumps_at(times - x.delay, SLACK * times) for x in self.tables), 0.0 * times)

    def slopes(self, times: NDArray) -> NDArray:
        return sum((table.slopes(times) for table in self.tables), 0.0 * times)

    def means(self, starts: NDArray, widths: NDArray) -> NDArray:
        return sum((table.means(starts, widths) for table in self.tables), 0.0 * starts)

    def errors(self, times: NDArray) -> NDArray:
        return sum((table.errors_at(times, 0 * times) for table in self.tables), 0.0 * times)

    def kinks(self) -> NDArray:
        return np.unique(np.concatenate([[], *(x.delay + x.kinks for x in self.tables)]))

    def grid(self, until: float) -> NDArray:
        """Rising times from 0 to `until`, with all kinks and several in each oscillation."""
        times = np.unique(np.concatenate([[0, until], *(table.grid() for table in self.tables)]))
        return times[times <= until]


class Signal:
    """The sum of the inverses of the `branches`, to about `tolerance` of its size so far."""

    def __init__(self, branches: Sequence[Branch], tolerance: float) -> None:
        with np.errstate(all="ignore"):
            self.parts = [Inverse(transform, delay, tolerance) for transform, delay in branches]

    def __call__(self, times: NDArray) -> tuple[NDArray, NDArray]:
        """The values at a vector of times, and their errors."""
        values, errors = np.zeros(times.size), np.zeros(times.size)
        with np.errstate(all="ignore"):
            for part in self.parts:
                more, more_errors = part(times)
                values += more
                # Jumps have the rounding of their coefficients; an unbounded one is exact.
                errors += more_errors + 64 * EPSILON * np.abs(np.where(np.isinf(more), 0, more))
        return values, errors

    def curve(self, floor: float, until: float) -> Curve:
        """The response up to `until`. Each part counts as constant for `floor` seconds."""
        with np.errstate(all="ignore"):
            return Curve([part.table(floor, until) for part in self.parts if part.delay <= until])

    @property
    def order(self) -> float:
        """The response is bounded on finite spans unless this is positive."""
        if any(part.transform.echo_order > 0 for part in self.parts):
            return math.inf
        return max((part.transform.order for part in self.parts), default=-math.inf)

    def spectrum(self, radii: NDArray, angle: float, lead: float = 0.0) -> tuple[NDArray, NDArray]:
        """s F(s) exp(lead s) along a ray in the right half-plane, and its rounding error."""
        points = radii * np.exp(1j * angle)
        total, errors = np.zeros(radii.size, complex), np.zeros(radii.size)
        with np.errstate(all="ignore"):
            for part in self.parts:
                logs, noise = part.transform.along_ray(radii, angle)
                values = np.exp(logs - (part.delay - lead) * points)
                total, errors = total + values, errors + np.abs(values) * noise
        return total, errors

    def quiet_time(self, level: float) -> float:
        """How long after its start every part stays within about `level` of its first value."""
        moving = np.zeros(RADII.size, bool)
        with np.errstate(all="ignore"):
            for transform in (part.transform for part in self.parts):
                logs, noise = transform.along_ray(RADII, math.pi / 3)
                values = np.exp(logs)
                moved = np.abs(values - transform.feed_limits[ZERO].limit())
                moving |= moved > level + np.abs(values) * noise
        return 0.01 / RADII[moving].max(initial=RADII[0])

    @property
    def memory(self) -> float:
        """A silence that is longer than this is not ended by a delay."""
        lags = [
            (x.delay, max(x.transform.feeds), max(x.transform.echoes, default=0))
            for x in self.parts
        ]
        return float(max(map(sum, lags), default=0))

    def growth_rate(self, time: float) -> float:
        """The rate of exponential growth, if that shows by about `time`; else 0."""
        with np.errstate(all="ignore"):
            epochs = [part.epoch(part.epoch_at(time)) for part in self.parts]
        return max((epoch.growth_rate for epoch in epochs), default=0.0)
