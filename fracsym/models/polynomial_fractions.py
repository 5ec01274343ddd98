"""Between expressions in s and quotients of two polynomials in w = s^q."""

import math
from collections.abc import Sequence

import sympy

from fracsym.calculus.fields import simplest
from fracsym.calculus.polynomials import Factors, Ring, lowest_terms, tidy
from fracsym.calculus.printing import decimal_text
from fracsym.calculus.roots import coefficients_of
from fracsym.calculus.symbols import W, s
from fracsym.errors import InputError, LimitError, NoClosedFormError, UndecidedError
from fracsym.models.commensurate import MAX_DEGREE, CommensurateForm, commensurate_form
from fracsym.models.fractions import fraction
from fracsym.models.power_sums import power_sum, sorted_orders


def polynomial_of(coefficients: Sequence[sympy.Expr], variable: sympy.Expr = W) -> sympy.Expr:
    """The inverse of `coefficients_of`."""
    return sympy.Add(*(c * variable**k for k, c in enumerate(coefficients)))


def product_of(factors: Factors) -> sympy.Expr:
    return sympy.Mul(*(factor**count for factor, count in factors))


def monic_coefficients(factors: Factors) -> tuple[list[sympy.Expr], sympy.Expr]:
    """Those of the product, constant first, and the leading one that they were divided by."""
    ring = Ring([product := product_of(factors)])
    upper, lower = map(ring.expression, ring.fraction(product))
    coefficients = coefficients_of(upper)
    return [simplest(c / coefficients[-1]) for c in coefficients], coefficients[-1] / lower


def in_s(coefficients: Sequence[sympy.Expr], order: sympy.Expr) -> sympy.Expr:
    """The polynomial in s^order, constant first."""
    return sympy.Add(*(c * s ** sympy.expand(k * order) for k, c in enumerate(coefficients)))


def readable_quotient(upper: sympy.Expr, lower: Factors, order: sympy.Expr) -> sympy.Expr:
    """Polynomials in W as an expression in s, in lowest terms.

    The denominator is monic, unless its coefficients would be fractions rather than decimals.
    """
    if upper == 0:
        return upper
    (upper,), factors = lowest_terms([upper], lower)
    monic, lead = monic_coefficients(factors)
    scale = sympy.lcm_list([_without_tens(sympy.denom(c)) for c in monic])
    numerator = [simplest(c * scale / lead) for c in coefficients_of(upper)]
    return in_s(numerator, order) / in_s([tidy(c * scale) for c in monic], order)


def _without_tens(divisor: sympy.Expr) -> sympy.Expr:
    number, rest = divisor.as_coeff_Mul()
    return number // math.gcd(number.p, 10 ** number.p.bit_length()) * rest


def cancelled(expression: sympy.Expr) -> sympy.Expr:
    """Without the common factors that show only once the orders are seen as multiples of one."""
    try:
        form = commensurate_form(expression)
        orders = sorted_orders(x.order for x in power_sum(fraction(expression)[1]))
    except (NoClosedFormError, LimitError, UndecidedError):
        return expression
    if sympy.expand(orders[-1] - orders[0] - form.degree * form.order) == 0:
        return expression
    upper = (c * s**order * sympy.exp(-lag * s) for (order, lag), c in form.numerator().items())
    return sympy.Add(*upper) / denominator_in_s(form)


def denominator_in_s(form: CommensurateForm) -> sympy.Expr:
    return sympy.Mul(*(in_s(coefficients_of(f), form.order) ** k for f, k in form.factors))


def common_order(forms: Sequence[CommensurateForm], numerators: bool = True) -> sympy.Expr:
    """The largest order of which all are multiples; 1 if they are all integers."""
    orders = [form.order for form in forms if form.factors]
    if numerators:
        orders += [x.order for form in forms for x in form.numerator() if x.order != 0]
    if all(order.is_Integer for order in orders):
        return sympy.S.One
    unit = -orders[0] if orders[0].could_extract_minus_sign() else orders[0]
    ratios = [sympy.cancel(order / unit) for order in orders]
    if not all(ratio.is_Rational for ratio in ratios):
        shown = ", ".join(sorted({decimal_text(order).lstrip("-") for order in orders}))
        raise NoClosedFormError(f"the orders {shown} are not multiples of one order")
    return unit * abs(sympy.gcd_list(ratios))


def polynomials_in_w(form: CommensurateForm, order: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """Numerator and denominator in W = s^order, for a form without delays."""
    terms = {_multiple(x.order, order): c for x, c in form.numerator().items()}
    origin = max(0, -min(terms, default=0))
    upper = sympy.Add(*(c * W ** (k + origin) for k, c in terms.items()))
    return upper, W**origin * denominator_in_w(form, order)


def denominator_in_w(form: CommensurateForm, order: sympy.Expr) -> sympy.Expr:
    if not form.factors:
        return sympy.S.One
    _multiple(form.degree * form.order, order)
    return product_of(form.factors).xreplace({W: W ** _multiple(form.order, order)})


def _multiple(order: sympy.Expr, unit: sympy.Expr) -> int:
    ratio = sympy.cancel(order / unit)
    if not ratio.is_Integer:
        raise InputError(
            f"the model has the order {decimal_text(order)}, which is no multiple of "
            f"{decimal_text(unit)}"
        )
    if abs(ratio) > MAX_DEGREE:
        raise LimitError(
            f"the model has degree {abs(ratio)} in s^{decimal_text(unit)}; the limit for exact "
            f"analysis is {MAX_DEGREE}"
        )
    return int(ratio)


def least_common_multiple(products: Sequence[Factors]) -> Factors:
    """Of products whose factors are the same or coprime."""
    counts: dict[sympy.Expr, int] = {}
    for factors in products:
        counts |= {factor: max(count, counts.get(factor, 0)) for factor, count in factors}
    return tuple(counts.items())
