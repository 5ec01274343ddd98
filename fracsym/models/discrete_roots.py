"""The poles and zeros of a discrete model, after cancelling."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import sympy
from flint import acb, fmpq_poly

from fracsym.calculus.enclosure import Enclosure, enclose, is_real_for_real_symbols
from fracsym.calculus.polynomials import Ring
from fracsym.calculus.roots import coefficients_of, exact_roots
from fracsym.calculus.symbols import W
from fracsym.errors import InputError, LimitError, UndecidedError
from fracsym.models.delay_polynomials import polynomial, rationals_of
from fracsym.models.discrete_factors import (
    Factor,
    Factored,
    OfPolynomial,
    factor_of,
    factored,
    generic_enclosure,
)
from fracsym.numerics.negligible import evaluator, is_negligible, vanishing_order
from fracsym.numerics.precision import working_precision
from fracsym.numerics.z_roots import MAX_DEGREE, all_roots

_SMALL_DEGREE = 8  # up to which the general tools for polynomials are quick
_SMALL_FORMULA = 400  # operations
_FACTORING_DEGREE = 400
_FACTORING_BITS = 200_000  # of all coefficients together


class Root(OfPolynomial):
    """A root in z of a polynomial in 1/z. They are counted by rising real and imaginary part."""

    def _enclose(self, enclose: Enclosure) -> acb:
        if self.free_symbols:
            raise InputError(f"{self} has no numeric value")
        return _root_finder(factor_of(self.args[0]))()[self.args[1]]


@lru_cache(maxsize=64)
def _root_finder(factor: Factor) -> Callable[[], list[acb]]:
    return all_roots(factor.in_z)


class Roots(NamedTuple):
    """Roots other than z = 0, each with its factor and repeated by its multiplicity."""

    kept: list[tuple[sympy.Expr, Factor]]
    cancelled: list[tuple[sympy.Expr, Factor]]  # as far as balls can tell

    @property
    def values(self) -> list[sympy.Expr]:
        return [root for root, _ in self.kept]


@lru_cache(maxsize=128)
def reduced(expression: sympy.Expr) -> Factored:
    """`factored`, with what its rational factors have in common cancelled exactly."""
    form = factored(expression)
    while shared := _shared_factor(form):
        common, pair = shared
        rest = form._replace(powers={f: n for f, n in form.powers.items() if f not in pair})
        divisor = polynomial(rationals_of(common))
        parts = [
            part ** form.powers[factor]
            for factor in pair
            for part in (divisor, polynomial(rationals_of(factor.rational // common)))
        ]
        form = factored(sympy.Mul(rest.expression(), *parts))
    return form


def _shared_factor(form: Factored) -> tuple[fmpq_poly, tuple[Factor, Factor]] | None:
    lowers = [(f, f.rational) for f in form.side(-1) if f.rational is not None]
    for upper in form.side(1) if lowers else ():
        if (dividend := upper.rational) is not None:
            for lower, divisor in lowers:
                if (common := dividend.gcd(divisor)).degree() > 0:
                    return common / common[0], (upper, lower)
    return None


@lru_cache(maxsize=128)
def roots_of(expression: sympy.Expr, sign: int) -> Roots:
    """The zeros (1) or the poles (-1)."""
    form = reduced(expression)
    own, others = form.side(sign), form.side(-sign)
    if (count := sum(factor.degree * n for factor, n in own.items())) > 8 * MAX_DEGREE:
        raise LimitError(f"{count} roots are needed; the limit is {8 * MAX_DEGREE}")
    roots = Roots([], [])
    for factor, power in own.items():
        # Two rational factors are coprime already.
        suspects = {f: n for f, n in others.items() if None in (f.rational, factor.rational)}
        for root, piece in _roots_of_factor(factor) * power:
            available = _vanishing(suspects, root, sum(own.values()) * factor.degree)
            used = sum(_are_equal(root, other) for other, _ in roots.cancelled) if available else 0
            (roots.cancelled if used < available else roots.kept).append((root, piece))
    return roots


def _ball(value: sympy.Expr) -> acb:
    return generic_enclosure(value.free_symbols)(value)


def _vanishing(factors: dict[Factor, int], root: sympy.Expr, most: int) -> int:
    with working_precision(128):
        ball = _ball(root)
        doubtful = [factor for factor in factors if _coarse(factor)(ball).contains(0)]
    point = partial(_ball, root)
    return sum(factors[f] * vanishing_order(f.in_z, point, most + f.degree) for f in doubtful)


@lru_cache(maxsize=1024)
def _coarse(factor: Factor) -> Callable[[acb], acb]:
    return evaluator(factor.in_z())


def _are_equal(first: sympy.Expr, second: sympy.Expr) -> bool:
    return first == second or is_negligible(lambda: _ball(first) - _ball(second))


@lru_cache(maxsize=1024)
def _roots_of_factor(factor: Factor) -> list[tuple[sympy.Expr, Factor]]:
    if factor.degree > MAX_DEGREE:
        raise LimitError(f"roots of degree {factor.degree} are needed; the limit is {MAX_DEGREE}")
    return [(root, piece) for piece in _pieces(factor) for root in _roots_of_piece(piece)]


def _pieces(factor: Factor) -> list[Factor]:
    """A finer factoring, where it is cheap."""
    if factor.degree == 1:
        return [factor]
    if (rational := factor.rational) is not None:
        work = factor.degree * rational.numer().height_bits()
        is_cheap = factor.degree <= _FACTORING_DEGREE and work <= _FACTORING_BITS
        split = rational.factor if is_cheap else rational.factor_squarefree
        parts = [(rationals_of(fmpq_poly(part)), n) for part, n in split()[1]]
    elif _is_small(factor):
        in_w = sympy.Add(*(c * W**k for k, c in enumerate(factor.coefficients)))
        ring = Ring([in_w])
        found = ring.fraction(in_w)[0].factor()[1]
        parts = [(list(coefficients_of(ring.expression(p))), n) for p, n in found if p.degrees()[0]]
    else:
        return [factor]
    return [factor_of(polynomial(part)) for part, count in parts for _ in range(count)]


def _is_small(factor: Factor) -> bool:
    if factor.symbols:
        return factor.explicit is not None
    if factor.degree > _SMALL_DEGREE or factor.explicit is None:
        return False
    return sum(map(sympy.count_ops, factor.explicit)) <= _SMALL_FORMULA


def _roots_of_piece(piece: Factor) -> list[sympy.Expr]:
    if piece.degree == 1:
        return [-piece.coefficients[1] / piece.coefficients[0]]
    is_quadratic = piece.degree == 2 and _is_small(piece)
    if (is_quadratic and all(map(is_real_for_real_symbols, piece.coefficients))) or (
        piece.rational is not None and piece.degree <= _SMALL_DEGREE
    ):
        return exact_roots(sympy.Add(*(c * W**k for k, c in enumerate(piece.coefficients[::-1]))))
    if piece.symbols:
        names = ", ".join(sorted(map(str, piece.symbols)))
        raise UndecidedError(f"the roots depend on {names}; substitute numbers with subs")
    roots = [Root(piece.expression, k) for k in range(piece.degree)]
    with working_precision(128):
        return [next((sympy.Integer(n) for n in (1, -1) if enclose(r) == n), r) for r in roots]
