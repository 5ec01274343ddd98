"""Ctrl-C reaches a long call. An alarm stands in for the key."""

import signal
import threading

import numpy as np
import pytest

import fracsym as fs
from fracsym._core import kernel
from fracsym.numerics.filter_plan import plan_fir
from fracsym.numerics.threads import on_each


def long_program():
    load, store, gamma = map(kernel.operations().index, ("load", "store", "gamma"))
    steps = np.array([[load, 0, 0, 0, 0], *[[gamma, 1, 0, 0, 0]] * 2000, [store, 1, 1, 0, 0]], "i4")
    x, y = np.linspace(1, 9, 10**5), np.full(10**5, np.nan)
    return y, lambda: kernel.run_program(steps, np.empty(0), 2, [x, y], x.size)


def many_contours():
    z = np.full(10**6, -3 + 1j)
    parameters, scales = np.array([[0.7], [1], [0.4]]), np.full(z.size, np.nan)
    return scales, lambda: kernel.mittag_leffler(z, parameters, np.empty_like(z), scales)


def direct_sums():
    """The FFT leaves to them every output after a large sample that is followed by tiny ones."""
    plan, x, y = plan_fir(np.ones(20_000)), np.full((1, 10**6), 1e-9), np.full(10**6, np.nan)
    x[:, ::40_000] = 1e9
    return y, lambda: plan.run(x, y[None], np.zeros((1, plan.state_size)), False)


def interrupt(call):
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.03)
            call()
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


@pytest.mark.parametrize("work", [long_program, many_contours, direct_sums])
def test_the_kernel_stops_early(work):
    output, call = work()
    interrupt(call)
    assert np.isnan(output[3 * output.size // 4 :]).all()


def test_another_thread_stops_within_its_piece():
    jobs, threads = [direct_sums(), many_contours()], threading.active_count()
    interrupt(lambda: on_each(lambda job: job[1](), jobs, 2))
    assert threading.active_count() == threads
    assert all(np.isnan(output[-1]) for output, _ in jobs)


def test_an_error_in_another_thread_is_the_one_raised():
    meeting = threading.Barrier(2)

    def work(_):
        meeting.wait()
        if threading.current_thread() is not threading.main_thread():
            raise fs.LimitError("from the other thread")

    with pytest.raises(fs.LimitError, match="other thread"):
        on_each(work, [0, 1], 2)


def test_workers_stop_and_leave_the_function_usable():
    z = np.random.default_rng(0).uniform(-3, 3, 2 * 10**5).view(complex)
    interrupt(lambda: fs.mittag_leffler(z, 0.7, 1, 2, workers=2))
    assert fs.mittag_leffler(-1, 1) == pytest.approx(np.exp(-1), rel=1e-15)
