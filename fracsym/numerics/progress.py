"""A line of progress on a terminal, for work that turns out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

QUIET_SECONDS = 1.0
_REFRESH_SECONDS = 0.1


@contextmanager
def progress(label: str, always: bool = False) -> Iterator[Callable[[str], None]]:
    """Gives a function that shows its text after `label`. A terminal's line is wiped at the end."""
    is_terminal = sys.stderr is not None and sys.stderr.isatty()
    due, width = time.monotonic() + (0 if always else QUIET_SECONDS), 0

    def show(text: str) -> None:
        nonlocal due, width
        if (is_terminal or always) and time.monotonic() >= due:
            line = f"{label}: {text}"
            sys.stderr.write(f"\r{line:{width}}" if is_terminal else line + "\n")
            sys.stderr.flush()
            due = time.monotonic() + (_REFRESH_SECONDS if is_terminal else QUIET_SECONDS)
            width = len(line)

    try:
        yield show
    finally:
        if width and is_terminal:
            sys.stderr.write(f"\r{'':{width}}\r")
