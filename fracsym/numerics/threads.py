"""Spreads the pieces of an array over threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


def in_pieces(work: Callable[[slice], T], count: int, longest: int, threads: int) -> list[T]:
    """`work` on slices of range(count). They do not depend on `threads`, so neither do the bits."""
    if count <= longest:
        return [work(slice(0, count))]
    pieces = 2 * -(-count // (2 * longest))
    waiting = list(range(pieces))[::-1]
    results: dict[int, T] = {}

    def take_turns() -> None:
        try:
            while waiting:
                try:
                    k = waiting.pop()
                except IndexError:  # another thread was quicker
                    return
                results[k] = work(slice(k * count // pieces, (k + 1) * count // pieces))
        finally:
            waiting.clear()  # after an error the others stop too

    pool = ThreadPoolExecutor(threads)
    try:
        helpers = [pool.submit(take_turns) for _ in range(min(threads, pieces) - 1)]
        take_turns()
        for helper in helpers:
            helper.result()
    finally:
        waiting.clear()
        pool.shutdown(wait=False)
    return [results[k] for k in range(pieces)]
