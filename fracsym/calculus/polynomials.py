"""Cancellation and factoring of polynomials in W, whatever their coefficients.

Symbols and irrational constants are treated as independent generators, which is fast and never
wrong, but misses relations such as sqrt(2)^2 = 2. Algebraic coefficients get a second, exact pass.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy
from flint import acb_poly, fmpq, fmpq_mpoly_ctx, fmpq_poly

from fracsym.calculus.enclosure import enclose
from fracsym.calculus.roots import coefficients_of, degree_of, numeric_roots, rational_polynomial
from fracsym.calculus.symbols import W
from fracsym.errors import LimitError, UndecidedError
from fracsym.numerics.precision import working_precision

Factors = tuple[tuple[sympy.Expr, int], ...]

_MAX_FIELD_DEGREE = 128
_MAX_EXPANDED_TERMS = 20_000
_SMALL_DEGREE = 6


def generators_of(expressions: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """What the expressions are rational functions of, apart from W."""
    found: set[sympy.Expr] = set()

    def visit(node: sympy.Expr) -> None:
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            for argument in node.args:
                visit(argument)
        elif not node.is_Rational and node != W:
            found.add(node)

    for expression in expressions:
        visit(expression)
    return sorted(found, key=sympy.default_sort_key)


class Ring:
    """FLINT polynomials in W and the generators of some expressions."""

    def __init__(self, expressions: Sequence[sympy.Expr]) -> None:
        self.generators = [W, *generators_of(expressions)]
        self.context = fmpq_mpoly_ctx.get(("x", len(self.generators)))
        self._variables = dict(zip(self.generators, self.context.gens(), strict=True))
        self._dummies = [sympy.Dummy() for _ in self.generators[1:]]

    @cached_property
    def _field(self) -> Any:
        return sympy.QQ.frac_field(*self._dummies) if self._dummies else sympy.QQ

    def fraction(self, node: sympy.Expr) -> tuple[Any, Any]:
        one = self.context.constant(1)
        if node.is_Rational:
            return self.context.constant(fmpq(node.p, node.q)), one
        if node in self._variables:
            return self._variables[node], one
        if node.is_Pow:
            upper, lower = self.fraction(node.base)[:: 1 if node.exp > 0 else -1]
            return upper ** abs(int(node.exp)), lower ** abs(int(node.exp))
        upper, lower = self.fraction(node.args[0])
        for other_upper, other_lower in map(self.fraction, node.args[1:]):
            if node.is_Mul:
                upper, lower = upper * other_upper, lower * other_lower
            else:
                common = lower.gcd(other_lower)
                upper = upper * (other_lower / common) + other_upper * (lower / common)
                lower *= other_lower / common
        return upper, lower

    def expression(self, polynomial: Any) -> sympy.Expr:
        return sympy.Add(*(self._term(powers, c) for powers, c in polynomial.terms()))

    def factored(self, upper: Any, lower: Any) -> sympy.Expr:
        """The quotient as a product of irreducible factors."""
        factors = []
        for polynomial, sign in ((upper, 1), (lower, -1)):
            constant, parts = polynomial.factor()
            factors.append(self._term((), constant) ** sign)
            factors += [self.expression(part) ** (sign * int(count)) for part, count in parts]
        return sympy.Mul(*factors)

    def coefficients(self, polynomial: Any) -> list:
        """Those of the powers of W, constant first, as elements of a field of fractions."""
        coefficients = [self._field.zero] * (polynomial.degrees()[0] + 1)
        for (degree, *powers), c in polynomial.terms():
            term = self._field.convert(sympy.QQ(int(c.p), int(c.q)))
            for generator, k in zip(getattr(self._field, "gens", ()), powers, strict=True):
                term *= generator ** int(k)
            coefficients[degree] += term
        return coefficients

    def from_field(self, element: Any) -> sympy.Expr:
        originals = dict(zip(self._dummies, self.generators[1:], strict=True))
        return tidy(self._field.to_sympy(element).xreplace(originals))

    def _term(self, powers: Sequence[int], coefficient: fmpq) -> sympy.Expr:
        monomial = (g ** int(k) for g, k in zip(self.generators, powers, strict=False) if k)
        return sympy.Mul(sympy.Rational(int(coefficient.p), int(coefficient.q)), *monomial)


def tidy(expression: sympy.Expr) -> sympy.Expr:
    """A rational function of its generators, in lowest terms and factored."""
    if expression.is_Rational:
        return expression
    ring = Ring([expression])
    return ring.factored(*ring.fraction(expression))


def lowest_terms(
    numerators: Sequence[sympy.Expr], denominator: Factors
) -> tuple[list[sympy.Expr], Factors]:
    """Cancel what a product shares with all of some numerators, and factor what is left of it.

    The factors returned are squarefree and coprime, and irreducible over the rationals.
    """
    ring = Ring([*numerators, *(factor for factor, _ in denominator)])
    product, scale = ring.context.constant(1), ring.context.constant(1)
    for factor, count in denominator:
        upper, lower = ring.fraction(factor)
        _check_expansion(product, upper, count)
        product, scale = product * upper**count, scale * lower**count
    fractions = [ring.fraction(numerator) for numerator in numerators]
    common = product
    for upper, _ in fractions:
        common = common.gcd(upper)
    constant, parts = (product / common).factor()
    content = math.prod((p**count for p, count in parts if not p.degrees()[0]), start=constant)
    reduced = []
    for upper, lower in fractions:
        gain = ring.factored(scale, lower * content)
        reduced.append(
            sympy.Add(*(gain * x for x in sympy.Add.make_args(ring.expression(upper / common))))
        )
    factors = tuple((ring.expression(p), int(count)) for p, count in parts if p.degrees()[0])
    if len(ring.generators) > 1 and _field_degree(ring.generators[1:]) <= _MAX_FIELD_DEGREE:
        return _over_number_field(reduced, factors)
    return reduced, factors


def _check_expansion(product: Any, factor: Any, count: int) -> None:
    """Ctrl-C cannot stop FLINT, so it gets no polynomial in symbols that it would not finish."""
    degree, *others = map(int, factor.degrees())
    pairs = zip(product.degrees(), factor.degrees(), strict=True)
    terms = min(
        len(product) * math.comb(len(factor) + count - 1, count),
        math.prod(int(a) + count * int(b) + 1 for a, b in pairs),
    )
    if max(terms, degree * max(others, default=0)) > _MAX_EXPANDED_TERMS:
        raise LimitError(
            f"with its symbols, the denominator is past the limit of {_MAX_EXPANDED_TERMS} terms; "
            "substitute numbers with subs"
        )


def _field_degree(generators: Sequence[sympy.Expr]) -> float:
    """A bound on the degree of the number field that holds the generators; else infinity."""
    degree = 1.0
    for x in generators:
        if x is sympy.I:
            degree *= 2
        elif x.is_Pow and x.exp.is_Rational and x.is_number and x.is_algebraic:
            degree *= x.exp.q * _field_degree(generators_of([x.base]))
        elif isinstance(x, sympy.cos | sympy.sin | sympy.tan | sympy.exp) and x.is_number:
            turns = x.args[0] / (sympy.pi * (sympy.I if isinstance(x, sympy.exp) else 1))
            degree *= int(sympy.totient(4 * turns.q)) / 2 if turns.is_Rational else math.inf
        else:
            return math.inf
    return degree


def _over_number_field(
    numerators: list[sympy.Expr], factors: Factors
) -> tuple[list[sympy.Expr], Factors]:
    if not factors or _are_certainly_coprime(numerators, [factor for factor, _ in factors]):
        return numerators, factors
    polys, _ = sympy.parallel_poly_from_expr(
        [*numerators, *(factor for factor, _ in factors)], W, extension=True, field=True
    )
    uppers, lowers = polys[: len(numerators)], polys[len(numerators) :]
    product: Any = math.prod(
        lower**count for lower, (_, count) in zip(lowers, factors, strict=True)
    )
    common = product
    for upper in uppers:
        common = common.gcd(upper)
    product = product.exquo(common)
    is_small = product.degree() <= _SMALL_DEGREE
    constant, parts = product.factor_list() if is_small else product.sqf_list()
    reduced = [sympy.expand(upper.exquo(common).as_expr() / constant) for upper in uppers]
    return reduced, tuple((sympy.expand(part.as_expr()), count) for part, count in parts)


def _are_certainly_coprime(numerators: Sequence[sympy.Expr], factors: Sequence[sympy.Expr]) -> bool:
    """Whether balls show that all roots are distinct, and that none is shared by all numerators."""
    with working_precision(128):
        try:
            roots = [root for factor in factors for root in numeric_roots(factor).balls()]
        except UndecidedError:
            return False
        uppers = [acb_poly([enclose(c) for c in coefficients_of(n)]) for n in numerators]
        distinct = all(sum(map(root.overlaps, roots)) == 1 for root in roots)
        return distinct and not any(all(n(root).contains(0) for n in uppers) for root in roots)


def rational_multiple(polynomial: sympy.Expr) -> fmpq_poly | None:
    """A multiple with rational coefficients, if those of the polynomial are algebraic."""
    if _field_degree(generators_of([polynomial])) > _MAX_FIELD_DEGREE:
        return None
    rational = rational_polynomial(polynomial)
    if rational is None:
        field = sympy.QQ.algebraic_field(*generators_of([polynomial]))
        rational = rational_polynomial(sympy.Poly(polynomial, W, domain=field).norm().as_expr())
    return rational


def deflated(polynomial: sympy.Expr) -> tuple[sympy.Expr, int]:
    """(g, k) with polynomial(W) = g(W^k), for the largest such k."""
    coefficients = coefficients_of(polynomial)
    step = math.gcd(*(k for k, c in enumerate(coefficients) if c != 0)) or 1
    return sympy.Add(*(c * W**k for k, c in enumerate(coefficients[::step]))), step


def total_degree(factors: Factors) -> int:
    return sum(degree_of(factor) * count for factor, count in factors)
