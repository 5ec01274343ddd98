"""Where each kernel stands against the multiply-add peak of its variant, measured in the same run.

The counts are of the useful arithmetic for one sample or point, without padding. A lone addition
or multiplication counts as a multiply-add, since it takes the same slot.
"""

import ctypes
import os
import shlex
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from harness import Result, best_times, duration, variant_times

import fracsym as fs
from fracsym._core import kernel

_FLAGS = {
    "baseline": "-DLANES=2",
    "avx2": "-DLANES=4 -mavx2 -mfma",
    "avx512": "-DLANES=8 -mavx512f",
}
_COUNT = 10**6


def _peak_loop(variant: str) -> Callable[[], float]:
    with tempfile.TemporaryDirectory() as folder:
        library, source = f"{folder}/{variant}.so", Path(__file__).with_name("peak.c")
        command = (
            f"{os.environ.get('CC', 'cc')} -O3 -ffp-contract=fast -shared -fPIC {_FLAGS[variant]}"
        )
        subprocess.run([*shlex.split(command), source, "-o", library], check=True)
        loop = ctypes.CDLL(library).multiply_adds
    loop.restype = ctypes.c_double
    return lambda: loop(ctypes.c_double(0.5), ctypes.byref(ctypes.c_double()))


def _kernels() -> Iterator[tuple[str, int, Callable[[], object]]]:
    rng = np.random.default_rng(0)
    x, ray = rng.standard_normal(_COUNT), -np.linspace(0, 50, _COUNT)
    ring = rng.uniform(3, 10, _COUNT) * np.exp(1j * rng.uniform(-np.pi, np.pi, _COUNT))
    recursive = fs.Filter(fs.discretize(fs.approximate("s^-0.5", band=(1e-3, 1e3), n=20), 1e-3))
    finite = fs.Filter(fs.dtf(rng.standard_normal(64), 1, 1))
    polynomial = fs.compile("3 x^5 - 2 x^4 + x^3 - 7 x^2 + x - 500", "x")
    elementary = fs.compile("exp(-x/4) sin(3 x) + cos(x) + 9", "x")
    # 9 taps, half a block of 32, two passes over 38 modes, and 4 for the slow modes.
    yield "`gl_filter`, order 0.5", 9 + 16 + 2 * 38 + 4, lambda: fs.gl_filter(x, 0.5)
    yield "`Filter`, 20 poles", 16 + 2 * 20, lambda: recursive.process(x)
    yield "`Filter`, 64 taps", 64, lambda: finite.process(x)
    yield "`mittag_leffler`, table", 2 + 15, lambda: fs.mittag_leffler(ray, 0.8)
    # 39 nodes at 19 operations, and about 330 for the elementary functions of a pole.
    yield "`mittag_leffler`, contour", 39 * 19 + 330, lambda: fs.mittag_leffler(ring, 0.8)
    # 13 for the value, and 8 for the estimate of its error.
    yield "`compile`, polynomial of degree 5", 13 + 8, lambda: polynomial(x)
    yield "`compile`, an exponential and two sines", 17 + 2 * 21 + 5 + 5, lambda: elementary(x)


def results() -> Iterator[Result]:
    loops = {name: _peak_loop(name) for name in reversed(kernel.variants())}
    rates = (loop() / best_times(loop, rounds=30)[0] for loop in loops.values())
    measured = "; ".join(
        f"{name} {x / 1e9:.3g}·10⁹/s" for name, x in zip(loops, rates, strict=True)
    )
    yield Result("Multiply-add peak", "", measured, "", True, "")
    ones = np.ones(_COUNT)
    yield Result("Copying 10⁶ doubles", "", duration(best_times(ones.copy)[0]), "", True, "")
    for work, operations, call in _kernels():
        own, peaks = variant_times(call, *loops.values())
        shares = []
        for (name, loop), seconds in zip(loops.items(), peaks, strict=True):
            least = operations * _COUNT * seconds / loop()
            shares.append(f"{name} {least / own[name]:.0%} ({duration(own[name])})")
        work = f"{work}, {operations} operations at each of 10⁶"
        yield Result(work, "the peak", "; ".join(shares), "", True, "")
