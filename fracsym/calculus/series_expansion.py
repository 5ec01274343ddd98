"""Maclaurin series of an expression in X: exact, or in ball arithmetic."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import sympy
from flint import acb, acb_series, ctx

from fracsym.calculus.definitions import DEFINITIONS
from fracsym.calculus.enclosure import Enclosure, is_zero
from fracsym.calculus.exact import power, substitute
from fracsym.calculus.polynomials import Ring
from fracsym.errors import InputError, LimitError
from fracsym.numerics.precision import working_precision
from fracsym.numerics.series import reciprocal

# The variable of every series, which is 1/z for a filter. Its index is the same in every process.
X = sympy.Dummy("x", dummy_index=2)

MAX_EXACT_TERMS = 500
_MAX_VALUATION = 16
_MAX_MONOMIALS = 2000
_ZERO, _ONE = sympy.S.Zero, sympy.S.One
_REWRITTEN: dict[type, Callable[[sympy.Expr], sympy.Expr]] = {
    **DEFINITIONS,
    sympy.tan: lambda x: sympy.sin(x) / sympy.cos(x),
    sympy.sinh: lambda x: (sympy.exp(x) - sympy.exp(-x)) / 2,
    sympy.cosh: lambda x: (sympy.exp(x) + sympy.exp(-x)) / 2,
    sympy.tanh: lambda x: (1 - sympy.exp(-2 * x)) / (1 + sympy.exp(-2 * x)),
}
_BY_DERIVATIVE = (sympy.log, sympy.atan, sympy.erf, sympy.erfc)


class NotAnalyticError(InputError):
    """The expression has no power series at X = 0."""


def exact_series(expression: sympy.Expr, n: int) -> list[sympy.Expr]:
    """The coefficients of X^0 to X^n."""
    if n > MAX_EXACT_TERMS:
        raise LimitError(
            f"an exact series of this function is limited to {MAX_EXACT_TERMS} terms; pass digits"
        )
    return _Exact(n + 1)(expression).terms


def ball_series(expression: sympy.Expr, n: int) -> list[acb]:
    """The coefficients of X^0 to X^n, at the working precision."""
    with working_precision(ctx.prec, n + 1 + _MAX_VALUATION):
        expansion = _Balls(n + 1)
        return expansion.coefficients(expansion(expression))


def valuation(expression: sympy.Expr) -> int:
    """The power of X at which the series starts."""
    for count in (0, 2, _MAX_VALUATION):
        for k, coefficient in enumerate(exact_series(expression, count)):
            if not is_zero(coefficient):
                return k
    raise NotAnalyticError(f"a factor vanishes to more than order {_MAX_VALUATION}")


class _Expansion:
    """Walks an expression. The subclasses supply the arithmetic."""

    make: Callable[[list], Any]
    constant: Callable[[sympy.Expr], Any]
    coefficients: Callable[[Any], list]
    raised: Callable[[Any, sympy.Expr], Any]

    def __init__(self, length: int) -> None:
        self.length = length
        self._known: dict[sympy.Expr, Any] = {}

    def __call__(self, node: sympy.Expr) -> Any:
        if node not in self._known:
            self._known[node] = self._expand(node)
        return self._known[node]

    def _expand(self, node: sympy.Expr) -> Any:
        if not node.has(X):
            return self.make([self.constant(node)])
        if node == X:
            return self.make([self.constant(_ZERO), self.constant(_ONE)])
        if node.is_Add:
            return functools.reduce(operator.add, map(self, node.args))
        if node.is_Mul:
            return self._product(node.args)
        if node.is_Pow and node.exp.has(X):
            return self(sympy.exp(node.exp * sympy.log(node.base), evaluate=False))
        if node.is_Pow:
            if not (node.exp.is_Integer and node.exp > 0) and self._vanishes(node.base):
                raise NotAnalyticError("it has a pole or a branch point there")
            return self.raised(self(node.base), node.exp)
        if isinstance(node, sympy.exp):
            return self(node.args[0]).exp()
        if isinstance(node, sympy.log) and self._vanishes(node.args[0]):
            raise NotAnalyticError("it has a logarithmic singularity there")
        return self._function(node)

    def _function(self, node: sympy.Expr) -> Any:
        if isinstance(node, _BY_DERIVATIVE):
            slopes = self.coefficients(self(node.diff(X)))
            start = self.constant(node.func(exact_series(node.args[0], 0)[0]))
            return self.make([start, *(c / (k + 1) for k, c in enumerate(slopes))])
        if isinstance(node, sympy.sin | sympy.cos):
            return self(node.args[0]).sin_cos()[isinstance(node, sympy.cos)]
        if type(node) in _REWRITTEN:
            return self(_REWRITTEN[type(node)](node.args[0]))
        raise InputError(f"cannot expand the function {node.func} in a series")

    def _vanishes(self, node: sympy.Expr) -> bool:
        start = substitute(node, {X: _ZERO})
        return is_zero(exact_series(node, 0)[0] if start.has(sympy.nan, sympy.zoo) else start)

    def _product(self, factors: Sequence[sympy.Expr]) -> Any:
        """Cancels the powers of X that a quotient such as log(1 - X)/X has on both sides."""
        divisors = [f for f in factors if f.is_Pow and f.exp.is_Integer and f.exp < 0]
        singular = [f for f in divisors if f.has(X) and self._vanishes(f.base)]
        if not singular:
            return functools.reduce(operator.mul, map(self, factors))
        lower = sympy.Mul(*(1 / f for f in singular))
        upper, shift = sympy.Mul(*(f for f in factors if f not in singular)), valuation(lower)
        if valuation(upper) < shift:
            raise NotAnalyticError("it has a pole there")
        longer = type(self)(self.length + shift)
        above, below = (self.make(longer.coefficients(longer(x))[shift:]) for x in (upper, lower))
        return above * self.raised(below, -_ONE)


class _Balls(_Expansion):
    def __init__(self, length: int) -> None:
        super().__init__(length)
        self.constant = Enclosure()

    def make(self, terms: list) -> acb_series:
        return acb_series(terms[: self.length], prec=self.length)

    def coefficients(self, series: acb_series) -> list[acb]:
        terms = series.coeffs()[: self.length]
        return terms + [acb(0)] * (self.length - len(terms))

    def raised(self, series: acb_series, exponent: sympy.Expr) -> acb_series:
        if exponent.is_Integer and exponent > 0:
            half = self.raised(series * series, exponent // 2) if exponent > 1 else 1
            return half * series if exponent % 2 else half
        if series[0].contains(0) or not series[0].is_finite():  # until the precision is higher
            return self.make([acb("nan", "nan")] * self.length)
        inverse = self.make(reciprocal(self.coefficients(series)))
        if exponent.is_Integer:
            return self.raised(inverse, -exponent)
        logarithm = (series.derivative() * inverse).integral() + series[0].log()
        return (logarithm * self.constant(exponent)).exp()


class _Series:
    """A truncated series with SymPy coefficients."""

    def __init__(self, terms: Sequence[sympy.Expr]) -> None:
        self.terms = list(terms)

    def __add__(self, other: "_Series") -> "_Series":
        return _Series([_total(pair) for pair in zip(self.terms, other.terms, strict=True)])

    def __mul__(self, other: "_Series") -> "_Series":
        used = [(j, c) for j, c in enumerate(self.terms) if c != 0]
        count = range(len(self.terms))
        return _Series([_total([c * other.terms[k - j] for j, c in used if j <= k]) for k in count])

    def exp(self) -> "_Series":
        return self._solved(sympy.exp(self.terms[0]), lambda j, k: sympy.Rational(j, k))

    def sin_cos(self) -> tuple["_Series", "_Series"]:
        sine, cosine = [sympy.sin(self.terms[0])], [sympy.cos(self.terms[0])]
        for k in range(1, len(self.terms)):
            slopes = [(j, j * self.terms[j] / k) for j in range(1, k + 1) if self.terms[j] != 0]
            sine.append(_total([slope * cosine[k - j] for j, slope in slopes]))
            cosine.append(_total([-slope * sine[k - j] for j, slope in slopes]))
        return _Series(sine), _Series(cosine)

    def raised(self, exponent: sympy.Expr) -> "_Series":
        head = self.terms[0]
        return self._solved(power(head, exponent), lambda j, k: ((exponent + 1) * j / k - 1) / head)

    def _solved(self, first: sympy.Expr, weight: Callable[[int, int], sympy.Expr]) -> "_Series":
        """The series f with f[k] the sum of weight(j, k) self[j] f[k - j] over j > 0."""
        used, known = [(j, c) for j, c in enumerate(self.terms) if j and c != 0], [_ONE]
        for k in range(1, len(self.terms)):
            known.append(_total([weight(j, k) * c * known[k - j] for j, c in used if j <= k]))
        return _Series([first * term for term in known])


def _total(terms: Sequence[sympy.Expr]) -> sympy.Expr:
    total = sympy.Add(*terms)
    if total.is_Rational:
        return total
    ring = Ring([total])
    upper, lower = ring.fraction(total)
    if len(upper) + len(lower) > _MAX_MONOMIALS:
        raise LimitError("the exact series is too long to write down; take fewer terms, or digits")
    return ring.factored(upper, lower)


class _Exact(_Expansion):
    def make(self, terms: list) -> _Series:
        return _Series([*terms, *[_ZERO] * self.length][: self.length])

    def constant(self, value: sympy.Expr) -> sympy.Expr:
        return value

    def coefficients(self, series: _Series) -> list[sympy.Expr]:
        return series.terms

    def raised(self, series: _Series, exponent: sympy.Expr) -> _Series:
        if exponent.is_Integer and exponent > 0 and is_zero(series.terms[0]):
            return functools.reduce(operator.mul, [series] * min(int(exponent), self.length))
        return series.raised(exponent)
