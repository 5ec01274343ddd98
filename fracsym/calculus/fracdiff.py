"""Fractional derivatives and integrals of formulas."""

from collections import defaultdict
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from fracsym.calculus.enclosure import is_real_for_real_symbols
from fracsym.calculus.exact import exact
from fracsym.calculus.fracdiff_forms import Divergence, closed_form
from fracsym.calculus.fracdiff_rules import Order
from fracsym.calculus.initial_powers import value_at_limit
from fracsym.calculus.operators import (
    Caputo,
    Chen,
    FractionalOperator,
    GrunwaldLetnikov,
    Hadamard,
    Marchaud,
    RiemannLiouville,
    whole_order,
)
from fracsym.calculus.switches import gap_of
from fracsym.calculus.terms import at, linear_parts
from fracsym.errors import InputError, LimitError, NoClosedFormError
from fracsym.numerics.calls import guarded

MAX_ORDER = 1000

_Kind = type[FractionalOperator]
_KINDS: dict[str, _Kind] = {
    kind.definition: kind
    for kind in (RiemannLiouville, Caputo, GrunwaldLetnikov, Hadamard, Marchaud, Chen)
} | {"liouville": RiemannLiouville}
_SPELLINGS = {"rl": "riemann-liouville", "gl": "grunwald-letnikov"}
_FROM_INFINITY = ("liouville", "marchaud")


class _NotGiven(int):
    """A zero that can be told from one that the caller wrote."""


_DEFAULT_LOWER = _NotGiven(0)


@guarded
def fracdiff(
    f: Any,
    order: Any,
    x: sympy.Symbol,
    *,
    definition: str = "riemann-liouville",
    lower: Any = _DEFAULT_LOWER,
) -> sympy.Expr:
    """The derivative of `f` with respect to `x`, for x above the limit `lower`.

    `order` is a real or complex number or a symbol; a negative order integrates. `definition` is
    "riemann-liouville", "caputo", "grunwald-letnikov", "liouville", "marchaud", "hadamard" or
    "chen". `lower` may be `-oo`, where Liouville's and Marchaud's start unless it is given.

    What has no closed form stays an operator, which `evalf` evaluates to any number of digits.

    >>> import sympy, fracsym as fs
    >>> x = sympy.Symbol("x")
    >>> fs.fracdiff(x**2 + 1, 0.5, x, definition="caputo")
    8*x**(3/2)/(3*sqrt(pi))
    >>> fs.fracdiff(sympy.sin(2 * x), 0.5, x, lower=-sympy.oo)
    sqrt(2)*sin(2*x + pi/4)
    >>> bell = fs.fracdiff(sympy.exp(-x**2 / 2), 0.5, x)
    >>> bell
    fracdiff(exp(-x**2/2), 1/2, x)
    >>> bell.subs(x, 1).evalf(17)
    0.024466183450275523
    """
    if isinstance(f, sympy.MatrixBase):
        return f.applyfunc(lambda g: fracdiff(g, order, x, definition=definition, lower=lower))
    if not isinstance(x, sympy.Symbol):
        raise InputError(f"x must be a SymPy symbol, not {x!r}; use subs for a value at a point")
    name = _definition_name(definition)
    if lower is _DEFAULT_LOWER and name in _FROM_INFINITY:
        lower = -sympy.oo
    f, order, lower = exact(f, "f"), exact(order, "order"), _lower_limit(lower, name)
    if order.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo) or f.has(sympy.nan, sympy.zoo):
        raise InputError("f and order must be finite")
    if any(symbol.name == x.name for symbol in order.free_symbols | lower.free_symbols):
        raise InputError(f"order and lower must not depend on {x}")
    variable = sympy.Dummy(x.name, real=True)
    inside = {symbol: variable for symbol in f.free_symbols if symbol.name == x.name}
    return evaluated(_KINDS[name], f.xreplace(inside), variable, order, lower, x)


def _definition_name(definition: Any) -> str:
    name = str(definition).lower().replace("ü", "u").replace("_", "-").replace(" ", "-")
    name = _SPELLINGS.get(name, name)
    if name not in _KINDS:
        raise InputError(f"definition must be one of {', '.join(_KINDS)}, not {definition!r}")
    return name


def _lower_limit(lower: Any, name: str) -> sympy.Expr:
    is_infinite = isinstance(lower, float) and abs(lower) == float("inf")
    limit = sympy.Float(lower) if is_infinite else exact(lower, "lower")
    is_finite = not limit.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)
    if limit is not -sympy.oo and not (is_finite and is_real_for_real_symbols(limit)):
        raise InputError(f"lower must be real or -oo, not {lower}")
    if name == "liouville" and is_finite:
        raise InputError("Liouville's lower limit is -oo; for another use 'riemann-liouville'")
    if name == "hadamard" and limit.is_extended_negative:
        raise InputError(f"Hadamard's lower limit must not be negative, but it is {lower}")
    return limit


def evaluated(kind: _Kind, f: Any, x: Any, order: Any, lower: Any, point: Any) -> sympy.Expr:
    """The operator with these arguments, in closed form as far as there is one. x is real."""
    if order.is_number and abs(order) > MAX_ORDER:
        raise LimitError(f"the order is past the limit of {MAX_ORDER}")
    if (point - lower).is_extended_negative:
        raise InputError(f"the point {point} is below the lower limit {lower}")
    if kind is Caputo and whole_order(order) == 0:
        kind = RiemannLiouville
    if order.is_Integer and order >= 0:
        for _ in range(order if kind is Hadamard else 0):
            f = x * f.diff(x)
        return at(f if kind is Hadamard else f.diff(x, order), x, point)
    if point == lower:
        try:
            return value_at_limit(kind(f, x, order, lower, point))
        except NoClosedFormError:
            return kind(f, x, order, lower, point)
    try:
        return at(_formula(kind, f, x, order, lower), x, point)
    except Divergence as error:
        term = error.term.xreplace({x: sympy.Symbol(x.name)})
        advice = "; use 'riemann-liouville' or a lower order" if kind is Caputo else ""
        raise InputError(
            f"the {kind.definition} operator of order {order} from {lower} does not exist: the "
            f"term {term} makes its integral diverge{advice if lower.is_finite else ''}"
        ) from None


def _formula(kind: _Kind, f: Any, x: Any, order: Any, lower: Any) -> sympy.Expr:
    def unevaluated(part: sympy.Expr) -> sympy.Expr:
        return _operators(kind, part, x, order, lower)

    whole = whole_order(order) if kind is Caputo else sympy.S.Zero
    if f.has(AppliedUndef, FractionalOperator):
        f = sympy.expand_mul(f, deep=False)
    if kind is not Hadamard:
        return closed_form(f, Order(order, whole), x, lower, unevaluated)
    return _hadamard(f, x, order, lower)


def _hadamard(f: Any, x: Any, order: Any, lower: Any) -> sympy.Expr:
    """Through x = lower exp(w), or x = exp(w) from w = -oo."""
    w = sympy.Dummy(real=True)
    scale, start = (sympy.S.One, -sympy.oo) if lower == 0 else (lower, sympy.S.Zero)
    stand_in = scale if scale.is_positive else sympy.Dummy(positive=True)
    originals = {}
    for summand in sympy.Add.make_args(f):
        image = summand.xreplace({scale: stand_in, x: stand_in * sympy.exp(w)})
        image = image.replace(sympy.log, lambda y: sympy.expand_log(sympy.log(y)))
        originals[image] = summand
    known = sympy.Add(*(g for g in originals if not g.has(AppliedUndef, FractionalOperator)))

    def restored(image: sympy.Expr) -> sympy.Expr:
        lines = {call: linear_parts(call.args[0], w) for call in image.atoms(sympy.exp)}
        powers = {e: sympy.exp(k[0]) * (x / scale) ** k[1] for e, k in lines.items() if k}
        return image.xreplace(powers).xreplace({w: sympy.log(x / scale), stand_in: scale})

    def unevaluated(part: sympy.Expr) -> sympy.Expr:
        original = (originals.get(g, restored(g)) for g in sympy.Add.make_args(part))
        return _operators(Hadamard, sympy.Add(*original), x, order, lower)

    try:
        value = closed_form(known, Order(order, sympy.S.Zero), w, start, unevaluated)
    except Divergence as error:
        raise Divergence(restored(error.term)) from None
    return restored(value) + unevaluated(sympy.Add(*originals) - known)


def _operators(kind: _Kind, f: Any, x: Any, order: Any, lower: Any) -> sympy.Expr:
    """Unknown functions get an operator each. Formulas stay together: singularities may cancel."""
    groups: dict[Any, list[sympy.Expr]] = defaultdict(list)
    for summand in sympy.Add.make_args(f):
        is_apart = summand.has(AppliedUndef, FractionalOperator)
        groups[summand if is_apart else None].append(summand)
    parts = []
    for summands in groups.values():
        constant, function = sympy.Add(*summands).as_independent(x, as_Add=False)
        merged = _merged(kind, function, x, order, lower)
        parts.append(constant * (kind(function, x, order, lower, x) if merged is None else merged))
    return sympy.Add(*parts)


def _merged(kind: _Kind, inner: Any, x: Any, order: Any, lower: Any) -> sympy.Expr | None:
    """One operator for two, if the inner one leaves no initial terms (Valério 2005, eq. 2.43)."""
    if not isinstance(inner, FractionalOperator) or (inner.point, inner.lower) != (x, lower):
        return None
    if (kind is Hadamard) != isinstance(inner, Hadamard) or x in inner.function.free_symbols:
        return None
    f, first = inner.function_of(x), inner.order
    is_formula = not f.has(AppliedUndef, FractionalOperator)
    if isinstance(inner, Caputo):
        count = whole_order(first)
        if not (count.is_Integer and is_formula) or any(map(gap_of, sympy.preorder_traversal(f))):
            return None
        f, first = f.diff(x, count), first - count
    is_bounded = is_formula and lower.is_finite and f.subs(x, lower).is_finite
    is_integral = sympy.re(first).is_negative
    if kind is Caputo:
        if not (is_integral and is_bounded and whole_order(order) == 1):
            return None
        kind = RiemannLiouville
    elif not (is_integral or (is_bounded and sympy.re(first - 1).is_negative)):
        return None
    return evaluated(kind, f, x, first + order, lower, x)
