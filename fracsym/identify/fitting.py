"""The steps that fits in frequency and in time share."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracsym.errors import InputError
from fracsym.identify.records import Record, Spectrum
from fracsym.identify.results import Fit, criteria
from fracsym.identify.search import Problem, minima
from fracsym.identify.stable_fits import constrained, is_proved_stable
from fracsym.identify.uncertainty import independent_count, spread
from fracsym.identify.unknowns import Unknowns

_MISLED = 1e8  # times the floor


class Solution(NamedTuple):
    """`table` has the weighted residuals and their derivatives; `is_free` marks what was fitted."""

    x: NDArray
    data: Spectrum | Record
    fitted: NDArray
    table: NDArray
    is_free: NDArray
    notes: tuple[str, ...] = ()


# Takes a polished minimum to a solution, or to None if it turns out to be none.
Finish = Callable[[Problem, NDArray], Solution | None]


def check_enough(count: int, unknowns: Unknowns) -> None:
    if count < (needed := int((unknowns.low < unknowns.high).sum())):
        raise InputError(
            f"{needed} parameters need at least as many numbers, but the data hold {count}; "
            "fix some, or use a smaller template"
        )


def solve(problem: Problem, finish: Finish, stable: Any, seed: Any, workers: Any) -> Fit:
    if stable not in (True, False):
        raise InputError(f"stable must be True or False, not {stable!r}")
    with np.errstate(all="ignore"):
        best = _first_solution(problem, finish, seed, workers)
        if stable and not (best and is_proved_stable(problem, best.x)):
            best = _first_solution(constrained(problem), finish, seed, workers, stable=True)
            note = "the best fit is not stable; the errors of this one ignore the constraint"
            best = best and best._replace(notes=(*best.notes, note))
        if best is None and stable:
            raise InputError(
                "no stable model of this form was found; an integrator, or a gain that grows "
                "without bound, rules one out; leave out stable=True"
            )
        if best is None:
            raise InputError("the template has no finite response for any parameters tried")
        return _report(problem, best)


def _first_solution(
    problem: Problem, finish: Finish, seed: Any, workers: Any, stable: bool = False
) -> Solution | None:
    """Goes on past a minimum whose true response is much worse than the quick one promised."""
    tried = []
    for x, promised in minima(problem, seed, workers):
        solution = None if stable and not is_proved_stable(problem, x) else finish(problem, x)
        if solution and (not stable or is_proved_stable(problem, solution.x)):
            cost = solution.table[0] @ solution.table[0]
            tried.append((cost, solution))
            if min(cost for cost, _ in tried) < 2 * promised + _MISLED * problem.floor:
                break
    return min(tried, key=lambda pair: pair[0])[1] if tried else None


def _report(problem: Problem, solution: Solution) -> Fit:
    unknowns, (x, data, fitted, table, is_free, notes) = problem.unknowns, solution
    residuals, accuracy = table[0], np.sqrt(problem.floor / table.shape[1])
    series = 2 if isinstance(data, Spectrum) else 1
    found = spread(np.nan_to_num(table[1:][is_free]), residuals, accuracy, series)
    names, size = unknowns.all_names, unknowns.size
    places = np.array([names.index(name) for name in unknowns.names[:size]])
    covariance, lost = np.zeros((len(names),) * 2), places[found.is_lost[:size]]
    covariance[np.ix_(places, places)] = found.covariance[:size, :size]
    covariance[lost], covariance[:, lost] = np.nan, np.nan
    covariance[lost, lost] = np.inf
    values = unknowns.fixed | dict(zip(unknowns.names[:size], x.tolist(), strict=False))
    cost = float(residuals @ residuals)
    if cost > problem.floor and independent_count(residuals) < residuals.size / 4:
        notes += (
            "the residuals follow a pattern: the template misses something, or noise is coloured",
        )
    is_stopped = (x <= unknowns.low) | (x >= unknowns.high)
    scores = criteria(max(cost, problem.floor), residuals.size, int(is_free.sum()))
    return Fit(
        model=unknowns.model(x),
        data=data,
        fitted=fitted,
        template=unknowns.whole,
        parameters={name: values[name] for name in names},
        standard_errors=dict(zip(names, np.sqrt(covariance.diagonal()).tolist(), strict=True)),
        covariance=covariance,
        degrees_of_freedom=float(found.freedom),
        fixed=tuple(unknowns.fixed),
        at_bounds=tuple(unknowns.names[k] for k in range(size) if is_stopped[k]),
        aic=scores["aic"],
        bic=scores["bic"],
        notes=notes,
    )
