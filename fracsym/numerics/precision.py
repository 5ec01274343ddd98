"""Ball arithmetic at rising precision, and the way from balls to the numbers users see."""

import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import mpmath
from flint import acb, arb, ctx
from mpmath import libmp

from fracsym.errors import InputError, LimitError
from fracsym.numerics.arrays import is_whole_number

MAX_DIGITS = 100_000
UNKNOWN = acb(arb.nan(), arb.nan())
_GUARD_BITS = 24
_EXTRA_BITS = 8192  # of cancellation that escalation makes up for


class _Turn:
    """The precisions of FLINT and mpmath are global, so threads take turns."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.owner: int | None = None

    def is_mine(self) -> bool:
        return self.owner == threading.get_ident()

    def forget_other_threads(self) -> None:
        if not self.is_mine():
            self.lock, self.owner = threading.RLock(), None


turn = _Turn()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=turn.forget_other_threads)


def working_precision(bits: int, series_terms: int | None = None) -> AbstractContextManager[None]:
    return (_Precision if turn.is_mine() else _precision_in_turn)(bits, series_terms)


class _Precision:
    """No generator: one that Ctrl-C leaves open would set its old precision at some later time."""

    def __init__(self, bits: int, series_terms: int | None) -> None:
        self._wanted = bits, series_terms or ctx.cap

    def __enter__(self) -> None:
        self._saved = ctx.prec, ctx.cap
        ctx.prec, ctx.cap = self._wanted

    def __exit__(self, *_: object) -> None:
        ctx.prec, ctx.cap = self._saved


@contextmanager
def _precision_in_turn(bits: int, series_terms: int | None) -> Iterator[None]:
    with turn.lock:
        saved = ctx.prec, ctx.cap
        try:
            turn.owner, ctx.prec, ctx.cap = threading.get_ident(), bits, series_terms or ctx.cap
            yield
        finally:
            turn.owner, (ctx.prec, ctx.cap) = None, saved


def rising_precisions(bits: int, extra: int = _EXTRA_BITS) -> Iterator[int]:
    """Working precisions to try for a result of `bits` bits, in whole words to help the caches."""
    precision = -(-(bits + 2 * _GUARD_BITS) // 64) * 64
    while precision <= 4 * bits + extra:
        yield precision
        precision *= 2


def bits_for(digits: Any) -> int:
    if not is_whole_number(digits) or int(digits) < 1:
        raise InputError(f"digits must be a positive integer, not {digits!r}")
    if int(digits) > MAX_DIGITS:
        raise LimitError(f"digits is {digits}; the limit is {MAX_DIGITS}")
    return libmp.dps_to_prec(int(digits)) + 4


def _is_sharp(part: arb, bits: int) -> bool:
    return part.is_zero() or part.rel_accuracy_bits() >= bits


def certify(enclose: Callable[[], acb], bits: int) -> acb:
    """Raise the precision until the real and the imaginary part each have `bits` correct bits.

    A part that cannot be told from zero, and is far below the other's last digit, becomes zero.
    """
    for precision in rising_precisions(bits):
        with working_precision(precision):
            ball = enclose()
            real, imaginary = ball.real, ball.imag
            if _is_sharp(real, bits + 4) and _is_sharp(imaginary, bits + 4):
                return ball
            negligible = ball.abs_lower() * arb(2) ** (-2 * bits - 64)
            for part, other, unit in ((real, imaginary, acb(1)), (imaginary, real, acb(0, 1))):
                if _is_sharp(part, bits + 4) and other.contains(0) and other.rad() < negligible:
                    return unit * part
    raise LimitError(
        f"{bits} correct bits are not reached at a working precision of {precision} bits; "
        "the value may be exactly zero or singular"
    )


def nearest_double(enclose: Callable[[], acb], first_bits: int = 64) -> complex:
    """The value to double precision; NaN if no precision shows it to be finite."""
    for precision in rising_precisions(first_bits):
        with working_precision(precision):
            ball = enclose()
            if not ball.is_finite():
                if precision >= 1024:
                    break
            elif ball.rel_accuracy_bits() >= 56 or ball.rad() < arb(2) ** -1080:
                return complex(_to_float(ball.real), _to_float(ball.imag))
    return complex(math.nan, math.nan)


def _to_float(part: arb) -> float:
    if part.contains(0):
        return 0.0
    if abs(part) > arb(2) ** 1025:
        return math.inf if part > 0 else -math.inf
    return 0.0 if abs(part) < arb(2) ** -1080 else float(part)


def log2_size(ball: acb | arb) -> float:
    """log2 of an upper bound on |ball|, which may be far outside the range of a double."""
    if not ball.is_finite():
        return math.inf
    mantissa, exponent = ball.abs_upper().man_exp()
    if mantissa == 0:
        return -math.inf
    return math.log2(int(mantissa)) + max(min(int(exponent), 10**300), -(10**300))


def is_integer(ball: acb) -> bool:
    return ball.is_exact() and ball.imag.is_zero() and ball.real.is_integer()


def widened(ball: acb, error: arb) -> acb:
    margin = arb(0, error.abs_upper())
    return ball + acb(margin, margin)


def ball_key(ball: acb) -> tuple:
    """A hashable stand-in for a finite ball."""
    return tuple(x.man_exp() for part in (ball.real, ball.imag) for x in (part.mid(), part.rad()))


def raw_midpoint(part: arb, bits: int) -> tuple:
    """The midpoint, rounded to `bits` bits, in mpmath's raw format."""
    mantissa, exponent = part.mid().man_exp()
    return libmp.from_man_exp(int(mantissa), int(exponent), bits, libmp.round_nearest)


def to_mpmath(ball: acb, bits: int) -> Any:
    """An `mpf`, or an `mpc` unless the imaginary part is exactly zero."""
    real = raw_midpoint(ball.real, bits)
    if ball.imag.is_zero():
        return mpmath.mp.make_mpf(real)
    return mpmath.mp.make_mpc((real, raw_midpoint(ball.imag, bits)))


def from_raw(parts: Sequence[tuple]) -> acb:
    """The ball of a real part, and perhaps an imaginary one, in mpmath's raw format."""
    if any(part in (libmp.finf, libmp.fninf, libmp.fnan) for part in parts):
        return acb(arb.nan())
    return acb(*(arb(((-1) ** sign * int(man), int(exp))) for sign, man, exp, _ in parts))


def from_mpmath(number: Any) -> acb:
    number = mpmath.mpmathify(number)
    return from_raw(number._mpc_ if isinstance(number, mpmath.mpc) else [number._mpf_])
