"""Calls from several threads, and interrupted calls, leave the global precisions alone."""

import inspect
import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
import sympy
from flint import ctx

import fracsym as fs

SAMPLES, OMEGA = np.linspace(0, 3, 200), np.geomspace(0.1, 10, 9)
# Each takes a number that makes the problem new, so that no cache holds the answer.
WORK = [
    lambda k: [x._mpc_ for x in fs.poles(f"1/(s^1.5 + {k} s^0.5 + 9)", digits=15 + 20 * k)],
    lambda k: [x._mpf_ for x in fs.maclaurin(f"pi/{k}", 20, "tustin", digits=300 // k)],
    lambda k: fs.h2_norm(f"1/(s^1.4 + {k} s^0.7 + 2)", digits=10 * k),
    lambda k: fs.step_formula(f"1/(s + {k} s^0.5 + 5)"),
    lambda k: fs.step_response(f"exp(-s)/(s^1.3 + {k})", SAMPLES).outputs.tobytes(),
    lambda k: fs.mittag_leffler(-9 * SAMPLES, 0.3 + k / 7).tobytes(),
    lambda k: fs.gl_filter(SAMPLES, 1 / (k + 1)).tobytes(),
    lambda k: fs.Filter(fs.discretize(f"s^0.{k}", 0.01, n=4)).process(SAMPLES).tobytes(),
    lambda k: fs.margin(f"{k} exp(-0.1 s)/s^1.2"),
    lambda k: fs.identify.levy(OMEGA, k / (1 + 1j * OMEGA), f"pi/{k + 2}", 0, 1).model,
    lambda k: fs.identify.fit_frequency(OMEGA, k / (1 + 1j * OMEGA), f"K/(s + cos({k})^2)").model,
]


def precisions():
    return mpmath.mp.prec, ctx.prec, ctx.cap


def forget_everything():
    sympy.core.cache.clear_cache()
    for name, module in list(sys.modules.items()):
        for value in vars(module).values() if name.startswith("fracsym.") else ():
            if hasattr(type(value), "cache_clear"):
                value.cache_clear()


@pytest.fixture
def odd_precisions():
    before = precisions()
    mpmath.mp.prec, ctx.prec, ctx.cap = odd = 17, 21, 3
    yield odd
    mpmath.mp.prec, ctx.prec, ctx.cap = before


def test_threads_get_the_answers_of_one_thread(odd_precisions):
    jobs = [(work, k) for k in (1, 2, 3) for work in WORK]
    expected = [work(k) for work, k in jobs]
    forget_everything()
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(6) as pool:
            found = list(pool.map(lambda job: job[0](job[1]), jobs))
    finally:
        sys.setswitchinterval(interval)
    assert found == expected
    assert precisions() == odd_precisions


def test_answers_do_not_depend_on_the_global_precisions(request):
    expected = [work(4) for work in WORK]
    forget_everything()
    request.getfixturevalue("odd_precisions")
    assert [work(4) for work in WORK] == expected


def interrupt_after(calls):
    def on_call(frame, event, argument):
        nonlocal calls
        is_plain = (
            not frame.f_code.co_flags & inspect.CO_GENERATOR
        )  # a generator may only be closing
        if is_plain and frame.f_globals["__name__"].startswith("fracsym.") and ctx.prec > 53:
            calls -= 1
            if not calls:
                raise KeyboardInterrupt

    sys.setprofile(lambda frame, event, x: on_call(frame, event, x) if event == "call" else None)


@pytest.mark.parametrize("work", WORK[:3])
def test_an_interrupted_call_leaves_nothing_behind(work, odd_precisions):
    expected = work(5)
    for calls in (1, 2, 5, 9):
        forget_everything()
        with pytest.raises(KeyboardInterrupt):
            interrupt_after(calls)
            try:
                work(5)
            finally:
                sys.setprofile(None)
        assert precisions() == odd_precisions
        with ThreadPoolExecutor(1) as pool:  # which would wait for a lock that is still held
            assert pool.submit(work, 5).result() == expected
