"""Finds the function of `t` that has a given Laplace transform in `s`."""

import sympy
from sympy.core.function import AppliedUndef

from fracsym.analysis.inverse_rules import by_delay, formula_inverse
from fracsym.analysis.time_formulas import delayed
from fracsym.calculus.convolution import convolution
from fracsym.calculus.enclosure import sign_for_positive_symbols
from fracsym.calculus.fracdiff import fracdiff
from fracsym.calculus.inversion import DiracDelta
from fracsym.calculus.laplace_transform import Transform
from fracsym.calculus.operators import Caputo, FractionalOperator, RiemannLiouville
from fracsym.calculus.switches import without_impulses
from fracsym.calculus.symbols import s, t
from fracsym.calculus.terms import at, is_natural
from fracsym.errors import NoClosedFormError, UndecidedError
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


def with_route(error: Exception, result: str, route: str) -> str:
    """The message of `impulse_formula`, for a caller with another result and numeric route."""
    reason = str(error).removeprefix("no formula for the response: ")
    if reason == str(error):
        return reason
    return f"no formula for the {result}: {reason.rpartition(';')[0]}; use {route}"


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
        parts = (delayed(_filtered(part, f), delay) for delay, part in by_delay(gain).items())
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
    return formula_inverse(transform.xreplace(constants)).xreplace(originals)
