"""Laplace transforms of single terms in the positive time U."""

from typing import Any

import sympy

from fracsym.calculus.enclosure import is_real_for_real_symbols, sign_for_positive_symbols
from fracsym.calculus.exact import power
from fracsym.calculus.symbols import s
from fracsym.calculus.terms import (
    Term,
    U,
    is_natural,
    mode_parts,
    monomial_parts,
    shifted_parts,
    terms_of,
)

_HALF = sympy.S.Half
_NO_MONOMIAL = sympy.nan, sympy.nan


def times_power(transform: sympy.Expr, degree: Any) -> sympy.Expr:
    """The transform of u^degree times the function."""
    return (-1) ** degree * transform.diff(s, degree)


def power_transform(term: Term) -> sympy.Expr:
    """Of u^p log(u)^m cos(w u + phi), from Valério 2005, eq. 2.47; the finite part if p <= -1."""
    frequency, phase = term.frequency, term.phase
    if frequency != 0 and is_natural(term.power) and not term.logs:
        upper, lower = s * sympy.cos(phase) - frequency * sympy.sin(phase), s**2 + frequency**2
        for k in range(1, term.power + 1):
            upper = sympy.expand(2 * k * s * upper - lower * upper.diff(s))
        return sympy.factor_terms(upper) / lower ** (term.power + 1)
    shift = sympy.Dummy()
    exponent = term.power + 1 + shift
    value = s**-exponent
    if frequency != 0:
        angle = exponent * sympy.atan(frequency / s) + phase
        value = sympy.cos(angle) * (s**2 + frequency**2) ** (-exponent / 2)
    if not is_natural(-term.power - 1):
        value = (sympy.gamma(exponent) * value).diff(shift, term.logs).xreplace({shift: 0})
        return sympy.factor_terms(sympy.powsimp(value)) if term.logs else value
    # The constant term at the pole of the gamma function.
    value *= sympy.gamma(1 + shift) / sympy.Mul(*(shift - k for k in range(1, -term.power)))
    return sympy.expand(value.diff(shift, term.logs + 1).xreplace({shift: 0})) / (term.logs + 1)


def table_transform(term: Term) -> sympy.Expr | None:
    """Of u^power rest, or None."""
    if mode := mode_parts(term):
        return _mittag_leffler(*mode)
    if (transform := _with_any_power(term.power, term.rest)) is not None:
        return transform
    transform = _shifted_power(term.rest) or _special(term.rest)
    return times_power(transform, term.power) if transform and is_natural(term.power) else None


def _mittag_leffler(degree: int, z: Any, alpha: Any, beta: Any, gamma: Any) -> sympy.Expr:
    """Of u^degree u^(beta - 1) E(z u^alpha). Each factor u is a derivative in s."""

    def fraction(count: sympy.Expr) -> sympy.Expr:
        if gamma.is_integer or not (alpha - 2).is_positive:
            return s ** sympy.expand(alpha * count - beta - degree) / (s**alpha - z) ** count
        # s^alpha - z would cross the cut in every right half-plane.
        return s ** (-beta - degree) / (1 - z / s**alpha) ** count

    weights = [sympy.S.One]
    for n in range(degree):
        weights = [
            sympy.expand((n + beta - alpha * (gamma + j)) * own + alpha * (gamma + j - 1) * before)
            for j, (own, before) in enumerate(zip([*weights, 0], [0, *weights], strict=True))
        ]
    transform = sympy.Add(*(sympy.factor(c) * fraction(gamma + j) for j, c in enumerate(weights)))
    # Terms of the series that 1 / Gamma removes would come back as impulses.
    count = (
        int(-beta / alpha) + 1 if beta.is_Rational and alpha.is_positive and alpha.is_number else 1
    )
    for k in range(count):
        if is_natural(-alpha * k - beta):
            weight = sympy.rf(gamma, k) / sympy.factorial(k) * z**k
            transform -= weight * times_power(s ** (-alpha * k - beta), degree)
    return transform


def _shifted_power(rest: sympy.Expr) -> sympy.Expr | None:
    if not (shifted := shifted_parts(rest)):
        return None
    start, ratio, exponent = shifted
    if exponent is None:
        return (sympy.log(start) + sympy.exp(s / ratio) * sympy.expint(1, s / ratio)) / s
    tail = sympy.uppergamma(exponent + 1, s / ratio) * sympy.exp(s / ratio)
    return power(start, exponent) * power(ratio, exponent) * tail / s ** (exponent + 1)


def _is_positive(number: sympy.Expr) -> bool:
    return is_real_for_real_symbols(number) and sign_for_positive_symbols(number) == 1


def _with_any_power(exponent: sympy.Expr, rest: sympy.Expr) -> sympy.Expr | None:
    """u^p exp(-a / u), and u^(v/2) J_v(a sqrt(u)) with its like for I_v."""
    if not isinstance(rest, sympy.exp | sympy.besselj | sympy.besseli):
        return None
    scale, order = monomial_parts(rest.args[-1], U) or _NO_MONOMIAL
    if isinstance(rest, sympy.exp):
        is_damped = order == -1 and _is_positive(-scale)
        return _essential(exponent + 1, sympy.sqrt(-scale)) if is_damped else None
    degree = sympy.expand(exponent - rest.order / 2)
    if order != _HALF or rest.order.has(U) or not is_natural(degree):
        return None
    sign = -1 if isinstance(rest, sympy.besselj) else 1
    value = power(scale / 2, rest.order) * sympy.exp(sign * scale**2 / (4 * s))
    return times_power(value / s ** (rest.order + 1), degree)


def _essential(index: sympy.Expr, root: sympy.Expr) -> sympy.Expr:
    """Of u^(index - 1) exp(-root^2 / u). The Bessel function is elementary at a half order."""
    z, gain = 2 * root * sympy.sqrt(s), 2 * root**index * s ** (-index / 2)
    if not (index.is_Rational and index.q == 2):
        return gain * sympy.besselk(index, z)
    n = abs(index) - _HALF
    terms = (sympy.binomial(n + k, k) * sympy.ff(n, k) / (2 * z) ** k for k in range(n + 1))
    gain = sympy.sqrt(sympy.pi) * root ** (index - _HALF) * s ** (-(index + _HALF) / 2)
    return gain * sympy.exp(-z) * sympy.Add(*terms)


def _special(rest: sympy.Expr) -> sympy.Expr | None:
    if isinstance(rest, sympy.exp):
        return _gaussian(rest.args[0])
    if not rest.is_Function or any(argument.has(U) for argument in rest.args[:-1]):
        return None
    scale, order = monomial_parts(rest.args[-1], U) or _NO_MONOMIAL
    if isinstance(rest, sympy.erf | sympy.erfc):
        transform = _error_function(scale, order)
        return transform and (transform if isinstance(rest, sympy.erf) else 1 / s - transform)
    if isinstance(rest, sympy.besselj | sympy.besseli) and order == 1:
        root = sympy.sqrt(s**2 + (scale**2 if isinstance(rest, sympy.besselj) else -(scale**2)))
        return (scale / (s + root)) ** rest.order / root
    if isinstance(rest, sympy.Si | sympy.sinc) and order == 1:
        return sympy.atan(scale / s) / (s if isinstance(rest, sympy.Si) else scale)
    return None


def _gaussian(exponent: sympy.Expr) -> sympy.Expr | None:
    terms = {term[1:]: term.coefficient for term in terms_of(exponent, U)}
    constant, slope, bend = (terms.pop(Term(power=k)[1:], 0) for k in map(sympy.Integer, range(3)))
    if terms or bend == 0 or not _is_positive(-bend):
        return None
    centre = (s - slope) / (2 * sympy.sqrt(-bend))
    return sympy.sqrt(sympy.pi / -bend) / 2 * sympy.exp(constant + centre**2) * sympy.erfc(centre)


def _error_function(scale: Any, order: Any) -> sympy.Expr | None:
    """Of erf(scale u^order)."""
    if order == _HALF:
        return scale / (s * sympy.sqrt(s + scale**2))
    if order not in (1, -_HALF) or not _is_positive(scale):
        return None
    if order == 1:
        return sympy.exp((s / scale) ** 2 / 4) * sympy.erfc(s / (2 * scale)) / s
    return 1 / s - sympy.exp(-2 * scale * sympy.sqrt(s)) / s
