"""Internal model control, derived from eq. 5.28 of Valério (2005).

The printed results, eqs. 5.33, 5.35 and 6.108, have lost factors and an exponent; these have not.
"""

import numbers
from typing import Any

import sympy

from fracsym.analysis.axis.limits import infinity_term
from fracsym.analysis.verdicts import has_unstable_pole
from fracsym.calculus.symbols import s
from fracsym.design.arguments import one_of, plant_of, positive, with_positive_symbols
from fracsym.design.reaction import without_delay
from fracsym.design.result import Design, achieved
from fracsym.errors import FracsymError, InputError, NoClosedFormError
from fracsym.models.fractions import fraction
from fracsym.models.power_sums import power_sum
from fracsym.numerics.calls import guarded

_DELAY_MODELS = ("pade", "filtered-pade", "taylor", "exact")


@guarded
def imc(
    plant: Any, filter_time: Any, *, delay: str = "pade", filter_order: int | None = None
) -> Design:
    """The controller that makes the closed loop about 1/(filter_time s + 1)^filter_order.

    It inverts the plant, but for its delay and its zeros in the right half-plane. `delay` says what
    stands for exp(-L s) in the model: "taylor" is 1 - L s; "filtered-pade" is the first Padé
    approximant; "pade" is that without the lag which it puts into the controller; "exact" gives a
    Smith predictor. By default `filter_order` is the least that leaves one derivative at most.
    Symbols, which count as positive, give formulas.

    >>> import fracsym as fs
    >>> fs.design.imc("exp(-0.5 s)/(1 + s^0.5)", 0.5).controller
    0.25*s**0.5 + 0.25 + s**(-0.5) + 1/s
    >>> fs.design.imc("K exp(-L s)/(1 + T s^mu)", "T_B", delay="taylor").parameters
    {'ki': 1/(K*(L + T_B)), 'lam': 1, 'ki2': T/(K*(L + T_B)), 'lam2': 1 - mu}
    """
    model, lag = plant_of(plant), positive(filter_time, "filter_time")
    delay = one_of(delay, "delay", _DELAY_MODELS)
    if filter_order is not None and not (
        isinstance(filter_order, numbers.Integral) and 1 <= int(filter_order) <= 20
    ):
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
        raise InputError("internal model control needs a plant with no unstable pole")
    inverted, kept, mirror = _split(rest, time)
    order = int(order or _least_order(inverted * mirror))
    halves = 1 - L * s / 2, 1 + L * s / 2
    above, below = {"taylor": (1 - L * s, 1), "exact": (sympy.exp(-L * s), 1)}.get(delay, halves)
    divisor = sympy.expand((1 + time * s) ** order * below * mirror - above * kept)
    if delay == "pade" and order == 1 and kept == 1:
        divisor = divisor.coeff(s, 1) * s
    return below / (inverted * sympy.factor_terms(divisor))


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


def _least_order(inverted: sympy.Expr) -> int:
    try:
        excess = -infinity_term(inverted)[1]
    except FracsymError:
        return 1
    return max(int(sympy.ceiling(excess)) - 1, 1) if excess.is_number and excess.is_finite else 1


def _has_unstable_zero(expression: sympy.Expr) -> bool:
    """Whatever depends on the symbols' values counts as stable."""
    try:
        return expression.has(s) and has_unstable_pole(1 / expression)
    except FracsymError:
        if expression.free_symbols <= {s}:
            raise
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
