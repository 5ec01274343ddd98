"""Differential evolution and descent on a surrogate. The exact loop has the last word."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracsym.analysis.internal_stability import is_internally_stable
from fracsym.design.optimal.descent import UNSTABLE, Scores, Surrogate, descended, with_sign_held
from fracsym.design.optimal.loops import Loops, Sampled
from fracsym.design.optimal.space import Space
from fracsym.design.optimal.values import values_of
from fracsym.errors import InputError, LimitError, UndecidedError
from fracsym.numerics.progress import progress
from fracsym.numerics.workers import generator, mapping

_SAMPLES, _BATCH = 1024, 32
_POPULATION, _GENERATIONS = 64, 60
_STARTS, _FINALISTS, _CORRECTIONS = 5, 4, 5
_FINE = 5
_PENALTY = 30
_HOPELESS = 0.01  # if the best is this far past a limit, so are the rest
_NO_STABLE_LOOP = (
    "no values were found for which the template stabilises the plant; give other bounds, a "
    "stabilising guess or a richer template"
)


class Verdict(NamedTuple):
    """`fault` says why a controller will not do. `retry` tells that the surrogate has learnt."""

    details: dict[str, Any]
    fault: str = ""
    retry: bool = False


class Problem:
    """What to minimise. `band` holds the frequencies at which the loop may cross over."""

    def __init__(self, plant: Any, space: Space, band: tuple[float, float]) -> None:
        self.plant, self.space, self.band = plant, space, band
        self.extra: list[float] = []
        self.penalty = _PENALTY

    def sample_at(self, fineness: int, band: tuple[float, float] | None = None) -> None:
        self.fineness, self.band, space = fineness, band or self.band, self.space
        self.loops = Loops(
            self.plant, space.template, space.symbols, self.band, fineness, self.extra
        )

    def measure(self, sampled: Sampled) -> tuple[NDArray, dict[str, NDArray]]:
        """The costs, and the limits by name, as in `Scores`."""
        raise NotImplementedError

    def judge(self, controller: Any, values: NDArray) -> Verdict:
        """Of an internally stable loop, on the exact models."""
        raise NotImplementedError

    def __call__(self, sets: NDArray) -> Scores:
        with np.errstate(all="ignore"):
            sampled = self.loops(sets)
            costs, limits = self.measure(sampled)
        columns = [np.empty((len(sets), 0)), *sampled.limits.values(), *limits.values()]
        penalty = np.full(len(sets), self.penalty)
        return Scores(costs, np.column_stack(columns), sampled.instability, penalty)


class Optimum(NamedTuple):
    controller: Any
    parameters: dict[str, float]
    details: dict[str, Any]


def optimum(problem: Problem, seed: Any, workers: Any) -> Optimum:
    rng, space = generator(seed), problem.space
    with mapping(workers) as spread, progress("searching") as show, np.errstate(all="ignore"):
        score = partial(_in_batches, problem, spread)
        problem.sample_at(1)
        sets = _samples(problem, rng)
        box = low, high, _ = space.box(sets)
        ranks = np.argsort(score(sets).merit, kind="stable")
        evolved = _evolved(score, sets[ranks[:_POPULATION]], box, rng, show)
        guesses = sets[ranks[ranks < _guess_count(space)][:1]]
        starts = [evolved, *guesses, *sets[ranks[: 4 * (_STARTS - 1) : 4]]]
        descend, found = partial(descended, score, low=low, high=high), []
        for k, start in enumerate(starts):
            show(f"descent {k + 1} of {len(starts)}")
            found.append(descend(start, iterations=40, rounds=2))
        show("refining")
        found.append(descend(_ranked(score, found)[0], iterations=150, rounds=4))
        problem.sample_at(_FINE, problem.loops.band_for(found[-1]))
        faults = []
        for start in _ranked(score, [*found, *starts])[:_FINALISTS]:
            show("checking the exact loop")
            values, verdict = _corrected(problem, descend, start, low, high)
            if not verdict.fault:
                return _result(space, values, verdict, low, high)
            faults.append(verdict.fault)
            if problem(values[None]).excess[0] > _HOPELESS:
                break
    raise InputError(faults[0])


def _in_batches(problem: Problem, spread: Callable, sets: NDArray) -> Scores:
    """Small batches stay in the cache, and give the workers something to share."""
    if len(sets) <= _BATCH:
        return problem(sets)
    parts = spread(problem, np.array_split(sets, -(-len(sets) // _BATCH)))
    return Scores(*map(np.concatenate, zip(*parts, strict=True)))


def _ranked(score: Surrogate, sets: list[NDArray]) -> NDArray:
    merits, places = np.unique(score(np.array(sets)).merit, return_index=True)
    return np.array(sets)[places[: max(1, np.count_nonzero(merits < UNSTABLE))]]


def _samples(problem: Problem, rng: np.random.Generator) -> NDArray:
    """Controllers that cross over within the band, or short of it. The first are guesses."""
    low, high = np.log(problem.band)
    omega = np.exp(rng.uniform(low, high, _SAMPLES))
    plant = np.nan_to_num(values_of(problem.plant, 1j * omega)[:, :, 0])
    inverse = np.abs(np.linalg.pinv(np.moveaxis(plant, 2, 0))).transpose(1, 2, 0)
    gains = np.sqrt(inverse.max(axis=0) * inverse.max(axis=1)[:, None])
    sets = problem.space.samples(omega, gains * 10 ** rng.uniform(-1.5, 0.3, _SAMPLES), rng)
    guess, count = problem.space.guess, _guess_count(problem.space)
    sets[:count] = np.where(np.isnan(guess), sets[:count], guess)
    return sets


def _guess_count(space: Space) -> int:
    """Copies of a complete guess would only crowd out the other starts."""
    is_open = np.isnan(space.guess)
    return 0 if is_open.all() else _BATCH if is_open.any() else 1


def _evolved(
    score: Surrogate, population: NDArray, box: tuple, rng: np.random.Generator, show: Callable
) -> NDArray:
    """It works on a scale that is logarithmic above `floor`, on both sides of zero."""
    from scipy.optimize import differential_evolution

    low, high, floor = box
    start, end = np.arcsinh(low / floor), np.arcsinh(high / floor)

    def values(points: NDArray) -> NDArray:
        return (floor * np.sinh(start + (end - start) * points)).clip(low, high)

    found = differential_evolution(
        lambda points: score(values(points.T)).merit,
        [(0, 1)] * low.size,
        strategy="currenttobest1bin",
        maxiter=_GENERATIONS,
        tol=0,
        atol=1e-4,
        recombination=0.9,
        rng=rng,
        callback=lambda intermediate_result: show(f"generation {intermediate_result.nit}"),
        polish=False,
        init=np.nan_to_num((np.arcsinh(population / floor) - start) / (end - start)),
        updating="deferred",
        vectorized=True,
    )
    return values(found.x)


def _corrected(
    problem: Problem, descend: Callable, values: NDArray, low: NDArray, high: NDArray
) -> tuple[NDArray, Verdict]:
    """Descends on the fine surrogate, and again for as long as the exact loop corrects it."""
    rounds = []
    for _ in range(_CORRECTIONS):
        values = descend(values, iterations=60, rounds=2)
        # Where a limit is flat, as overshoot is near 0, a small breach can be worth its price.
        while 1e-6 < problem(values[None]).excess[0] < _HOPELESS and problem.penalty < _PENALTY**3:
            problem.penalty *= _PENALTY
            values = descend(values, iterations=60, rounds=2)
        controller, verdict = problem.space.controller(values), Verdict({}, _NO_STABLE_LOOP)
        try:
            if is_internally_stable(problem.plant, controller):
                verdict = problem.judge(controller, values)
            elif (flipped := with_sign_held(problem, values, low, high)) is not None:
                values, verdict = flipped, verdict._replace(retry=True)
        except (LimitError, UndecidedError) as error:
            verdict = Verdict({}, f"the best controller found cannot be checked: {error}")
        rounds.append((values, verdict))
        if not verdict.retry:
            break
    return min(reversed(rounds), key=lambda x: bool(x[1].fault))


def _result(
    space: Space, values: NDArray, verdict: Verdict, low: NDArray, high: NDArray
) -> Optimum:
    """A parameter at the end of its range tells that the optimum may lie beyond."""
    parameters = space.parameters(values)
    is_stopped = np.isclose(values, [low, high], rtol=1e-4, atol=0).any(axis=0) & (low < high)
    stopped = [name for name, x in zip(parameters, is_stopped, strict=True) if x]
    details = verdict.details | ({"at_bounds": stopped} if stopped else {})
    return Optimum(space.controller(values), parameters, details)
