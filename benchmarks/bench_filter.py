"""Discrete models in the kernel, against SciPy and NumPy."""

from collections.abc import Callable, Iterator

import mpmath
import numpy as np
import scipy.signal
from harness import Result, best_times, kernel_speedup, two_workers, within
from numpy.typing import NDArray

import fracsym as fs

_CALLS = 20_000


def _oustaloup(poles: int) -> fs.DiscreteTransferFunction:
    return fs.discretize(fs.approximate("s^-0.5", band=(1e-3, 1e3), n=poles), 1e-3)


def _from_rest(stream: fs.Filter, x: NDArray, workers: int = 1) -> Callable[[], NDArray]:
    def call() -> NDArray:
        stream.reset()
        return stream.process(x, workers=workers)

    return call


def _error_against(reference: NDArray) -> Callable[[NDArray], float]:
    return lambda y: float(abs(y[: reference.size] - reference).max() / abs(reference).max())


def _extended(number: mpmath.mpf) -> np.longdouble:
    return np.longdouble(mpmath.nstr(number, 25))


def _in_extended_precision(Gd: fs.DiscreteTransferFunction, x: NDArray) -> NDArray:
    zeros, poles, gain = Gd.zpk(digits=25)
    y = x * _extended(gain)
    for zero, pole in zip(zeros, poles, strict=True):
        y = scipy.signal.lfilter([1, -_extended(zero)], [1, -_extended(pole)], y)
    return y


def _recursive(x: NDArray, poles: int, at_least: float) -> Result:
    Gd = _oustaloup(poles)
    sections = Gd.sos()
    peers = {"`sosfilt`": lambda: scipy.signal.sosfilt(sections, x)}
    error = _error_against(_in_extended_precision(Gd, x))
    work = f"`Filter`, Oustaloup with {poles} poles, Tustin, 10⁶ samples"
    return kernel_speedup(work, _from_rest(fs.Filter(Gd), x), peers, at_least, error)


def _finite(x: NDArray, taps: NDArray) -> Result:
    peers = {
        "`lfilter`": lambda: scipy.signal.lfilter(taps, 1, x),
        "`oaconvolve`": lambda: scipy.signal.oaconvolve(x, taps),
        "`np.convolve`": lambda: np.convolve(x, taps),
    }
    call = _from_rest(fs.Filter(fs.dtf(taps, 1, 1)), x)
    error = _error_against(np.convolve(x[:10_000].astype(np.longdouble), taps)[:10_000])
    work = f"`Filter`, FIR with {taps.size:,} taps, 10⁶ samples, against the fastest of three"
    return kernel_speedup(work, call, peers, 2, error, rounds=5)


def _one_sample(name: str, stream: fs.Filter | fs.GLFilter) -> Result:
    def call() -> None:
        for _ in range(_CALLS):
            stream.process(0.5)

    return within(f"One sample, {name}", best_times(call)[0] / _CALLS, 1e-6)


def results() -> Iterator[Result]:
    rng = np.random.default_rng(0)
    x = rng.standard_normal(10**6)
    yield _recursive(x, 20, 10)
    yield _recursive(x, 40, 5)
    for length in (64, 1024):
        yield _finite(x, rng.standard_normal(length))
    yield _one_sample("20 poles", fs.Filter(_oustaloup(20)))
    for length in (64, 1024):
        yield _one_sample(f"{length:,} taps", fs.Filter(fs.dtf(rng.standard_normal(length), 1, 1)))
    yield _one_sample("`GLFilter`", fs.GLFilter(0.5))
    channels, stream = rng.standard_normal((64, 50_000)), fs.Filter(_oustaloup(40))
    yield two_workers("`Filter`, 64 channels", lambda n: _from_rest(stream, channels, n)())
