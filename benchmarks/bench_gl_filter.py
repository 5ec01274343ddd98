"""The Grünwald-Letnikov filter against convolutions with ready weights. It keeps no plans."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.fft
import scipy.signal
from harness import Result, best_times, kernel_speedup, two_workers
from numpy.typing import NDArray

import fracsym as fs


def _weights(order: float, count: int) -> NDArray:
    lags = np.arange(1, count, dtype=np.longdouble)
    return np.cumprod(np.r_[1, (lags - 1 - order) / lags])


def _error(y: NDArray, x: NDArray, weights: NDArray) -> float:
    """The worst of some outputs, against sums in extended precision, over the sum of |w x|."""
    products = ((n, weights[: n + 1] * x[n::-1]) for n in (0, 10, 99, x.size // 2, x.size - 1))
    return max(float(abs(y[n] - terms.sum()) / np.abs(terms).sum()) for n, terms in products)


def _against_fft(x: NDArray, order: float) -> Result:
    precise = _weights(order, x.size)
    ready = precise.astype(float)
    peers = {"`fftconvolve`": lambda: scipy.signal.fftconvolve(x, ready)[: x.size]}
    work = f"`gl_filter`, order {order}, 10⁶ samples, planning included"
    error = partial(_error, x=x, weights=precise)
    return kernel_speedup(work, lambda: fs.gl_filter(x, order), peers, 30, error)


def _short_run(x: NDArray) -> Result:
    precise = _weights(0.5, x.size)
    ready, size = precise.astype(float), scipy.fft.next_fast_len(2 * x.size - 1, real=True)
    peers = {
        "`np.convolve`": lambda: np.convolve(x, ready),
        "FFT": lambda: scipy.fft.irfft(scipy.fft.rfft(x, size) * scipy.fft.rfft(ready, size)),
    }
    work = f"`gl_filter`, {x.size:,} samples, planning included, against the faster of two"
    error = partial(_error, x=x, weights=precise)
    return kernel_speedup(work, lambda: fs.gl_filter(x, 0.5), peers, 1, error, rounds=100)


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
    for count in (100, 450, 1000, 5000):
        yield _short_run(long[:count])

    channels = long[: 64 * 50_000].reshape(64, -1)
    yield two_workers("`gl_filter`, 64 channels", lambda n: fs.gl_filter(channels, 0.5, workers=n))

    seconds = best_times(lambda: fs.gl_filter(long, 0.5), lambda: fs.gl_filter(short, 0.5))
    growth = seconds[0] / seconds[1]
    work = "`gl_filter`, 10⁷ samples"
    yield Result(work, "itself at 10⁶", f"{growth:.3g}× the time", "≤ 13×", growth <= 13, "")

    tracemalloc.start()
    fs.gl_filter(long, 0.5)
    extra = (tracemalloc.get_traced_memory()[1] - long.nbytes) / 1e6
    tracemalloc.stop()
    yield Result(f"{work}, extra memory", "", f"{extra:.2g} MB", "< 10 MB", extra < 10, "")

    extra = _megabytes_to_stream(short, 10**9)
    work = "`GLFilter`, 10⁹ samples, extra memory"
    yield Result(work, "", f"{extra:.2g} MB", "< 10 MB", extra < 10, "")
