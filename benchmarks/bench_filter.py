"""Discrete models in the kernel, against SciPy and NumPy."""

import time
from collections.abc import Callable, Iterator

import mpmath
import numpy as np
import scipy.signal
from harness import Result, best_times, speedup, within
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


def _errors(reference: NDArray, *calls: Callable[[], NDArray]) -> list[float]:
    peak = abs(reference).max()
    return [float(abs(call()[: reference.size] - reference).max() / peak) for call in calls]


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
    calls = _from_rest(fs.Filter(Gd), x), lambda: scipy.signal.sosfilt(sections, x)
    ours, theirs = _errors(_in_extended_precision(Gd, x), *calls)
    work = f"`Filter`, Oustaloup with {poles} poles, Tustin, 10⁶ samples"
    return speedup(work, "`sosfilt`", best_times(*calls), at_least, (ours, theirs))


def _finite(x: NDArray, taps: NDArray) -> Result:
    peers = {
        "`lfilter`": lambda: scipy.signal.lfilter(taps, 1, x),
        "`oaconvolve`": lambda: scipy.signal.oaconvolve(x, taps),
        "`np.convolve`": lambda: np.convolve(x, taps),
    }
    call = _from_rest(fs.Filter(fs.dtf(taps, 1, 1)), x)
    ours, *others = best_times(call, *peers.values(), rounds=5)
    seconds, name = min(zip(others, peers, strict=True))
    reference = np.convolve(x[:10_000].astype(np.longdouble), taps)[:10_000]
    errors = _errors(reference, call, peers[name])
    work = f"`Filter`, FIR with {taps.size:,} taps, 10⁶ samples"
    return speedup(work, f"{name}, the fastest of three", [ours, seconds], 2, tuple(errors))


def _one_sample(name: str, stream: fs.Filter | fs.GLFilter) -> Result:
    def call() -> None:
        for _ in range(_CALLS):
            stream.process(0.5)

    return within(f"One sample, {name}", best_times(call)[0] / _CALLS, 1e-6)


def _two_workers(x: NDArray) -> Result:
    stream = fs.Filter(_oustaloup(40))
    calls, best = [_from_rest(stream, x, workers) for workers in (1, 2)], [np.inf, np.inf]
    for k in [0, 1] * 9:
        start = time.perf_counter()
        calls[k]()
        best[k] = min(best[k], time.perf_counter() - start)
    ratio, is_same = best[0] / best[1], np.array_equal(calls[0](), calls[1]())
    work, accuracy = "`Filter`, 64 channels, `workers=2`", "same bits" if is_same else "other bits"
    return Result(work, "one worker", f"{ratio:.3g}×", "≥ 1.7×", ratio >= 1.7 and is_same, accuracy)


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
    yield _two_workers(rng.standard_normal((64, 50_000)))
