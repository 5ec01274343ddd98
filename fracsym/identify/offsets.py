"""The operating point of a record: its last two parameters, for the input and the output."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracsym.errors import InputError
from fracsym.identify.descent import Box
from fracsym.identify.records import Record
from fracsym.identify.search import Problem
from fracsym.identify.uncertainty import independent_count
from fracsym.identify.unknowns import Unknowns
from fracsym.numerics.arrays import finite_real


def add_offsets(unknowns: Unknowns, record: Record, before: Any, level: Any) -> NDArray:
    """Returns their starting values. A constant input can only be a step from zero."""
    u, y = record.input, record.measured
    if before is not None:
        before = finite_real(before, "input_offset")
    elif not np.ptp(u) or u[0] == 0:
        before = 0.0
    level = None if level is None else finite_real(level, "output_offset")
    if before is not None and (u == before).all():
        raise InputError("the input never leaves its rest; pass its earlier value as input_offset")
    if not np.ptp(y) and level in (None, y[0]):
        raise InputError("the output is constant, so there is nothing to fit")
    unknowns.add_offset("input offset", (np.ptp(u) or 1) / 4, before)
    unknowns.add_offset("output offset", (np.ptp(y) or 1) / 4, level)
    return np.clip([[0, y[0]], [u[0], y[0]]], unknowns.low[-2:], unknowns.high[-2:])


def with_plain_offsets(
    problem: Problem, x: NDArray, box: Box, record: Record
) -> tuple[NDArray, Box]:
    """Holds an offset at zero, or at the first input, unless the data speak clearly against it."""
    for k, values in ((-2, (record.input[0], 0)), (-1, (0,))):
        if box.low[k] == box.high[k]:
            continue
        table = problem.residuals(x[None])[0]
        cost, count = max(table[0] @ table[0], problem.floor), independent_count(table[0])
        allowed = cost * np.exp(max(np.log(count), 4) / count)  # by BIC
        # Where a template misses the data, a free offset would only soak up part of that.
        if k == -1 and count < table.shape[1] / 4 and _starts_at_zero(record.measured):
            allowed = np.inf
        stiffness, best = _stiffness(table[1:], box.low < box.high, k), (x, box)
        for value in values:
            if stiffness * (x[k] - value) ** 2 < 30 * (allowed - cost):
                held = Box(box.low.copy(), box.high.copy(), box.unit)
                held.low[k] = held.high[k] = value
                (end,), (found,) = problem.polished(x[None], held)
                if found < allowed:
                    allowed, best = found, (end, held)
        x, box = best
    return x, box


def _stiffness(jacobian: NDArray, is_free: NDArray, k: int) -> float:
    """The rise in the sum of squares for a unit move of parameter k, if the others follow."""
    others = np.nan_to_num(np.delete(jacobian * is_free[:, None], k, axis=0)).T
    others /= np.linalg.norm(others, axis=0) + 1e-300
    return float(np.sum((jacobian[k] - others @ np.linalg.lstsq(others, jacobian[k])[0]) ** 2))


def _starts_at_zero(y: NDArray) -> bool:
    noise = np.median(np.abs(np.diff(y, 2))) / 1.65 if y.size > 2 else 0
    return bool(abs(y[0]) <= 3 * noise)
