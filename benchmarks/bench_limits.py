"""Time and memory past the limits and at ten times the usual size, and the wait after Ctrl-C.

Each case runs in a forked process, so that its peak memory is its own.
"""

import multiprocessing
import resource
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from harness import Result, duration

import fracsym as fs
from fracsym import s

HEATER = "1/(39.69 s^1.26 + 0.598)"
HIGH_DEGREE = "1/(s^9.99 + 2 s^4.31 + 3 s^0.07 + 1)"
BILLION = 10**9
_WATCHED = 3  # seconds of a long call

Work = Callable[[], Any]


def _chain(states: int) -> Any:
    A = np.eye(states, k=1) + np.eye(states, k=-1) - 3 * np.eye(states)
    return fs.ss(A, np.eye(states, 1), np.eye(1, states), 0, 0.5)


def _sum(terms: int) -> str:
    return " + ".join(f"{k} s^{k / 20}" for k in range(1, terms + 1))


PAST: dict[str, Work] = {
    "`s^(10^10^10)`": lambda: fs.tf("s^(10^10^10)"),
    "`(s+1)^1000000`": lambda: fs.step_formula("(s+1)^1000000"),
    "The same power in SymPy": lambda: fs.poles((s + 1) ** -1000000),
    "10^5 open brackets": lambda: fs.tf("(" * 10**5),
    "`re((s+1)^9999)`": lambda: fs.tf("re((s+1)^9999)"),
    "`Gamma(a)` at a = 10^9": lambda: fs.tf("Gamma(a) s").subs("a", BILLION),
    "10^9 digits": lambda: fs.h2_norm(HEATER, digits=BILLION),
    "10^9 coefficients": lambda: fs.maclaurin(0.5, BILLION),
    "10^9 pole-zero pairs": lambda: fs.approximate(HEATER, band=(0.1, 10), n=BILLION),
}
LARGE: dict[str, Work] = {
    "Stability, 50 terms": lambda: fs.is_stable(f"1/(1 + {_sum(50)})"),
    "Step formula of degree 50, at one time": lambda: (
        fs.step_formula(f"1/(1 + {_sum(50)})").subs(fs.t, 1).evalf()
    ),
    "Poles and H2 norm, 500 digits": lambda: (
        fs.poles(HEATER, digits=500),
        fs.h2_norm(HEATER, digits=500),
    ),
    "Transfer function of 50 states": lambda: fs.tf(_chain(50)),
    "Oustaloup, 100 pairs": lambda: fs.approximate("s^0.5", band=(1e-6, 1e6), n=100),
    "Continued fraction, n = 90": lambda: fs.cfe(0.4277, 90, "al-alaoui"),
    "Step response, 10^5 times": lambda: fs.step_response(HEATER, np.linspace(0, 500, 10**5)),
    "`gl_filter`, 10^7 samples": lambda: fs.gl_filter(np.ones(10**7), 0.5),
}
LONG: dict[str, Work] = {
    "roots of degree 999": lambda: fs.step_formula(HIGH_DEGREE).subs(fs.t, 1).evalf(),
    "poles to 10^5 digits": lambda: fs.poles(HEATER, digits=10**5),
    "Padé, 20,000 digits": lambda: fs.cfe(0.5, 200, "simpson", digits=20_000),
    "Matsuda, 100 pairs": lambda: fs.approximate("s^0.5", "matsuda", n=100, digits=1000),
    "10^6 coefficients": lambda: fs.maclaurin(0.3, 10**6, "tustin", digits=100),
}


def _in_child(measure: Callable[[Work], float], work: Work) -> tuple[float, float]:
    """What `measure` returns, and the peak memory in MB."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def run() -> None:
        seconds, peak = measure(work), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        sender.send((seconds, peak / (1 << 20 if sys.platform == "darwin" else 1 << 10)))

    child = context.Process(target=run)
    child.start()
    sender.close()
    try:
        return receiver.recv()
    finally:
        child.join()


def _time(work: Work) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _time_to_refuse(work: Work) -> float:
    start = time.process_time()
    try:
        work()
    except fs.LimitError:
        return time.process_time() - start
    return float("inf")


def _longest_wait(work: Work) -> float:
    """The longest stretch in which Python could not run a signal handler."""
    times = [time.process_time()]

    def note(*_: object) -> None:
        times.append(time.process_time())
        if times[-1] > times[0] + _WATCHED:
            signal.setitimer(signal.ITIMER_PROF, 0)
            raise KeyboardInterrupt

    signal.signal(signal.SIGPROF, note)
    signal.setitimer(signal.ITIMER_PROF, 0.02, 0.02)
    with suppress(KeyboardInterrupt):
        work()
    signal.setitimer(signal.ITIMER_PROF, 0)
    return float(np.diff([*times, time.process_time()]).max())


def _result(label: str, measured: tuple[float, float], limit: float) -> Result:
    seconds, megabytes = measured
    shown, target = f"{duration(seconds)}, {megabytes:.0f} MB", f"< {duration(limit)}, 1 GB"
    return Result(label, "", shown, target, seconds < limit and megabytes < 1024, "")


def results() -> Iterator[Result]:
    fs.step_response(HEATER)  # so that imports are not timed
    for label, work in PAST.items():
        yield _result(f"`LimitError`: {label}", _in_child(_time_to_refuse, work), 2)
    for label, work in LARGE.items():
        yield _result(label, _in_child(_time, work), 10)
    for label, work in LONG.items():
        yield _result(f"Wait after Ctrl-C: {label}", _in_child(_longest_wait, work), 1)
