"""Takes out the poles that zeros cancel. In floating point an unstable one would still grow."""

import sympy

from fracsym.calculus.symbols import s
from fracsym.errors import FracsymError
from fracsym.models.asymptotics import with_exponentials
from fracsym.models.coprime import coprime_product
from fracsym.models.fractions import fraction
from fracsym.models.quasipolynomials import Product, product_of, summands_of


def cancelled(expression: sympy.Expr) -> sympy.Expr:
    """The model in lowest terms, if it has rational coefficients and no implicit terms."""
    try:
        typed = product_of(expression)
    except FracsymError:
        return expression
    is_plain = all(
        count.is_Integer and x.coefficient.is_Rational and x.implicit == 1
        for function, count in typed.powers
        for x in function.summands
    )
    if not (is_plain and typed.above and typed.below):
        return expression
    reduced = coprime_product(expression)
    if _degrees(reduced) == _degrees(typed):
        return expression
    upper, lower = map(_without_sums, fraction(with_exponentials(expression)))
    return upper / lower * sympy.Mul(*(function.expr**count for function, count in reduced.powers))


def _degrees(product: Product) -> list[sympy.Expr]:
    """Of the denominator, in s and in the delay."""
    return [
        sum(count * max(getattr(x, name) for x in f.summands) for f, count in product.below)
        for name in ("order", "delay")
    ]


def _without_sums(product: sympy.Expr) -> sympy.Expr:
    """Each sum gives way to the factor by which it differs from its `Quasipolynomial`."""
    factors = []
    for base, count in (factor.as_base_exp() for factor in sympy.Mul.make_args(product)):
        if base.is_Add and base.has(s):
            terms = summands_of(base)
            first = min(terms, key=lambda x: (x.delay, x.order))
            base = (
                first.coefficient * s ** min(x.order for x in terms) * sympy.exp(-first.delay * s)
            )
        factors.append(base**count)
    return sympy.Mul(*factors)
