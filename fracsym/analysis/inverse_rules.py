"""Brings a transform to a known pair: by sums, delays, shifts, cases and derivatives."""

from collections import defaultdict
from typing import Any

import sympy

from fracsym.analysis.plain_inverses import plain_inverse
from fracsym.analysis.time_formulas import delayed, impulse_formula
from fracsym.calculus.enclosure import is_real_for_real_symbols, sign_for_positive_symbols
from fracsym.calculus.inverse_pairs import table_inverse
from fracsym.calculus.inversion import DiracDelta
from fracsym.calculus.symbols import s, t
from fracsym.calculus.terms import linear_parts
from fracsym.errors import InputError, LimitError, NoClosedFormError
from fracsym.models.fractions import fraction
from fracsym.models.power_sums import power_sum

_ZERO = sympy.S.Zero


def formula_inverse(transform: sympy.Expr) -> sympy.Expr:
    """The function of `t`, for a transform without unknown functions."""
    if transform == 0:
        return transform
    try:
        return plain_inverse(transform)
    except (NoClosedFormError, LimitError) as error:
        failure = error
    if (cases := _by_cases(transform)) is not None:
        return cases
    total = _ZERO
    for delay, part in by_delay(transform).items():
        if (function := _by_pairs(part)) is None:
            raise failure
        total += delayed(function, delay)
    return total


def _by_cases(transform: sympy.Expr) -> sympy.Expr | None:
    """For a factor s^a + k s^b, where the formula depends on which order is higher."""
    if (gap := _open_gap(transform)) is None:
        return None
    size, cases = sympy.Dummy(positive=True), []
    for difference in (gap, -gap):
        # A symbol of the higher order is replaced if there is one, as it then stays positive.
        lines = ((x, linear_parts(difference, x)) for x in sympy.ordered(gap.free_symbols))
        choices = [(x, *line) for x, line in lines if line and line[1].is_Rational]
        if not choices:
            return None
        symbol, start, slope = max(choices, key=lambda choice: choice[2])
        try:
            function = plain_inverse(transform.xreplace({symbol: (size - start) / slope}))
        except (NoClosedFormError, LimitError):
            return None
        cases.append(function.xreplace({size: difference}))
    return sympy.Piecewise((cases[0], gap > 0), (cases[1], True))


def _open_gap(transform: sympy.Expr) -> sympy.Expr | None:
    """The difference of the orders in a factor of two terms, if its sign is not known."""
    try:
        factors = sympy.Mul.make_args(fraction(transform)[1])
        sums = [list(power_sum(factor.as_base_exp()[0])) for factor in factors if factor.has(s)]
    except (NoClosedFormError, LimitError):
        return None
    gaps = (terms[0].order - terms[1].order for terms in sums if len(terms) == 2)
    real = (gap for gap in gaps if gap.free_symbols and is_real_for_real_symbols(gap))
    return next((gap for gap in real if sign_for_positive_symbols(gap) is None), None)


def by_delay(transform: sympy.Expr) -> dict[sympy.Expr, sympy.Expr]:
    """Only the factors that hold an exponential are multiplied out."""
    if transform.is_Add:
        items = [item for part in transform.args for item in by_delay(part).items()]
    elif transform.is_Mul and transform.has(sympy.exp):
        first, others = map(by_delay, transform.as_two_terms())
        items = [(a + b, x * y) for a, x in first.items() for b, y in others.items()]
    elif isinstance(transform, sympy.exp):
        delay = -sympy.expand_mul(transform.args[0]).coeff(s)
        is_delay = delay != 0 and not delay.has(s)
        rest = sympy.exp(sympy.expand_mul(transform.args[0] + delay * s))
        items = [(delay, rest) if is_delay else (_ZERO, transform)]
    else:
        items = [(_ZERO, transform)]
    parts: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: _ZERO)
    for delay, part in items:
        parts[delay] += part
    return parts


def _by_pairs(transform: sympy.Expr) -> sympy.Expr | None:
    found, left = [], []
    for summand in sympy.Add.make_args(transform):
        function = _of_summand(summand)
        if function is None and (expanded := _distributed(summand)) != summand:
            function = _by_pairs(expanded)
        found.append(function or _ZERO)
        left.append(summand if function is None else _ZERO)
    rest = _by_derivative(sympy.Add(*left))
    return None if rest is None else sympy.Add(*found, rest)


def _distributed(product: sympy.Expr) -> sympy.Expr:
    for factor in sympy.Mul.make_args(product):
        if factor.is_Add and factor is not product:
            return sympy.Add(*(product / factor * term for term in factor.args))
    return product


def _of_summand(transform: sympy.Expr) -> sympy.Expr | None:
    """As it stands, or after the shift of s that moves a branch point or a centre to the origin."""
    for shift in [_ZERO, *_shifts(transform)]:
        shifted = transform.xreplace({s: s + shift})
        if shift != 0:
            shifted = shifted.replace(lambda y: y.is_Add and y.is_polynomial(s), sympy.expand)
        try:
            function = plain_inverse(shifted)
        except (NoClosedFormError, LimitError):
            function = table_inverse(shifted)
        if function is not None:
            return sympy.exp(shift * t) * function
    return None


def _shifts(transform: sympy.Expr) -> list[sympy.Expr]:
    bases = [x.base for x in transform.atoms(sympy.Pow) if not x.exp.is_Integer]
    bases += [x.args[0] for x in transform.atoms(sympy.log)]
    polynomials = (b.as_poly(s) for b in bases if b.has(s) and b.is_polynomial(s))
    rows = (p.all_coeffs() for p in polynomials if p.degree() <= 2)
    shifts = {-row[1] / (row[0] * (len(row) - 1)) for row in rows}
    return sorted(shifts - {0}, key=sympy.default_sort_key)


def _by_derivative(transform: Any) -> sympy.Expr | None:
    """For logarithms and arc tangents that a derivative removes: -F'(s) belongs to t f(t)."""
    kinds = (sympy.log, sympy.atan, sympy.acot, sympy.atanh, sympy.acoth, sympy.asinh)
    if transform == 0:
        return transform
    slope = transform.diff(s)
    if not transform.has(*kinds) or any(call.has(s) for call in slope.atoms(*kinds)):
        return None
    positive = {x: sympy.Dummy(positive=True) for x in transform.free_symbols if x.is_real is None}
    try:
        function = impulse_formula(-sympy.factor(slope))
        limit = sympy.limit(transform.xreplace(positive), positive[s], sympy.oo)
    except (NoClosedFormError, LimitError, NotImplementedError):
        return None
    if limit.has(sympy.oo, -sympy.oo, sympy.zoo, sympy.nan, sympy.Limit):
        raise InputError(f"{transform} grows with s, so it is the transform of no function")
    return function / t + limit.xreplace({y: x for x, y in positive.items()}) * DiracDelta(t)
