"""The variants of an uncertain plant, and the two figures that should not vary among them."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracsym.analysis.axis.peaks import gain_peaks
from fracsym.calculus.symbols import s, z
from fracsym.design.crone.plane import length_of, model_of
from fracsym.errors import InputError
from fracsym.models.building import feedback
from fracsym.models.transfer_function import symbol_named
from fracsym.numerics.arrays import finite_real

_MOST_CORNERED = 4  # parameters; more have too many combinations


class Family(NamedTuple):
    """The penalty sums over the `extremes`, which each move one parameter. The loop must also be
    stable at the `corners`, which move them all."""

    nominal: Any
    extremes: list
    corners: list

    @classmethod
    def of(cls, plant: Any, uncertainty: Any) -> "Family":
        model = model_of(plant)
        if isinstance(uncertainty, list | tuple) and uncertainty:
            return cls(model, [model_of(x) for x in uncertainty], [])
        if not isinstance(uncertainty, Mapping) or not uncertainty:
            raise InputError(
                'uncertainty must be a dict such as {"T": (low, high)}, or a list of other plants'
            )
        symbols = model.free_symbols - {s, z}
        ranges = {symbol_named(str(k), symbols): _range(x, k) for k, x in uncertainty.items()}
        if missing := symbols - set(ranges):
            raise InputError(f"uncertainty has no range for {', '.join(sorted(map(str, missing)))}")
        nominal = {symbol: x[1] for symbol, x in ranges.items()}
        extremes = [nominal | {symbol: end} for symbol, x in ranges.items() for end in x[::2]]
        ends = [x[::2] for x in ranges.values()] if 1 < len(ranges) <= _MOST_CORNERED else [()]
        corners = [dict(zip(ranges, x, strict=True)) for x in itertools.product(*ends)]
        variants = ([_variant(model, values) for values in x] for x in (extremes, corners))
        return cls(_variant(model, nominal), *variants)


def _variant(model: Any, values: dict) -> Any:
    if (variant := model.subs(values)).expr == 0:
        place = ", ".join(f"{symbol} = {value:g}" for symbol, value in values.items())
        raise InputError(f"at {place} the plant is zero, so no controller can act on it")
    return variant


def _range(given: Any, key: Any) -> list[float]:
    """Low, nominal and high. The nominal value is by default the geometric mean."""
    if length_of(given) not in (2, 3):
        raise InputError(f"the range of {key} must be (low, high) or (low, nominal, high)")
    values = [finite_real(x, f"a value of {key}") for x in given]
    if values != sorted(values):
        raise InputError(f"the range of {key} must rise, but it is {given!r}")
    if len(values) == 2:
        low, high = values
        mean = math.copysign(math.sqrt(low * high), low) if low * high > 0 else (low + high) / 2
        values.insert(1, float(f"{mean:.12g}"))
    return values


def sampled_figures(penalty: str, loops: NDArray) -> NDArray:
    """For each row of frequency responses."""
    if penalty == "peak":
        return np.abs(loops / (1 + loops)).max(axis=1).clip(1)
    return _damping(np.abs(loops / (1 + loops) ** 2).max(axis=1))


def exact_figure(penalty: str, loop: Any) -> float:
    closed = feedback(loop)
    if penalty == "peak":
        return gain_peaks(closed)[0].gain
    return float(_damping(gain_peaks(closed * feedback(1, loop))[0].gain))


def _damping(peak: Any) -> Any:
    """Valério (2005), eq. 5.10, from the peak of S T, where the argument of its arccos is least.

    Eq. 5.11 minimises over frequency last, which leaves the domain of 5.10 and gives about -1.
    """
    return -np.cos(np.pi**2 / (2 * np.arccos(np.minimum(1 / (2 * peak) - 1, 0))))


def penalty_of(figures: NDArray) -> float:
    """Eqs. 5.18 and 5.19. The nominal figure comes first."""
    return float(np.sum((figures[1:] - figures[0]) ** 2))
