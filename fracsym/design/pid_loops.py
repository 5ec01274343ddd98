"""Many fractional PID loops around one plant at once, on a grid of frequencies.

A controller is a column (kp, ki, kd, lam, mu), in units in which the wanted crossover and the
plant's gain there are 1. What is found on the grid only guides a search: the exact tests decide.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracsym.analysis.axis.evaluation import TURN
from fracsym.analysis.internal_stability import is_internally_stable
from fracsym.design.arguments import rounded, simple_order
from fracsym.design.plant_curve import PlantCurve
from fracsym.errors import LimitError, UndecidedError
from fracsym.models.building import pid
from fracsym.models.transfer_function import TransferFunction

LOWEST_ORDER, HIGHEST_ORDER = 0.05, 1.95
_FAR = 10.0 ** np.array([3, 3.5, 4, 5, 6, 8, 12, 20, 35, 60])
_RIPPLE_TURNS = 40


class Crossovers(NamedTuple):
    """Of each loop: how many there are, the least distance from -180° in radians, the verdict."""

    number: NDArray
    margin: NDArray
    is_stable: NDArray


class PidLoops:
    def __init__(
        self, curve: PlantCurve, crossover: float, order: float, fine: bool = False
    ) -> None:
        """`order` is that of the ideal loop which `errors` refer to."""
        self.curve, self.crossover = curve, crossover
        self.log_gain = curve.at(crossover)[0].real
        self.omega, weights = self._fine_grid() if fine else self._coarse_grid()
        self.logs = self.plant_logs(self.omega)
        self._plant = np.exp(self.logs)
        self._ideal = 1 / (1 + (1j * self.omega) ** -order)
        self._weights = np.sqrt(weights / math.pi) / self.omega

    @property
    def highest_derivative(self) -> float:
        """Behind a delay or an unstable zero, a loop whose gain keeps growing is not stable."""
        order = self.curve.relative_order
        is_late = self.curve.longest_delay or self.logs.imag[-1] < -(order + 1) * math.pi / 2
        return min(order if is_late else math.inf, HIGHEST_ORDER)

    def plant_logs(self, omega: NDArray) -> NDArray:
        logs = self.curve.logs(omega * self.crossover) - self.log_gain
        return np.nan_to_num(logs.real, nan=-400).clip(-400, 400) + 1j * np.nan_to_num(logs.imag)

    def sensitivities(self, controllers: NDArray) -> NDArray:
        return 1 / (1 + controllers * self._plant)

    def errors(self, sensitivities: NDArray) -> NDArray:
        """By Parseval, their squares add up to the ISE against the ideal loop's step response."""
        return (sensitivities - self._ideal) * self._weights

    def error_slopes(self, sensitivities: NDArray) -> NDArray:
        """The derivatives of `errors` by the controller's response."""
        return -(sensitivities * self._plant) * sensitivities * self._weights

    def crossovers(self, columns: NDArray, controllers: NDArray) -> Crossovers:
        """Nyquist's criterion needs only the unwound phase at each crossover."""
        gains = np.log(np.abs(controllers)) + self.logs.real
        rows, places = np.nonzero(np.diff(gains > 0))
        sides = places + np.array([[0], [1]])
        phases = self.logs.imag[sides] + _phases(columns[:, rows], controllers[rows, sides])
        left, right = gains[rows, sides]
        phase = phases[0] + (phases[1] - phases[0]) * left / (left - right)
        size = len(controllers)
        turns = np.bincount(rows, np.rint(phase / TURN) * np.sign(left), size)
        unstable = self.curve.unstable_poles * (gains[:, 0] <= 0) - 2 * turns
        unstable = unstable - self._beyond(columns, controllers[:, -1], gains[:, -1] > 0)
        margins = np.full(size, math.pi)
        np.minimum.at(margins, rows, np.abs(np.remainder(phase, TURN) - math.pi))
        is_stable = (unstable == 0) & (columns[1] >= 0)
        return Crossovers(np.bincount(rows, minlength=size), margins, is_stable)

    def _beyond(self, columns: NDArray, last: NDArray, is_high: NDArray) -> NDArray:
        """The half turns that follow the grid: at a last crossover, and on the arc at infinity."""
        growth = columns[4] * (columns[2] != 0) - self.curve.relative_order
        ends_high = np.where(np.abs(growth) < 1e-12, is_high, growth > 0)
        if self.curve.longest_delay:
            return np.where(is_high | ends_high, np.inf, 0)
        end = (self.logs.imag[-1] + _phases(columns, last)) / math.pi
        return 2 * np.rint(end / 2) * (1.0 * is_high - ends_high) + ends_high * np.rint(
            end - growth / 2
        )

    def parameters(self, column: NDArray) -> dict[str, Any]:
        """The keywords of `pid`, in the plant's own units."""
        kp, ki, kd, lam, mu = map(float, column)
        unit = self.curve.sign * math.exp(-self.log_gain)
        gains = unit * kp, unit * ki * self.crossover**lam, unit * kd * self.crossover**-mu
        orders = simple_order(lam if ki else 1, 100), simple_order(mu if kd else 1, 100)
        names = "kp", "ki", "kd", "lam", "mu"
        return dict(zip(names, (*map(rounded, gains), *orders), strict=True))

    def stabilises(self, plant: TransferFunction, column: NDArray) -> bool:
        try:
            return is_internally_stable(plant, pid(**self.parameters(column)))
        except (LimitError, UndecidedError):
            return False

    def _breaks(self, per_decade: int) -> NDArray:
        """Rising frequencies, with those that resolve the plant's own sharp features."""
        own = self.curve.omega / self.crossover
        sharp = own[1:][np.diff(np.log(own)) < 0.1]
        sharp = sharp[(sharp > 1e-6) & (sharp < 1e6)]
        middle = np.geomspace(10**-2.5, 10**2.5, 5 * per_decade + 1)
        return np.unique([*1 / _FAR, *middle, *_FAR, *sharp[:: 1 + sharp.size // 200]])

    def _coarse_grid(self) -> tuple[NDArray, NDArray]:
        omega = np.union1d(self._breaks(24), self._ripple(8, 5))
        return omega, omega * np.gradient(np.log(omega))

    def _fine_grid(self) -> tuple[NDArray, NDArray]:
        """Gauss's rule in log omega. Past its first turns, the ripple of a delay is averaged."""
        near, ripple = np.geomspace(0.003, 0.3, 8), self._ripple(3, _RIPPLE_TURNS)
        edges = np.unique([*np.log([*self._breaks(10), *ripple]), *near, *-near])
        points, shares = np.polynomial.legendre.leggauss(6)
        halves = np.diff(edges)[:, None] / 2
        omega = np.exp(edges[:-1, None] + halves * (1 + points)).ravel()
        weights = omega * (halves * shares).ravel()
        if not ripple.size:
            return omega, weights
        is_far = (omega > ripple[-1]) & (omega < 1e6 * ripple[-1])
        shifted = omega[is_far, None] + 3 * ripple[0] * (np.arange(8) - 3.5) / 8
        omega = np.append(omega[~is_far], shifted)
        weights = np.append(weights[~is_far], np.repeat(weights[is_far] / 8, 8))
        return np.sort(omega), weights[omega.argsort()]

    def _ripple(self, per_turn: int, turns: int) -> NDArray:
        lag = self.curve.longest_delay * self.crossover
        return np.arange(1, per_turn * turns + 1) * TURN / per_turn / lag if lag else np.empty(0)


def responses(columns: NDArray, omega: Any) -> NDArray:
    """A row of C(j omega) for each controller."""
    kp, ki, kd, lam, mu = columns[..., None]
    logs = np.log(omega)
    return kp + ki * 1j**-lam * np.exp(-lam * logs) + kd * 1j**mu * np.exp(mu * logs)


def _phases(columns: NDArray, values: NDArray) -> NDArray:
    """Unwound. The imaginary part changes sign once at most, where the real part may be < 0."""
    kp, ki, kd, lam, mu = columns
    (a, b), (c, d) = ((x.real, x.imag) for x in (ki * 1j**-lam, kd * 1j**mu))
    turning = (-b / d) ** (1 / (lam + mu))
    goes_round = (ki > 0) & (kp + a * turning**-lam + c * turning**mu < 0)
    return np.angle(values) - TURN * (goes_round & (values.imag > 0))


def evolved(cost: Callable, pool: NDArray, bounds: Iterable, rng: np.random.Generator) -> NDArray:
    """Columns, the best first: by differential evolution from the best of `pool`, then those."""
    from scipy.optimize import differential_evolution

    costs = np.concatenate([cost(part) for part in np.array_split(pool, 8, axis=1)])
    elite = pool[:, costs.argsort()[:40]]
    found = differential_evolution(
        cost,
        list(bounds),
        init=elite.T,
        maxiter=40,
        tol=1e-5,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=rng,
    )
    return np.column_stack((found.x, elite))
