"""Internal model control, derived from eq. 5.28 of Valério (2005).

The printed results, eqs. 5.33, 5.35 and 6.108, have lost factors and an exponent; these have not.
"""

from collections.abc import Callable
from typing import Any

import sympy

from fracsym.analysis.axis.limits import infinity_term, origin_term
from fracsym.analysis.verdicts import has_unstable_pole
from fracsym.calculus.symbols import s
from fracsym.design.arguments import one_of, plant_of, positive, with_positive_symbols
from fracsym.design.reaction import without_delay
from fracsym.design.result import Design, achieved
from fracsym.errors import FracsymError, InputError, NoClosedFormError
from fracsym.models.fractions import fraction
from fracsym.models.power_sums import power_sum
from fracsym.numerics.arrays import is_whole_number
from fracsym.numerics.calls import guarded

_DELAY_MODELS = ("pade", "filtered-pade", "taylor", "exact")


@guarded
def imc(
    plant: Any, filter_time: Any, *, delay: str = "pade", filter_order: int | None = None
) -> Design:
    """The controller that makes the closed loop about 1/(filter_time s + 1)^filter_order.

    It inverts the plant, but for its delay and its zeros in the right half-plane. `delay` says what
    stands for exp(-L s) in the model: "taylor" is 1 - L s; "filtered-pade" is the first Padé
    approximant; "pade" drops the lag which that puts into the controller, where a PID is left;
    "exact" gives a Smith predictor. By default `filter_order` is the least that leaves one
    derivative at most. A plant that integrates more than once gets a filter with zeros, which keep
    its poles from being cancelled. Symbols, which count as positive, give formulas.

    >>> import fracsym as fs
    >>> fs.design.imc("exp(-0.5 s)/(1 + s^0.5)", 0.5).controller
    0.25*s**0.5 + 0.25 + s**(-0.5) + 1/s
    >>> fs.design.imc("K exp(-L s)/(1 + T s^mu)", "T_B", delay="taylor").parameters
    {'ki': 1/(K*(L + T_B)), 'lam': 1, 'ki2': T/(K*(L + T_B)), 'lam2': 1 - mu}
    """
    model, lag = plant_of(plant), positive(filter_time, "filter_time")
    delay = one_of(delay, "delay", _DELAY_MODELS)
    if filter_order is not None and not (is_whole_number(filter_order) and 1 <= filter_order <= 20):
        raise InputError(f"filter_order must be a whole number from 1 to 20, not {filter_order!r}")
    names: list[str] = []

    def derive(expression: sympy.Expr, time: sympy.Expr) -> list[sympy.Expr]:
        controller, parameters = _by_terms(_controller(expression, time, delay, filter_order))
        names.extend(parameters)
        return [controller, *parameters.values()]

    controller, *values = with_positive_symbols(derive, model.expr, lag)
    parameters = dict(zip(names, values, strict=True)) or {"filter_time": lag}
    return achieved("internal model", model, controller, parameters)


def _controller(plant: sympy.Expr, time: sympy.Expr, delay: str, order: int | None) -> sympy.Expr:
    """B F*/(1 - B F* F'), where F* F' is what of the model is not inverted."""
    rest, L = without_delay(plant)
    if _has_unstable_zero(1 / rest):
        raise InputError(
            "internal model control needs a plant with no unstable pole, other than at s = 0; use "
            "fopid_from_specs"
        )
    inverted, kept, mirror = _split(rest, time)
    excess = _order_of(infinity_term, inverted * mirror)
    order = int(order or max(sympy.ceiling(excess) - 1, 1))
    halves = 1 - L * s / 2, 1 + L * s / 2
    above, below = {"taylor": (1 - L * s, 1), "exact": (sympy.exp(-L * s), 1)}.get(delay, halves)
    # 1 - B F* F' must vanish at 0 as fast as the plant grows there, which takes further zeros.
    count = max(int(sympy.ceiling(_order_of(origin_term, inverted))) - 1, 0)
    lags = (1 + time * s) ** (order + count) * below * mirror
    lead = _taylor(lags / (above * kept), count)
    divisor = sympy.expand(lags - lead * above * kept)
    if delay == "pade" and order == 1 and kept == lead == 1 and excess < 2:
        divisor = divisor.coeff(s, 1) * s
    return lead * below / (inverted * sympy.factor_terms(divisor))


def _taylor(function: sympy.Expr, degree: int) -> sympy.Expr:
    """Of a function that is 1 at s = 0."""
    terms = (function.diff(s, k).subs(s, 0) / sympy.factorial(k) for k in range(1, degree + 1))
    polynomial = 1 + sum(sympy.expand(x) * s**k for k, x in enumerate(terms, 1))
    if sympy.S(polynomial).has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
        raise InputError(
            "the plant integrates more than once, and what cannot be inverted of it is fractional, "
            "so no filter of whole order keeps the loop stable; use fopid_from_specs"
        )
    return polynomial


def _split(plant: sympy.Expr, time: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
    """(M, N, D): the plant is M N, where N has the unstable zeros; N/D is proper and 1 at s = 0."""
    upper, lower = fraction(plant)
    if upper.is_polynomial(s) and _has_unstable_zero(upper):
        upper = sympy.factor(upper)
    inverted, kept, mirror = 1 / lower, sympy.S.One, sympy.S.One
    for factor in sympy.Mul.make_args(upper):
        if (gain := factor.subs(s, 0)) == 0:
            raise InputError("the plant has a zero at s = 0, so it cannot hold a set point")
        if isinstance(factor, sympy.exp):  # as with diffusion, exp(-sqrt(s))
            inverted, kept = inverted * gain, kept * factor / gain
            continue
        if not _has_unstable_zero(factor):
            inverted *= factor
            continue
        inverted, kept = inverted * gain, kept * factor / gain
        reflected = (factor / gain).subs(s, -s)
        is_all_pass = factor.is_polynomial(s) and not _has_unstable_zero(reflected)
        degree = sympy.ceiling(infinity_term(factor)[1])
        mirror *= reflected if is_all_pass else (1 + time * s) ** degree
    return inverted, kept, mirror


def _order_of(leading_term: Callable, plant: sympy.Expr) -> sympy.Expr:
    """The power of 1/s in the leading term; 0 if that depends on the symbols."""
    try:
        order = -leading_term(plant)[1]
    except FracsymError:
        return sympy.S.Zero
    return order if order.is_number and order.is_finite else sympy.S.Zero


def _has_unstable_zero(expression: sympy.Expr) -> bool:
    """Whatever depends on the symbols' values counts as stable."""
    try:
        return expression.has(s) and has_unstable_pole(1 / expression)
    except FracsymError as error:
        if expression.free_symbols <= {s}:
            message = f"the plant cannot be inverted, as its roots cannot be placed: {error}"
            raise type(error)(message) from None
        return False


def _by_terms(controller: sympy.Expr) -> tuple[sympy.Expr, dict[str, sympy.Expr]]:
    """A sum of powers of s with the names of `pid`, numbered if there are several of a kind."""
    try:
        terms = power_sum(controller)
    except NoClosedFormError:
        return controller, {}
    if any(term.delay != 0 for term in terms):
        return controller, {}
    gains = {term.order: sympy.factor(gain) for term, gain in terms.items()}
    parameters = {"kp": gains[sympy.S.Zero]} if 0 in gains else {}
    for sign, gain, power in ((-1, "ki", "lam"), (1, "kd", "mu")):
        own = [x for x in gains if x != 0 and bool(x.is_positive) == (sign > 0)]
        own.sort(key=lambda x: (abs(x.subs(dict.fromkeys(x.free_symbols, 0.6)) - sign), str(x)))
        for k, x in enumerate(own, 1):
            number = str(k) if k > 1 else ""
            parameters |= {gain + number: gains[x], power + number: sign * x}
    return sympy.Add(*(gain * s**order for order, gain in gains.items())), parameters
