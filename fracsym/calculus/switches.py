"""Steps, impulses, absolute values and cases: the places where a function changes its formula."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cmp_to_key
from typing import Any, NamedTuple

import sympy

from fracsym.calculus.enclosure import is_real_for_real_symbols, sign_for_positive_symbols
from fracsym.calculus.exact import substitute
from fracsym.calculus.terms import linear_parts
from fracsym.errors import InputError, NoClosedFormError

_BY_SIGN: dict[type, Callable[[sympy.Expr, int], Any]] = {
    sympy.Heaviside: lambda gap, sign: sympy.Integer(int(sign > 0)),
    sympy.sign: lambda gap, sign: sympy.Integer(sign),
    sympy.Abs: lambda gap, sign: sign * gap,
}


class Impulse(NamedTuple):
    """weight * DiracDelta(x - place, derivative)."""

    weight: sympy.Expr
    place: sympy.Expr
    derivative: int


def with_plain_switches(f: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """Leaves no Max, Min or SingularityFunction of x."""
    f = f.rewrite(sympy.SingularityFunction, sympy.Heaviside)
    return f.replace(
        lambda node: isinstance(node, sympy.Max | sympy.Min) and node.has(x),
        lambda node: node.rewrite(sympy.Piecewise, deep=False),
    )


def gap_of(node: sympy.Basic) -> sympy.Expr | None:
    """The quantity whose sign a switch looks at; None for any other node."""
    if node.is_Relational:
        return node.lhs - node.rhs
    return node.args[0] if type(node) in _BY_SIGN else None


def on_branch(f: sympy.Expr, side: Callable[[sympy.Expr], int | None]) -> sympy.Expr:
    """Resolves each switch for which `side` gives the sign of the gap."""
    resolved = {}
    for node in sympy.preorder_traversal(f):
        gap = gap_of(node)
        if gap is not None and gap.free_symbols <= f.free_symbols and (sign := side(gap)):
            is_test = node.is_Relational
            resolved[node] = node.func(sign, 0) if is_test else _BY_SIGN[type(node)](gap, sign)
    return f.xreplace(resolved)


def steps_of(f: sympy.Expr, x: sympy.Symbol, lower: sympy.Expr) -> dict[sympy.Expr, sympy.Expr]:
    """{c: g} such that, for x > lower, f is the sum of each g switched on at x = c >= lower.

    Only switches that are linear in x are resolved. Symbols of unknown sign count as positive.
    """
    steps: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
    for summand in _summands(with_plain_switches(f, x), x):
        before = sympy.S.Zero
        places = sorted(_places(summand, x), key=cmp_to_key(_compare))
        for start in [lower, *(c for c in places if _compare(c, lower) > 0)]:
            after = on_branch(summand, lambda gap, start=start: _side_after(gap, x, start))  # type: ignore[misc]
            steps[start], before = steps[start] + after - before, after
    return {start: g for start, g in steps.items() if g != 0}


def _summands(f: sympy.Expr, x: sympy.Symbol) -> Iterator[sympy.Expr]:
    """Apart, steps at unrelated places need no order."""
    for summand in sympy.Add.make_args(f):
        parts = sympy.expand_mul(summand, deep=False) if len(_places(summand, x)) > 1 else summand
        yield from sympy.Add.make_args(parts)


def _crossing(gap: sympy.Expr, x: sympy.Symbol) -> tuple[sympy.Expr, int] | None:
    """Where a linear gap vanishes, and its sign past there."""
    linear = linear_parts(gap, x)
    if not linear or not is_real_for_real_symbols(gap):
        return None
    sign = sign_for_positive_symbols(linear[1])
    return (sympy.expand(-linear[0] / linear[1]), sign) if sign else None


def _places(f: sympy.Expr, x: sympy.Symbol) -> set[sympy.Expr]:
    gaps = (gap for gap in map(gap_of, sympy.preorder_traversal(f)) if gap is not None)
    crossings = (_crossing(gap, x) for gap in gaps if gap.free_symbols <= f.free_symbols)
    return {crossing[0] for crossing in crossings if crossing}


def _compare(a: sympy.Expr, b: sympy.Expr) -> int:
    sign = 1 if b is -sympy.oo else sign_for_positive_symbols(a - b)
    if sign is None:
        raise NoClosedFormError(
            f"the result depends on which of {a} and {b} is larger; substitute numbers with subs"
        )
    return sign


def _side_after(gap: sympy.Expr, x: sympy.Symbol, start: sympy.Expr) -> int | None:
    if not (crossing := _crossing(gap, x)):
        return None
    return -crossing[1] if _compare(crossing[0], start) > 0 else crossing[1]


def without_impulses(f: sympy.Expr, x: sympy.Symbol) -> tuple[sympy.Expr, list[Impulse]]:
    """The ordinary part of f, and its impulses."""
    f = f.rewrite(sympy.SingularityFunction, sympy.Heaviside)
    deltas = [d for d in f.atoms(sympy.DiracDelta) if d.has(x) and d.free_symbols <= f.free_symbols]
    markers = {delta: sympy.Dummy() for delta in sorted(deltas, key=sympy.default_sort_key)}
    marked, impulses = f.xreplace(markers), []
    for delta, marker in markers.items():
        weight, crossing = marked.diff(marker), _crossing(delta.args[0], x)
        if weight.has(*markers.values()) or not crossing:
            raise InputError(f"{delta} must have a linear argument and appear linearly")
        (place, sign), count = crossing, int((*delta.args, 0)[1])
        weight *= sign / delta.args[0].diff(x) ** (count + 1)
        for j in range(count + 1):
            value = substitute(weight.diff(x, j), {x: place})
            if value.has(sympy.nan, sympy.zoo, sympy.oo):
                raise InputError(f"the factor of {delta} is singular at the impulse")
            impulses.append(Impulse((-1) ** j * sympy.binomial(count, j) * value, place, count - j))
    return marked.xreplace(dict.fromkeys(markers.values(), sympy.S.Zero)), impulses
