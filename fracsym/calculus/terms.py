"""Expands a function of u into terms c u^p log(u)^m exp(r u) cos(w u + phi) rest(u).

The tables of fractional derivatives and of Laplace transforms both start from these terms.
"""

from collections.abc import Iterable
from functools import reduce
from typing import Any, NamedTuple

import sympy

from fracsym.calculus.enclosure import is_real_for_real_symbols, sign_for_positive_symbols
from fracsym.calculus.exact import power, substitute
from fracsym.calculus.mittag_leffler import MittagLeffler
from fracsym.errors import LimitError

MAX_TERMS = 500
U = sympy.Dummy("u", positive=True)  # the distance from the lower limit
_ZERO, _ONE = sympy.S.Zero, sympy.S.One


class Term(NamedTuple):
    """The frequency of a hyperbolic function is imaginary."""

    coefficient: sympy.Expr = _ONE
    power: sympy.Expr = _ZERO
    logs: int = 0
    rate: sympy.Expr = _ZERO
    frequency: sympy.Expr = _ZERO
    phase: sympy.Expr = _ZERO
    rest: sympy.Expr = _ONE

    def expression(self, u: sympy.Symbol) -> sympy.Expr:
        wave = sympy.exp(self.rate * u) * sympy.cos(self.frequency * u + self.phase)
        return self.coefficient * u**self.power * sympy.log(u) ** self.logs * wave * self.rest

    @property
    def is_hyperbolic(self) -> bool:
        return self.frequency.as_coefficient(sympy.I) is not None

    def as_exponentials(self) -> list["Term"]:
        """Euler's formula, which leaves no frequency."""
        if self.frequency == 0:
            return [self]
        return [
            self._replace(
                coefficient=self.coefficient * _turn(sign * self.phase) / 2,
                rate=self.rate + sympy.expand_mul(sign * sympy.I * self.frequency),
                frequency=_ZERO,
                phase=_ZERO,
            )
            for sign in (1, -1)
        ]


def _turn(angle: sympy.Expr) -> sympy.Expr:
    if angle.has(sympy.I):
        return sympy.expand(sympy.exp(sympy.expand_mul(sympy.I * angle)))
    return sympy.cos(angle) + sympy.I * sympy.sin(angle)


def is_natural(number: sympy.Expr) -> bool:
    return bool(number.is_Integer and number >= 0)


def at(f: sympy.Expr, x: sympy.Symbol, point: sympy.Expr) -> sympy.Expr:
    """f with the point for x, also where x is the variable of a derivative or an integral."""
    if not point.is_Symbol and f.has(sympy.Derivative, sympy.Integral, sympy.LaplaceTransform):
        return f.subs(x, point)
    return substitute(f, {x: point})


def linear_parts(expression: sympy.Expr, u: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr] | None:
    """(b, k) if the expression is b + k u with k not zero."""
    if not expression.has(u) or not expression.is_polynomial(u):
        return None
    slope = expression.diff(u)
    return None if slope.has(u) or slope == 0 else (expression.xreplace({u: _ZERO}), slope)


def monomial_parts(expression: sympy.Expr, u: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr] | None:
    """(c, p) if the expression is c u^p."""
    terms = terms_of(expression, u)
    is_monomial = len(terms) == 1 and terms[0][2:] == Term()[2:]
    return (terms[0].coefficient, terms[0].power) if is_monomial else None


def mode_parts(term: Term) -> tuple[int, Any, Any, Any, Any] | None:
    """(k, z, alpha, beta, gamma) if u^power rest is u^k u^(beta - 1) E(z u^alpha), k whole."""
    if not isinstance(term.rest, MittagLeffler):
        return None
    argument, alpha, beta, gamma = term.rest.args
    monomial, degree = monomial_parts(argument, U), sympy.expand(term.power + 1 - beta)
    if not monomial or sympy.expand(monomial[1] - alpha) != 0 or not is_natural(degree):
        return None
    return None if beta.has(U) or gamma.has(U) else (int(degree), monomial[0], alpha, beta, gamma)


def shifted_parts(rest: sympy.Expr) -> tuple[Any, Any, Any] | None:
    """(b, r, q) if rest is (b (1 + r u))^q with r > 0; q is None for log(b (1 + r u))."""
    if not (isinstance(rest, sympy.log) or (rest.is_Pow and not rest.exp.has(U))):
        return None
    linear = linear_parts(rest.args[0], U)
    if not linear or linear[0] == 0 or sign_for_positive_symbols(linear[1] / linear[0]) != 1:
        return None
    return linear[0], linear[1] / linear[0], rest.exp if rest.is_Pow else None


def terms_of(expression: sympy.Expr, u: sympy.Symbol) -> list[Term]:
    """Powers with any exponent, and logarithms, are recognised only if u is declared positive."""
    if not expression.has(u):
        return _collected([Term(expression)])
    if expression == u:
        return [Term(power=_ONE)]
    if expression.is_Add:
        return _collected(term for part in expression.args for term in terms_of(part, u))
    if expression.is_Mul:
        return reduce(_product, (terms_of(factor, u) for factor in expression.args))
    if expression.is_Pow:
        terms = _power_terms(expression.base, expression.exp, u)
    elif isinstance(expression, sympy.re | sympy.im):
        terms = _part_terms(expression, u)
    else:
        terms = _function_terms(expression, u) if len(expression.args) == 1 else None
    return [Term(rest=expression)] if terms is None else _collected(terms)


def _power_terms(base: sympy.Expr, exponent: sympy.Expr, u: sympy.Symbol) -> list[Term] | None:
    if exponent.has(u):
        if base.has(u):
            return None
        return _function_terms(sympy.exp(exponent * sympy.log(base), evaluate=False), u)
    terms = terms_of(base, u)
    if len(terms) == 1 and terms[0][2:] == Term(rate=terms[0].rate)[2:]:
        coefficient, order, _, rate = terms[0][:4]
        stays_on_sheet = is_real_for_real_symbols(order) and is_real_for_real_symbols(rate)
        if exponent.is_Integer or (stays_on_sheet and (u.is_positive or order == 0)):
            return [Term(power(coefficient, exponent), order * exponent, rate=rate * exponent)]
    if exponent.is_Integer and exponent > 0:
        _check_size(int(exponent))
        return reduce(_product, [terms] * int(exponent))
    return None


def _function_terms(call: sympy.Expr, u: sympy.Symbol) -> list[Term] | None:
    if isinstance(call, sympy.log):
        monomial = monomial_parts(call.args[0], u)
        if not (monomial and u.is_positive and is_real_for_real_symbols(monomial[1])):
            return None
        return [Term(sympy.log(monomial[0])), Term(monomial[1], logs=1)]
    if not isinstance(call, sympy.exp | sympy.sin | sympy.cos | sympy.sinh | sympy.cosh):
        return None
    if not (linear := linear_parts(call.args[0], u)):
        return None
    start, slope = linear
    if isinstance(call, sympy.exp):
        return [Term(sympy.exp(start), rate=slope)]
    unit = sympy.I if isinstance(call, sympy.sinh | sympy.cosh) else _ONE
    if isinstance(call, sympy.cos | sympy.cosh):
        return [Term(frequency=unit * slope, phase=unit * start)]
    return [Term(1 / unit, frequency=unit * slope, phase=unit * start - sympy.pi / 2)]


def _part_terms(part: sympy.Expr, u: sympy.Symbol) -> list[Term] | None:
    """The real or imaginary part of a Mittag-Leffler function, as a pair of conjugates."""
    value = part.args[0]
    if not isinstance(value, MittagLeffler) or (mirrored := mirror_image(value)) is None:
        return None
    weight = sympy.S.Half if isinstance(part, sympy.re) else -sympy.I / 2
    return [Term(weight, rest=value), Term(weight.conjugate(), rest=mirrored)]


def mirror_image(value: MittagLeffler) -> MittagLeffler | None:
    """The conjugate, if it only differs in the sign of i. Symbols in alpha count as positive."""
    unsigned = (x for x in value.args[1].free_symbols if x.is_real is None)
    positive = {x: sympy.Dummy(positive=True) for x in unsigned}
    argument, *parameters = (x.xreplace(positive) for x in value.args)
    mirrored = argument.xreplace({sympy.I: -sympy.I})
    is_conjugate = sympy.expand(mirrored - argument.conjugate()) == 0
    if not is_conjugate or not all(parameter.is_real for parameter in parameters):
        return None
    return value.xreplace({sympy.I: -sympy.I})


def _product(left: list[Term], right: list[Term]) -> list[Term]:
    _check_size(len(left) * len(right) // 8)
    return _collected(term for a in left for b in right for term in _multiplied(a, b))


def _multiplied(a: Term, b: Term) -> list[Term]:
    for one, other in ((a, b), (b, a)):
        is_mixed = other.rate != 0 or (other.frequency != 0 and not other.is_hyperbolic)
        if one.is_hyperbolic and is_mixed:
            return [term for half in one.as_exponentials() for term in _multiplied(half, other)]
    signs = (1, -1) if a.frequency != 0 and b.frequency != 0 else (1,)
    coefficient = a.coefficient * b.coefficient / len(signs)
    shared = a.power + b.power, a.logs + b.logs, a.rate + b.rate
    waves = ((a.frequency + k * b.frequency, a.phase + k * b.phase) for k in signs)
    return [Term(coefficient, *shared, *wave, a.rest * b.rest) for wave in waves]


def _normalised(term: Term) -> Term:
    order, frequency, phase = sympy.expand(term.power), term.frequency, term.phase
    if frequency == 0:
        coefficient = term.coefficient * sympy.cos(phase)
        return term._replace(coefficient=coefficient, power=order, phase=_ZERO)
    if frequency.could_extract_minus_sign():
        frequency, phase = -frequency, -phase
    # Half turns go to the coefficient, so that equal waves meet.
    turns = sympy.expand_mul(phase).coeff(sympy.pi).as_coeff_Add(rational=True)[0].ceiling()
    coefficient, phase = term.coefficient * (-1) ** turns, phase - turns * sympy.pi
    return term._replace(coefficient=coefficient, power=order, frequency=frequency, phase=phase)


def _collected(terms: Iterable[Term]) -> list[Term]:
    totals: dict[tuple, sympy.Expr] = {}
    for term in map(_normalised, terms):
        totals[term[1:]] = totals.get(term[1:], _ZERO) + term.coefficient
    _check_size(len(totals))
    return [Term(total, *shape) for shape, total in totals.items() if total != 0]


def _check_size(count: int) -> None:
    if count > MAX_TERMS:
        raise LimitError(f"expanding the function takes more than the limit of {MAX_TERMS} terms")
