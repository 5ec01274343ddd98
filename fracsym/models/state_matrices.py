"""The four matrices of a state space: their checks, their resolvent and their minimal part."""

from typing import Any, NamedTuple

import sympy
from sympy.polys.matrices import DomainMatrix

from fracsym.calculus.fields import echelon, identity, inverted, lift, lowered, scaled
from fracsym.calculus.polynomials import Factors
from fracsym.errors import InputError, LimitError
from fracsym.models.parameters import constant_of, is_array, items_of, rows_of, unpacked
from fracsym.models.polynomial_fractions import polynomial_of

MAX_STATES = 500


class Matrices(NamedTuple):
    """SymPy matrices, or matrices over one field after `lifted`."""

    A: Any
    B: Any
    C: Any
    D: Any

    def lifted(self) -> "Matrices":
        return Matrices(*lift(*self))

    def lowered(self) -> "Matrices":
        return Matrices(*map(lowered, self))

    def states(self, indices: list[int]) -> "Matrices":
        """The part of SymPy matrices that belongs to some states, without feedthrough."""
        A, B, C, D = self
        return Matrices(A.extract(indices, indices), B[indices, :], C[:, indices], 0 * D)

    def dual(self) -> "Matrices":
        return Matrices(*(x.transpose() for x in (self.A, self.C, self.B, self.D)))


def checked_matrices(A: Any, B: Any, C: Any, D: Any) -> Matrices:
    """A flat B is a column and a flat C a row; a D of 0 takes the size that it needs."""
    A, D = constant_matrix(A, "A"), constant_matrix(D, "D")
    B, C = constant_matrix(B, "B", flat_is_column=A.rows != 1), constant_matrix(C, "C")
    if not len(A):
        if not len(D) or len(B) or len(C):
            raise InputError("a state space without states needs a D, and an empty B and C")
        return Matrices(A.zeros(0, 0), A.zeros(0, D.cols), A.zeros(D.rows, 0), D)
    if not A.is_square:
        raise InputError(f"A must be square, but it is {A.rows}×{A.cols}")
    if B.rows != A.rows or not B.cols:
        raise InputError(f"B needs {A.rows} rows, one for each state, but it is {B.rows}×{B.cols}")
    if C.cols != A.rows or not C.rows:
        raise InputError(
            f"C needs {A.rows} columns, one for each state, but it is {C.rows}×{C.cols}"
        )
    if D.shape == (1, 1) and D[0] == 0:
        D = D.zeros(C.rows, B.cols)
    if D.shape != (C.rows, B.cols):
        raise InputError(
            f"D must be {C.rows}×{B.cols}, outputs by inputs, or 0, but it is {D.rows}×{D.cols}"
        )
    return Matrices(A, B, C, D)


def constant_matrix(value: Any, name: str, flat_is_column: bool = False) -> sympy.ImmutableMatrix:
    if not is_array(value := unpacked(value)):
        value = [[value]]
    elif not any(map(is_array, items := items_of(value))):
        value = [[x] for x in items] if flat_is_column else [items]
    rows = rows_of(value, name)
    if max(len(rows), *map(len, rows)) > MAX_STATES:
        raise LimitError(f"{name} has more than the limit of {MAX_STATES} rows or columns")
    entry = f"an entry of {name}"
    matrix = sympy.ImmutableMatrix([[constant_of(x, entry) for x in row] for row in rows])
    if any(x.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo) for x in matrix.values()):
        raise InputError(f"the entries of {name} must be finite")
    return matrix


def _characteristic_coefficients(A: DomainMatrix) -> list:
    """Those of det(W I - A), highest first, in the field of A."""
    if A.domain == sympy.QQ and A.shape[0]:
        return A.rep.to_dfm_or_ddm().charpoly()
    return A.to_sparse().charpoly_berk() if A.shape[0] else [A.domain.one]


def characteristic_factors(A: DomainMatrix) -> Factors:
    """det(W I - A) as a product over the blocks of a triangular form."""
    blocks = (_characteristic_coefficients(A.extract(block, block)) for block in A.scc())
    return tuple((polynomial_of([*map(A.domain.to_sympy, a[::-1])]), 1) for a in blocks)


def transfer_polynomials(system: Matrices) -> tuple[sympy.ImmutableMatrix, Factors]:
    """N(W) and det(W I - A), whose quotient is C (W I - A)^-1 B + D (Valério 2005, eq. 3.5)."""
    A, B, C, D = system.lifted()
    # Horner's scheme for adj(W I - A) B, from the Cayley-Hamilton theorem.
    column, terms = B, [lowered(D)]
    for coefficient in _characteristic_coefficients(A)[1:]:
        terms.append(lowered(C * column + scaled(D, coefficient)))
        column = A * column + scaled(B, coefficient)
    numerators = sympy.ImmutableMatrix(
        *D.shape, lambda i, j: polynomial_of([term[i, j] for term in reversed(terms)])
    )
    return numerators, characteristic_factors(A)


def krylov_matrix(A: DomainMatrix, B: DomainMatrix, count: int | None = None) -> DomainMatrix:
    """[B, A B, ..., A^(count - 1) B], by default for as many blocks as there are states."""
    blocks = [B]
    while len(blocks) < (A.shape[0] if count is None else count):
        blocks.append(A * blocks[-1])
    return DomainMatrix.hstack(*blocks)


def controllable_part(system: Matrices) -> Matrices:
    """The restriction to the states that the inputs reach, for lifted matrices."""
    A, B, C, D = system
    rows, kept = echelon(krylov_matrix(A, B).transpose())
    if len(kept) == A.shape[0]:
        return system
    # The basis is the identity on the pivot rows, so those of the old states are the new ones.
    basis = rows.transpose()
    image = (A * basis).extract(kept, range(len(kept)))
    return Matrices(image, B.extract(kept, range(B.shape[1])), C * basis, D)


def minimal_part(system: Matrices) -> Matrices:
    return controllable_part(controllable_part(system).dual()).dual()


def in_parallel(systems: list[Matrices]) -> Matrices:
    A, B, C, D = zip(*systems, strict=True)
    stack = sympy.ImmutableMatrix
    return Matrices(sympy.diag(*A), stack.vstack(*B), stack.hstack(*C), sum(D[1:], D[0]))


def in_series(second: Matrices, first: Matrices) -> Matrices:
    """The states of the first system come first."""
    upper = first.A.row_join(sympy.zeros(first.A.rows, second.A.rows))
    return Matrices(
        upper.col_join((second.B * first.C).row_join(second.A)),
        first.B.col_join(second.B * first.D),
        (second.D * first.C).row_join(second.C),
        second.D * first.D,
    )


def closed_loop(forward: Matrices, back: Matrices, sign: int) -> Matrices | None:
    """The states of both, with u = r + sign H y. None if the feedthroughs leave u open."""
    n, k = forward.A.rows, back.A.rows
    matrices = (
        sympy.diag(forward.A, back.A),
        sympy.Matrix.vstack(forward.B, back.B * forward.D),  # from u
        sympy.Matrix.vstack(sympy.zeros(n, n + k), (back.B * forward.C).row_join(sympy.zeros(k))),
        forward.C.row_join(sympy.zeros(forward.D.rows, k)),
        forward.D,
        sign * (back.D * forward.C).row_join(back.C),  # u = r + this x + loop u
        sign * back.D * forward.D,
    )
    A, B, coupling, C, D, returned, loop = lift(*matrices)
    gain = inverted(identity(loop.shape[0], loop.domain) - loop)
    if gain is None:
        return None
    law = gain * returned
    return Matrices(A + coupling + B * law, B * gain, C + D * law, D * gain).lowered()
