"""Scalar models that have the poles, or the zeros, of a state space or a transfer matrix.

The pole polynomial of a matrix is the least common denominator of all its minors. The zero
polynomial is the greatest common divisor of its largest nonzero minors, over that denominator.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import sympy

from fracsym.calculus.fields import lift
from fracsym.calculus.polynomials import lowest_terms
from fracsym.calculus.roots import coefficients_of
from fracsym.calculus.symbols import W, s
from fracsym.errors import InputError, LimitError
from fracsym.models.building import tf
from fracsym.models.commensurate import commensurate_form, typed_factors
from fracsym.models.polynomial_fractions import common_order, denominator_in_w, in_s
from fracsym.models.power_sums import leading_term, sorted_orders
from fracsym.models.state_space import StateSpace
from fracsym.models.transfer_function import TransferFunction
from fracsym.models.transfer_matrix import TransferMatrix

MAX_MINORS = 1000


def pole_model(system: Any) -> TransferFunction:
    """For a state space 1 / det(s^q I - A), so that hidden modes count."""
    if isinstance(system, StateSpace):
        return TransferFunction(1 / system.characteristic_polynomial())
    model = tf(system)
    if not isinstance(model, TransferMatrix):
        return model
    return TransferFunction(1 / _denominator([*itertools.chain(*minors(model))], max))


def zero_model(system: Any) -> TransferFunction:
    """A model with the transmission zeros, at which the transfer matrix loses rank."""
    model = tf(system)
    if not isinstance(model, TransferMatrix):
        return model
    if not (by_size := minors(model)):
        raise InputError("the model is zero everywhere")
    poles = pole_model(system.minimal_realization() if isinstance(system, StateSpace) else model)
    inverses = [(poles / minor).expr for minor in by_size[-1]]
    return TransferFunction(_denominator(inverses, min) if inverses[1:] else 1 / inverses[0])


def minors(model: TransferMatrix) -> list[list[sympy.Expr]]:
    """Those that are not zero, by size, each by Laplace's expansion in the smaller ones."""
    outputs, inputs = model.shape
    if (count := math.comb(outputs + inputs, inputs) - 1) > MAX_MINORS:
        raise LimitError(f"the matrix has {count} minors; the limit is {MAX_MINORS}")
    (matrix,) = lift(model.expr)
    field, values, found = matrix.domain, matrix.to_list(), []
    smaller: dict[tuple, Any] = {((), ()): field.one}
    for size in range(1, min(model.shape) + 1):
        choices = (itertools.combinations(range(n), size) for n in model.shape)
        larger = {}
        for rows, columns in itertools.product(*choices):
            total = field.zero
            for k, column in reversed(list(enumerate(columns))):
                rest = smaller[rows[1:], columns[:k] + columns[k + 1 :]]
                total = values[rows[0]][column] * rest - total
            larger[rows, columns] = total
        found.append([field.to_sympy(minor) for minor in larger.values() if minor])
        smaller = larger
    return [*filter(None, found)]


def _denominator(expressions: list[sympy.Expr], choose: Callable) -> sympy.Expr:
    """The least common multiple of the denominators for `max`, and their divisor for `min`."""
    if not expressions:
        return sympy.S.One
    forms = [commensurate_form(x) for x in expressions]
    order = common_order(forms, numerators=False)
    polynomials = [denominator_in_w(form, order) for form in forms]
    counts = _counts(polynomials, choose)
    at_origin = sorted_orders(-leading_term(form.numerator())[1] for form in forms)
    product = s ** sorted_orders([sympy.S.Zero, at_origin[-1 if choose is max else 0]])[-1]
    # Factors as they were typed have plainer roots than their pieces in the common order.
    for polynomial, own_order, _ in (x for e in expressions for x in typed_factors(e)):
        pieces = _counts([polynomial.xreplace({W: W ** sympy.cancel(own_order / order)})], max)
        if count := min(counts.get(piece, 0) for piece in pieces):
            product *= in_s(coefficients_of(polynomial), own_order) ** count
            counts |= {piece: counts[piece] - count for piece in pieces}
    return product * sympy.Mul(*(in_s(coefficients_of(f), order) ** k for f, k in counts.items()))


def _counts(polynomials: list[sympy.Expr], choose: Callable) -> dict[sympy.Expr, int]:
    """The multiplicities in the least common multiple or the greatest common divisor."""
    one = sympy.S.One
    result = lowest_terms([one], ((polynomials[0], 1),))[1]
    for polynomial in dict.fromkeys(polynomials[1:]):
        extra = lowest_terms([polynomial], result)[1]  # what the polynomial lacks
        if choose is max:
            result = lowest_terms([one], ((polynomial, 1), *extra))[1]
        else:
            result = lowest_terms([sympy.Mul(*(f**k for f, k in extra))], result)[1]
    return dict(result)
