"""Ctrl-C reaches a call that would take minutes. An alarm stands in for the key."""

import signal

import numpy as np
import pytest

import fracsym as fs
from fracsym._core import kernel


def long_program():
    load, store, gamma = map(kernel.operations().index, ("load", "store", "gamma"))
    steps = np.array([[load, 0, 0, 0, 0], *[[gamma, 1, 0, 0, 0]] * 2000, [store, 1, 1, 0, 0]], "i4")
    x, y = np.linspace(1, 9, 10**5), np.full(10**5, np.nan)
    return y, lambda: kernel.run_program(steps, np.empty(0), 2, [x, y], x.size)


def many_contours():
    z = np.full(10**6, -3 + 1j)
    parameters, scales = np.array([[0.7], [1], [0.4]]), np.full(z.size, np.nan)
    return scales, lambda: kernel.mittag_leffler(z, parameters, np.empty_like(z), scales)


def interrupt(call):
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.03)
            call()
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


@pytest.mark.parametrize("work", [long_program, many_contours])
def test_the_kernel_stops_early(work):
    output, call = work()
    interrupt(call)
    assert np.isnan(output[output.size // 2 :]).all()


def test_workers_stop_and_leave_the_function_usable():
    z = np.random.default_rng(0).uniform(-3, 3, 2 * 10**5).view(complex)
    interrupt(lambda: fs.mittag_leffler(z, 0.7, 1, 2, workers=2))
    assert fs.mittag_leffler(-1, 1) == pytest.approx(np.exp(-1), rel=1e-15)
