"""Finds the delays of a model, and turns them into filters."""

import functools
import itertools

import sympy

from fracsym.calculus.enclosure import is_zero, sign_of
from fracsym.calculus.printing import decimal_text
from fracsym.calculus.symbols import s, z
from fracsym.errors import InputError, LimitError
from fracsym.models.delay_polynomials import polynomial

Branches = dict[sympy.Expr, sympy.Expr]

MAX_DELAY_SAMPLES = 1_000_000
_THIRAN_ORDER = 3
_ZERO = sympy.S.Zero


def delay_of(node: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
    """(L, rest) if the node is exp(-L s) times a rest that holds no delay."""
    if not isinstance(node, sympy.exp) or not node.has(s):
        return None
    terms = sympy.Add.make_args(sympy.expand_mul(node.args[0]))
    delay = -sympy.Add(*(term / s for term in terms if not (term / s).has(s)))
    rest = sympy.Add(*(term for term in terms if (term / s).has(s)))
    return None if delay == 0 else (delay, sympy.exp(rest))


def delays_in(expression: sympy.Expr) -> Branches:
    """The length of each delay, by its node."""
    return {node: found[0] for node in expression.atoms(sympy.exp) if (found := delay_of(node))}


def by_delay(node: sympy.Expr) -> Branches:
    """{L: G} such that the node is the sum of exp(-L s) G. A delay in a loop stays in its G."""
    if found := delay_of(node):
        return {found[0]: found[1]}
    if delays_in(node):
        if node.is_Add:
            return _collected([item for term in node.args for item in by_delay(term).items()])
        if node.is_Mul:
            return functools.reduce(_product, map(by_delay, node.args))
        if node.is_Pow and node.exp.is_Integer and node.exp > 0:
            return functools.reduce(_product, [by_delay(node.base)] * int(node.exp))
    return {_ZERO: node}


def _collected(items: list[tuple[sympy.Expr, sympy.Expr]]) -> Branches:
    branches: Branches = {}
    for delay, branch in items:
        branches[delay] = branches.get(delay, _ZERO) + branch
    return branches


def _product(left: Branches, right: Branches) -> Branches:
    pairs = itertools.product(left.items(), right.items())
    return _collected([(a + b, x * y) for (a, x), (b, y) in pairs])


def in_samples(delay: sympy.Expr, dt: sympy.Expr) -> tuple[int, sympy.Expr]:
    """(k, offset) such that the delay is k - offset samples, with 0 <= offset < 1."""
    samples = sympy.cancel(delay / dt)
    if samples.free_symbols:
        raise InputError(
            f"the delay is {decimal_text(samples)} samples; substitute numbers with subs"
        )
    if sign_of(samples) not in (0, 1):
        raise InputError("the model is not causal: it holds exp(-L s) where L is not positive")
    if samples > MAX_DELAY_SAMPLES:
        raise LimitError(f"the delay is longer than the limit of {MAX_DELAY_SAMPLES} samples")
    whole = int(sympy.ceiling(samples))
    return whole, _ZERO if is_zero(whole - samples) else whole - samples


def delay_filter(delay: sympy.Expr, dt: sympy.Expr) -> sympy.Expr:
    """z^-k for a whole number of samples. Otherwise Thiran's all-pass filter takes over the last
    three at most: it has unit gain, and its group delay is exact and maximally flat at ω = 0."""
    whole, offset = in_samples(delay, dt)
    if offset == 0:
        return z**-whole
    order = min(whole, _THIRAN_ORDER)
    lower = [
        (-1) ** k
        * sympy.binomial(order, k)
        * sympy.rf(-offset, k)
        / sympy.rf(order + 1 - offset, k)
        for k in range(order + 1)
    ]
    return z ** (order - whole) * polynomial(lower[::-1]) / polynomial(lower)
