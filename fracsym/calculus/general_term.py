"""The k-th coefficient of (g(X) / g(0))^order as a formula in k."""

import itertools
from collections.abc import Iterator
from typing import Any

import sympy

from fracsym.calculus.enclosure import certified_evalf
from fracsym.calculus.polynomials import lowest_terms
from fracsym.calculus.power_series import rational_parts
from fracsym.calculus.roots import radical_roots
from fracsym.calculus.symbols import W
from fracsym.errors import NoClosedFormError


class NestedSum(sympy.Sum):
    """A finite sum that is written out from the outside in, once its length is known.

    SymPy starts from the inside, where it looks for a closed form, slowly and not always rightly.
    """

    def doit(self, **hints: Any) -> sympy.Expr:
        *inner, (index, _, last) = self.limits
        if not last.is_Integer:
            return self
        body = NestedSum(self.function, *inner) if inner else self.function
        return sympy.Add(*(body.subs(index, j).doit() for j in range(last + 1)))

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        return None if self.free_symbols else certified_evalf(sympy.expand(self.doit()), prec)

    def _eval_simplify(self, **options: Any) -> sympy.Expr:
        return self


def general_term(function: sympy.Expr, order: sympy.Expr, k: sympy.Expr) -> sympy.Expr:
    """A convolution of binomial series, one for each root and pole of the function.

    These are eqs. 3.92, 3.96, 3.98, 3.100 and 3.102 of Valério (2005). Rising factorials stand for
    the printed quotients of gamma functions, which have no value at integer orders.
    """
    factors = [(ratio, count * order) for ratio, count in _linear_factors(function)]
    if not factors:
        return sympy.KroneckerDelta(k, 0)
    taken = {str(symbol) for x in (function, order, k) for symbol in x.free_symbols}
    names = itertools.chain("jml", (f"j_{i}" for i in itertools.count(1)))
    indices = (sympy.Symbol(name, integer=True) for name in names if name not in taken)
    terms, limits, left = [], [], k
    while len(factors) > 1:
        (ratio, exponent), index, step = factors.pop(0), next(indices), 1
        if len(factors) > 1 and (-ratio, exponent) in factors:  # a factor in X^2 saves one sum
            factors.remove((-ratio, exponent))
            step = 2
        terms.append(_binomial_term(ratio**step, exponent, index))
        limits.append((index, 0, left if step == 1 else sympy.floor(left / 2)))
        left -= step * index
    term = sympy.Mul(*terms, _binomial_term(*factors[-1], left))
    return NestedSum(term, *reversed(limits)) if limits else term


def _binomial_term(ratio: sympy.Expr, exponent: sympy.Expr, k: sympy.Expr) -> sympy.Expr:
    """The coefficient of X^k in (1 - ratio X)^exponent."""
    return ratio**k * sympy.RisingFactorial(-exponent, k) / sympy.factorial(k)


def _linear_factors(function: sympy.Expr) -> Iterator[tuple[sympy.Expr, int]]:
    """Pairs (r, m) such that the function is a multiple of the product of (1 - r X)^m."""
    parts = rational_parts(function)
    if parts is None:
        raise _no_formula("the generating function is not rational")
    for part, sign in zip(parts, (1, -1), strict=True):
        mirrored = sympy.Add(*(c * W**j for j, c in enumerate(reversed(part))))
        for factor, count in lowest_terms([sympy.S.One], ((mirrored, 1),))[1]:
            roots = radical_roots(factor)
            if roots is None:
                raise _no_formula("the generating function has a factor of degree 3 or more")
            yield from ((root, sign * count) for root in roots)


def _no_formula(reason: str) -> NoClosedFormError:
    return NoClosedFormError(f"the general term has no formula: {reason}; call maclaurin instead")
