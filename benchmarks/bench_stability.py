"""How long the questions about a fractional PID loop with a delay take."""

import time
from collections.abc import Callable, Iterator

import numpy as np
from harness import Result, within

import fracsym as fs

_LOOPS = 20
_QUESTIONS: dict[str, Callable[[fs.TransferFunction], object]] = {
    "is_stable": lambda loop: fs.is_stable(fs.feedback(loop)),
    "stability": lambda loop: fs.stability(fs.feedback(loop)),
    "all_margins": fs.all_margins,
    "sensitivity_peaks": fs.sensitivity_peaks,
}


def _loop(rng: np.random.Generator) -> fs.TransferFunction:
    """Every number has 17 digits. Some of the loops are not stable."""
    kp, ki, kd = 10 ** rng.uniform([-0.5, -0.5, -1.5], [0.7, 0.7, -0.3])
    lam, mu, order, lag = rng.uniform([0.5, 0.2, 1, 0.05], [1.5, 0.8, 1.6, 0.5])
    return fs.pid(kp=kp, ki=ki, kd=kd, lam=lam, mu=mu) * fs.tf(1 / (fs.s**order + 1), delay=lag)


def _seconds(question: Callable, loop: fs.TransferFunction) -> float:
    start = time.process_time()
    question(loop)
    return time.process_time() - start


def results() -> Iterator[Result]:
    rng = np.random.default_rng(0)
    for name, question in _QUESTIONS.items():
        question(fs.tf("exp(-0.1 s)/s^1.5"))  # loads the modules
        # New loops each time, so that no cache helps.
        slowest = max(_seconds(question, _loop(rng)) for _ in range(_LOOPS))
        yield within(
            f"`{name}`, the slowest of {_LOOPS} fractional PID loops with delay", slowest, 1
        )
