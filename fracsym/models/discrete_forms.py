"""A discrete model as expanded coefficients, as zeros and poles, and as second-order sections."""

import math
from collections.abc import Callable
from decimal import Context
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import sympy
from flint import acb, acb_poly, arb, fmpq
from numpy.typing import NDArray

from fracsym.calculus.enclosure import Enclosure, enclose
from fracsym.errors import InputError, LimitError
from fracsym.models.delay_polynomials import Expanded, TooManyTermsError, check_length
from fracsym.models.discrete_factors import Factor, Factored, factor_of, factored
from fracsym.models.discrete_roots import reduced, roots_of
from fracsym.numerics.calls import warn_of_accuracy
from fracsym.numerics.negligible import is_negligible, sharpened
from fracsym.numerics.precision import bits_for, to_mpmath, working_precision
from fracsym.numerics.sections import second_order_sections
from fracsym.numerics.unit_circle import Product, crosses_circle

_SOS_BITS = 192
_FARTHEST = 20_000  # bits from 1, past which a coefficient is too long to write as a fraction


def require_numbers(expression: sympy.Expr) -> Factored:
    """The factors of a model that has no parameters."""
    form = factored(expression)
    if symbols := form.gain.free_symbols.union(*(factor.symbols for factor in form.powers)):
        names = ", ".join(sorted(map(str, symbols)))
        raise InputError(f"the model has the symbols {names}; substitute numbers with subs")
    return form


def require_causal(form: Factored) -> None:
    if form.delay < 0:
        raise InputError(f"the model is not causal; multiply it by z**{form.delay} to delay it")
    check_length(form.delay)


def has_real_coefficients(form: Factored) -> bool:
    """Whether the value at an arbitrary real point is real; complex factors may come in pairs."""

    def imaginary_part() -> arb:
        point = acb(arb.pi() / 5)
        parts = (acb_poly(factor.balls())(point) ** n for factor, n in form.powers.items())
        return math.prod(parts, start=enclose(form.gain)).imag

    return is_negligible(imaginary_part)


def leading_gain(form: Factored) -> sympy.Expr:
    """The first sample of the impulse response that is not zero."""
    return sympy.Mul(form.gain, *(factor.leading**n for factor, n in form.powers.items()))


def _padded(form: Factored, upper: list, lower: list, zero: Any) -> tuple[list, list]:
    check_length(abs(form.delay) + max(len(upper), len(lower)))
    return [zero] * form.delay + (upper or [zero]), [zero] * -form.delay + lower


def _check_degrees(form: Factored) -> None:
    check_length(sum(factor.degree * abs(n) for factor, n in form.powers.items()))


def exact_coefficients(expression: sympy.Expr) -> tuple[list, list]:
    form = factored(expression)
    _check_degrees(form)
    upper, lower = _multiplied_out(form.side(1)), _multiplied_out(form.side(-1))
    scale = leading_gain(form)
    if len(form.side(1)) == 1 and 1 in form.powers.values():  # as typed, without dividing by c0
        (only,) = form.side(1)
        upper, scale = only.coefficients, leading_gain(form._replace(powers=_below(form)))
    return _padded(form, upper if scale == 1 else [scale * c for c in upper], lower, sympy.S.Zero)


def _below(form: Factored) -> dict[Factor, int]:
    return {factor: n for factor, n in form.powers.items() if n < 0}


def _multiplied_out(powers: dict[Factor, int]) -> list[sympy.Expr]:
    """The coefficients of a product, scaled to start with 1."""
    product = Expanded([sympy.S.One])
    try:
        for factor, n in powers.items():
            rest = (c / factor.leading for c in factor.coefficients[1:])
            product *= Expanded([sympy.S.One, *rest]) ** n
    except TooManyTermsError:
        whole = Factored(sympy.S.One, sum(f.delay * n for f, n in powers.items()), powers)
        first = leading_gain(whole)
        return [sympy.S.One, *(c / first for c in factor_of(whole.expression()).coefficients[1:])]
    return product.coefficients


def _coefficient_balls(form: Factored, bits: int) -> tuple[list[acb], list[acb]]:
    _check_degrees(form)

    def side(sign: int) -> list[acb]:
        first = math.prod(factor.balls()[0] ** n for factor, n in form.side(-1).items())
        return (form.balls(sign) * ((enclose(form.gain) if sign > 0 else acb(1)) / first)).coeffs()

    return sharpened(lambda: side(1), bits), [acb(1), *sharpened(lambda: side(-1)[1:], bits)]


def numeric_coefficients(expression: sympy.Expr, digits: int) -> tuple[list, list]:
    bits, form = bits_for(digits), require_numbers(expression)
    upper, lower = _coefficient_balls(form, bits)
    roundings = {f"{digits} digits": lambda x: _to_decimal(x, int(digits))}
    if digits in (15, 16, 17):
        roundings["double precision"] = lambda x: Fraction(float(x))
    _warn_if_poles_cross(form, lower, roundings)
    sides = _padded(form, upper, lower, acb(0))
    return [to_mpmath(c, bits) for c in sides[0]], [to_mpmath(c, bits) for c in sides[1]]


def array_coefficients(expression: sympy.Expr, dtype: Any) -> tuple[NDArray, NDArray]:
    if dtype not in (float, np.float64, np.float32, "float64", "float32"):
        raise InputError(f"dtype must be float or numpy.float32, not {dtype!r}")
    form, kind = require_numbers(expression), np.dtype(dtype)
    upper, lower = _coefficient_balls(form, 80)
    if not all(c.imag.is_zero() for c in upper + lower):
        raise InputError("the coefficients are complex; ask for them with digits")
    with np.errstate(over="ignore"):
        num, den = (
            np.array([float(c.real) for c in side], kind)
            for side in _padded(form, upper, lower, acb(0))
        )
    if not np.isfinite([*num, *den]).all() or (upper and not num.any()):
        raise LimitError(f"the coefficients are outside the range of {kind}; ask for digits")
    rounding = {kind.name: lambda x: Fraction(float(kind.type(float(x))))}
    _warn_if_poles_cross(form, lower, rounding)
    return num, den


def _to_decimal(number: arb, digits: int) -> Fraction:
    if abs(number) < arb(2) ** -_FARTHEST:  # as good as zero beside the first coefficient, 1
        return Fraction(0)
    mantissa, exponent = map(int, number.mid().man_exp())
    numerator, denominator = (mantissa * Fraction(2) ** exponent).as_integer_ratio()
    return Fraction(Context(prec=digits).divide(numerator, denominator))


def _warn_if_poles_cross(form: Factored, lower: list[acb], roundings: dict[str, Callable]) -> None:
    if any(abs(c) > arb(2) ** _FARTHEST for c in lower):  # unstable whatever the rounding
        return
    exact = [(factor.in_z, n) for factor, n in form.side(-1).items()]
    for name, rounded in roundings.items() if exact else ():
        parts = [[fmpq(*rounded(x).as_integer_ratio()) for x in (c.real, c.imag)] for c in lower]
        if crosses_circle(exact, [(lambda: acb_poly([acb(*c) for c in parts[::-1]]), 1)]):  # noqa: B023
            warn_of_accuracy(
                f"rounding the expanded coefficients to {name} moves a pole across the unit "
                "circle; use Filter, sos() or zpk(), or ask for more digits"
            )
            return


def listed_roots(expression: sympy.Expr, sign: int, digits: int | None) -> list:
    """The zeros (1) or poles (-1) in z with those at the origin, the largest first."""
    if digits is not None:
        bits_for(digits)
        require_numbers(expression)
    form, roots = reduced(expression), roots_of(expression, sign).values
    at_origin = -sign * (form.delay + sum(f.degree * n for f, n in form.powers.items()))
    check_length(at_origin)
    if all(root.is_number for root in roots):
        with working_precision(256):
            roots.sort(key=_largest_first)
    roots += [sympy.S.Zero] * at_origin
    return roots if digits is None else _to_digits(roots, digits)


def _largest_first(root: sympy.Expr) -> tuple:
    ball = enclose(root)
    return -(abs(ball).log() * 2**128 + 0.37).mid().floor(), -float(ball.real), float(ball.imag)


def _balls(values: list[sympy.Expr], bits: int) -> list[acb]:
    return sharpened(lambda: list(map(Enclosure(), values)), bits)


def _to_digits(values: list[sympy.Expr], digits: int) -> list:
    return [to_mpmath(ball, bits_for(digits)) for ball in _balls(values, bits_for(digits))]


def zeros_poles_gain(expression: sympy.Expr, digits: int | None) -> tuple[list, list, Any]:
    zeros, poles = listed_roots(expression, 1, digits), listed_roots(expression, -1, digits)
    gain = leading_gain(reduced(expression))
    return zeros, poles, gain if digits is None else _to_digits([gain], digits)[0]


def section_array(expression: sympy.Expr) -> NDArray:
    form = require_numbers(expression)
    require_causal(form)
    if not has_real_coefficients(form):
        raise InputError("second-order sections need a model with real coefficients")
    zeros, poles = (_balls(roots_of(expression, sign).values, _SOS_BITS) for sign in (1, -1))
    (gain,) = _balls([leading_gain(reduced(expression))], _SOS_BITS)
    with working_precision(_SOS_BITS):
        rows = second_order_sections(zeros, poles, gain.real, form.delay)
    exact: Product = [(partial(acb_poly.from_roots, [pole.mid()]), 1) for pole in poles]
    if crosses_circle(exact, [(partial(acb_poly, row[:2:-1]), 1) for row in rows.tolist()]):
        message = "rounding the sections moves a pole across the unit circle; use Filter or zpk()"
        warn_of_accuracy(message)
    return rows
