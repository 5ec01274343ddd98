"""A model as a product of powers of quasipolynomials, whose zeros are its poles and zeros."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import sympy

from fracsym.calculus.enclosure import is_real_constant, is_real_for_real_symbols
from fracsym.calculus.symbols import s
from fracsym.errors import InputError, NoClosedFormError
from fracsym.models.asymptotics import with_exponentials
from fracsym.models.fractions import fraction
from fracsym.models.power_sums import power_sum
from fracsym.models.series import ONE, ZERO, by_size, least


class Summand(NamedTuple):
    """coefficient s^order exp(-delay s) implicit, where `implicit` is 1 or as (1 + s)^0.5."""

    coefficient: sympy.Expr
    order: sympy.Expr
    delay: sympy.Expr
    implicit: sympy.Expr


@dataclass(frozen=True)
class Quasipolynomial:
    """A sum without parameters, up to a factor: its least order and its least delay are 0."""

    summands: tuple[Summand, ...]

    @classmethod
    def of(cls, summands: Iterable[Summand]) -> "Quasipolynomial":
        def position(x: Summand) -> tuple:
            return by_size(x.delay), by_size(x.order), sympy.default_sort_key(x.implicit)

        terms = sorted(summands, key=position)
        order, (scale, _, delay, _) = least(x.order for x in terms), terms[0]
        scale = scale if scale.is_Rational else ONE
        return cls(
            tuple(Summand(c / scale, a - order, lag - delay, rest) for c, a, lag, rest in terms)
        )

    @cached_property
    def expr(self) -> sympy.Expr:
        terms = (c * s**a * sympy.exp(-lag * s) * rest for c, a, lag, rest in self.summands)
        return sympy.Add(*terms)

    @cached_property
    def is_real(self) -> bool:
        parts = (part for x in self.summands for part in (x.coefficient, x.implicit))
        return all(map(is_real_for_real_symbols, parts))

    @cached_property
    def is_power_sum(self) -> bool:
        return all(x.delay == 0 and x.implicit == 1 for x in self.summands)


def commensurate_degree(sums: Iterable[tuple[Quasipolynomial, sympy.Expr]]) -> float:
    """The degree of a product of powers in its own w = s^q; infinite if there is no such w."""
    sums = list(sums)
    if not all(function.is_power_sum and count.is_Integer for function, count in sums):
        return math.inf
    orders = [x.order for function, _ in sums for x in function.summands[1:]]
    ratios = [order / orders[0] for order in orders]
    if not all(ratio.is_Rational for ratio in ratios):
        return math.inf
    total = sum(f.summands[-1].order / orders[0] * abs(count) for f, count in sums)
    return int(total * math.lcm(*(ratio.q for ratio in ratios)))


@dataclass(frozen=True)
class Product:
    """Away from s = 0, the model is the product of these powers and of a factor without zeros."""

    powers: tuple[tuple[Quasipolynomial, sympy.Expr], ...]

    @property
    def below(self) -> list[tuple[Quasipolynomial, sympy.Expr]]:
        return [(function, -count) for function, count in self.powers if count.is_negative]

    @property
    def above(self) -> list[tuple[Quasipolynomial, sympy.Expr]]:
        return [(function, count) for function, count in self.powers if count.is_positive]

    @classmethod
    def of(cls, powers: Iterable[tuple[Quasipolynomial, sympy.Expr]]) -> "Product":
        totals: dict[Quasipolynomial, sympy.Expr] = {}
        for function, count in powers:
            totals[function] = totals.get(function, ZERO) + count
        return cls(tuple(totals.items()))


@lru_cache(maxsize=256)
def product_of(expression: sympy.Expr) -> Product:
    """The factors as they were typed, each expanded. The expression must not be zero."""
    return Product.of(powers_in(with_exponentials(expression), ONE))


def powers_in(
    expression: sympy.Expr, exponent: sympy.Expr
) -> Iterator[tuple[Quasipolynomial, sympy.Expr]]:
    for product, count in zip(fraction(expression), (exponent, -exponent), strict=True):
        for factor in sympy.Mul.make_args(product):
            if factor == s or not factor.has(s) or isinstance(factor, sympy.exp):
                continue
            if factor.is_Pow:
                yield from powers_in(factor.base, count * sympy.re(factor.exp))
            elif not (summands := summands_of(factor)):
                raise InputError("the denominator of the model is zero for every s")
            elif len(summands) > 1 or summands[0].implicit == factor:
                yield Quasipolynomial.of(summands), count
            else:
                yield from powers_in(summands[0].implicit, count)


def is_nil(expression: sympy.Expr) -> bool:
    """Whether a factor of the numerator adds up to zero."""
    factors = sympy.Mul.make_args(fraction(with_exponentials(expression))[0])
    bases = (factor.base if factor.is_Pow else factor for factor in factors)
    return expression == 0 or any(base.is_Add and not summands_of(base) for base in bases)


@lru_cache(maxsize=256)
def summands_of(expression: sympy.Expr) -> tuple[Summand, ...]:
    """The terms of the expanded sum. Implicit terms are kept whole."""
    names: dict[sympy.Expr, sympy.Dummy] = {}
    terms = power_sum(_named_implicit(expression, names))
    if not names:
        return tuple(Summand(c, order, delay, ONE) for (order, delay), c in terms.items())
    originals = {name: node for node, name in names.items()}
    totals: dict[tuple, sympy.Expr] = {}
    for (order, delay), c in terms.items():
        for term in sympy.Add.make_args(sympy.expand(c)):
            constant, rest = term.xreplace(originals).as_independent(s, as_Add=False)
            # Implicit terms may multiply to explicit ones, as sqrt(1 + s)^2 does.
            is_simpler = any(map(_is_expandable, sympy.Mul.make_args(rest)))
            for x in summands_of(rest) if is_simpler else [Summand(ONE, ZERO, ZERO, rest)]:
                key = order + x.order, delay + x.delay, x.implicit
                totals[key] = totals.get(key, ZERO) + constant * x.coefficient
    return tuple(Summand(c, *key) for key, c in totals.items() if c != 0)


def _is_expandable(node: sympy.Expr) -> bool:
    is_whole_power = node.is_Pow and node.exp.is_Integer and node.exp > 0 and node.base.is_Add
    return node.is_Add or is_whole_power


def _named_implicit(node: sympy.Expr, names: dict[sympy.Expr, sympy.Dummy]) -> sympy.Expr:
    if node == s or not node.has(s):
        return node
    if node.is_Add or node.is_Mul or _is_expandable(node):
        parts = tuple(_named_implicit(argument, names) for argument in node.args)
        return node if parts == node.args else node.func(*parts)
    if is_explicit(node):
        return node
    explicit = ONE
    if isinstance(node, sympy.exp):
        factors = map(sympy.exp, sympy.Add.make_args(sympy.expand_mul(node.args[0])))
        plain, rest = sympy.sift(factors, is_explicit, binary=True)
        explicit, node = sympy.Mul(*plain), sympy.exp(sympy.Add(*(x.args[0] for x in rest)))
    return explicit * names.setdefault(node, sympy.Dummy())


def is_explicit(node: sympy.Expr) -> bool:
    """Whether a power or an exponential is a sum of real powers of s with real delays."""
    try:
        return all(is_real_constant(part) for monomial in power_sum(node) for part in monomial)
    except NoClosedFormError:
        return False


def is_explicit_model(node: sympy.Expr) -> bool:
    """Whether the model is a quotient of sums of real powers of s with real delays."""
    if node == s or not node.has(s):
        return True
    if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
        return all(map(is_explicit_model, node.args))
    return is_explicit(node)


@lru_cache(maxsize=256)
def branching_terms(expression: sympy.Expr) -> tuple[sympy.Expr, ...]:
    """The fractional powers and logarithms with a cut of their own, inner ones first."""
    nodes = sympy.postorder_traversal(with_exponentials(expression))
    many_valued = (
        x for x in nodes if isinstance(x, sympy.log) or (x.is_Pow and not x.exp.is_Integer)
    )
    return tuple(
        dict.fromkeys(x for x in many_valued if x.args[0] != s and x.has(s) and not is_explicit(x))
    )


@lru_cache(maxsize=256)
def singular_sums(expression: sympy.Expr) -> tuple[Quasipolynomial, ...]:
    """The sums at whose zeros an implicit term has a branch point or an essential singularity."""
    found = [f for node in branching_terms(expression) for f, _ in product_of(node.args[0]).powers]
    for node in sorted(with_exponentials(expression).atoms(sympy.exp), key=sympy.default_sort_key):
        found += [function for function, _ in product_of(node.args[0]).below]
    return tuple(dict.fromkeys(found))
