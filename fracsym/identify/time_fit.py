"""Fits any template to a record of input and output."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fracsym.errors import InputError, LimitError, UndecidedError
from fracsym.identify.descent import Residuals
from fracsym.identify.fitting import Solution, check_enough, solve
from fracsym.identify.offsets import add_offsets, with_plain_offsets
from fracsym.identify.records import Record, checked_record, checked_weights
from fracsym.identify.results import Fit
from fracsym.identify.search import Problem
from fracsym.identify.simulation import Simulation
from fracsym.identify.starts import Outline
from fracsym.identify.unknowns import Unknowns
from fracsym.numerics.calls import without_accuracy_warnings

MAX_SAMPLES = 1_000_000
_ACCURACY = 1e-8
_SEARCH_STEPS, _ROUGH_STEPS, _FINE_STEPS = 127, 1023, 1500
_MOST_CORRECTIONS = 8
_CLOSE = 100  # times the floor
_UNSETTLED = "the last steps did not settle, so the parameters may be off by more than their errors"


def fit_time(
    t: ArrayLike,
    u: ArrayLike,
    y: ArrayLike,
    template: Any,
    *,
    guess: Mapping[Any, float] | None = None,
    bounds: Mapping[Any, tuple[float | None, float | None]] | None = None,
    fixed: Mapping[Any, Any] | None = None,
    weights: ArrayLike | None = None,
    stable: bool = False,
    hold: Literal["linear", "zoh"] = "linear",
    input_offset: float | None = None,
    output_offset: float | None = None,
    seed: Any = 0,
    workers: Any = 1,
) -> Fit:
    """Fits the symbols of `template` to the output `y` for the input `u`, at rising times `t`.

    Before the first time, the system rests at `input_offset` and `output_offset`; those not given
    are found from the data. `hold` is as for `forced_response`: pass "zoh" for an input that
    jumps. `guess`, `bounds`, `fixed`, `weights`, `stable`, `seed` and `workers` are as for
    `fit_frequency`, but the weights are uniform unless an array is given.

    >>> import numpy as np, fracsym as fs
    >>> t, y = fs.step_response("3/(1 + 5 s^0.7)", np.linspace(0, 40, 201))
    >>> noise = np.random.default_rng(0).normal(0, 0.002, t.size)
    >>> fit = fs.identify.fit_time(t, 1, 20 + y + noise, "K/(1 + T s^a)")
    >>> [round(x, 1) for x in (*fit.parameters.values(), fit.data.output_offset)]
    [3.0, 5.0, 0.7, 20.0]
    """
    record = checked_record(t, u, y, hold)
    if record.time.size > MAX_SAMPLES:
        raise LimitError(f"a record may have {MAX_SAMPLES:,} samples at most; average it down")
    factors = checked_weights(weights, record.time.size)
    unknowns = Unknowns(template, guess, bounds, fixed)
    offsets = add_offsets(unknowns, record, input_offset, output_offset)
    check_enough(int(np.count_nonzero(factors)), unknowns)
    problem = _problem(unknowns, record, factors / factors.max(), offsets)
    return solve(problem, partial(_finish, record, factors / factors.max()), stable, seed, workers)


def _problem(unknowns: Unknowns, record: Record, weights: NDArray, offsets: NDArray) -> Problem:
    time, used = record.time, np.flatnonzero(weights)
    if used[-1] == 0:
        raise InputError("a record needs more than one sample")
    span, spacing = time[-1] - time[0], np.quantile(np.diff(time), 0.1)
    is_even = np.ptp(np.diff(time)) < 1e-3 * spacing

    def coarse(part: Record, factors: NDArray, steps: int) -> Simulation:
        usable = np.flatnonzero(factors)
        stride = -(-usable[-1] // steps)
        kept = usable[::stride]
        is_aligned = is_even and kept[-1] % stride == 0 and kept[-1] > steps // 3
        return Simulation(
            unknowns.template, part, factors, kept, kept[-1] // stride if is_aligned else steps, 2
        )

    routes: list[list[Residuals]] = [[coarse(record, weights, _SEARCH_STEPS)]]
    # A coarse grid is blind to an input that is lively, so search a short stretch as well.
    moves = np.abs(record.input - record.input[0])
    onset = max(int(np.argmax(moves > 0.2 * moves.max())) - 8, 0)
    liveliness = np.abs(np.diff(record.input)).sum() / (np.ptp(record.input) or 1)
    window = slice(onset, onset + max(2 * _SEARCH_STEPS, int(12 * time.size / max(liveliness, 1))))
    if liveliness > 24 and np.count_nonzero(weights[window]) > 4 * unknowns.size:
        part = Record(time[window], record.input[window], record.measured[window], record.hold)
        routes.append([coarse(part, weights[window], 2 * _SEARCH_STEPS)])
    per_sample = -(-_FINE_STEPS // used[-1]) if is_even else max(-(-_FINE_STEPS // used[-1]), 3)
    gain = (np.ptp(record.measured) or 1) / (
        np.ptp(record.input) or np.abs(record.input[0] - offsets[0, 0])
    )
    band = np.log(
        [2 / span, min(1 / spacing, 500 * max(liveliness, 1) / span) if is_even else 1 / spacing]
    )
    return Problem(
        unknowns,
        Outline(np.sort(band), np.full(2, np.log(2 * gain))),
        routes,
        rough=coarse(
            record, weights, int(np.clip(24 * liveliness, _ROUGH_STEPS // 2, 8 * _ROUGH_STEPS))
        ),
        residuals=Simulation(unknowns.template, record, weights, used, used[-1] * per_sample, 3),
        floor=(_ACCURACY * (np.ptp(record.measured) or 1)) ** 2 * float(weights @ weights),
        offsets=offsets,
        starts_per_symbol=4,
        tolerance=1e-3 / used.size,
    )


@dataclass(frozen=True)
class _Corrected:
    """Quick residuals, moved by what they were seen to differ from the true ones."""

    residuals: Residuals
    defect: NDArray

    def __call__(self, x: NDArray) -> NDArray:
        table = self.residuals(x)
        table[:, 0] += self.defect
        return table


def _finish(record: Record, weights: NDArray, problem: Problem, x: NDArray) -> Solution | None:
    """Corrects the quick simulation by `forced_response`, "
    "until that no longer moves the minimum."""
    unknowns, box, best, least = problem.unknowns, problem.box, None, np.inf
    x, box = with_plain_offsets(problem, x, box, record)
    for _ in range(_MOST_CORRECTIONS):
        x = unknowns.rounded(x)
        data = replace(record, input_offset=float(x[-2]), output_offset=float(x[-1]))
        fitted, notes = _response(data, unknowns, x)
        true, table = (
            (weights * (fitted - record.measured))[weights > 0],
            problem.residuals(x[None])[0],
        )
        corrected = replace(problem, residuals=_Corrected(problem.residuals, true - table[0]))
        cost, table[0] = true @ true, true
        if not cost < least:
            break
        best, least = Solution(x, data, fitted, table, box.low < box.high, notes), cost
        (x,), (hope,) = corrected.polished(x[None], box)
        x, box = with_plain_offsets(corrected, x, box, record)
        is_same = (best.is_free == (box.low < box.high)).all()
        # Less than this would move no parameter by a tenth of its standard error.
        if cost <= 1e-4 * problem.floor or (is_same and cost - hope < 0.01 * cost / true.size):
            return best
        least = least if is_same else np.inf
    if best is None or least < _CLOSE * problem.floor:
        return best
    return best._replace(notes=(*best.notes, _UNSETTLED))


def _response(record: Record, unknowns: Unknowns, x: NDArray) -> tuple[NDArray, tuple[str, ...]]:
    with without_accuracy_warnings() as doubts:
        try:
            fitted = record.predicted(unknowns.model(x))
        except (LimitError, UndecidedError):
            fitted = np.full(record.time.size, np.nan)
    return fitted, tuple(doubts)
