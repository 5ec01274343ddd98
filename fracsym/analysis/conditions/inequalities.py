"""Conditions in several symbols for all roots w of a polynomial to have |arg w| > q pi / 2."""

from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from fracsym.calculus.enclosure import enclose, sign_of
from fracsym.calculus.fields import Quotient, lift, simplest
from fracsym.calculus.polynomials import tidy
from fracsym.calculus.roots import exact_roots
from fracsym.calculus.trigonometry import cos_pi
from fracsym.errors import LimitError
from fracsym.models.commensurate import MAX_DEGREE
from fracsym.models.polynomial_fractions import polynomial_of
from fracsym.models.power_sums import sorted_orders
from fracsym.numerics.precision import nearest_double

MAX_HURWITZ_DEGREE = 12
MAX_HURWITZ_TERMS = 500


def as_polynomial(terms: dict) -> tuple[sympy.Expr, list[sympy.Expr]] | None:
    """(q, the coefficients in s^q, constant first), if the orders are multiples of one q."""
    top = sorted_orders(terms)[-1]
    ratios = {sympy.cancel(order / top): c for order, c in terms.items()}
    if not all(ratio.is_Rational for ratio in ratios):
        return None
    degree = sympy.ilcm(1, *(ratio.q for ratio in ratios))
    if degree > MAX_DEGREE:
        return None
    zero = sympy.S.Zero
    return top / degree, [ratios.get(sympy.Rational(k, degree), zero) for k in range(degree + 1)]


def positive(value: sympy.Expr, or_zero: bool = False, known: Any = ()) -> Boolean:
    """value > 0 as a person would write it, without the factors that are `known` to be positive."""
    if not value.free_symbols:
        return sympy.true if sign_of(value) in ((0, 1) if or_zero else (1,)) else sympy.false
    sign, factors = 1, []
    for factor in sympy.Mul.make_args(tidy(value)):
        base, count = factor.args if factor.is_Pow and factor.exp.is_Integer else (factor, 1)
        own = 1 if base in known else -1 if -base in known else sign_of(base)
        if own is None:
            factors.append(base ** (2 - count % 2))
        else:
            sign *= own ** (count % 2) if own else 0
    if sign == 1 and factors and not or_zero and all(x.is_Pow and x.exp == 2 for x in factors):
        return sympy.And(*(sympy.Ne(x.base, 0) for x in factors))
    return _sides(sign * sympy.Mul(*factors), or_zero)


def _sides(value: sympy.Expr, or_zero: bool) -> Boolean:
    greater = sympy.Ge if or_zero else sympy.Gt
    constant, rest = value.as_independent(*value.free_symbols, as_Add=True)
    slope, rest = rest.as_independent(*value.free_symbols, as_Add=False)
    if value.free_symbols and not rest.is_Add:
        bound = simplest(-constant / slope)
        return greater(rest, bound) if sign_of(slope) == 1 else greater(bound, rest).reversed
    taken = sympy.Add(*(x for x in sympy.Add.make_args(value) if x.could_extract_minus_sign()))
    relation = greater(value - taken, -taken)
    return (
        relation
        if (value - taken).free_symbols or not relation.is_Relational
        else relation.reversed
    )


def with_positive_end(coefficients: list[sympy.Expr], indices: Any) -> list[sympy.Expr] | None:
    """The coefficients or their negatives, whichever makes one at these indices surely positive."""
    sign = next(filter(None, (sign_of(coefficients[k]) for k in indices)), None)
    return None if sign is None else [sign * c for c in coefficients]


def order_range(order: sympy.Expr, limit: Any = 2) -> Boolean:
    return sympy.And(positive(order), positive(limit - order))


def first_degree(order: sympy.Expr, coefficients: list[sympy.Expr]) -> Boolean:
    return sympy.And(order_range(order), positive(coefficients[0] * coefficients[1]))


def second_degree(order: sympy.Expr, coefficients: list[sympy.Expr]) -> Boolean:
    """The roots of w^2 + b w + c have cos(arg w) = -b / (2 sqrt(c)), or are real."""
    c, b, a = with_positive_end(coefficients, (2, 0)) or [x / coefficients[2] for x in coefficients]
    signs = sympy.And(order_range(order), positive(coefficients[0] * coefficients[2]))
    if signs is sympy.false:
        return signs
    if not (a * c).free_symbols and not b.free_symbols:
        ratio = simplest(-b / (2 * sympy.sqrt(a * c)))
        if sign_of(1 - ratio**2) != 1:
            return signs if sign_of(ratio) == -1 else sympy.false
        return order_range(order, 2 * sympy.acos(ratio) / sympy.pi)
    bound = -2 * square_root(a * c) * cos_pi(order / 2)
    if not bound.free_symbols:
        return sympy.And(signs, positive(b - bound))
    greater = sympy.Gt
    if b.could_extract_minus_sign():
        b, bound, greater = -b, -bound, sympy.Lt
    if not b.free_symbols:
        return sympy.And(signs, greater(b, bound).reversed)
    number, b = b.as_coeff_Mul()
    return sympy.And(signs, greater(b, bound / number))


def square_root(value: sympy.Expr) -> sympy.Expr:
    """For a value that is positive wherever the root is used; its symbols are real."""
    real = {x: sympy.Dummy(real=True) for x in value.free_symbols if x.is_real is None}
    return sympy.sqrt(tidy(value).xreplace(real)).xreplace({v: k for k, v in real.items()})


def largest_order(order: sympy.Expr, coefficients: list[sympy.Expr]) -> Boolean:
    """For numeric coefficients of a squarefree polynomial, the root nearest the positive axis."""

    def angle(root: sympy.Expr) -> tuple[float, float]:
        value = nearest_double(lambda: (-enclose(root)).arg())
        return -abs(value.real), -nearest_double(lambda: enclose(root)).imag

    root = min(exact_roots(polynomial_of(coefficients)), key=angle)
    if enclose(root).imag.is_zero():
        return order_range(order) if sign_of(root) == -1 else sympy.false
    return sympy.And(positive(order), order < 2 * sympy.arg(root, evaluate=False) / sympy.pi)


def hurwitz(order: sympy.Expr, coefficients: list[sympy.Expr]) -> Boolean:
    """For 1 <= order < 2, where the stable sector is convex, so all coefficients have one sign."""
    if len(coefficients) - 1 > MAX_HURWITZ_DEGREE:
        raise LimitError(f"Hurwitz's inequalities are limited to degree {MAX_HURWITZ_DEGREE}")
    signed = with_positive_end(coefficients, range(len(coefficients)))
    a, scale = signed or coefficients, sympy.S.One if signed else coefficients[-1]
    signs = [positive(c * scale) for c in (a if signed else a[:-1])]
    if sympy.false in signs:
        return sympy.false
    known = [_without_number(c) for c in a if signed]
    if order == 1:
        minors = [minor * scale ** (size % 2) for size, minor in _lienard_chipart(a)]
    else:
        minors = _hermite(cos_pi(order / 2), a)
    return sympy.And(*signs, *(positive(minor, known=known) for minor in minors))


def _without_number(value: sympy.Expr) -> sympy.Expr:
    number, rest = sympy.factor_terms(value).as_coeff_Mul()
    return sympy.sign(number) * rest


def _leading_minor(matrix: sympy.Matrix, size: int) -> sympy.Expr:
    (part,) = lift(matrix[:size, :size])
    minor = part.to_sparse().charpoly_berk()[-1]
    if isinstance(minor, Quotient) and len(minor.upper) > MAX_HURWITZ_TERMS:
        raise LimitError(
            f"an inequality has more than the limit of {MAX_HURWITZ_TERMS} terms; substitute "
            "numbers for some symbols"
        )
    return (-1) ** size * part.domain.to_sympy(minor)


def _lienard_chipart(a: list[sympy.Expr]) -> list[tuple[int, sympy.Expr]]:
    """With positive coefficients, every second Hurwitz determinant is enough."""
    n = len(a) - 1
    matrix = sympy.Matrix(n, n, lambda i, j: a[n - k] if 0 <= (k := 2 * j - i + 1) <= n else 0)
    return [(size, _leading_minor(matrix, size)) for size in range(3 - n % 2, n, 2)]


def _hermite(cosine: sympy.Expr, a: list[sympy.Expr]) -> list[sympy.Expr]:
    """The leading minors of the Bezoutian of the real and imaginary part on the sector's edge.

    It is positive definite if all roots lie on one side of that line, and so by symmetry in the
    sector.
    """
    n, c = len(a) - 1, sympy.Dummy(negative=True)
    matrix = sympy.zeros(n)
    for high in range(1, n + 1):
        for low in range(high):
            for k in range(high - low):
                matrix[low + k, high - 1 - k] += (
                    a[low] * a[high] * sympy.chebyshevu(high - low - 1, c)
                )
    minors = (_leading_minor(matrix, size) for size in range(2, n + 1))
    return [minor.xreplace({c: cosine}) for minor in minors]
