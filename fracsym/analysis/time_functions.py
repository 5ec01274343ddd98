"""Finds the function of `t` that has a given Laplace transform in `s`."""

from collections import defaultdict
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from fracsym.analysis.plain_inverses import plain_inverse
from fracsym.analysis.time_formulas import _delayed as delayed
from fracsym.analysis.time_formulas import impulse_formula
from fracsym.calculus.convolution import convolution
from fracsym.calculus.enclosure import sign_for_positive_symbols
from fracsym.calculus.fracdiff import fracdiff
from fracsym.calculus.inverse_pairs import table_inverse
from fracsym.calculus.inversion import DiracDelta
from fracsym.calculus.laplace_transform import Transform
from fracsym.calculus.operators import Caputo, FractionalOperator, RiemannLiouville
from fracsym.calculus.switches import without_impulses
from fracsym.calculus.symbols import s, t
from fracsym.calculus.terms import at, is_natural
from fracsym.errors import InputError, LimitError, NoClosedFormError, UndecidedError
from fracsym.models.asymptotics import expansion_at_infinity
from fracsym.models.power_sums import power_sum

_ZERO = sympy.S.Zero
_INITIAL = (AppliedUndef, sympy.Subs, FractionalOperator, sympy.Sum)


def time_function(transform: sympy.Expr) -> sympy.Expr:
    """Transforms of unknown functions may appear in it, linearly."""
    unknowns = transform.atoms(sympy.LaplaceTransform)
    unknowns |= {call for call in transform.atoms(AppliedUndef) if s in call.free_symbols}
    unknowns |= {x for x in transform.atoms(sympy.Derivative) if x.expr in unknowns}
    markers = {unknown: sympy.Dummy() for unknown in sorted(unknowns, key=sympy.default_sort_key)}
    if any(x.has(sympy.LaplaceTransform) for x in transform.atoms(sympy.Subs)):
        raise NoClosedFormError("a shifted derivative of an unknown transform has no rule")
    marked = transform.xreplace(markers)
    known, parts = marked.xreplace(dict.fromkeys(markers.values(), _ZERO)), []
    for unknown, marker in markers.items():
        gain = marked.diff(marker)
        if gain.has(*markers.values()):
            raise NoClosedFormError(f"the transform is not linear in {unknown}")
        part, known = _applied(gain, _original(unknown), known)
        parts.append(part)
    return sympy.Add(*parts, _of_formula(known))


def in_variable(f: sympy.Expr, x: sympy.Expr) -> sympy.Expr:
    """A function of `t` at x, with SymPy's own impulse where that does not vanish."""
    f = at(f, t, x)
    return f if x.is_positive else f.replace(DiracDelta, sympy.DiracDelta)


def _original(unknown: sympy.Expr) -> sympy.Expr:
    if isinstance(unknown, sympy.Derivative) and set(unknown.variables) == {s}:
        return (-t) ** unknown.derivative_count * _original(unknown.expr)
    if not isinstance(unknown, sympy.LaplaceTransform):
        return sympy.InverseLaplaceTransform(unknown, s, t, None)
    f, time, variable = unknown.args
    if (s - variable).has(s):
        raise NoClosedFormError(f"{unknown} has no rule")
    return sympy.exp((s - variable) * t) * at(f, time, t)


def _applied(gain: sympy.Expr, f: sympy.Expr, known: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """The function with the transform gain * F, and `known` less the initial terms that it took."""
    try:
        terms = power_sum(gain)
    except NoClosedFormError:
        parts = (delayed(_filtered(part, f), delay) for delay, part in _by_delay(gain).items())
        return sympy.Add(*parts), known
    total = _ZERO
    for (order, delay), coefficient in terms.items():
        operator, initial = _operator(f, order, known)
        total += coefficient * delayed(operator, delay)
        if initial != 0:
            known = sympy.expand_mul(known + coefficient * sympy.exp(-delay * s) * initial)
    return total, known


def _operator(f: sympy.Expr, order: sympy.Expr, known: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """The derivative whose initial values appear in `known`, and its initial terms. Without any
    it is Grünwald-Letnikov's (Valério 2005, eq. 2.86)."""
    if order == 0 or sign_for_positive_symbols(order) == -1:
        return fracdiff(f, order, t), _ZERO
    for kind in (Caputo, RiemannLiouville) if f.has(AppliedUndef) or is_natural(order) else ():
        initial = Transform(t).initial_terms(kind(f, t, order, 0, t))
        if is_natural(order) or known.has(*_constants(initial), *initial.atoms(sympy.Sum)):
            return fracdiff(f, order, t, definition=kind.definition), initial
    return fracdiff(f, order, t, definition="grunwald-letnikov"), _ZERO


def _constants(expression: sympy.Basic) -> set[sympy.Expr]:
    """The initial values of unknown functions."""
    if isinstance(expression, _INITIAL):
        return set() if s in expression.free_symbols else {expression}
    return set().union(*map(_constants, expression.args))


def _filtered(gain: sympy.Expr, f: sympy.Expr) -> sympy.Expr:
    """By convolution. An improper gain is first divided by a power of s, so that this converges."""
    try:
        growth = expansion_at_infinity(gain).terms[0].order
    except (NoClosedFormError, UndecidedError):
        growth = _ZERO
    if growth.is_number and growth > 0:
        count = sympy.floor(growth) + 1
        return sympy.Derivative(_filtered(gain / s**count, f), (t, count))
    kernel, impulses = without_impulses(_of_formula(gain), t)
    return convolution(kernel, f, t) + sympy.Add(*(w * f.diff(t, k) for w, _, k in impulses))


def _of_formula(transform: sympy.Expr) -> sympy.Expr:
    constants = {value: sympy.Dummy() for value in _constants(transform)}
    originals = {dummy: value for value, dummy in constants.items()}
    return _inverse(transform.xreplace(constants)).xreplace(originals)


def _inverse(transform: sympy.Expr) -> sympy.Expr:
    if transform == 0:
        return transform
    try:
        return plain_inverse(transform)
    except (NoClosedFormError, LimitError) as error:
        failure = error
    total = _ZERO
    for delay, part in _by_delay(transform).items():
        if (function := _by_pairs(part)) is None:
            raise failure
        total += delayed(function, delay)
    return total


def _by_delay(transform: sympy.Expr) -> dict[sympy.Expr, sympy.Expr]:
    """Only the factors that hold an exponential are multiplied out."""
    if transform.is_Add:
        items = [item for part in transform.args for item in _by_delay(part).items()]
    elif transform.is_Mul and transform.has(sympy.exp):
        first, others = map(_by_delay, transform.as_two_terms())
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
