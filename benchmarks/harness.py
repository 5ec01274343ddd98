"""Times fracsym beside a peer in the same run.

A benchmark is a module `bench_*.py` whose `results()` yields `Result`s; see `__main__.py`.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from fracsym._core import kernel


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


def variant_times(
    ours: Callable[[], object], *peers: Callable[[], object], rounds: int = 7
) -> tuple[dict[str, float], list[float]]:
    """Our time in each vector variant, the widest first, and the times of the peers."""
    names = kernel.variants()[::-1]
    turns = [call for name in names for call in (partial(kernel.use_variant, name), ours)]
    seconds = best_times(*turns, partial(kernel.use_variant, names[0]), *peers, rounds=rounds)
    return dict(zip(names, seconds[1::2], strict=False)), seconds[len(turns) + 1 :]


def kernel_speedup(
    work: str,
    ours: Callable[[], Any],
    peers: dict[str, Callable[[], Any]],
    at_least: float,
    error: Callable[[Any], float],
    rounds: int = 7,
) -> Result:
    """Every variant against the fastest peer. The widest is judged, and the worst error shown."""
    own, others = variant_times(ours, *peers.values(), rounds=rounds)
    theirs, peer = min(zip(others, peers, strict=True))
    errors = []
    for name in kernel.variants():
        kernel.use_variant(name)
        errors.append(error(ours()))
    (_, widest), *narrower = own.items()
    result = speedup(work, peer, [widest, theirs], at_least, (max(errors), error(peers[peer]())))
    ratios = (f"{name} {theirs / seconds:.3g}×" for name, seconds in narrower)
    return result._replace(measured="; ".join([result.measured, *ratios]))


def two_workers(work: str, call: Callable[[int], Any]) -> Result:
    """By the clock on the wall, so it needs two idle processors."""
    best = {1: float("inf"), 2: float("inf")}
    for workers in [1, 2] * 9:
        start = time.perf_counter()
        call(workers)
        best[workers] = min(best[workers], time.perf_counter() - start)
    ratio, is_same = best[1] / best[2], call(1).tobytes() == call(2).tobytes()
    measured = f"{ratio:.3g}× ({duration(best[2])} against {duration(best[1])})"
    is_met, accuracy = ratio >= 1.7 and is_same, "same bits" if is_same else "other bits"
    return Result(f"{work}, `workers=2`", "one worker", measured, "≥ 1.7×", is_met, accuracy)


def within(work: str, seconds: float, limit: float) -> Result:
    return Result(work, "", duration(seconds), f"< {duration(limit)}", seconds < limit, "")


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"
