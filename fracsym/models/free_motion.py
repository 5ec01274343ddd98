"""The motion of a state space without input.

By the transforms of Valério (2005, eq. 2.77 and 2.84), the k-th initial value adds
s^offset (s^q I - A)^-1 x_k to the states, with offset q - 1 - k after Caputo and k after
Riemann-Liouville.
"""

from typing import Any

import sympy

from fracsym.calculus.inversion import Term, combine, invert
from fracsym.calculus.polynomials import lowest_terms
from fracsym.calculus.symbols import s
from fracsym.errors import InputError
from fracsym.models.conjugate_blocks import pieces
from fracsym.models.parameters import is_array, items_of
from fracsym.models.polynomial_fractions import readable_quotient
from fracsym.models.state_matrices import Matrices, constant_matrix, transfer_polynomials

_Source = tuple[sympy.Expr, Matrices]  # the offset, and a system whose B holds initial values


def offset_of(order: sympy.Expr, k: int, definition: Any) -> sympy.Expr:
    if not isinstance(definition, str) or definition not in ("caputo", "riemann-liouville"):
        raise InputError(f"definition must be 'caputo' or 'riemann-liouville', not {definition!r}")
    return order - 1 - k if definition == "caputo" else sympy.Integer(k)


def sources_of(
    system: Matrices, order: sympy.Expr, x0: Any, derivatives: Any, definition: Any
) -> list[_Source]:
    if not is_array(derivatives):
        raise InputError("derivatives must be a list of vectors, such as [[0, 1]]")
    vectors = [_state_vector(x0, "x0", system.A.rows)]
    vectors += [
        _state_vector(x, "each of derivatives", system.A.rows) for x in items_of(derivatives)
    ]
    if (order - (len(vectors) - 1)).is_nonpositive:
        raise InputError(
            f"the order {order} takes {sympy.ceiling(order) - 1} initial derivatives, "
            f"not {len(vectors) - 1}"
        )
    silent = sympy.zeros(system.C.rows, 1)
    return [
        (offset_of(order, k, definition), system._replace(B=vector, D=silent))
        for k, vector in enumerate(vectors)
    ]


def _state_vector(value: Any, name: str, size: int) -> sympy.ImmutableMatrix:
    vector = constant_matrix(value, name)
    if len(vector) != size or (size and 1 not in vector.shape):
        raise InputError(f"{name} must be a vector of {size} values, one for each state")
    return vector.reshape(size, 1)


def transfer_expressions(system: Matrices, order: sympy.Expr) -> sympy.ImmutableMatrix:
    """C (s^order I - A)^-1 B + D, each entry in lowest terms."""
    total = sympy.ImmutableMatrix.zeros(*system.D.shape)
    for numerators, factors in map(transfer_polynomials, pieces(system)):
        entries = [readable_quotient(upper, factors, order) for upper in numerators]
        total += sympy.ImmutableMatrix(*total.shape, entries)
    return total


def transform(sources: list[_Source], order: sympy.Expr) -> sympy.ImmutableMatrix:
    first, *others = (s**offset * transfer_expressions(x, order) for offset, x in sources)
    return sum(others, first)


def response(sources: list[_Source], order: sympy.Expr) -> sympy.ImmutableMatrix:
    """The inverse of `transform`."""
    shape = sources[0][1].D.shape
    if any(
        str(x) == "t" for _, system in sources for x in sympy.Tuple(*system, order).free_symbols
    ):
        raise InputError("the model has a parameter named t, which is the time; rename it")
    terms: list[list[Term]] = [[] for _ in range(shape[0] * shape[1])]
    for offset, system in sources:
        for numerators, factors in map(transfer_polynomials, pieces(system)):
            for entry, numerator in zip(terms, numerators, strict=True):
                if numerator != 0:
                    (upper,), lower = lowest_terms([numerator], factors)
                    entry += invert(order, offset, upper, lower)
    return sympy.ImmutableMatrix(*shape, [combine(entry) for entry in terms])
