"""Recomputes, in ball arithmetic, the points at which double precision failed."""

from collections.abc import Callable, Sequence

import numpy as np
import sympy
from flint import acb
from numpy.typing import NDArray

from fracsym.calculus.enclosure import Enclosure
from fracsym.numerics.precision import nearest_double
from fracsym.numerics.tables import evaluate_tabulated

# The largest ratio of a result's noise to its size, or to its change with the variables.
MAX_LOSS = 1e4
_NEGLIGIBLE = 1e-270  # noise, as in program_body.h: an underflow that nothing magnifies is no fault
_FEW = 64  # points that are not finite, of which each is tried
_STEP = 2.0**-10
_TABLE_TOLERANCE = 2e-13
_JUMPS = (sympy.Piecewise, sympy.Heaviside, sympy.floor, sympy.ceiling, sympy.sign, sympy.Mod)

# Maps columns of inputs to values and their noise.
Doubles = Callable[[Sequence[NDArray]], tuple[NDArray, NDArray]]


def is_doubtful(values: NDArray, noise: NDArray, slopes: NDArray | float = 0.0) -> NDArray:
    with np.errstate(all="ignore"):
        return ~(noise <= MAX_LOSS * (np.abs(values) + slopes) + _NEGLIGIBLE) | ~np.isfinite(values)


def _sort_keys(x: NDArray) -> list[NDArray]:
    """By quadrant and then by size, so that points at the edge of an overflow come together."""
    return [np.maximum(abs(x.real), abs(x.imag)), x.imag < 0, x.real < 0]


class Repair:
    def __init__(self, expression: sympy.Expr, variables: Sequence[sympy.Symbol]) -> None:
        self._expression, self._variables = expression, variables

    def __call__(self, columns: list[NDArray], doubles: Doubles) -> NDArray:
        """Complex values at finite points that `is_doubtful` picked out."""
        rough, noise = doubles(columns)
        values = rough.astype(complex)
        finite = np.isfinite(rough)
        cancelled = finite & is_doubtful(rough, noise, self._slopes(columns, rough, doubles))
        runs = np.flatnonzero(~finite)
        runs = runs[np.lexsort([key for column in columns for key in _sort_keys(column[runs])])]
        recoverable = self._recoverable(columns, runs, values)
        wanted = np.concatenate((np.flatnonzero(cancelled), recoverable))
        if wanted.size:
            better = self._many(
                [column[wanted] for column in columns], rough[wanted], noise[wanted]
            )
            values[wanted] = np.where(np.isnan(better), values[wanted], better)
        return values

    @staticmethod
    def _slopes(columns: list[NDArray], values: NDArray, doubles: Doubles) -> NDArray:
        """The sum of |x df/dx|. Near a zero of f, rounding x costs as much as the cancellation."""
        total = np.zeros(values.shape)
        with np.errstate(all="ignore"):
            for k, column in enumerate(columns):
                if len(columns) == 1 or column.size == 1 or (column != column[0]).any():
                    moved = (
                        doubles([*columns[:k], column * (1 + step), *columns[k + 1 :]])
                        for step in (-_STEP, _STEP)
                    )
                    # The smaller side, as the other may cross a jump.
                    changes = [np.abs(value - values) - 1e-15 * noise for value, noise in moved]
                    total += np.nan_to_num(np.minimum(*changes).clip(0) / _STEP, posinf=0)
        return total

    def _recoverable(self, columns: list[NDArray], indices: NDArray, values: NDArray) -> NDArray:
        """Of the points that are not finite, drops the long runs that truly overflow."""
        if indices.size <= _FEW:
            return indices
        probes = indices[np.linspace(0, indices.size - 1, 8).astype(int)]
        found = self._each([column[probes] for column in columns])
        if np.isfinite(found).all():
            return indices
        if not np.isfinite(found).any():
            if (found == found[0]).all():
                values[indices] = found[0]
            return indices[:0]
        halves = np.array_split(indices, 2)
        return np.concatenate([self._recoverable(columns, half, values) for half in halves])

    def _each(self, columns: Sequence[NDArray]) -> NDArray:
        values = np.empty(columns[0].size, complex)
        for i, point in enumerate(zip(*columns, strict=True)):
            values[i] = self._at(point)
        return values

    def _at(self, point: Sequence[complex]) -> complex:
        balls = {x: acb(complex(v)) for x, v in zip(self._variables, point, strict=True)}
        return nearest_double(lambda: Enclosure(balls)(self._expression))

    def _many(self, columns: list[NDArray], rough: NDArray, noise: NDArray) -> NDArray:
        """Interpolates where only one real variable moves, as balls cost 1000 times more."""
        moving = [k for k, column in enumerate(columns) if (column != column[0]).any()]
        if len(moving) != 1 or columns[moving[0]].dtype.kind == "c":
            return self._each(columns)

        def sample(x: NDArray) -> tuple[NDArray, NDArray]:
            fixed = [np.broadcast_to(column[0], x.shape) for column in columns]
            values = self._each([*fixed[: moving[0]], x, *fixed[moving[0] + 1 :]])
            sizes = np.abs(values)
            # Beside a zero crossing, the neighbouring nodes give the scale.
            return values, np.fmax(sizes, np.fmin(np.roll(sizes, 1), np.roll(sizes, -1)))

        values = evaluate_tabulated(columns[moving[0]], sample, _TABLE_TOLERANCE, np.complex128)
        if self._expression.has(*_JUMPS):  # a pulse may hide between the nodes
            with np.errstate(all="ignore"):
                missed = np.abs(values - rough) > 1e-13 * noise + 1e-11 * np.abs(values)
            values[missed] = self._each([column[missed] for column in columns])
        return values
