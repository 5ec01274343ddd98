"""Cancels what the quasipolynomials of a model have in common.

They are polynomials in a power of s, in a delay and in the implicit terms. A common factor of
those is exact, as when a Smith predictor takes the delay out of a loop.
"""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

import sympy

from fracsym.calculus.polynomials import Ring
from fracsym.calculus.symbols import s
from fracsym.models.quasipolynomials import (
    Product,
    Quasipolynomial,
    Summand,
    powers_in,
    product_of,
    singular_sums,
)
from fracsym.models.series import ONE, ZERO

_MAX_FACTORED_DEGREE = 200
_MAX_CANCELLED_DEGREE = 50_000


class _Lattice:
    """Writes numbers such as 1.5 + pi as whole multiples of a few units."""

    def __init__(self, numbers: Iterable[sympy.Expr]) -> None:
        multiples: dict[sympy.Expr, list[sympy.Rational]] = {}
        for number in numbers:
            for unit, multiple in self._parts(number):
                multiples.setdefault(unit, []).append(multiple)
        self.steps = {
            unit: sympy.Rational(math.gcd(*(x.p for x in xs)), math.lcm(*(x.q for x in xs)))
            for unit, xs in multiples.items()
        }
        self.names = {unit: sympy.Dummy() for unit in self.steps}
        spans = (max(map(abs, xs)) / self.steps[unit] for unit, xs in multiples.items())
        self.degree = int(max(spans, default=0))

    @staticmethod
    def _parts(number: sympy.Expr) -> Iterator[tuple[sympy.Expr, sympy.Rational]]:
        terms = sympy.Add.make_args(number) if number != 0 else ()
        return (term.as_coeff_Mul(rational=True)[::-1] for term in terms)

    def monomial(self, number: sympy.Expr) -> sympy.Expr:
        return sympy.Mul(*(self.names[u] ** (k / self.steps[u]) for u, k in self._parts(number)))

    def number(self, exponents: dict[sympy.Expr, int]) -> sympy.Expr:
        """Takes its own names out of the exponents."""
        return sum((exponents.pop(x, 0) * self.steps[u] * u for u, x in self.names.items()), ZERO)


@lru_cache(maxsize=128)
def coprime_product(expression: sympy.Expr) -> Product:
    """Factors without common or repeated parts, as far as the degrees allow.

    Those at whose zeros an implicit term is singular are there too, if only to the power 0.
    """
    inner = ((function, ZERO) for function in singular_sums(expression))
    product = Product.of([*product_of(expression).powers, *inner])
    summands = [x for function, _ in product.powers for x in function.summands]
    orders, delays = _Lattice(x.order for x in summands), _Lattice(x.delay for x in summands)
    if (degree := max(orders.degree, delays.degree)) > _MAX_CANCELLED_DEGREE:
        return product
    polynomials = [
        sympy.Add(*(c * orders.monomial(a) * delays.monomial(t) * x for c, a, t, x in f.summands))
        for f, _ in product.powers
    ]
    ring, pieces = Ring(polynomials), []
    for polynomial, (_, count) in zip(polynomials, product.powers, strict=True):
        upper = ring.fraction(polynomial)[0]
        parts = upper.factor() if degree <= _MAX_FACTORED_DEGREE else upper.factor_squarefree()
        # Plain factors stay together, or s + 1 would fall into polynomials in s^0.1.
        groups: dict[tuple[int, int], Any] = {}
        for k, (part, repeats) in enumerate(parts[1]):
            terms = _summands(ring, part, orders, delays)
            is_plain = len(terms) > 1 and all(x.delay == 0 and x.implicit == 1 for x in terms)
            key = int(repeats), -1 if is_plain else k
            groups[key] = groups.get(key, 1) * part
        pieces += [(part, count * repeats) for (repeats, _), part in groups.items()]
    powers = []
    for piece, count in _coprime(pieces):
        terms = _summands(ring, piece, orders, delays)
        if len(terms) > 1:
            powers.append((Quasipolynomial.of(terms), count))
        else:
            powers += powers_in(terms[0].implicit, count)
    return Product.of(powers)


def _coprime(pieces: list[tuple[Any, sympy.Expr]]) -> list[tuple[Any, sympy.Expr]]:
    """Squarefree polynomials with exponents, split until no two share a factor."""
    basis: list[tuple[Any, sympy.Expr]] = []
    for piece, count in pieces:
        split = []
        for other, other_count in basis:
            common = piece.gcd(other)
            piece = piece / common
            split += [(other / common, other_count), (common, count + other_count)]
        basis = [(p, n) for p, n in [*split, (piece, count)] if not p.is_constant()]
    return basis


def _summands(ring: Ring, polynomial: Any, orders: _Lattice, delays: _Lattice) -> list[Summand]:
    totals: dict[tuple, sympy.Expr] = {}
    for powers, c in polynomial.terms():
        exponents = dict(zip(ring.generators, map(int, powers), strict=True))
        order, delay = orders.number(exponents), delays.number(exponents)
        rest = math.prod((x**k for x, k in exponents.items()), start=ONE)
        constant, implicit = rest.as_independent(s, as_Add=False)
        key = order, delay, implicit
        totals[key] = totals.get(key, ZERO) + constant * sympy.Rational(int(c.p), int(c.q))
    return [Summand(c, *key) for key, c in totals.items() if c != 0]
