"""Measured data, checked, and what a model makes of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracsym.analysis.frequency_response import frequency_response
from fracsym.analysis.time_response import forced_response
from fracsym.errors import InputError
from fracsym.numerics.arrays import numeric_array


@dataclass(frozen=True, eq=False)
class Spectrum:
    omega: NDArray
    measured: NDArray

    def predicted(self, model: Any) -> NDArray:
        return frequency_response(model, self.omega)


@dataclass(frozen=True, eq=False)
class Record:
    time: NDArray
    input: NDArray
    measured: NDArray
    hold: Any = "linear"
    input_offset: float = 0.0
    output_offset: float = 0.0

    def predicted(self, model: Any) -> NDArray:
        drive = self.input - self.input_offset
        return forced_response(model, self.time, drive, hold=self.hold).outputs + self.output_offset


def checked_spectrum(omega: Any, response: Any) -> Spectrum:
    frequencies = vector(omega, "omega")
    if (frequencies <= 0).any():
        place = np.argmax(frequencies <= 0)
        raise InputError(f"omega must be positive, but omega[{place}] is {frequencies[place]:g}")
    return Spectrum(frequencies, vector(response, "response", frequencies.size, complex))


def checked_record(t: Any, u: Any, y: Any, hold: Any) -> Record:
    time = vector(t, "t")
    if (np.diff(time) <= 0).any():
        place = np.argmax(np.diff(time) <= 0) + 1
        raise InputError(
            f"t must rise strictly, but t[{place}] is {time[place]:g} after {time[place - 1]:g}"
        )
    if not isinstance(hold, str) or hold not in ("linear", "zoh"):
        raise InputError(f'hold must be "linear" or "zoh", not {hold!r}')
    inputs = np.full(time.size, u) if np.isscalar(u) else u
    return Record(time, vector(inputs, "u", time.size), vector(y, "y", time.size), hold)


def vector(values: Any, name: str, size: int | None = None, kind: type = float) -> NDArray:
    """A copy in doubles. A single row or column will do."""
    array = np.atleast_1d(numeric_array(values, name).squeeze())
    if array.ndim != 1 or not array.size:
        raise InputError(f"{name} must be a vector of samples, but its shape is {array.shape}")
    if size is not None and array.size != size:
        raise InputError(f"{name} has {array.size} values, but there are {size} samples")
    if kind is float and array.dtype.kind == "c":
        raise InputError(f"{name} must be real")
    if not np.isfinite(array).all():
        place = np.argmin(np.isfinite(array))
        raise InputError(f"{name} must be finite, but {name}[{place}] is {array[place]}")
    return array.astype(kind)


def checked_weights(weights: Any, size: int, names: str = "") -> NDArray:
    """The factor on each error, from None, "uniform" or an array."""
    if weights is None or (isinstance(weights, str) and weights == "uniform"):
        return np.ones(size)
    if isinstance(weights, str):
        raise InputError(f'weights must be {names}"uniform" or an array, not {weights!r}')
    factors = vector(weights, "weights", size)
    if (factors < 0).any() or not factors.any():
        raise InputError("weights must not be negative, nor all zero")
    return factors


def spectrum_weights(weights: Any, spectrum: Spectrum) -> NDArray:
    if not spectrum.measured.any():
        raise InputError("the response is zero at every frequency, so there is nothing to fit")
    if isinstance(weights, str) and weights == "vinagre":
        return vinagre_weights(spectrum.omega)
    if not (isinstance(weights, str) and weights == "modulus"):
        return checked_weights(weights, spectrum.omega.size, '"modulus", "vinagre", ')
    if not spectrum.measured.all():
        place = np.argmin(spectrum.measured != 0)
        raise InputError(
            f'response[{place}] is zero, and has no modulus to weight by; pass weights="uniform"'
        )
    return 1 / np.abs(spectrum.measured)


def vinagre_weights(omega: NDArray) -> NDArray:
    """The square root of Valério (2005), 4.28 and 4.30. Repeats of a frequency share its weight."""
    distinct, places, counts = np.unique(omega, return_inverse=True, return_counts=True)
    padded = np.pad(distinct, 1, "edge")
    widths = (padded[2:] - padded[:-2]) / 2 if distinct.size > 1 else distinct
    return np.sqrt(widths / counts)[places] / omega
