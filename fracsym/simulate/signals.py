"""The signals that drive a loop, as a row of samples for each channel."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracsym.analysis.responses.result import finite_reals
from fracsym.errors import InputError, LimitError
from fracsym.numerics.arrays import numeric_array, positive_real
from fracsym.simulate.nonlinear import check_function

MAX_SAMPLES = 100_000_000


class Signals(NamedTuple):
    """As the user gave them, or else samples; None is zero."""

    reference: Any
    disturbance: Any = None
    offset: Any = None
    noise: Any = None


def sample_count(duration: Any, dt: float, signals: Signals) -> int:
    """The samples from 0 to `duration`, or else as many as the longest array has."""
    if duration is None:
        arrays = [numeric_array(x, "a signal") for x in signals if np.iterable(x)]
        if count := max((x.shape[-1] for x in arrays if x.ndim), default=0):
            return count
        raise InputError("give a duration in seconds, or the reference as an array of samples")
    periods = positive_real(duration, "duration") / dt * (1 + 1e-12)
    check_size(periods)
    return math.floor(periods) + 1


def check_size(samples: float) -> None:
    if samples > MAX_SAMPLES:
        raise LimitError(f"the run has {samples:.3g} samples; the limit is {MAX_SAMPLES:.0e}")


class Clock(NamedTuple):
    dt: float
    samples: int

    def time(self, k: int) -> float:
        """Rounded, so that a step at t >= 0.9 comes at the sample 3 * 0.3."""
        return float(f"{k * self.dt:.15g}")

    def sampled(self, signal: Any, channels: int, name: str, shift: float = 0.0) -> Any:
        """A constant takes no memory. A function is called `shift` seconds after each sample."""
        if signal is None:
            return None
        if callable(signal) and not hasattr(signal, "free_symbols"):
            values = self._called(signal, name, shift)
        elif isinstance(signal, str) or getattr(signal, "free_symbols", None):
            raise InputError(f"{name} must be a number, an array or a Python function of time")
        else:
            values = finite_reals(signal, name)
            values = values[:, None] if values.shape == (channels,) else values
        if values.shape not in [(), (self.samples,), (channels, 1), (channels, self.samples)]:
            shape = (self.samples,) if channels == 1 else (channels, self.samples)
            raise InputError(
                f"{name} must be constant or have the shape {shape}, with a value for each sample "
                f"from 0 to the duration, not {values.shape}"
            )
        return np.broadcast_to(values, (channels, self.samples))

    def _called(self, function: Callable, name: str, shift: float) -> NDArray:
        check_function(function, name, "t")
        values = [function(self.time(k) + shift) for k in range(self.samples)]
        return finite_reals(values, f"the result of {name}").T

    def noise(self, noise: Any, channels: int, seed: Any) -> Any:
        """A constant is the standard deviation of white Gaussian noise."""
        if noise is None:
            return None
        values = self.sampled(noise, channels, "noise")
        if callable(noise) or np.shape(noise)[-1:] == (self.samples,) != (channels,):
            return values
        if (values[:, 0] < 0).any():
            raise InputError(f"the standard deviation of noise must not be negative, not {noise!r}")
        try:
            generator = np.random.default_rng(seed)
        except (TypeError, ValueError):
            message = f"seed must be a whole number from 0 on, a Generator or None, not {seed!r}"
            raise InputError(message) from None
        # Drawn sample by sample, so that a longer run starts with the same noise.
        drawn = generator.standard_normal((self.samples, channels)).T
        drawn *= values
        return drawn
