"""Local descent on a surrogate, by sequential quadratic programming."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

UNSTABLE = 1e6
_STEP = 1e-6
_NOTICEABLE, _NOISE = 0.1, 1e-3
_PATIENCE, _PROGRESS = 25, 3e-6


class _Stalled(Exception):
    """At a kink, the line search would go on without gain."""


class Scores(NamedTuple):
    """With a row for each set. Its cost is the largest of its `costs`, which are logarithms."""

    costs: NDArray
    limits: NDArray  # none may be positive
    instability: NDArray
    penalty: NDArray  # the price of an excess

    @property
    def excess(self) -> NDArray:
        return self.limits.max(axis=1, initial=0)

    @property
    def merit(self) -> NDArray:
        """One number to rank by, which is at least `UNSTABLE` for a useless loop."""
        merit = self.costs.max(axis=1) + self.penalty * self.excess
        is_useless = (self.instability > 0) | ~(np.abs(merit) < UNSTABLE)
        return np.where(is_useless, UNSTABLE * (1 + self.instability), merit)


Surrogate = Callable[[NDArray], Scores]


def descended(
    score: Surrogate, start: NDArray, low: NDArray, high: NDArray, iterations: int, rounds: int
) -> NDArray:
    """Each round rescales the parameters, and forgets the curvature."""
    merit = score(start[None]).merit[0]
    for _ in range(rounds if merit < UNSTABLE and (low < high).any() else 0):
        start, previous = _one_round(score, start, low, high, iterations), merit
        if (merit := score(start[None]).merit[0]) > previous - 1e-5:
            break
    # A time constant that has all but vanished should vanish.
    for k in np.flatnonzero(((low == 0) | (high == 0)) & (merit < UNSTABLE)):
        trial = np.where(np.arange(start.size) == k, 0, start)
        start = trial if abs(score(trial[None]).merit[0] - merit) < 1e-8 else start
    return start


def with_sign_held(
    score: Surrogate, values: NDArray, low: NDArray, high: NDArray
) -> NDArray | None:
    """For a loop that only seems stable: flips the sign that matters least, and bounds it there.

    A term such as -0.001/s^0.01 brings an unstable pole too near the origin for any contour.
    """
    flips = values * (1 - 2 * np.eye(values.size))
    merits = np.where((low < 0) & (high > 0) & (values != 0), score(flips).merit, np.inf)
    if not max(merits[k := merits.argmin()], score(values[None]).merit[0]) < UNSTABLE:
        return None
    (low if values[k] < 0 else high)[k] = 0
    return flips[k]


def _units(score: Surrogate, start: NDArray, low: NDArray, high: NDArray) -> NDArray:
    """For each parameter, a step that changes the loop noticeably."""
    base = score(start[None])
    reach = np.where(high - start > start - low, high, low) - start
    ladder = np.geomspace(
        np.maximum(1e-4 * np.abs(start), 1e-16 * np.abs(reach)) + 1e-300, np.abs(reach) + 1e-300, 24
    )
    units = []
    for k, steps in enumerate(ladder.T):
        sets = start + np.outer(steps * np.sign(reach[k]), np.eye(start.size)[k])
        costs, limits, instability, _ = score(sets)
        change = np.abs(costs.max(axis=1) - base.costs.max())
        change += np.abs(limits.clip(-0.3) - base.limits.clip(-0.3)).max(axis=1, initial=0)
        is_noticed = ~(change < _NOTICEABLE) | (instability > 0)
        units.append(steps[is_noticed.argmax()] if is_noticed.any() else abs(start[k]) or steps[12])
    return np.array(units)


def _one_round(
    score: Surrogate, start: NDArray, low: NDArray, high: NDArray, iterations: int
) -> NDArray:
    """Minimises t, where t bounds every cost. A parameter moves by factors unless it is small."""
    from scipy.optimize import minimize

    is_free, units = low < high, _units(score, start, low, high)
    floor = 3 * units
    rate, origin = (floor / np.hypot(start, floor))[is_free], np.arcsinh(start / floor)[is_free]
    first = score(start[None])
    best, merits, width = start.copy(), [first.merit[0]], first.costs.shape[1]

    def slack(points: NDArray, is_trial: bool) -> NDArray:
        sets = np.tile(start, (len(points), 1))
        sets[:, is_free] = floor[is_free] * np.sinh(origin + rate * points[:, :-1])
        scores = score(sets := sets.clip(low, high) if is_trial else sets)
        if is_trial:
            merits.append(min(merit := scores.merit[0], merits[-1]))
            if merit < merits[-2]:
                best[:] = sets[0]
            if len(merits) > _PATIENCE and merits[-_PATIENCE] - merits[-1] < _PROGRESS:
                raise _Stalled
        values = np.hstack([points[:, -1:] - (scores.costs - first.costs.max()), -scores.limits])
        if is_trial and merit >= UNSTABLE:
            return np.full_like(values, -10)
        return np.nan_to_num(values, nan=-10).clip(-100, 100)

    def slopes(point: NDArray) -> NDArray:
        values = slack(point + _STEP * np.eye(point.size, k=-1), False)
        along_t = np.arange(values.shape[1]) < width
        return np.column_stack([((values[1:] - values[0]) / _STEP).T, along_t])

    # A slight breach that no step can mend, such as noise about a final value, would halt all.
    breaches, sizes = -slack(centre := np.zeros((1, rate.size + 1)), False)[0], slopes(centre[0])
    is_noise = (breaches < _NOISE) & (breaches > 0.1 * np.linalg.norm(sizes, axis=1))
    allowances = np.where(is_noise, 2 * breaches, 0)
    ends = (np.arcsinh(np.array([low, high]) / floor)[:, is_free] - origin) / rate
    # As `bounds`, the ends would make SciPy warn each time that rounding oversteps one.
    sides = np.vstack([np.eye(rate.size, rate.size + 1), -np.eye(rate.size, rate.size + 1)])
    room = np.append(-ends[0], ends[1])
    with suppress(_Stalled):
        minimize(
            lambda x: (x[-1], np.eye(1, x.size, x.size - 1)[0]),
            centre[0],
            jac=True,
            method="SLSQP",
            constraints=[
                {
                    "type": "ineq",
                    "fun": lambda x: slack(x[None], True)[0] + allowances,
                    "jac": slopes,
                },
                {"type": "ineq", "fun": lambda x: sides @ x + room, "jac": lambda _: sides},
            ],
            options={"maxiter": iterations, "ftol": 1e-9},
        )
    return best
