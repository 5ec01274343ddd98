"""`import fracsym` against `import sympy`, each in a fresh interpreter."""

import subprocess
import sys
from collections.abc import Iterator

from harness import Result, duration

_TIMED = "import time; t = time.process_time(); {}; print(time.process_time() - t)"


def _seconds(statement: str) -> float:
    return float(subprocess.check_output([sys.executable, "-c", _TIMED.format(statement)]))


def results() -> Iterator[Result]:
    """Names load on first use, so the second row shows what that leaves to the first call."""
    statements = "import sympy", "import fracsym", "from fracsym import tf"
    rounds = [[_seconds(statement) for statement in statements] for _ in range(5)]
    theirs, *ours = map(min, zip(*rounds, strict=True))
    for statement, seconds, most in zip(statements[1:], ours, (1.3, None), strict=True):
        measured = (
            f"{seconds / theirs:.2g}× the time ({duration(seconds)} against {duration(theirs)})"
        )
        target, is_met = (f"≤ {most}×", seconds <= most * theirs) if most else ("", True)
        yield Result(f"`{statement}`", "`import sympy`", measured, target, is_met, "")
