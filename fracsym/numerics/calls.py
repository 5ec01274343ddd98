"""What holds for every public call: its turn among threads, its limits and its warnings."""

import functools
import inspect
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import ParamSpec, TypeVar

import mpmath
from flint import ctx

from fracsym.errors import AccuracyWarning, LimitError
from fracsym.numerics.precision import turn

_FLINT_DEFAULTS = 53, 10  # bits and terms of a series
_withheld: ContextVar[list[str] | None] = ContextVar("withheld", default=None)

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def guarded(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Runs one thread at a time, and reports the interpreter's own limits as `LimitError`.

    SymPy sets mpmath's global precision even to learn the sign of cos(1), so two threads inside it
    could spoil each other's digits and leave the wrong precision behind.
    """

    @functools.wraps(function)
    def call(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        if turn.is_mine():
            return function(*arguments, **options)
        with turn.lock:
            saved, mpmath_bits = (ctx.prec, ctx.cap), mpmath.mp.prec
            try:
                turn.owner, (ctx.prec, ctx.cap) = threading.get_ident(), _FLINT_DEFAULTS
                return function(*arguments, **options)
            except (RecursionError, MemoryError, OverflowError, ValueError) as error:
                if cause := _exceeded_limit(error):
                    raise LimitError(cause) from error
                raise
            finally:
                turn.owner, (ctx.prec, ctx.cap) = None, saved
                if mpmath.mp.prec != mpmath_bits:  # an interrupt may leave it changed
                    mpmath.mp.prec = mpmath_bits

    return call


def _exceeded_limit(error: Exception) -> str | None:
    if isinstance(error, RecursionError):
        return "the formula is nested too deeply for Python's recursion limit"
    if isinstance(error, MemoryError):
        return "the work needs more memory than there is"
    if isinstance(error, OverflowError):
        return "a number is past the range of floating point, 1e308; rescale the problem"
    if "set_int_max_str_digits" in str(error):
        return f"an argument has more than the limit of {sys.get_int_max_str_digits()} digits"
    return None


def warn_at_caller(message: str, category: type[Warning]) -> None:
    """At the user's own line, however deep the call, since Python shows a warning once a line."""
    frames = enumerate(traceback.walk_stack(inspect.currentframe()), 1)
    modules = ((level, frame.f_globals.get("__name__", "")) for level, (frame, _) in frames)
    outside = next((level for level, name in modules if not name.startswith("fracsym.")), 1)
    warnings.warn(message, category, stacklevel=outside)


def warn_of_accuracy(message: str) -> None:
    if (withheld := _withheld.get()) is None:
        warn_at_caller(message, AccuracyWarning)
    else:
        withheld.append(message)


@contextmanager
def without_accuracy_warnings() -> Iterator[list[str]]:
    """Collects the messages instead. Unlike `warnings.catch_warnings`, it spares other threads."""
    withheld: list[str] = []
    token = _withheld.set(withheld)
    try:
        yield withheld
    finally:
        _withheld.reset(token)
