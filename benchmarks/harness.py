"""Times fracsym beside a peer in the same run.

A benchmark is a module `bench_*.py` whose `results()` yields `Result`s; see `__main__.py`.
"""

import time
from collections.abc import Callable
from typing import NamedTuple


class Result(NamedTuple):
    work: str
    peer: str
    measured: str
    target: str
    is_met: bool
    accuracy: str


def best_times(*calls: Callable[[], object], rounds: int = 7) -> list[float]:
    """The least processor time of each call. They take turns, so that drift hits all alike."""
    best = [float("inf")] * len(calls)
    for _ in range(rounds):
        for k, call in enumerate(calls):
            start = time.process_time()
            call()
            best[k] = min(best[k], time.process_time() - start)
    return best


def speedup(
    work: str, peer: str, seconds: list[float], at_least: float, errors: tuple[float, float]
) -> Result:
    """`seconds` and `errors` are ours, then the peer's."""
    ratio = seconds[1] / seconds[0]
    measured = f"{ratio:.3g}× ({duration(seconds[0])} against {duration(seconds[1])})"
    accuracy = f"{errors[0]:.0e} against {errors[1]:.0e}"
    return Result(work, peer, measured, f"≥ {at_least:g}×", ratio >= at_least, accuracy)


def within(work: str, seconds: float, limit: float) -> Result:
    return Result(work, "", duration(seconds), f"< {duration(limit)}", seconds < limit, "")


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"
