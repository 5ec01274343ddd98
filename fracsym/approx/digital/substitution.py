"""Puts a rule's function of z in place of s, piecewise or lumped (Valério 2005, section 3.3.12)."""

import functools
from collections.abc import Callable

import sympy

from fracsym.approx.arguments import expandable
from fracsym.approx.digital.delays import by_delay, delay_filter, delay_of, delays_in, in_samples
from fracsym.approx.digital.expansion import Expansion
from fracsym.calculus.enclosure import is_real_constant, is_real_for_real_symbols, is_zero
from fracsym.calculus.exact import substitute
from fracsym.calculus.polynomials import tidy
from fracsym.calculus.power_series import rational_parts, value_at_zero
from fracsym.calculus.printing import decimal_text
from fracsym.calculus.series_expansion import NotAnalyticError, X
from fracsym.calculus.symbols import s, z
from fracsym.errors import InputError
from fracsym.models.delay_polynomials import polynomial


def is_rational(node: sympy.Expr) -> bool:
    """Whether the node is a ratio of polynomials in s."""
    if node == s or not node.has(s):
        return True
    is_arithmetic = node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer)
    return is_arithmetic and all(map(is_rational, node.args))


class Substitution:
    """`operator` is the function of X that stands for s. Products stay factored."""

    def __init__(self, operator: sympy.Expr, dt: sympy.Expr, expansion: Expansion) -> None:
        self.operator, self.dt, self.expansion = operator, dt, expansion
        self._parts = rational_parts(operator)

    def piecewise(self, expression: sympy.Expr, split: bool | str, expand: Callable) -> sympy.Expr:
        """`expand` gives the filter for each power or function that is not rational."""
        expand = functools.cache(expand)

        @functools.cache
        def walk(node: sympy.Expr) -> sympy.Expr:
            if not node.has(s):
                return node
            if self._parts and (terms := _plain_polynomial(node)):
                return self._polynomial(terms)
            if node.is_Add or node.is_Mul:
                return node.func(*map(walk, node.args))
            if node.is_Pow and node.exp.is_Integer:
                return walk(node.base) ** node.exp
            if split and _is_power(node) and node.exp.is_number and node.exp.is_real:
                whole = int(sympy.floor(node.exp) if split == "floor" else node.exp)  # eq. 3.122
                integer_part = walk(node.base) ** whole if whole else 1
                return integer_part * expand(node.base ** (node.exp - whole))
            if found := delay_of(node):
                return delay_filter(found[0], self.dt) * walk(found[1])
            return expand(node)

        return walk(expression)

    def lumped(self, expression: sympy.Expr) -> sympy.Expr:
        branches = by_delay(expression).items()
        return sympy.Add(*(delay_filter(lag, self.dt) * self.expanded(G) for lag, G in branches))

    def expanded(self, node: sympy.Expr) -> sympy.Expr:
        """The filter for a function of s as a whole."""
        gain, rest = node.as_independent(s, as_Add=False)
        if not rest.has(s):
            return node
        centre = value_at_zero(expandable(self.operator))
        try:
            _check_regular(rest, centre)
            if self._parts and _is_power(rest) and not rest.exp.is_Integer:
                return gain * self.expansion.of_power(self._in_x(rest.base), rest.exp)
            return gain * self.expansion.of_function(self._in_x(rest))
        except NotAnalyticError as error:
            raise InputError(
                f"{decimal_text(node)} has no series at s = {decimal_text(centre)}, which the rule "
                f"maps to 1/z = 0: {error}"
            ) from None

    def _in_x(self, node: sympy.Expr) -> sympy.Expr:
        filters = {}
        for exponential, delay in delays_in(node).items():
            samples = in_samples(delay, self.dt)[0]
            if samples > self.expansion.n:
                self.expansion.doubts.append(
                    f"a delay of {samples} samples is more than n = {self.expansion.n} "
                    'can hold; raise n, or use form="piecewise"'
                )
            rest = substitute(exponential * sympy.exp(delay * s), {s: self.operator})
            filters[exponential] = delay_filter(delay, self.dt).xreplace({z: 1 / X}) * rest
        return substitute(node, {**filters, s: self.operator})

    def _polynomial(self, terms: dict[int, sympy.Expr]) -> sympy.Expr:
        """The sum of c s^k, over the rule's denominator as a factor of its own."""
        assert self._parts
        upper, lower = (sympy.Add(*(c * X**k for k, c in enumerate(p))) for p in self._parts)
        degree = max(terms)
        if len(terms) == 1:
            return sympy.Mul(terms[degree], *_factors(upper, degree), *_factors(lower, -degree))
        columns: dict[int, list[sympy.Expr]] = {}
        for k, c in terms.items():
            for j, weight in enumerate(_coefficients(upper**k * lower ** (degree - k))):
                columns.setdefault(j, []).append(c * weight)
        sums = [sympy.Add(*columns[j]) for j in range(len(columns))]
        return sympy.Mul(polynomial(sums), *_factors(lower, -degree))


def _is_power(node: sympy.Expr) -> bool:
    return node.is_Pow and is_rational(node.base) and not node.exp.has(s)


def _check_regular(node: sympy.Expr, centre: sympy.Expr) -> None:
    value = substitute(node, {s: centre})
    if value.has(sympy.zoo, sympy.nan) or (_is_power(node) and is_zero(value)):
        raise NotAnalyticError("it has a pole, a zero or a branch point there")
    if not value.free_symbols and is_real_for_real_symbols(node) > is_real_constant(value):
        raise NotAnalyticError("it has a branch cut there")


@functools.lru_cache(maxsize=256)
def _coefficients(product: sympy.Expr) -> tuple[sympy.Expr, ...]:
    upper, lower = rational_parts(product) or ((), ())
    return tuple(c / lower[0] for c in upper)


@functools.lru_cache(maxsize=32)
def _factors(product: sympy.Expr, exponent: int) -> tuple[sympy.Expr, ...]:
    """A power of a polynomial in X, as constants and factors in z such as 1 - 1/z."""
    factors = []
    for factor in sympy.Mul.make_args(tidy(product)):
        base, count = factor.as_base_exp() if factor.has(X) else (factor, 1)
        terms = _coefficients(base)
        scale = next(c for c in terms if c != 0)
        factors += [scale**count, polynomial([c / scale for c in terms]) ** count]
    return tuple(factor**exponent for factor in factors)


def _plain_polynomial(node: sympy.Expr) -> dict[int, sympy.Expr] | None:
    """{k: c} if the node is written as a sum of terms c s^k."""
    terms: dict[int, sympy.Expr] = {}
    for term in sympy.Add.make_args(node):
        c, monomial = term.as_independent(s, as_Add=False)
        base, k = (s, sympy.S.Zero) if monomial == 1 else monomial.as_base_exp()
        if base != s or not k.is_Integer or k < 0:
            return None
        terms[int(k)] = terms.get(int(k), 0) + c
    return terms
