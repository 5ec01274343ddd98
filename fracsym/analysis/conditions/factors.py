"""A model as a numerator over factors, and the condition that each factor puts on the symbols."""

from collections.abc import Callable
from typing import NamedTuple

import sympy
from sympy.logic.boolalg import Boolean

from fracsym.analysis.conditions import inequalities
from fracsym.analysis.conditions.crossings import Terms, nonzero, power_sum_in
from fracsym.analysis.conditions.delays import stable_delays
from fracsym.analysis.conditions.intervals import Interval, stable_intervals
from fracsym.analysis.conditions.loop_gains import Loop, stable_gains
from fracsym.analysis.stability import is_stable
from fracsym.calculus.enclosure import is_real_for_real_symbols, sign_for_positive_symbols, sign_of
from fracsym.calculus.exact import power
from fracsym.calculus.fields import field_of
from fracsym.calculus.polynomials import generators_of, tidy
from fracsym.calculus.printing import decimal_text
from fracsym.calculus.roots import coefficients_of
from fracsym.calculus.symbols import W, s
from fracsym.errors import LimitError, NoClosedFormError, UndecidedError
from fracsym.models.commensurate import commensurate_form, typed_factors
from fracsym.models.fractions import fraction
from fracsym.models.power_sums import Monomial, PowerSum, multiply, power_sum, sorted_orders

_ZERO = sympy.S.Zero


class Factored(NamedTuple):
    """Each factor starts at order 0 and delay 0. `degree` is the order of their product."""

    numerator: PowerSum
    factors: list[PowerSum]
    degree: sympy.Expr


def factored(expression: sympy.Expr) -> Factored:
    try:
        numerator = commensurate_form(expression).numerator()
        pairs = _commensurate_factors(expression)
    except (NoClosedFormError, LimitError):
        numerator, pairs = _other_factors(expression)
    tops = (count * _lowest([-x.order for x in factor]) for factor, count in pairs)
    return Factored(numerator, [factor for factor, _ in pairs], -sum(tops, _ZERO))


def _commensurate_factors(expression: sympy.Expr) -> list[tuple[PowerSum, int]]:
    return [
        ({Monomial(k * order, _ZERO): c for k, c in enumerate(coefficients_of(f)) if c != 0}, count)
        for f, order, count in typed_factors(expression)
    ]


def _other_factors(expression: sympy.Expr) -> tuple[PowerSum, list[tuple[PowerSum, int]]]:
    field = field_of([expression])
    upper, lower = fraction(field.to_sympy(field.from_sympy(expression)))
    numerator, pairs = power_sum(upper), []
    for factor in sympy.Mul.make_args(lower):
        is_repeated = factor.is_Pow and factor.base.is_Add and factor.exp.is_Integer
        base, count = factor.args if is_repeated else (factor, 1)
        terms = power_sum(base)
        order, delay = (_lowest([x[k] for x in terms]) for k in (0, 1))
        scale = sympy.S.One if len(terms) > 1 else 1 / terms[Monomial(order, delay)]
        numerator = multiply(numerator, {Monomial(-count * order, -count * delay): scale})
        if len(terms) > 1:
            shifted = {Monomial(x.order - order, x.delay - delay): c for x, c in terms.items()}
            pairs.append((shifted, int(count)))
    return numerator, pairs


def _lowest(orders: list[sympy.Expr]) -> sympy.Expr:
    try:
        return sorted_orders(orders)[0]
    except UndecidedError:
        raise NoClosedFormError("its symbolic orders are not multiples of one order") from None


def roots_condition(
    factors: list[PowerSum], at_lower_degree: Callable[[sympy.Expr, sympy.Expr], bool] | None = None
) -> Boolean:
    """That no factor has a root on or right of the imaginary axis, or at the origin.

    The callback tells whether a symbol's value is stable, where it lowers the degree.
    """
    conditions, families = [], dict[sympy.Expr, list[Terms]]()
    for factor in sorted({tuple(x.items()) for x in factors}, key=lambda x: len(_symbols(dict(x)))):
        terms = dict(factor)
        if not _symbols(terms):
            if not is_stable(1 / _expression(terms)):
                return sympy.false
        elif not is_real_for_real_symbols(_expression(terms)):
            raise NoClosedFormError("the denominator has symbols beside complex numbers")
        elif any(x.delay != 0 for x in terms):
            conditions.append(_delay_condition(terms))
        else:
            plain = {x.order: c for x, c in terms.items()}
            if (parameter := _only_parameter(plain)) is None:
                conditions.append(_in_several_symbols(plain))
            else:
                families.setdefault(parameter, []).append(plain)
    conditions += [_in_one_parameter(x, family, at_lower_degree) for x, family in families.items()]
    return sympy.And(*conditions)


def _expression(terms: PowerSum) -> sympy.Expr:
    return sympy.Add(*(c * s**order * sympy.exp(-lag * s) for (order, lag), c in terms.items()))


def _symbols(terms: PowerSum) -> set[sympy.Symbol]:
    return _expression(terms).free_symbols - {s}


def _only_parameter(terms: Terms) -> sympy.Expr | None:
    """The one symbol, or the one combination of symbols, on which the coefficients depend."""
    if any(order.free_symbols for order in terms):
        return None
    varying = [x for x in generators_of(list(terms.values())) if x.free_symbols]
    if len(varying) == 1 and varying[0].is_Symbol:
        return varying[0]
    parts = {_split(c)[2] for c in terms.values() if c.free_symbols}
    return parts.pop() if len(parts) == 1 else None


def _split(value: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
    """(a, b, x) with value = a + b x, where a and b are numbers."""
    constant, rest = sympy.expand_mul(value).as_independent(*value.free_symbols, as_Add=True)
    return constant, *tidy(rest).as_independent(*value.free_symbols, as_Add=False)


def _in_one_parameter(
    parameter: sympy.Expr, family: list[Terms], at_lower_degree: Callable | None
) -> Boolean:
    def in_w(c: sympy.Expr) -> sympy.Expr:
        if parameter.is_Symbol or not c.free_symbols:
            return sympy.expand(c.xreplace({parameter: W}))
        constant, slope, _ = _split(c)
        return constant + slope * W

    def at_drop(value: sympy.Expr) -> bool:
        return (
            parameter.is_Symbol
            and at_lower_degree is not None
            and at_lower_degree(parameter, value)
        )

    try:
        intervals = stable_intervals([{k: in_w(c) for k, c in x.items()} for x in family], at_drop)
    except (NoClosedFormError, LimitError, UndecidedError) as error:
        try:
            return sympy.And(*map(_in_several_symbols, family))
        except NoClosedFormError:
            raise error from None
    return _any_of(intervals, parameter)


def _in_several_symbols(terms: Terms) -> Boolean:
    if polynomial := inequalities.as_polynomial(terms):
        order, coefficients = polynomial
        if len(coefficients) == 2:
            return inequalities.first_degree(order, coefficients)
        if len(coefficients) == 3:
            return inequalities.second_degree(order, coefficients)
        if not any(c.free_symbols for c in coefficients):
            return inequalities.largest_order(order, coefficients)
        if sign_of(order - 2) in (0, 1):
            return sympy.false
        if order.is_number and sign_of(order - 1) in (0, 1):
            return inequalities.hurwitz(order, coefficients)
    if any(order.free_symbols for order in terms):
        raise NoClosedFormError(
            "a symbolic order q needs a polynomial in s^q, of degree 1 or 2 if it has other symbols"
        )
    if len(terms) == 3:
        return _three_terms(terms)
    shown = decimal_text(power_sum_in(s, terms))
    raise NoClosedFormError(f"{shown} has several symbols, and no inequalities of Hurwitz's type")


def _three_terms(terms: Terms) -> Boolean:
    """Scaling s turns a s^top + b s^middle + c into s^top + k s^middle + 1."""
    orders = _, middle, top = sorted_orders(terms)
    coefficients = [terms[order] for order in orders]
    signed = inequalities.with_positive_end(coefficients, (2, 0))
    c, b, a = signed or [x / coefficients[2] for x in coefficients]
    signs = inequalities.positive(coefficients[0] * coefficients[2])
    if signs is sympy.false:
        return signs
    scale = power(a, middle / top) * power(c, 1 - middle / top)
    intervals = stable_intervals([{_ZERO: sympy.S.One, middle: W, top: sympy.S.One}])
    return sympy.And(signs, _any_of(intervals, b, scale))


def _delay_condition(terms: PowerSum) -> Boolean:
    lag, *others = {x.delay for x in terms if x.delay != 0}
    P, Q = ({x.order: c for x, c in terms.items() if x.delay == d} for d in (0, lag))
    varying = {x: _split(c) for x, c in terms.items() if c.free_symbols}
    if not others and not any(x.order.free_symbols for x in terms):
        if not varying:
            return _in_the_delay(P, Q, lag)
        places = {(x.delay, parameter) for x, (_, _, parameter) in varying.items()}
        if len(places) == 1 and not lag.free_symbols:
            fixed = terms | {x: constant for x, (constant, _, _) in varying.items()}
            P, R = (
                nonzero({x.order: c for x, c in fixed.items() if x.delay == d}) for d in (0, lag)
            )
            slopes, (delay, gain) = {x.order: c[1] for x, c in varying.items()}, places.pop()
            return _any_of(stable_gains(Loop(P, R, slopes, lag, delay)), gain)
    raise NoClosedFormError("a loop may have one delay, and one symbol: that delay or a gain")


def _in_the_delay(P: Terms, Q: Terms, lag: sympy.Expr) -> Boolean:
    constant, slope, parameter = _split(lag)
    if sign_for_positive_symbols(slope) != 1:
        raise NoClosedFormError("the delay in the loop falls as its symbol grows")
    moved = [
        x._replace(low=(x.low - constant) / slope, high=(x.high - constant) / slope)
        for x in stable_delays(P, Q)
    ]
    return _any_of(moved, parameter)


def _any_of(intervals: list[Interval], x: sympy.Expr, scale: sympy.Expr = sympy.S.One) -> Boolean:
    return sympy.Or(*(interval.holding(x, scale) for interval in intervals))
