"""Inverse Laplace transforms of the terms that are not rational in a power of s."""

from typing import Any

import sympy

from fracsym.calculus.enclosure import sign_for_positive_symbols
from fracsym.calculus.exact import either_square_root, power
from fracsym.calculus.inversion import implicit_term
from fracsym.calculus.symbols import s, t
from fracsym.calculus.terms import MAX_TERMS, Term, U, linear_parts, monomial_parts, terms_of

_HALF = sympy.S.Half


def table_inverse(transform: sympy.Expr) -> sympy.Expr | None:
    """For s^-p times log(s)^m, exp(a / s) or (a s^q + b)^-g, and R(sqrt(s)) exp(-a sqrt(s))."""
    transform = transform.xreplace({s: U})
    parts = [_of_term(term) for term in terms_of(transform, U)]
    return None if None in parts else sympy.Add(*map(sympy.expand_mul, parts))


def _of_term(term: Term) -> sympy.Expr | None:
    if term.rate != 0 or term.frequency != 0:
        return None
    is_proper = sign_for_positive_symbols(-term.power) not in (0, -1)
    if term.rest == 1:
        return term.coefficient * _logarithms(-term.power, term.logs) if is_proper else None
    if term.rest.is_Pow and not term.logs:
        function = _binomial(term.power, term.rest.base, -term.rest.exp)
        return function and term.coefficient * function
    exponentials = [f for f in sympy.Mul.make_args(term.rest) if isinstance(f, sympy.exp)]
    monomial = monomial_parts(sympy.Add(*(f.args[0] for f in exponentials)), U)
    if term.logs or not monomial:
        return None
    (scale, order), others = monomial, term.rest / sympy.Mul(*exponentials)
    if order == -1 and others == 1 and is_proper:
        return term.coefficient * _bessel(-term.power, scale)
    if order == _HALF and sign_for_positive_symbols(scale) == -1:
        return _diffusion(term.coefficient * U**term.power * others, -scale)
    return None


def _logarithms(order: sympy.Expr, logs: int) -> sympy.Expr:
    """Each logarithm is minus a derivative with respect to the order."""
    p, factor = sympy.Dummy(), sympy.S.One
    for _ in range(logs):
        factor = factor * (sympy.digamma(p) - sympy.log(t)) - factor.diff(p)
    return t ** (order - 1) / sympy.gamma(order) * factor.xreplace({p: order})


def _binomial(offset: sympy.Expr, base: sympy.Expr, count: sympy.Expr) -> sympy.Expr | None:
    """Of s^offset (a s^q + b)^-count, where q may be negative."""
    constant, varying = sympy.expand(base).as_independent(U, as_Add=True)
    if constant == 0 or count.has(U) or not (monomial := monomial_parts(varying, U)):
        return None
    lead, order = monomial
    if sign_for_positive_symbols(order) == -1:
        lead, constant, order, offset = constant, lead, -order, offset - order * count
    if sign_for_positive_symbols(lead) != 1 or sign_for_positive_symbols(order) != 1:
        return None
    if sign_for_positive_symbols(order * count - offset) in (0, -1):
        return None  # there would be impulses
    if (order, offset) == (2, 0):  # the series of the Mittag-Leffler function is Bessel's
        scale = -constant / lead
        function, root = _bessel_kind(scale)
        gain = sympy.sqrt(sympy.pi) / sympy.gamma(count) * power(2 * root, _HALF - count)
        return power(lead, -count) * gain * t ** (count - _HALF) * function(count - _HALF, root * t)
    exponent, factor = implicit_term(order, offset, -constant / lead, count)
    return power(lead, -count) * t**exponent * factor


def _bessel_kind(scale: sympy.Expr) -> tuple[Any, sympy.Expr]:
    if scale.could_extract_minus_sign():
        return sympy.besselj, either_square_root(-scale)
    return sympy.besseli, either_square_root(scale)


def _bessel(order: sympy.Expr, scale: sympy.Expr) -> sympy.Expr:
    function, root = _bessel_kind(scale)
    return (
        t ** ((order - 1) / 2)
        * power(root, 1 - order)
        * function(order - 1, 2 * root * sympy.sqrt(t))
    )


def _diffusion(factor: sympy.Expr, depth: sympy.Expr) -> sympy.Expr | None:
    """Of factor(s) exp(-depth sqrt(s)), by partial fractions in sqrt(s)."""
    w, a, b = sympy.Dummy(positive=True), sympy.Dummy(), sympy.Dummy()
    constant, rational = factor.xreplace({U: w**2}).as_independent(w, as_Add=False)
    if not rational.is_rational_function(w):
        return None
    parts = []
    for summand in sympy.Add.make_args(sympy.apart(rational, w)):
        weight, pole = summand.as_independent(w, as_Add=False)
        base, exponent = (w, sympy.S.Zero) if pole == 1 else pole.as_base_exp()
        if not (linear := linear_parts(base, w)) or abs(exponent) > MAX_TERMS // 10:
            return None
        part = _root_power(a, exponent) if base == w else _root_pole(a, b, -exponent)
        values = {a: depth, b: linear[0] / linear[1]}
        parts.append(constant * weight * linear[1] ** exponent * part.xreplace(values))
    return sympy.Add(*map(sympy.expand_mul, parts))


def _root_power(a: sympy.Symbol, exponent: Any) -> sympy.Expr:
    """Of sqrt(s)^exponent exp(-a sqrt(s)). With f_k for the exponent k, f_(k+1) = -df_k/da and
    (k + 2) f_k = a f_(k+1) - 2 t f_(k+2)."""
    higher = sympy.exp(-(a**2) / (4 * t)) / sympy.sqrt(sympy.pi * t)
    if exponent >= -1:
        return sympy.expand_mul(higher.diff(a, exponent + 1) * (-1) ** (exponent + 1))
    value = sympy.erfc(a / (2 * sympy.sqrt(t)))
    for k in range(-3, exponent - 1, -1):
        higher, value = value, sympy.expand_mul((a * value - 2 * t * higher) / (k + 2))
    return value


def _root_pole(a: sympy.Symbol, b: sympy.Symbol, count: Any) -> sympy.Expr:
    """Of exp(-a sqrt(s)) / (sqrt(s) + b)^count."""
    front = sympy.erfc(b * sympy.sqrt(t) + a / (2 * sympy.sqrt(t)))
    simple = _root_power(a, -1) - b * sympy.exp(a * b + b**2 * t) * front
    return sympy.powsimp(sympy.expand(simple.diff(b, count - 1), power_exp=False)) * (
        (-1) ** (count - 1) / sympy.factorial(count - 1)
    )
