"""Many loops around one plant, on a Nyquist contour: their sensitivity and their stability."""

import contextlib
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.analysis.frequency_grid import frequency_grid
from fracsym.analysis.stability import is_stable
from fracsym.calculus.symbols import s
from fracsym.design.optimal.values import (
    Values,
    inverse_and_determinant,
    matrix_of,
    product,
    squared_size,
    values_of,
)
from fracsym.errors import FracsymError
from fracsym.models.fractions import fraction
from fracsym.models.multivariable import pole_model
from fracsym.models.state_space import StateSpace

_PER_DECADE = 16
_FAR = 16  # decades beside the band
_RIPPLE, _RIPPLE_STEP = 30, 0.5  # radians by which the delay turns the phase
_LARGEST_STEP = 2.4  # radians; over it the count of turns is in doubt
_ARC = np.exp(1j * np.linspace(0, np.pi / 2, 12)[:-1])
_REMOTE = np.array([1e8, 1e30, 1e120])


class Sampled(NamedTuple):
    """On the imaginary axis. `instability` is 0 for a stable loop, and at least 1 otherwise."""

    controller: NDArray
    loop: NDArray
    sensitivity: NDArray
    instability: NDArray
    limits: dict[str, NDArray]  # none may be positive


class Loops:
    """`fineness` multiplies the number of frequencies, and `extra` adds particular ones."""

    def __init__(
        self,
        plant: Any,
        template: Any,
        symbols: Sequence[sympy.Symbol],
        band: tuple[float, float],
        fineness: int,
        extra: Sequence[float] = (),
    ) -> None:
        matrix, self.band = matrix_of(template), band
        self.lag = _longest_delay(matrix_of(plant)) + _longest_delay(matrix)
        self.ripple_end = _RIPPLE * math.sqrt(fineness) / self.lag if self.lag else math.inf
        omega = np.union1d(self._frequencies(plant, fineness), extra)
        self.omega = omega[np.isfinite(values_of(plant, 1j * omega)).all(axis=(0, 1, 2))]
        self.is_aliased = self.omega > self.ripple_end
        # Points on the real axis reveal a real pole beyond either arc.
        start, end = np.append(1 / _REMOTE[::-1], _ARC), np.append(_ARC[::-1], _REMOTE)
        points = np.concatenate((self.omega[0] * start, 1j * self.omega, self.omega[-1] * end))
        self._axis = slice(start.size, points.size - end.size)
        self._plant, unstable = values_of(plant, points), _unstable_factors(plant)
        self._plant_phase = _phase(Values(unstable, points)(), unstable)
        self._shape, self._factors = matrix.shape, _pole_factors(template)
        self._values = Values([*matrix, *self._factors], points, symbols)

    def _frequencies(self, plant: Any, fineness: int) -> NDArray:
        """Even on the band and ever wider beside it, with more at resonances and in ripple."""
        (low, high), step = np.log10(self.band), 1 / (_PER_DECADE * fineness)
        beside = 2 * np.tan(np.arange(step, 2 * math.atan(_FAR / 2), step) / 2)
        inside = np.linspace(low, high, round((high - low) / step) + 1)
        # The shift keeps clear of round numbers, where a pole may lie.
        omega = 10 ** (np.concatenate((low - beside[::-1], inside, high + beside)) + step / 7)
        if self.lag:
            ripple = np.arange(1, self.ripple_end * self.lag, _RIPPLE_STEP / math.sqrt(fineness))
            ripple = ripple[np.searchsorted(ripple, _RIPPLE_STEP / step / 3 / fineness**0.5) :]
            is_apart = (omega < ripple[0] / self.lag) | (omega > self.ripple_end)
            omega = np.union1d(omega[is_apart], ripple / self.lag)
        peaks = frequency_grid([plant], band=self.band, points=2)
        is_close = np.diff(np.log10(peaks)) < 1 / _PER_DECADE / 2
        peaks = peaks[1:][is_close & (peaks[1:] < self.ripple_end)]
        return np.union1d(omega, peaks[:: 1 + peaks.size // (100 * fineness)])

    def __call__(self, sets: NDArray) -> Sampled:
        values, count = self._values(sets), math.prod(self._shape)
        controller = values[:count].reshape(*self._shape, len(sets), -1)
        loop = product(self._plant, controller)
        sensitivity, distance = inverse_and_determinant(loop + np.eye(len(loop))[..., None, None])
        phase = np.angle(distance) + self._plant_phase + _phase(values[count:], self._factors)
        distance, limits = distance[:, self._axis], {}
        instability = self._unstable_poles(phase)
        # Of the unstable loops, those nearest to a change in the count are the most promising.
        instability += (instability > 0) * np.fmin(np.abs(distance).min(axis=1), 0.99)
        if self.is_aliased.any():
            far = np.abs(distance - 1 if len(loop) > 1 else loop[0, 0, :, self._axis])
            limits["roll-off"] = np.column_stack(
                [far[:, self.is_aliased].max(axis=1) - 0.95, self.growth(far)[:, 1]]
            )
        K, L, S = (x[..., self._axis] for x in (controller, loop, sensitivity))
        return Sampled(K, L, S, instability, limits)

    def _unstable_poles(self, phase: NDArray) -> NDArray:
        """The argument principle for the characteristic function, on half of the contour."""
        steps = np.diff(phase)
        steps -= 2 * np.pi * np.rint(steps / (2 * np.pi))
        for beside in (steps[:, : self._axis.start], steps[:, self._axis.stop - 1 :]):
            beside[np.isnan(beside)] = 0
        is_doubtful = np.abs(steps) > _LARGEST_STEP
        is_doubtful[:, self._axis][:, self.is_aliased] = False
        count = np.abs(np.rint(steps.sum(axis=1) / np.pi))
        return np.nan_to_num(np.maximum(count, is_doubtful.any(axis=1)), nan=100)

    def band_for(self, values: NDArray) -> tuple[float, float]:
        """Widened to hold the frequencies at which the sensitivity of that loop changes fast."""
        sizes = squared_size(self(values[None]).sensitivity)[0] / self._shape[1]
        near = self.omega[1:][np.diff(sizes > 0.25) | np.diff(sizes > 1.2)]
        near = near[near < self.ripple_end]
        return np.min(near / 3, initial=self.band[0]), np.max(near * 3, initial=self.band[1])

    def growth(self, sizes: NDArray) -> NDArray:
        """The orders at which `sizes` grow towards the frequencies 0 and infinity."""
        orders = np.log(sizes[:, [0, -1]] / sizes[:, [2, -3]])
        orders /= np.abs(np.log(self.omega[[0, -1]] / self.omega[[2, -3]]))
        return np.where(sizes[:, [0, -1]] == 0, -1, orders)


def _phase(values: NDArray, factors: dict[sympy.Expr, int]) -> Any:
    return sum(k * np.angle(x) for x, k in zip(values, factors.values(), strict=True))


def _longest_delay(matrix: sympy.ImmutableMatrix) -> float:
    rates = (x.exp.coeff(s) for x in matrix.atoms(sympy.exp))
    return max((abs(float(x)) for x in rates if x.is_number), default=0.0)


def _pole_factors(model: Any) -> dict[sympy.Expr, int]:
    """Those of the least common denominator of all minors, unless the entries conspire.

    Powers of s are left out, as the contour passes round the origin.
    """
    from scipy.optimize import linear_sum_assignment

    matrix = matrix_of(pole_model(model) if isinstance(model, StateSpace) else model)
    tables: dict[sympy.Expr, NDArray] = {}
    for place in np.ndindex(matrix.shape):
        for factor in sympy.Mul.make_args(fraction(matrix[place])[1]):
            base, power = factor.as_base_exp()
            if base.has(s) and base != s:
                table = tables.setdefault(base, np.zeros(matrix.shape, int))
                table[place] = int(power) if power.is_Integer else 1
    return {x: int(k[linear_sum_assignment(k, maximize=True)].sum()) for x, k in tables.items()}


def _unstable_factors(plant: Any) -> dict[sympy.Expr, int]:
    def unstable(model: Any) -> dict[sympy.Expr, int]:
        return {x: k for x, k in _pole_factors(model).items() if not _has_stable_inverse(x)}

    if found := unstable(plant):
        with contextlib.suppress(FracsymError):
            return unstable(pole_model(plant))  # which knows what the entries have in common
    return found


def _has_stable_inverse(factor: sympy.Expr) -> bool:
    with contextlib.suppress(FracsymError):
        return is_stable(1 / factor)
    return False
