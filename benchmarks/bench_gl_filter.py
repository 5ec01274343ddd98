"""The Grünwald-Letnikov filter against an FFT convolution with ready weights."""

import tracemalloc
from collections.abc import Iterator

import numpy as np
import scipy.signal
from harness import Result, best_times, speedup
from numpy.typing import NDArray

import fracsym as fs
from fracsym.numerics.gl_plan import plan_gl


def _weights(order: float, count: int) -> NDArray:
    lags = np.arange(1, count, dtype=np.longdouble)
    return np.cumprod(np.r_[1, (lags - 1 - order) / lags])


def _error(y: NDArray, x: NDArray, weights: NDArray) -> float:
    """The worst of some outputs, against sums in extended precision, over the sum of |w x|."""
    products = ((n, weights[: n + 1] * x[n::-1]) for n in (0, 10, 1000, x.size // 2, x.size - 1))
    return max(float(abs(y[n] - terms.sum()) / np.abs(terms).sum()) for n, terms in products)


def _unplanned(x: NDArray, order: float) -> NDArray:
    plan_gl.cache_clear()
    return fs.gl_filter(x, order)


def _against_fft(x: NDArray, order: float) -> Result:
    precise = _weights(order, x.size)
    ready = precise.astype(float)
    calls = lambda: _unplanned(x, order), lambda: scipy.signal.fftconvolve(x, ready)[: x.size]
    ours, theirs = (_error(call(), x, precise) for call in calls)
    work = f"`gl_filter`, order {order}, 10⁶ samples, planning included"
    return speedup(work, "`fftconvolve`", best_times(*calls), 10, (ours, theirs))


def _megabytes_to_stream(chunk: NDArray, samples: int) -> float:
    """The peak beyond one chunk of output."""
    stream = fs.GLFilter(0.5)
    tracemalloc.start()
    for _ in range(samples // chunk.size):
        stream.process(chunk)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - chunk.nbytes) / 1e6


def results() -> Iterator[Result]:
    long = np.random.default_rng(0).standard_normal(10**7)
    short = long[: 10**6]
    yield _against_fft(short, 0.5)
    yield _against_fft(short, -0.5)

    seconds = best_times(lambda: _unplanned(long, 0.5), lambda: _unplanned(short, 0.5))
    growth = seconds[0] / seconds[1]
    work = "`gl_filter`, 10⁷ samples"
    yield Result(work, "itself at 10⁶", f"{growth:.3g}× the time", "≤ 13×", growth <= 13, "")

    tracemalloc.start()
    _unplanned(long, 0.5)
    extra = (tracemalloc.get_traced_memory()[1] - long.nbytes) / 1e6
    tracemalloc.stop()
    yield Result(f"{work}, extra memory", "", f"{extra:.2g} MB", "< 10 MB", extra < 10, "")

    extra = _megabytes_to_stream(short, 10**9)
    work = "`GLFilter`, 10⁹ samples, extra memory"
    yield Result(work, "", f"{extra:.2g} MB", "< 10 MB", extra < 10, "")
