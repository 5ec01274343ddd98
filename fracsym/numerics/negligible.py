"""Zero tests for numbers, such as sums over roots, that no algebra can settle in good time."""

from collections.abc import Callable
from functools import partial

from flint import acb, acb_poly, arb

from fracsym.errors import LimitError, UndecidedError
from fracsym.numerics.precision import rising_precisions, working_precision

ZERO_BITS = 2048  # what cannot be told from zero with this many bits to spare counts as zero
_MOST_BITS = 1 << 15
_RUN = 96

Polynomial = Callable[[], acb_poly]  # gives the coefficients at the working precision


def is_negligible(enclose: Callable[[], acb | arb], degree: int = 0) -> bool:
    """Whether a number is zero as far as balls can tell; a polynomial's degree earns more bits."""
    bits, enough = 128, ZERO_BITS + 64 * min(degree, 256)
    while bits <= _MOST_BITS:
        with working_precision(bits):
            ball = enclose()
        if ball.is_zero() or not ball.contains(0):
            return ball.is_zero()
        if bits >= enough and ball.abs_upper() < arb(2) ** (-ZERO_BITS // 2):
            return True
        bits *= 4
    raise UndecidedError("a constant of the model can be told neither from zero nor from infinity")


def evaluator(polynomial: acb_poly) -> Callable[[acb], acb]:
    """Horner's rule in short runs: each of its steps widens a complex ball by up to sqrt(2)."""
    if polynomial.degree() < 2 * _RUN:
        return polynomial
    coefficients = polynomial.coeffs()
    runs = {k: acb_poly(coefficients[k : k + _RUN]) for k in range(0, len(coefficients), _RUN)}
    return lambda point: sum(run(point) * point**k for k, run in runs.items())


def vanishing_order(polynomial: Polynomial, point: Callable[[], acb], most: int) -> int:
    """How many of the derivatives 0, 1, ... are negligible at a point, up to `most`."""
    with working_precision(128):
        degree = polynomial().degree()

    def derivative(count: int) -> acb:
        result = polynomial()
        for _ in range(count):
            result = result.derivative()
        return evaluator(result)(point())

    count = 0
    while count < min(most, degree) and is_negligible(partial(derivative, count), degree):
        count += 1
    return count


def sharpened(enclose: Callable[[], list[acb]], bits: int) -> list[acb]:
    """Balls whose real and imaginary parts each have `bits` correct bits, or are made zero."""
    for precision in rising_precisions(bits, extra=1 << 16):
        with working_precision(precision):
            balls = [_sharp(ball, bits, precision - bits > ZERO_BITS) for ball in enclose()]
        if not any(ball is None for ball in balls):
            return balls
    raise LimitError(f"{bits} correct bits are not reached at a precision of {precision} bits")


def _sharp(ball: acb, bits: int, is_last_chance: bool) -> acb | None:
    parts = []
    for part in (ball.real, ball.imag):
        if part.is_zero() or part.rel_accuracy_bits() >= bits + 4:
            parts.append(part)
        elif not part.contains(0):
            return None
        elif part.rad() < ball.abs_lower() * arb(2) ** (-2 * bits - 64) or (
            is_last_chance and part.rad() < arb(2) ** (-ZERO_BITS * 3 // 4)
        ):
            parts.append(arb(0))
        else:
            return None
    return acb(*parts)
