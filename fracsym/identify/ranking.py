"""A search over the order and the degrees of Levy's method."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fracsym.analysis.stability import is_stable
from fracsym.approx.arguments import term_count
from fracsym.errors import FracsymError, InputError
from fracsym.identify.commensurate import LevyFit, checked_order, levy_fit
from fracsym.identify.levy_equations import EXACT, Solved, Structure, iterated
from fracsym.identify.records import Spectrum, checked_spectrum, spectrum_weights
from fracsym.identify.results import criteria
from fracsym.numerics.progress import progress
from fracsym.numerics.workers import mapping
from fracsym.reports import Report

_ORDERS = sorted([k / 20 for k in range(2, 21)] + [k / 10 for k in range(11, 21)] + [1 / 3, 2 / 3])
_ITERATIONS = 8
_MAX_DEGREE = 20
_REFINED = 8
# A freed order has about eight digits, so smaller errors than this tell nothing about the degrees.
_RESOLVED = 1e-7


class Candidate(NamedTuple):
    """`score` is the information criterion: lower is better."""

    order: float
    num_degree: int
    den_degree: int
    score: float
    fit: LevyFit


@dataclass(frozen=True, repr=False, eq=False)
class Ranking(Report):
    """The best `candidates`, which can also be indexed directly. `best` is the first one's fit."""

    candidates: tuple[Candidate, ...]
    criterion: str

    @property
    def best(self) -> LevyFit:
        return self.candidates[0].fit

    def __getitem__(self, index: Any) -> Any:
        return self.candidates[index]

    def __len__(self) -> int:
        return len(self.candidates)

    def _rows(self) -> list[tuple]:
        head = "order", "num_degree", "den_degree", self.criterion, "relative error"
        rows = ((*x[:3], f"{x.score:.1f}", f"{x.fit.relative_error:.3g}") for x in self.candidates)
        return [head, *rows]


class _Trial(NamedTuple):
    score: float
    structure: Structure
    solution: Solved | None


def levy_search(
    omega: ArrayLike,
    response: ArrayLike,
    orders: Iterable[Any] | None = None,
    max_degree: int = 4,
    *,
    criterion: str = "bic",
    weights: str | ArrayLike | None = "modulus",
    stable: bool = False,
    keep: int = 10,
    workers: Any = 1,
) -> Ranking:
    """Ranks iterated Levy fits for all `orders` and all degrees up to `max_degree`.

    Without `orders`, it tries a grid from 0.1 to 2, and then frees the order of the best fits,
    which counts as one more parameter. `criterion` is "bic", "aic" or "aicc"; `weights` are as for
    `levy`. The result has the `keep` best, and with `stable` only such as are proved stable.

    >>> import numpy as np, fracsym as fs
    >>> omega = np.geomspace(0.01, 100, 30)
    >>> response = fs.frequency_response("1/(1 + 2 s^0.4 + 3 s^0.8)", omega)
    >>> fs.identify.levy_search(omega, response, [0.2, 0.4, 0.5], 3)[0][:3]
    (0.4, 0, 2)
    """
    spectrum = checked_spectrum(omega, response)
    if criterion not in ("aic", "aicc", "bic"):
        raise InputError(f'criterion must be "bic", "aic" or "aicc", not {criterion!r}')
    if term_count(keep, 1000, "keep") == 0:
        raise InputError("keep must be at least 1")
    given = _ORDERS if orders is None else orders
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    exact_orders = {float(x): x for x in map(checked_order, given if is_many else [given])}
    degrees = range(term_count(max_degree, _MAX_DEGREE, "max_degree") + 1)
    structures = [Structure(*x) for x in product(exact_orders, degrees, degrees)]
    structures = [x for k, x in enumerate(structures) if x.size > 1 or k == 0]
    least = _RESOLVED if orders is None else EXACT
    attempt = partial(_trial, spectrum, spectrum_weights(weights, spectrum), criterion, least)
    trials = []
    with mapping(workers) as mapped, progress("searching") as show:
        for trial in mapped(attempt, structures):
            trials.append(trial)
            show(f"{len(trials)} of {len(structures)} structures")
        if orders is None:
            trials += mapped(partial(_refined, attempt), _promising(trials))

    def candidates() -> Iterator[Candidate]:
        for score, structure, solution in sorted(trials, key=lambda trial: trial.score):
            if solution is not None:
                order = exact_orders.get(structure.order) or checked_order(structure.order)
                fit = levy_fit(order, structure, spectrum, solution, weights, True)
                if not stable or _is_proved_stable(fit):
                    yield Candidate(
                        structure.order, structure.num_degree, structure.den_degree, score, fit
                    )

    if not (best := tuple(islice(candidates(), keep))):
        raise InputError(f"no {'stable ' * bool(stable)}candidate is determined by these data")
    return Ranking(best, criterion)


def _trial(
    spectrum: Spectrum,
    weights: NDArray,
    criterion: str,
    least_error: float,
    structure: Structure,
    extra: int = 0,
) -> _Trial:
    count = 2 * int(np.count_nonzero(weights))
    if structure.size + extra < count:
        with np.errstate(all="ignore"), contextlib.suppress(InputError):
            solution, cost = iterated(structure, spectrum, weights, _ITERATIONS)
            floor = least_error**2 * np.sum(np.abs(weights * spectrum.measured) ** 2)
            score = criteria(max(cost, floor), count, structure.size + extra)[criterion]
            if solution.is_unique and np.isfinite(score):
                return _Trial(score, structure, solution)
    return _Trial(np.inf, structure, None)


def _promising(trials: list[_Trial]) -> list[Structure]:
    """The best order for the best degrees, and for the lowest: off the grid, they may win."""
    best: dict[tuple, Structure] = {}
    for _, structure, solution in sorted(trials, key=lambda trial: trial.score):
        if solution is not None and structure.size > 1:
            best.setdefault(structure[1:], structure)
    return [x for rank, x in enumerate(best.values()) if rank < _REFINED or x.size <= 5]


def _refined(attempt: Any, structure: Structure) -> _Trial:
    from scipy.optimize import minimize_scalar

    def at(shift: float, digits: int = 9) -> _Trial:
        return attempt(structure._replace(order=round(float(structure.order + shift), digits)), 1)

    reach = 0.05 if structure.order < 1 else 0.1
    with np.errstate(all="ignore"):
        found = minimize_scalar(
            lambda x: at(x).score, bounds=(-reach, reach), options={"xatol": 1e-9}
        )
    # Of orders that score alike, the first has the fewest digits.
    trial = min((at(found.x, digits) for digits in range(2, 10)), key=lambda trial: trial.score)
    is_new = abs(trial.structure.order - structure.order) > 1e-6
    return trial if is_new else trial._replace(solution=None)


def _is_proved_stable(fit: LevyFit) -> bool:
    with contextlib.suppress(FracsymError):
        return is_stable(fit.model)
    return False
