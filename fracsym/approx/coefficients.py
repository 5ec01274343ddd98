"""Coefficients of a discrete fractional operator: symbolic, exact or to any number of digits."""

import contextlib
from collections.abc import Callable
from typing import Any

import sympy
from flint import acb

from fracsym.approx.arguments import (
    expandable,
    finite_constant,
    generating_function,
    order_of,
    term_count,
)
from fracsym.calculus.enclosure import enclose, is_zero
from fracsym.calculus.general_term import general_term
from fracsym.calculus.pade import enclose_power_pade, power_pade
from fracsym.calculus.power_series import enclose_power, power_coefficients
from fracsym.calculus.series_expansion import X
from fracsym.errors import InputError, LimitError
from fracsym.numerics.calls import guarded
from fracsym.numerics.precision import bits_for, to_mpmath
from fracsym.numerics.series import MAX_SERIES_BITS, certified_list


@guarded
def maclaurin(
    order: Any, n: int, rule: Any = "euler", *, digits: int | None = None, weight: Any = None
) -> list:
    """The coefficients c0 to cn of a rule's generating function raised to `order`, in powers of
    1/z and scaled to c0 = 1.

    `rule` is "euler" (Grünwald-Letnikov), "bdf2" to "bdf6", "tustin", "simpson", "al-alaoui", or a
    formula in z or in x = 1/z. `weight` is Euler's share in Al-Alaoui's rule, 3/4 by default.
    The result is exact, or with `digits` a list of mpmath numbers with that many correct digits.

    >>> import fracsym as fs
    >>> fs.maclaurin(0.5, 4)
    [1, -1/2, -1/8, -1/16, -5/128]
    >>> fs.maclaurin("a", 3, "tustin")
    [1, -2*a, 2*a**2, -4*a**3/3 - 2*a/3]
    >>> import mpmath
    >>> mpmath.nstr(fs.maclaurin("1/2", 1000, "tustin", digits=25)[-1], 25)
    '0.02522501817836080190684169'
    """
    function = expandable(generating_function(rule, weight))
    exponent, n = order_of(order), term_count(n)
    if digits is None:
        return power_coefficients(function, exponent, n)
    return _to_digits(
        lambda: enclose_power(function, exponent, n),
        lambda: power_coefficients(function, exponent, n),
        _checked_bits(digits, function, exponent, n),
    )


@guarded
def cfe(
    order: Any, n: int, rule: Any = "tustin", *, digits: int | None = None, weight: Any = None
) -> tuple[list, list]:
    """`(num, den)` of the [n/n] convergent of the series that `maclaurin` gives.

    Each has n + 1 coefficients in rising powers of 1/z and starts with 1. Where a lower degree is
    enough, as for an integer `order`, they are in lowest terms and end in zeros. `rule`, `digits`
    and `weight` are as in `maclaurin`.

    >>> import fracsym as fs
    >>> fs.cfe(0.5, 3)
    ([1, -1/2, -1/2, 1/8], [1, 1/2, -1/2, -1/8])
    >>> fs.cfe("a", 1, "euler")
    ([1, -a/2 - 1/2], [1, a/2 - 1/2])
    """
    function = expandable(generating_function(rule, weight))
    exponent, n = order_of(order), term_count(n)
    if digits is None:
        return power_pade(function, exponent, n)
    both = _to_digits(
        lambda: enclose_power_pade(function, exponent, n),
        lambda: [c for part in power_pade(function, exponent, n) for c in part],
        _checked_bits(digits, function, exponent, n * n),
        exact_first=exponent.is_Integer,
    )
    return both[: n + 1], both[n + 1 :]


@guarded
def maclaurin_term(order: Any, k: Any, rule: Any = "euler", *, weight: Any = None) -> sympy.Expr:
    """Coefficient `k` of `maclaurin` as a formula in the symbol `k`, or its value at an integer.

    `order`, `rule` and `weight` are as in `maclaurin`. There is a formula if the generating
    function is rational with factors of degree 1 and 2: for every named rule but "bdf4" to "bdf6".

    >>> import fracsym as fs
    >>> fs.maclaurin_term("a", "k")
    RisingFactorial(-a, k)/factorial(k)
    >>> fs.maclaurin_term(0.5, "k", "tustin").subs("k", 4).doit()
    3/8
    """
    function, exponent = expandable(generating_function(rule, weight)), order_of(order)
    index = finite_constant(k, "k")
    if index.is_number:
        return power_coefficients(function, exponent, term_count(index, name="k"))[-1]
    return general_term(function, exponent, index)


def _checked_bits(digits: int, function: sympy.Expr, order: sympy.Expr, count: int) -> int:
    if symbols := (function.free_symbols | order.free_symbols) - {X}:
        names = ", ".join(sorted(map(str, symbols)))
        raise InputError(f"digits needs numbers, but the coefficients hold {names}; leave it out")
    if bits_for(digits) * count > MAX_SERIES_BITS:
        raise LimitError(f"n is too large for {digits} digits; the limit is 512 MB of numbers")
    return max(bits_for(digits), bits_for(17))  # mpmath would print noise after fewer digits


def _to_digits(
    balls: Callable[[], list[acb]],
    exact: Callable[[], list[sympy.Expr]],
    bits: int,
    exact_first: bool = False,
) -> list:
    """Balls cannot show a zero or a degenerate table, and exact numbers may be too long."""

    def from_exact() -> list[acb]:
        values = [sympy.S.Zero if is_zero(value) else value for value in exact()]
        return certified_list(lambda: [enclose(value) for value in values], bits)

    def from_balls() -> list[acb]:
        return certified_list(balls, bits)

    first, second = (from_exact, from_balls) if exact_first else (from_balls, from_exact)
    with contextlib.suppress(LimitError):
        return [to_mpmath(ball, bits) for ball in first()]
    return [to_mpmath(ball, bits) for ball in second()]
