"""A stable rational controller that gives the loop a wanted phase over a band."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracsym.design.crone.plane import Plane
from fracsym.identify.phase_roots import phase_roots

TOLERANCE = math.radians(0.5)
MAX_ORDER = 12
_REACH = 10  # how far beside the band a corner may lie
_LEAST_DAMPING = 1e-4
_SLOWEST_FALL = 0.3  # of the gain, as a share of that of the ideal loop
_OTHERS_GAIN = 0.7
_PATIENCE = 6


class Shape(NamedTuple):
    """A controller but for its gain. `error` is the largest in phase, in radians."""

    zeros: NDArray
    poles: NDArray
    error: float
    cost: float

    @property
    def is_good(self) -> bool:
        return self.error < TOLERANCE and self.cost < 1e-3

    def logs(self, axis: NDArray) -> NDArray:
        upper, lower = (np.log(1j * axis - x[:, None]).sum(axis=0) for x in self[:2])
        return upper - lower


class Target:
    """The loop's phase is `phase` at the crossover, and rises by `slope` a decade, in radians.

    The controller's follows by eq. 5.4. Its gain is free, except that the loop's must stay clear
    of 1 away from the crossover, and so must that with each of the `others` above the band.
    """

    def __init__(
        self,
        plane: Plane,
        crossover: float,
        band: tuple[float, float],
        phase: float,
        others: Sequence[Plane] = (),
    ) -> None:
        self.plane, self.crossover, self.phase, self.slope = plane, crossover, phase, 0.0
        low, centre, high = plane.axis(np.array([band[0], crossover, band[1]]))
        # Past 3 in the w-plane, a pole would make the control ring.
        top = high * _REACH if plane.dt is None else max(min(high * _REACH, 3), 1.5 * high)
        self.corners, self._band = (low / _REACH, top), (low, high)
        grids = [x.grid(high * 1.05, 1000 * high, 6) for x in (plane, *others)]
        inside = np.append(centre, plane.grid(low, high, 14))
        self.axis = np.concatenate([inside, plane.grid(low / 300, low / 1.2, 4), *grids])
        self.inside = slice(0, inside.size)
        self.integrators = int(0 <= plane.curve.integrators < 1)
        self._plant = plane.curve.logs(self.axis) - self.integrators * np.log(1j * self.axis)
        self._plant -= self._plant[0].real
        self.decades = np.log10(plane.omega(self.axis.clip(low, high)) / crossover)
        self._side = np.sign(self.decades)
        # Below the band the gain must go on rising, or the step response would creep. A zero at
        # the origin forbids that, and with an unstable pole it would take many more corners.
        lowest = low if plane.curve.integrators < 0 or plane.curve.unstable_poles else 0
        distance = np.log(plane.omega(self.axis.clip(lowest, high)) / crossover)
        self._clearance = _SLOWEST_FALL * np.abs(distance * phase / (np.pi / 2))
        for other in others:
            extra = (other.curve.logs(self.axis) - plane.curve.logs(self.axis)).real
            needed = np.where(self.axis > high, extra - math.log(_OTHERS_GAIN), 0)
            self._clearance = np.maximum(self._clearance, needed)

    @property
    def wanted(self) -> NDArray:
        """The phase of the controller on the band, without its integrator."""
        return (self.phase + self.slope * self.decades - self._plant.imag)[self.inside]

    def largest_error(self, shape: Shape) -> float:
        """On a finer grid than that of the fit."""
        axis = np.union1d(self.axis[self.inside], self.plane.grid(*self._band, 200))
        wanted = self.phase + self.slope * np.log10(self.plane.omega(axis) / self.crossover)
        loop = (shape.logs(axis) + self.plane.curve.logs(axis)).imag - self.integrators * np.pi / 2
        return float(np.abs(loop - wanted).max())

    def shapes(self, most: int, is_thrifty: bool) -> list[Shape]:
        """The best first. If `is_thrifty`, the order rises only until the tolerance is met."""
        found: list[Shape] = []
        for zeros, poles in self._starts(found):
            zeros = zeros[np.abs(zeros) < self.corners[1] * _REACH]
            missing = max(zeros.size - poles.size - self.integrators, 0)
            if poles.size + missing + self.integrators <= most:
                found.append(self.refined(zeros, np.append(poles, [-self.corners[1]] * missing)))
                if is_thrifty and found[-1].is_good:
                    break
                costs = [x.cost for x in found]
                if min(costs) > 0.8 * min(costs[:-_PATIENCE], default=math.inf):
                    break
        if not is_thrifty:  # the identification may never spend exactly this many poles
            ladder = -np.geomspace(*self._band, 2 * most - self.integrators) + 0j
            found.append(self.refined(ladder[::2], ladder[1::2]))
        return sorted(found, key=lambda x: x.cost)

    def _starts(self, found: list[Shape]) -> Iterator[tuple[NDArray, NDArray]]:
        """The roots that the CRONE identification finds, each taken as stable (section 5.2)."""
        axis, wanted = self.axis[self.inside], self.wanted
        # It cannot see half turns, so corners below the band take the whole quarter turns.
        turns = int(wanted[1] / (np.pi / 2) * 1.001)
        below = np.full(abs(turns), -np.sign(turns) * self.corners[0], complex)
        rest = wanted - turns * np.arctan(axis / self.corners[0])
        for degree, roots in enumerate(phase_roots(axis, rest, 2 * MAX_ORDER)):
            roots = np.append(roots, below)
            yield roots[roots.real <= 0], -roots[roots.real > 0]
            if found and degree % 2 and (best := min(found, key=lambda x: x.cost)) is not found[-1]:
                errors = best.logs(axis).imag - wanted
                worst = axis[np.abs(errors).argmax()]
                yield np.append(best.zeros, -worst * 1.05), np.append(best.poles, -worst / 1.05)

    def refined(self, zeros: NDArray, poles: NDArray, exactness: float = 10) -> Shape:
        """Least squares in the logarithms of corners and dampings, which keeps all roots stable.

        `exactness` weighs the phase at the crossover.
        """
        from scipy.optimize import least_squares

        roots, signs = np.append(zeros, poles), np.repeat([1, -1], [zeros.size, poles.size])
        roots, signs = roots[roots.imag >= 0], signs[roots.imag >= 0]
        is_pair, sizes = roots.imag > 0, np.abs(roots).clip(*self.corners)
        wanted, weights = self.wanted, np.ones(self.inside.stop) / math.sqrt(self.inside.stop)
        weights[0] *= exactness

        def residuals(x: NDArray) -> tuple[NDArray, NDArray]:
            logs, slopes = _sections(self.axis, x, is_pair, signs)
            gains = self._side * (logs - logs[0] + self._plant).real + self._clearance
            shares = (gains > 0) * 0.3
            values = np.append((logs.imag[self.inside] - wanted) * weights, gains * shares)
            rows = (slopes - slopes[:, :1]).real * self._side * shares
            return values, np.hstack([slopes.imag[:, self.inside] * weights, rows]).T

        limits = np.log([self.corners] * roots.size + [(_LEAST_DAMPING, 30)] * is_pair.sum())
        dampings = (-roots.real[is_pair] / np.abs(roots[is_pair])).clip(_LEAST_DAMPING)
        x = np.log(np.append(sizes, dampings))
        if x.size:
            # Equal corners would move as one for ever.
            x = x.clip(*limits.T) + (limits.mean(axis=1) - x) * 1e-3 * np.arange(x.size) / exactness
            x = least_squares(
                lambda x: residuals(x)[0],
                x.clip(*limits.T),
                lambda x: residuals(x)[1],
                tuple(limits.T),
                ftol=1e-3 / exactness,
                max_nfev=30,
            ).x
        values = residuals(x)[0]
        error = np.abs(values[self.inside] / weights).max()
        return Shape(*_roots(x, is_pair, signs), error, values @ values)


def _sections(axis: NDArray, x: NDArray, is_pair: NDArray, signs: NDArray) -> tuple:
    """The logarithm of the product of 1 + u and 1 + 2 zeta u + u^2, and its slopes in x."""
    u = 1j * axis * np.exp(-x[: signs.size, None])
    linear, square = u.copy(), u**2 * is_pair[:, None]
    linear[is_pair] *= 2 * np.exp(x[signs.size :, None])
    values = 1 + linear + square
    shares = signs[:, None] / values
    return signs @ np.log(values), np.vstack(
        [-(linear + 2 * square) * shares, (linear * shares)[is_pair]]
    )


def _roots(x: NDArray, is_pair: NDArray, signs: NDArray) -> tuple[NDArray, NDArray]:
    corners, dampings = np.exp(x[: signs.size]), np.exp(x[signs.size :])
    spread, centres = np.sqrt(dampings**2 - 1 + 0j), corners[is_pair]
    roots = np.concatenate(
        [-corners[~is_pair], centres * (spread - dampings), -centres * (spread + dampings)]
    )
    signs = np.concatenate([signs[~is_pair], signs[is_pair], signs[is_pair]])
    return roots[signs > 0], roots[signs < 0]
