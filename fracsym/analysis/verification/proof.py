"""Tries to reduce a difference to zero by exact rewriting, for a limited time."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from fractions import Fraction
from typing import Any

import sympy
from sympy.core.relational import Relational

from fracsym.analysis.verification.region import Region
from fracsym.calculus.exact import Held, substitute
from fracsym.calculus.mittag_leffler import MittagLeffler
from fracsym.calculus.sizes import Interrupted, interrupted_when
from fracsym.errors import FracsymError

_MAX_SHIFT = 32  # steps of the Mittag-Leffler recurrence
_MAX_ROOT = 12


def proof_of(
    difference: sympy.Expr, region: Region, seconds: float, most: int | None = None
) -> str | None:
    """How the difference reduces to zero inside the ranges, if it does."""
    deadline = time.thread_time() + seconds
    reductions = list(_REDUCTIONS.items())[:most]
    for k, (name, reduce) in enumerate(reductions):
        share = (deadline - time.thread_time()) / min(2, len(reductions) - k)
        try:
            with _time_limit(share):
                if reduce(_prepared(difference, region)) == 0:
                    return name
        except Interrupted:
            continue
        except (FracsymError, ArithmeticError, ValueError, TypeError, NotImplementedError):
            continue
        except (sympy.polys.polyerrors.BasePolynomialError, AttributeError, RecursionError):
            continue
    return None


def _time_limit(seconds: float) -> AbstractContextManager[None]:
    deadline = time.thread_time() + seconds
    return interrupted_when(lambda _: time.thread_time() > deadline)


def _prepared(difference: sympy.Expr, region: Region) -> sympy.Expr:
    known = {
        symbol: sympy.Dummy(symbol.name, **extent.assumptions) if extent.axes else extent.value()
        for symbol, extent in region.ranges.items()
    }
    # SymPy would drop the impulse of a positive symbol.
    impulses = {x: sympy.Dummy() for x in difference.atoms(sympy.DiracDelta)}
    settled = {x: _settled(x, region) for x in difference.atoms(Relational)}
    expression = substitute(difference.xreplace(settled), known | impulses)
    # SymPy would factor the base of 0.0583^0.4277, and not come back.
    expression = expression.replace(
        lambda x: x.is_Pow and x.exp.is_Rational and x.exp.q > _MAX_ROOT and x.base.is_Mul,
        lambda x: _coefficient_held(x.base) ** x.exp,
    )
    return _with_lowest_beta(expression)


def _settled(condition: Relational, region: Region) -> Any:
    """True or false, if a bound on one symbol is so all through the inside of its range."""
    x, bound = condition.args
    if not (x in region.owners and bound.is_Rational and region.owners.count(x) == 1):
        return condition
    axis, edge = region.axes[region.owners.index(x)], Fraction(bound.p, bound.q)
    if not axis.is_continuous or not region.ranges[x].assumptions:
        return condition
    if axis.low is not None and edge <= axis.low:
        return condition.func(1, 0)
    return condition.func(0, 1) if axis.high is not None and edge >= axis.high else condition


def _coefficient_held(product: sympy.Expr) -> sympy.Expr:
    coefficient, rest = product.as_coeff_Mul(rational=True)
    return (
        product
        if abs(coefficient) == 1
        else Held(abs(coefficient)) * sympy.sign(coefficient) * rest
    )


def _with_lowest_beta(expression: sympy.Expr) -> sympy.Expr:
    """Leaves one beta a family, by E(alpha, beta) = 1 / Gamma(beta) + z E(alpha, alpha + beta)."""
    functions = {f: f.func(*map(sympy.expand, f.args)) for f in expression.atoms(MittagLeffler)}
    plain = [f for f in functions.values() if isinstance(f, MittagLeffler) and f.args[3] == 1]

    def lowered(function: sympy.Expr) -> sympy.Expr:
        if function not in plain:
            return function
        z, alpha, beta, _ = function.args
        shifts = [
            sympy.cancel((beta - f.args[2]) / alpha) for f in plain if f.args[:2] == (z, alpha)
        ]
        steps = max(n for n in shifts if n.is_Integer and n <= _MAX_SHIFT)
        lowest = sympy.expand(beta - steps * alpha)
        head = sympy.Add(*(z**k / sympy.gamma(lowest + k * alpha) for k in range(steps)))
        return (MittagLeffler(z, alpha, lowest) - head) / z**steps

    return expression.xreplace({old: lowered(new) for old, new in functions.items()})


def _expanded_numerator(expression: sympy.Expr) -> sympy.Expr:
    numerator = sympy.together(sympy.expand(expression, multinomial=False)).as_numer_denom()[0]
    return sympy.expand(sympy.powsimp(sympy.expand(numerator)))


def _through_exponentials(expression: sympy.Expr) -> sympy.Expr:
    waves = sympy.functions.elementary.trigonometric.TrigonometricFunction
    hyperbolic = sympy.functions.elementary.hyperbolic.HyperbolicFunction
    elementary = sympy.expand_func(expression).rewrite(sympy.erfc, sympy.erf)
    return _expanded_numerator(elementary.rewrite([waves, hyperbolic], sympy.exp))


_REDUCTIONS: dict[str, Callable[[sympy.Expr], sympy.Expr]] = {
    "over a common denominator": _expanded_numerator,
    "in terms of exponentials": _through_exponentials,
    "by SymPy's simplify": lambda x: sympy.simplify(sympy.expand_func(x)),
}
