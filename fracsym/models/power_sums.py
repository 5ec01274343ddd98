"""Sums of terms c s^order exp(-delay s), and their behaviour at the origin."""

import math
from collections.abc import Iterable
from functools import cmp_to_key
from typing import NamedTuple

import sympy
from flint import fmpq, fmpq_mpoly_ctx

from fracsym.calculus.enclosure import is_zero, sign_for_positive_symbols
from fracsym.calculus.exact import power
from fracsym.calculus.power_series import rational
from fracsym.calculus.printing import decimal_text
from fracsym.calculus.sizes import SizeCheck, bits_of, check_bits
from fracsym.calculus.symbols import s
from fracsym.errors import InputError, LimitError, NoClosedFormError, UndecidedError
from fracsym.models.fractions import fraction

MAX_TERMS = 2000
MAX_PRODUCT_TERMS = 250_000
_MAX_COEFFICIENT_PARTS = 30_000
_FEW_TERMS = 60  # in all factors together; SymPy multiplies these quickly enough
_ZERO = sympy.S.Zero


class Monomial(NamedTuple):
    order: sympy.Expr
    delay: sympy.Expr


PowerSum = dict[Monomial, sympy.Expr]


def power_sum(expression: sympy.Expr) -> PowerSum:
    """The expanded numerator or denominator. Raises `NoClosedFormError` for an implicit term."""
    if not expression.has(s):
        return _collected([(Monomial(_ZERO, _ZERO), expression)])
    if expression == s:
        return {Monomial(sympy.S.One, _ZERO): sympy.S.One}
    if expression.is_Add:
        return _collected(item for term in expression.args for item in power_sum(term).items())
    if expression.is_Mul:
        return _product([*map(power_sum, expression.args)])
    if isinstance(expression, sympy.exp):
        constant, varying = sympy.expand_mul(expression.args[0]).as_independent(s, as_Add=True)
        delay = sympy.expand_mul(-varying / s)
        if not delay.has(s):
            return {Monomial(_ZERO, delay): sympy.exp(constant)}
    if expression.is_Pow and not expression.exp.has(s):
        base, exponent = power_sum(expression.base), expression.exp
        if len(base) == 1 and (exponent.is_Integer or _splits_under_powers(base)):
            (((order, delay), coefficient),) = base.items()
            monomial = Monomial(sympy.expand(order * exponent), sympy.expand(delay * exponent))
            return {monomial: power(coefficient, exponent)}
        if exponent.is_Integer and exponent > 0:
            return _whole_power(base, int(exponent))
    raise NoClosedFormError(f"the term {decimal_text(expression)} is not a sum of powers of s")


def _splits_under_powers(monomial: PowerSum) -> bool:
    """Whether (c s^a)^b is c^b s^(ab) on the principal sheet. A symbolic c counts as positive."""
    (((order, delay), coefficient),) = monomial.items()
    within_sheet = delay == 0 and order.is_number and bool(abs(order) <= 1)
    return within_sheet and sign_for_positive_symbols(coefficient) == 1


def _check_terms(left: int, right: int) -> None:
    if left * right > MAX_PRODUCT_TERMS or left + right > MAX_TERMS:
        raise LimitError(f"expanding the model takes more than the limit of {MAX_TERMS} terms")


def _whole_power(base: PowerSum, count: int) -> PowerSum:
    _check_terms(count * (len(base) - 1), 1)
    if len(base) != 2:
        return _product([base] * count)
    (a, x), (b, y) = base.items()
    return {
        Monomial(*(u * k + v * (count - k) for u, v in zip(a, b, strict=True))): (
            math.comb(count, k) * power(x, sympy.Integer(k)) * power(y, sympy.Integer(count - k))
        )
        for k in range(count + 1)
    }


def _product(factors: list[PowerSum]) -> PowerSum:
    _check_terms(sum(len(factor) - 1 for factor in factors), 1)
    numbers = (x for factor in factors for monomial, c in factor.items() for x in (*monomial, c))
    if sum(map(len, factors)) > _FEW_TERMS and all(factors) and all(x.is_Rational for x in numbers):
        return _rational_product(factors)
    total, checked = factors[0], SizeCheck(_MAX_COEFFICIENT_PARTS)
    for factor in factors[1:]:
        total = multiply(total, factor)
        if len(factors) > 4:  # n factors with a symbol each make 2^n terms
            checked(sympy.Add(*total.values(), evaluate=False))
    return total


def _rational_product(factors: list[PowerSum]) -> PowerSum:
    """In FLINT, as a polynomial in a small power of s and a small delay."""
    scale = math.lcm(*(x.q for factor in factors for monomial in factor for x in monomial))
    shift = max(abs(int(x * scale)) for factor in factors for monomial in factor for x in monomial)
    check_bits(sum(max(map(bits_of, factor.values())) for factor in factors))
    context = fmpq_mpoly_ctx.get(("x", 2))
    product = context.constant(1)
    for factor in factors:
        _check_terms(len(product), len(factor))
        product *= context.from_dict(
            {tuple(int(x * scale) + shift for x in m): fmpq(c.p, c.q) for m, c in factor.items()}
        )
    return {
        Monomial(*(sympy.Rational(int(k) - shift * len(factors), scale) for k in powers)): (
            rational(c)
        )
        for powers, c in product.terms()
    }


def multiply(left: PowerSum, right: PowerSum) -> PowerSum:
    _check_terms(len(left), len(right))
    return _collected(
        (Monomial(a.order + b.order, a.delay + b.delay), x * y)
        for a, x in left.items()
        for b, y in right.items()
    )


def _collected(terms: Iterable[tuple[Monomial, sympy.Expr]]) -> PowerSum:
    gathered: dict[Monomial, list[sympy.Expr]] = {}
    for monomial, coefficient in terms:
        gathered.setdefault(monomial, []).append(coefficient)
    totals = {monomial: sympy.Add(*parts) for monomial, parts in gathered.items()}
    return {
        monomial: c for monomial, c in totals.items() if c != 0 and not (c.is_Add and is_zero(c))
    }


def sorted_orders(orders: Iterable[sympy.Expr]) -> list[sympy.Expr]:
    """Rising, where symbols stand for positive numbers."""

    def compare(a: sympy.Expr, b: sympy.Expr) -> int:
        sign = sign_for_positive_symbols(a - b)
        if sign is None:
            raise UndecidedError(
                f"the answer depends on which of the orders {a} and {b} is larger; "
                "substitute numbers with subs"
            )
        return sign

    return sorted(set(orders), key=cmp_to_key(compare))


def _lowest(orders: Iterable[sympy.Expr]) -> sympy.Expr:
    """Like `sorted_orders(orders)[0]`, but the others need not be comparable among themselves."""
    candidates = set(orders)
    for order in candidates:
        if all(sign_for_positive_symbols(other - order) in (0, 1) for other in candidates):
            return order
    return sorted_orders(candidates)[0]


def leading_term(terms: PowerSum) -> tuple[sympy.Expr, sympy.Expr]:
    """(c, a) such that a nonzero sum behaves as c s^a near the origin."""
    # A sum of n such terms cannot vanish to more than n orders past its highest one.
    count = 1
    while True:
        series = _collected(
            (Monomial(order + k, _ZERO), c * (-delay) ** k / sympy.factorial(k))
            for (order, delay), c in terms.items()
            for k in range(count if delay != 0 else 1)
        )
        if series:
            order = _lowest(monomial.order for monomial in series)
            omitted = [monomial.order + count for monomial in terms if monomial.delay != 0]
            if all(sign_for_positive_symbols(other - order) == 1 for other in omitted):
                return series[Monomial(order, _ZERO)], order
        count *= 2
        if count > 1024:
            raise UndecidedError("cannot find how the model behaves at s = 0")


def value_at_origin(expression: sympy.Expr) -> sympy.Expr:
    """The limit as s falls to zero along the positive axis."""
    gain, order = sympy.S.One, _ZERO
    try:
        for product, direction in zip(fraction(expression), (1, -1), strict=True):
            for factor in sympy.Mul.make_args(product):
                coefficient, exponent = _leading_term_of_factor(factor)
                if coefficient == 0:
                    if direction < 0:
                        raise InputError("the denominator of the model is zero for every s")
                    return _ZERO
                gain, order = gain * coefficient**direction, order + direction * exponent
    except NoClosedFormError:
        return _limit(expression)
    if is_zero(order):
        return gain
    return _ZERO if sorted_orders([order, _ZERO])[0] == 0 else sympy.sign(gain) * sympy.oo


def _leading_term_of_factor(factor: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    if factor.is_Pow and factor.base.is_Add and not factor.exp.has(s):
        coefficient, order = _leading_term_of_factor(factor.base)
        return power(coefficient, factor.exp), order * factor.exp
    terms = power_sum(factor)
    return leading_term(terms) if terms else (_ZERO, _ZERO)


def _limit(expression: sympy.Expr) -> sympy.Expr:
    def at_origin(node: sympy.Expr) -> sympy.Expr:
        if node == s or not node.args:
            return _ZERO if node == s else node
        arguments = [at_origin(argument) for argument in node.args]
        if node.is_Pow and arguments[0] == 0 and sign_for_positive_symbols(arguments[1]) == 1:
            return _ZERO
        return power(*arguments) if node.is_Pow else node.func(*arguments)

    upper, lower = map(at_origin, fraction(expression))
    if not (upper / lower).has(sympy.nan, sympy.zoo, sympy.oo, sympy.AccumBounds):
        return upper / lower
    x = sympy.Dummy(positive=True)
    try:
        value = sympy.limit(expression.xreplace({s: x}), x, 0)
    except (NotImplementedError, ValueError, sympy.PoleError):
        value = sympy.nan
    if value.has(sympy.nan, sympy.Limit, sympy.AccumBounds):
        raise UndecidedError("cannot find a limit of the model at s = 0")
    return value
