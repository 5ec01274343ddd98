"""The value of a discrete model at one point, where both of its sides may vanish."""

import math
from collections.abc import Callable, Sequence

import sympy
from flint import acb, acb_poly

from fracsym.calculus.enclosure import enclose
from fracsym.calculus.exact import substitute
from fracsym.calculus.symbols import z
from fracsym.models.delay_polynomials import Taps, fold
from fracsym.models.discrete_factors import Factor, Factored, generic_enclosure
from fracsym.models.discrete_roots import reduced
from fracsym.numerics.negligible import evaluator, vanishing_order
from fracsym.numerics.precision import nearest_double


def leading_term(expression: sympy.Expr, point: sympy.Expr) -> tuple[sympy.Expr, int]:
    """(c, n) such that the model tends to c (z - point)^n."""
    form = reduced(expression)
    if point == 0:
        lasts = (factor.coefficients[-1] ** n for factor, n in form.powers.items())
        degree = form.delay + sum(factor.degree * n for factor, n in form.powers.items())
        return sympy.Mul(form.gain, *lasts), -degree
    parts, order = [form.gain, point**-form.delay], 0
    for factor, n in form.powers.items():
        value, count = _leading_term_of(factor, point)
        parts.append(value**n)
        order += count * n
    return sympy.Mul(*parts), order


def _leading_term_of(factor: Factor, point: sympy.Expr) -> tuple[sympy.Expr, int]:
    count = vanishing_order(
        factor.in_z, lambda: generic_enclosure(point.free_symbols)(point), factor.degree
    )
    if count == 0:
        value = fold(factor.expression, lambda coefficients: _sum_at(coefficients, point))
        return value * point**factor.delay, 0
    if factor.explicit is None:
        source = factor.expression.replace(Taps, lambda *taps: _sum_at(taps, z))
        derivative = substitute(source.diff(z, count), {z: point}) * point**factor.delay
        return derivative / math.factorial(count), count
    scaled = [c * sympy.binomial(-k, count) for k, c in enumerate(factor.explicit)]
    return _sum_at(scaled, point) * point**-count, count


def _sum_at(coefficients: Sequence, point: sympy.Expr) -> sympy.Expr:
    return sympy.Add(
        *(coefficients if point == 1 else (c / point**k for k, c in enumerate(coefficients)))
    )


def exact_at(expression: sympy.Expr, point: sympy.Expr) -> sympy.Expr:
    if point.is_infinite:
        form = reduced(expression)
        firsts = (factor.leading**n for factor, n in form.powers.items())
        coefficient, order = sympy.Mul(form.gain, *firsts), form.delay
    else:
        coefficient, order = leading_term(expression, point)
    return coefficient if order == 0 else sympy.S.Zero if order > 0 else sympy.zoo


def ball_at(form: Factored, point: acb) -> acb:
    parts = (evaluator(acb_poly(f.balls()))(1 / point) ** n for f, n in form.powers.items())
    return math.prod(parts, start=enclose(form.gain) * point**-form.delay)


def double_at(
    expression: sympy.Expr, ball: Callable[[], acb], exact: Callable[[], sympy.Expr]
) -> complex:
    """The value to double precision, at a point that is given both ways; infinite at a pole."""
    value = nearest_double(lambda: ball_at(reduced(expression), ball()))
    if value == value:
        return value
    limit = exact_at(expression, exact())
    return complex(math.inf) if limit is sympy.zoo else nearest_double(lambda: enclose(limit))
