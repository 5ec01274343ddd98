"""The global search: rounds of random starts, until two rounds bring nothing better."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracsym.identify.descent import Box, Residuals, descend, with_best_gains
from fracsym.identify.starts import Outline, draw
from fracsym.identify.uncertainty import independent_count
from fracsym.identify.unknowns import Unknowns
from fracsym.numerics.progress import progress
from fracsym.numerics.workers import generator, mapping

_MOST_ROUNDS = 12
_FINALISTS, _MOST_POLISHED = 3, 8
_SIGN_PENALTY = 12.0  # in units of -2 log likelihood, for each negative parameter


@dataclass(frozen=True)
class Problem:
    """A route is a series of residuals that lead towards the minimum of the true `residuals`.

    The sums of squares of `rough`, which is cheaper, are comparable with one another. A sum below
    `floor` is as good as zero. `offsets` has rows of starting values for what is no symbol.
    A relative fall in the sum that is below `tolerance` is not worth another step.
    """

    unknowns: Unknowns
    outline: Outline
    routes: list[list[Residuals]]
    rough: Residuals
    residuals: Residuals
    floor: float
    offsets: NDArray
    starts_per_symbol: int
    tolerance: float

    @property
    def box(self) -> Box:
        return Box(self.unknowns.low, self.unknowns.high, self.unknowns.unit)

    def polished(self, starts: NDArray, box: Box | None = None) -> tuple[NDArray, NDArray]:
        box, floor = box or self.box, 1e-6 * self.floor
        x, _ = descend(self.residuals, starts, box, 20, 1e-3, floor)
        return descend(self.residuals, x, box, 200, self.tolerance, floor, may_cross=True)


def minima(problem: Problem, seed: Any, workers: Any) -> Iterator[tuple[NDArray, float]]:
    """Polished minima with their sums of squares, the best first."""
    found, rough = _search(problem, seed, workers)
    is_new = ~np.tril(np.isclose(rough[:, None], rough, rtol=1e-3, atol=0), -1).any(axis=1)
    found, rough = found[is_new][:_MOST_POLISHED], rough[is_new][:_MOST_POLISHED]
    # The rough residuals may have put close rivals in the wrong order.
    rivals = int(np.sum(rough[:3] < 1.5 * rough[:1]))
    for group in filter(len, [found[:rivals], *found[rivals:, None]]):
        ends, costs = map(
            np.concatenate, zip(*(problem.polished(x[None]) for x in group), strict=True)
        )
        yield from zip(*_ranked(problem, ends, costs), strict=True)


def _search(problem: Problem, seed: Any, workers: Any) -> tuple[NDArray, NDArray]:
    rng, unknowns = generator(seed), problem.unknowns
    found, costs, stale = np.empty((0, len(unknowns.names))), np.empty(0), 0
    with mapping(workers) as mapped, progress("fitting") as show:
        for turn in range(_MOST_ROUNDS):
            show(f"round {turn + 1} of at most {_MOST_ROUNDS}")
            tasks = [
                (route, _starts(problem, found[:1], is_signed, rng))
                for route in problem.routes
                for is_signed in (False, True)
            ]
            ends = list(mapped(partial(_follow, problem), tasks))
            before = costs.min(initial=np.inf)
            found = np.vstack([found, *(x for x, _ in ends)])
            costs = np.concatenate([costs, *(cost for _, cost in ends)])
            found, costs = _ranked(problem, found, costs)
            best = costs.min(initial=np.inf)
            stale = stale + 1 if best > 0.99 * before else 0
            if stale == (1 if unknowns.size < 5 else 2) or (turn and best <= problem.floor):
                break
    return found, costs


def _starts(problem: Problem, best: NDArray, is_signed: bool, rng: np.random.Generator) -> NDArray:
    unknowns, size = problem.unknowns, problem.unknowns.size
    count = problem.starts_per_symbol * (size + 2) // (1 + is_signed)
    x = np.hstack([draw(unknowns, problem.outline, count, rng), rng.choice(problem.offsets, count)])
    is_order = unknowns.unit[:size] > 0
    if is_signed:
        odds = rng.choice([0, 0.15, 0.4], (count, 1)) * np.where(is_order, 0.3, 1)
        flipped = np.where(rng.random((count, size)) < odds, -1, 1) * x[:, :size]
        x[:, :size] = np.where(flipped > unknowns.low[:size], flipped, x[:, :size])
    if len(best):  # a third keep part of the best so far
        is_kept = rng.random(x[::3].shape) < 0.6
        x[::3] = np.where(is_kept, best, x[::3])
    is_linear = np.append(unknowns.template.is_linear, np.zeros(x.shape[1] - size, bool))
    if is_linear.any():
        solved = with_best_gains(problem.routes[0][0], x, is_linear)
        is_fine = (unknowns.low <= solved) & (solved <= unknowns.high) & np.isfinite(solved)
        is_fine &= ~is_linear | ((solved != 0) if is_signed else (solved * x > 0))
        x = np.where(is_fine.all(axis=1, keepdims=True), solved, x)
    if not len(best) and not is_signed:
        is_given = np.isfinite(unknowns.guess) & ((unknowns.guess != 0) | (unknowns.unit > 0))
        x[: count // 3, is_given] = unknowns.guess[is_given]
    return x


def _follow(problem: Problem, task: tuple[list[Residuals], NDArray]) -> tuple[NDArray, NDArray]:
    (first, *others), x = task
    with np.errstate(all="ignore"):
        x, costs = descend(first, x, problem.box, 12, 1e-3)
        x = _best_of(x, costs, len(x) // 2)
        for residuals in (first, *others):
            x, costs = descend(residuals, x, problem.box, 20, 1e-3)
        x = _best_of(x, costs, _FINALISTS + problem.unknowns.size // 3)
        return descend(
            problem.rough, x, problem.box, 60, max(problem.tolerance * 30, 1e-6), problem.floor
        )


def _best_of(x: NDArray, costs: NDArray, count: int) -> NDArray:
    return x[np.argsort(costs, kind="stable")[:count]]


def _ranked(problem: Problem, x: NDArray, costs: NDArray) -> tuple[NDArray, NDArray]:
    """By likelihood. A negative parameter has to earn its place, and a guess settles a tie."""
    x, costs = x[np.isfinite(costs)], np.maximum(costs[np.isfinite(costs)], problem.floor)
    if not costs.size:
        return x, costs
    unknowns = problem.unknowns
    count = independent_count(problem.rough(x[[costs.argmin()]])[0, 0])
    is_expected = (unknowns.high <= 0) | (unknowns.guess < 0)
    negatives = ((x < 0) & ~is_expected)[:, : unknowns.size].sum(axis=1)
    distance = np.nan_to_num(np.abs(x - unknowns.guess) / (np.abs(x) + np.abs(unknowns.guess)))
    scores = count * np.log(costs) + _SIGN_PENALTY * negatives + 0.1 * distance.mean(axis=1)
    order = np.argsort(scores, kind="stable")
    return x[order], costs[order]
