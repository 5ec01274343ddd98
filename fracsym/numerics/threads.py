"""Spreads the pieces of an array over threads."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from fracsym._core import kernel

_PATIENCE = 0.1  # seconds. A signal that lands on another thread does not end a wait.

Piece = TypeVar("Piece")
T = TypeVar("T")


def in_pieces(work: Callable[[slice], T], count: int, longest: int, threads: int) -> list[T]:
    """`work` on slices of range(count). They do not depend on `threads`, so neither do the bits."""
    total = 1 if count <= longest else 2 * -(-count // (2 * longest))
    pieces = [slice(k * count // total, (k + 1) * count // total) for k in range(total)]
    return on_each(work, pieces, threads)


def on_each(work: Callable[[Piece], T], pieces: Sequence[Piece], threads: int) -> list[T]:
    """The calling thread takes part. After an error or Ctrl-C the others stop before it returns."""
    others = min(threads, len(pieces)) - 1
    if others < 1:
        return [work(piece) for piece in pieces]
    waiting, stop = iter(range(len(pieces))), threading.Event()
    results: dict[int, T] = {}

    def take_turns() -> None:
        for k in waiting:
            if stop.is_set():
                return
            results[k] = work(pieces[k])

    def assist() -> None:
        kernel.this_thread.stop = stop
        try:
            take_turns()
        except BaseException:
            if not stop.is_set():  # else it only obeyed, or another error came first
                stop.set()
                raise

    with ThreadPoolExecutor(others) as pool:
        try:
            assistants = [pool.submit(assist) for _ in range(others)]
            take_turns()
            while wait(assistants, _PATIENCE).not_done:
                pass
            for assistant in assistants:
                assistant.result()
        finally:
            stop.set()
    return [results[k] for k in range(len(pieces))]
