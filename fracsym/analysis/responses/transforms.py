"""From an exact model to the floating-point transforms that the numerical inversion takes."""

import cmath
import math
from fractions import Fraction
from functools import lru_cache, reduce

import numpy as np
import sympy

from fracsym.calculus.enclosure import enclose
from fracsym.calculus.printing import decimal_text
from fracsym.calculus.symbols import s
from fracsym.errors import InputError, LimitError
from fracsym.models.asymptotics import expansion_at_infinity, with_exponentials
from fracsym.models.fractions import fraction
from fracsym.numerics.bromwich.signals import Branch
from fracsym.numerics.bromwich.terms import Evaluation, Logarithm, Sum, Term
from fracsym.numerics.bromwich.transform import ZERO, Transform
from fracsym.numerics.precision import nearest_double

_MAX_DELAYS = 1000

_Terms = dict[Fraction, list[Term]]  # by delay


@lru_cache(maxsize=256)
def branches_of(expression: sympy.Expr, integrations: int) -> tuple[Branch, ...]:
    """The model over s^integrations, as loops and as parts with a delay only at their input."""
    if expression == 0:
        return ()
    plain: _Terms = {}
    branches = []
    for summand in sympy.Add.make_args(with_exponentials(expression)):
        common, upper, lower = _quotient(summand)
        common = common._replace(order=common.order - integrations)
        if len(lower) > 1:
            branches.append(_loop(common, upper, lower))
            continue
        for delay, terms in upper.items():
            plain.setdefault(delay - min(lower), []).append(_product(common, _as_term(terms)))
    for delay, terms in plain.items():
        branches.append((Transform.undelayed(Sum(tuple(terms))), float(delay)))
    for transform, lag in branches:
        if lag < 0:
            raise InputError("the model is not causal: it holds exp(L s) with L > 0")
        _require_real(transform, expression.has(sympy.I))
    return tuple(branches)


def _quotient(summand: sympy.Expr) -> tuple[Term, _Terms, _Terms]:
    """The factors without delays, and the expanded products of the others above and below."""
    common, sides = Term(), []
    for product, sign in zip(fraction(summand), (1, -1), strict=True):
        side: _Terms = {ZERO: [Term()]}
        for factor in map(_lowered, sympy.Mul.make_args(product)):
            if len(factor) == 1:
                ((delay, terms),) = factor.items()
                common = _product(common, _raised(_as_term(terms), sign))
                factor = {delay: [Term()]}
            side = _multiplied(side, factor)
        sides.append(side)
    return common, sides[0], sides[1]


def _loop(common: Term, upper: _Terms, lower: _Terms) -> Branch:
    above, below = (
        {delay - min(side): Sum(tuple(terms)) for delay, terms in side.items()}
        for side in (upper, lower)
    )
    return Transform.of_loop(common, above, below), float(min(upper) - min(lower))


def _require_real(transform: Transform, has_complex_numbers: bool) -> None:
    """A real response has a real transform far to the right."""
    scales = 10.0 ** np.arange(-12, 25, 3)[:, None]
    for function in (*transform.feeds.values(), *transform.echoes.values()):
        with np.errstate(all="ignore"):
            at = Evaluation(scales, follow=True)
            logs, allowed = at.log(function), 1e-11 + 100 * at.noise(function).max(axis=1)
            is_complex = np.abs(np.sin(logs[:, 0].imag)) > allowed
        if is_complex[-1] or (has_complex_numbers and is_complex.any()):
            raise InputError("the response is not real: the model has complex values for real s")


@lru_cache(maxsize=4096)
def _lowered(node: sympy.Expr) -> _Terms:
    if node == s:
        return {ZERO: [Term(order=1.0)]}
    if node.is_number:
        return {ZERO: [Term(_logarithm(node))]}
    if node.is_Add:
        total: _Terms = {}
        for part in map(_lowered, node.args):
            total |= {delay: total.get(delay, []) + terms for delay, terms in part.items()}
        return total
    if node.is_Mul:
        return reduce(_multiplied, map(_lowered, node.args))
    if node.is_Pow:
        return _power(node)
    if isinstance(node, sympy.exp):
        return _exponential(node.args[0])
    if isinstance(node, sympy.log):
        return {ZERO: [Term(powers=((Logarithm(_undelayed(node.args[0], node)), 1.0),))]}
    if isinstance(node, sympy.atan | sympy.atanh | sympy.asinh | sympy.acosh | sympy.acot):
        return _lowered(node.rewrite(sympy.log))
    raise InputError(f"time responses do not support the function {node.func} in a model")


def _power(node: sympy.Pow) -> _Terms:
    count, base = _number(node.exp), _lowered(node.base)
    if node.base == s:
        return {ZERO: [Term(order=count if count.imag else count.real)]}
    if count.imag:
        real, imaginary = node.exp.as_real_imag()
        turning = _exponential(sympy.I * imaginary * sympy.log(node.base))
        return _multiplied(_lowered(node.base**real), turning)
    if len(base) == 1:
        ((delay, terms),) = base.items()
        return {delay * _exact_fraction(node.exp): [_raised(_as_term(terms), count.real)]}
    if node.exp.is_Integer and node.exp > 0:
        return reduce(_multiplied, [base] * int(node.exp))
    raise InputError(_delay_inside(node))


def _exponential(argument: sympy.Expr) -> _Terms:
    lag, rest = sympy.S.Zero, []
    for summand in sympy.Add.make_args(argument):
        factor, varying = summand.as_independent(s, as_Add=False)
        if varying == s:
            lag -= factor
        else:
            rest.append(summand)
    if not rest:
        return {_exact_fraction(lag): [Term()]}
    exponent = sympy.Add(*rest)
    if (expanded := sympy.expand_mul(exponent)) != exponent:
        return _exponential(expanded - lag * s)
    if exponent.has(s) and any(x.base != s or x.exp >= 1 for x in _powers_in(exponent)):
        # A lossy line, exp(-sqrt((s + a) (s + b))), hides a delay.
        hidden = expansion_at_infinity(exponent, through=sympy.S.One).terms
        speed = sum((term.coefficient for term in hidden if term.order == 1), sympy.S.Zero)
        lag, exponent = lag - speed, exponent - speed * s
    return {_exact_fraction(lag): [Term(exponent=_undelayed(exponent, sympy.exp(argument)))]}


def _powers_in(expression: sympy.Expr) -> list[sympy.Pow]:
    return [x for x in expression.atoms(sympy.Pow) if x.has(s) and x.exp.is_extended_real]


def _undelayed(expression: sympy.Expr, within: sympy.Expr) -> Sum:
    terms = _lowered(expression)
    if set(terms) != {ZERO}:
        raise InputError(_delay_inside(within))
    return Sum(tuple(terms[ZERO]))


def _delay_inside(node: sympy.Expr) -> str:
    return (
        f"time responses do not support a delay inside {decimal_text(node)}; "
        "delays may be added, multiplied and fed back"
    )


def _multiplied(left: _Terms, right: _Terms) -> _Terms:
    product: _Terms = {}
    for a, x in left.items():
        for b, y in right.items():
            first, second = sorted((x, y), key=len)
            if len(first) == 1 and not (first[0].powers or first[0].exponent):
                terms = [_product(first[0], term) for term in second]
            else:
                terms = [_product(_as_term(x), _as_term(y))]
            product.setdefault(a + b, []).extend(terms)
    if len(product) > _MAX_DELAYS:
        raise LimitError(f"the model has more than the limit of {_MAX_DELAYS} different delays")
    return product


def _as_term(terms: list[Term]) -> Term:
    return terms[0] if len(terms) == 1 else Term(powers=((Sum(tuple(terms)), 1.0),))


def _product(a: Term, b: Term) -> Term:
    exponent = a.exponent or b.exponent
    if a.exponent and b.exponent:
        exponent = Sum(a.exponent.terms + b.exponent.terms)
    gain = a.log_gain + b.log_gain
    gain = complex(gain.real, math.remainder(gain.imag, 2 * math.pi))
    return Term(gain, a.order + b.order, a.powers + b.powers, exponent)


def _raised(term: Term, count: float) -> Term:
    if count % 1 and (term.log_gain.imag or term.exponent or len(term.powers) > 1):
        return Term(powers=((Sum((term,)), count),))
    exponent = term.exponent
    if exponent:
        exponent = Sum(tuple(_product(x, Term(cmath.log(count))) for x in exponent.terms))
    powers = tuple((node, power * count) for node, power in term.powers)
    return Term(term.log_gain * count, term.order * count, powers, exponent)


def _number(constant: sympy.Expr) -> complex:
    if constant.is_Rational:
        return complex(constant.p / constant.q)
    return nearest_double(lambda: enclose(constant))


def _logarithm(constant: sympy.Expr) -> complex:
    if constant.is_Rational and abs(constant.p.bit_length() - constant.q.bit_length()) > 900:
        size = math.log(abs(constant.p)) - math.log(constant.q)
        return complex(size, math.pi * (constant.p < 0))
    value = _number(constant)
    return cmath.log(value) if value else complex(-1e4)


def _exact_fraction(constant: sympy.Expr) -> Fraction:
    """Irrational delays get enough digits for equal sums of them to round to one double."""
    if not constant.is_Rational:
        if _number(constant).imag:
            raise InputError(f"a delay must be real, not {decimal_text(constant)}")
        constant = sympy.Rational(sympy.re(constant.evalf(40)))
    return Fraction(constant.p, constant.q)
