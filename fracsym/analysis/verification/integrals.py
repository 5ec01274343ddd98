"""Definite integrals by double-exponential quadrature (Takahasi and Mori's tanh-sinh rule).

The radius of the result is an estimate, from how the sums settle as the step is halved.
"""

import itertools
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import sympy
from flint import acb, arb, ctx

from fracsym.calculus.switches import gap_of, with_plain_switches
from fracsym.calculus.terms import linear_parts
from fracsym.errors import InputError, LimitError
from fracsym.numerics.precision import log2_size, widened, working_precision

_MAX_HALVINGS = 8
_MAX_REACH = 12  # of the transformed variable
_MAX_EXTRA_BITS = 20_000
_SLACK_BITS = 16


def enclose_integral(at: Any, body: sympy.Expr, x: sympy.Symbol, *ends: sympy.Expr) -> acb:
    """`at` is the `AtPoint` that knows the other symbols."""
    if len(ends) != 2 or body.has(sympy.DiracDelta):
        raise InputError("an integral needs both limits, and no impulse in its integrand")
    if not all(end.is_infinite or at(end).imag.is_zero() for end in ends):
        raise InputError("the limits of an integral must be real")
    low, high = (_real(at, end) for end in ends)
    if low > high:
        return -enclose_integral(at, body, x, *ends[::-1])
    if (high - low).is_zero():
        return acb(0)
    kinks = [*landmarks(body, x), *([sympy.S.Zero] if all(end.is_infinite for end in ends) else [])]
    real = (c for c in kinks if at(c).imag.is_zero() and low < _real(at, c) < high)
    inner = {_real(at, c).mid().man_exp(): c for c in real}
    stops = [ends[0], *sorted(inner.values(), key=lambda c: _real(at, c).mid()), ends[1]]
    return sum((_piece(at, body, x, a, b) for a, b in itertools.pairwise(stops)), acb(0))


def _real(at: Any, end: sympy.Expr) -> arb:
    return at(end).real if not end.is_infinite else arb.pos_inf() * int(sympy.sign(end))


@lru_cache(maxsize=64)
def landmarks(body: sympy.Expr, x: sympy.Symbol) -> list[sympy.Expr]:
    """Where the body may have a kink, a pole or a narrow peak: the zeros of its linear parts."""
    gaps = [gap_of(node) for node in sympy.preorder_traversal(with_plain_switches(body, x))]
    gaps += [node.base for node in body.atoms(sympy.Pow) if node.base != x]
    gaps += [node.args[0] for node in body.atoms(sympy.log, sympy.cosh, sympy.sech, sympy.tanh)]
    visible = (
        g for g in gaps if g is not None and g.has(x) and g.free_symbols <= body.free_symbols
    )
    return [-line[0] / line[1] for gap in visible if (line := linear_parts(gap, x))]


def _piece(at: Any, body: sympy.Expr, x: sympy.Symbol, low: sympy.Expr, high: sympy.Expr) -> acb:
    def beside(end: sympy.Expr, offset: arb) -> acb:
        """The integrand, with the extra bits that tell a point from a singular end."""
        value = at.with_value(x, at(end) + offset)(body)
        lost = log2_size(at(end)) - log2_size(offset)
        if value.rel_accuracy_bits() >= ctx.prec - 24 or not 16 < lost < _MAX_EXTRA_BITS:
            return value
        with working_precision(ctx.prec + 256 * (int(lost) // 256 + 1)):
            finer = at.refreshed()
            return finer.with_value(x, finer(end) + offset)(body)

    if not (low.is_infinite or high.is_infinite):
        length = (at(high) - at(low)).real

        def between(u: arb) -> acb:
            share = 1 / (1 + (arb.pi() * abs(u).sinh()).exp())
            value = beside(high, -length * share) if u > 0 else beside(low, length * share)
            return value * length * arb.pi() * u.cosh() * share * (1 - share)

        return _trapezoids(between)
    end, direction = (high, -1) if low.is_infinite else (low, 1)

    def decaying(u: arb) -> acb:
        offset = (u - (-u).exp()).exp()
        return beside(end, direction * offset) * offset * (1 + (-u).exp())

    def algebraic(u: arb) -> acb:
        offset = u.sinh().exp()
        return beside(end, direction * offset) * offset * u.cosh()

    decays = log2_size(decaying(arb(_MAX_REACH - 1))) < log2_size(decaying(arb(0.3))) - ctx.prec
    if not decays and log2_size(algebraic(arb(6))) > log2_size(algebraic(arb(3))):
        raise LimitError("an integral diverges, or converges too slowly")
    return _trapezoids(decaying if decays else algebraic)


def _trapezoids(term: Callable[[arb], acb]) -> acb:
    """The integral over all u of a term that falls off double exponentially."""
    terms, reaches = [term(arb(0))], []
    for direction in (-1, 1):
        for k in range(1, 2 * _MAX_REACH + 1):
            terms.append(term(arb(direction * k / 2)))
            size = sum(x.abs_upper() for x in terms)
            if k > 5 and terms[-1].abs_upper() <= size * arb(2) ** -ctx.prec:
                reaches.append(k)
                break
        else:
            raise LimitError("an integral diverges, or converges too slowly")
    total, change = sum(terms, acb(0)) / 2, arb.pos_inf()
    for level in range(1, _MAX_HALVINGS + 1):
        step, odd = arb(2) ** (-level - 1), range(1 - (reaches[0] << level), reaches[1] << level, 2)
        finer = total / 2 + step * sum(term(step * k) for k in odd)
        if not finer.is_finite():
            break
        previous, change, total = change, (finer.mid() - total.mid()).abs_upper(), finer
        error = change * (change / previous).min(arb(1)) if level > 2 else change
        floor = (size * arb(2) ** (_SLACK_BITS - ctx.prec)).max(total.rad())
        if level > 1 and (change <= floor or error <= floor):
            return widened(total, floor)
    raise LimitError("the quadrature of an integral does not settle")
