"""Poles and zeros on the principal sheet, and the gain at the origin."""

import math
from collections.abc import Iterator
from typing import Any

import sympy

from fracsym.calculus.enclosure import enclose, is_zero, sign_for_positive_symbols, to_digits
from fracsym.calculus.exact import power, substitute
from fracsym.calculus.root_angles import compare_angle, real_angle
from fracsym.calculus.roots import degree_of, exact_roots
from fracsym.calculus.symbols import W, s
from fracsym.errors import InputError, NoClosedFormError, UndecidedError
from fracsym.models.building import tf
from fracsym.models.commensurate import CommensurateForm, commensurate_form, typed_factors
from fracsym.models.power_sums import leading_term, value_at_origin
from fracsym.numerics.precision import bits_for, nearest_double, working_precision


def poles(G: Any, *, digits: int | None = None) -> list:
    """The poles in the s-plane with -pi < arg s <= pi, repeated by multiplicity, rightmost first.

    They are exact SymPy numbers, or mpmath numbers with `digits` correct digits. The origin is
    listed if G is unbounded there: once for each whole power of 1/s, and at least once.

    >>> import fracsym as fs
    >>> fs.poles("1/(s^1.5 + 8)")
    [4*exp(-2*I*pi/3), 4*exp(2*I*pi/3)]
    >>> fs.poles("1/(s^0.5 + 1)")
    []
    """
    return _listed(tf(G).expr, digits, "poles")


def zeros(G: Any, *, digits: int | None = None) -> list:
    """The zeros of G, that is the `poles` of 1/G.

    >>> import fracsym as fs
    >>> fs.zeros("(s^0.5 - 2)(s^0.5 + 3)/(s + 1)")
    [4]
    """
    model = tf(G)
    if model.expr == 0:
        raise InputError("the model is zero everywhere")
    return _listed(tf(1 / model.expr).expr, digits, "zeros")


def dc_gain(G: Any) -> sympy.Expr:
    """The exact limit of G(s) as s falls to 0; `oo` with a sign for an integrating system.

    >>> import fracsym as fs
    >>> fs.dc_gain("K exp(-L s)/(s^a + 4)"), fs.dc_gain("-1/s^0.5")
    (K/4, -oo)
    """
    return value_at_origin(tf(G).expr)


def _listed(expression: sympy.Expr, digits: int | None, what: str) -> list:
    if digits is not None:
        bits_for(digits)
    try:
        form = commensurate_form(expression)
    except NoClosedFormError as error:
        reason = str(error).replace("denominator", "numerator") if what == "zeros" else error
        raise NoClosedFormError(f"the {what} have no closed form: {reason}") from None
    found = list(poles_in_sector(expression, sympy.S.One))
    if form.parts:
        order = order_at_origin(form)
        if (sign := sign_for_positive_symbols(order)) is None or (sign < 0 and not order.is_number):
            raise UndecidedError(f"the {what} at s = 0 depend on the order {order}")
        found += [sympy.S.Zero] * (max(1, int(-order)) if sign < 0 else 0)
    if all(pole.is_number for pole in found):
        found.sort(key=_rightmost_first)
    return found if digits is None else [to_digits(pole, digits) for pole in found]


def _rightmost_first(pole: sympy.Expr) -> tuple[float, float]:
    value = nearest_double(lambda: enclose(pole))
    return -float(f"{value.real:.13g}"), value.imag


def order_at_origin(form: CommensurateForm) -> sympy.Expr:
    return leading_term(form.numerator())[1]


def poles_in_sector(expression: sympy.Expr, half_turns: sympy.Rational) -> Iterator[sympy.Expr]:
    """The poles other than 0 with |arg s| <= pi half_turns, each as often as its multiplicity."""
    form = commensurate_form(expression)
    for polynomial, order, multiplicity in typed_factors(expression):
        if polynomial.free_symbols - {W} and degree_of(polynomial) > 2:
            names = ", ".join(sorted(map(str, polynomial.free_symbols - {W})))
            raise UndecidedError(f"the answer depends on {names}; substitute numbers with subs")
        for root in exact_roots(polynomial):
            for turn in _turns_in_sector(polynomial, root, order, half_turns):
                pole = _solution(root, order, turn)
                yield from [pole] * (multiplicity - _cancelled(form, pole, multiplicity))


def _turns_in_sector(polynomial: Any, root: Any, order: Any, half_turns: Any) -> Iterator[int]:
    """The k for which s^order = root has a solution with arg s = (arg root + 2 pi k) / order."""
    if order.is_Integer and half_turns == 1:
        yield from range(order)  # no branch cut, so every solution counts
        return
    limit = order * half_turns
    reach = math.floor((limit + 1) / 2) if limit.is_number else 0
    for turn in range(-reach, reach + 1):
        if compare_angle(polynomial, root, limit - 2 * turn) <= 0:
            above = compare_angle(polynomial, root, -limit - 2 * turn)
            if above > 0 or (above == 0 and half_turns != 1):
                yield turn


def _solution(root: sympy.Expr, order: sympy.Expr, turn: int) -> sympy.Expr:
    exponent = 1 / order
    if exponent.is_Integer:
        return sympy.expand(root**exponent) if exponent <= 8 else root**exponent
    if real_angle(root) == 1:
        root, turn = -root, turn + sympy.S.Half
    return power(root, exponent) * sympy.exp(2 * sympy.pi * sympy.I * turn * exponent)


def _cancelled(form: CommensurateForm, pole: sympy.Expr, multiplicity: int) -> int:
    """How often the numerator vanishes at a pole, as 1 - exp(-2 pi s) does at s = i."""
    if len(form.parts) == 1:
        return 0  # polynomial factors are cancelled already
    terms = form.numerator().items()
    numerator = sympy.Add(*(c * s**order * sympy.exp(-delay * s) for (order, delay), c in terms))
    for count in range(multiplicity):
        value = substitute(numerator.diff(s, count), {s: pole})
        if value.is_number:
            with working_precision(128):
                if not enclose(value).contains(0):
                    return count
        if not is_zero(value):
            return count
    return multiplicity
