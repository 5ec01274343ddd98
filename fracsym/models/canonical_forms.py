"""The canonical forms of Valério (2005, theorems 3.2 to 3.5), for any number of inputs and outputs.

Each comes with the T for which the new states are T x. Equations 3.10 and 3.12 are printed with
s - p in the partial fractions, where it must be s^q - p.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import sympy
from sympy.polys.matrices import DomainMatrix

from fracsym.calculus.enclosure import enclose
from fracsym.calculus.exact import either_square_root
from fracsym.calculus.fields import echelon, identity, inverted, lowered, scaled, simplest, solved
from fracsym.calculus.partial_fractions import RationalFunction
from fracsym.calculus.polynomials import lowest_terms
from fracsym.calculus.printing import decimal_text
from fracsym.calculus.roots import (
    PolynomialRoot,
    coefficients_of,
    completed_square,
    degree_of,
    exact_roots,
)
from fracsym.calculus.symbols import W
from fracsym.errors import InputError, NoClosedFormError, UndecidedError
from fracsym.models.conjugate_blocks import Residues
from fracsym.models.polynomial_fractions import polynomial_of
from fracsym.models.state_matrices import (
    Matrices,
    characteristic_factors,
    in_parallel,
    krylov_matrix,
)
from fracsym.numerics.precision import nearest_double

FORMS = ("controllable", "observable", "diagonal", "jordan")

Transformation = Callable[[], sympy.MatrixBase]  # it is often far longer than the form


def canonical_form(system: Matrices, form: Any) -> tuple[Matrices, Transformation]:
    if not isinstance(form, str) or form not in FORMS:
        raise InputError(f"form must be one of {', '.join(map(repr, FORMS))}, not {form!r}")
    if not system.A.rows:
        return system, lambda: system.A
    if form in ("diagonal", "jordan"):
        return _jordan_form(system, must_be_diagonal=form == "diagonal")
    lifted = system.lifted()
    if form == "controllable":
        T = _chains(lifted, form, top_row=True)
        return _transformed(lifted, T).lowered(), lambda: lowered(T)
    T = _chains(lifted.dual(), form, top_row=False)
    return _transformed(lifted.dual(), T).dual().lowered(), lambda: lowered(inverted(T)).T


def _transformed(system: Matrices, T: DomainMatrix) -> Matrices:
    A, B, C, D = system
    size = A.shape[0]
    both: Any = solved(T.transpose(), (T * A).vstack(C).transpose())
    return Matrices(both[:, :size].transpose(), T * B, both[:, size:].transpose(), D)


def _orbit(row: DomainMatrix, A: DomainMatrix, count: int) -> DomainMatrix:
    """The rows v, v A, ..., v A^(count - 1)."""
    return krylov_matrix(A.transpose(), row.transpose(), count).transpose()


def _chains(system: Matrices, form: str, top_row: bool) -> DomainMatrix:
    """Luenberger's transformation: a chain of integrators for each input that adds states."""
    A, B = system[:2]
    size, inputs = B.shape
    columns = krylov_matrix(A, B)
    chosen = echelon(columns)[1]
    if len(chosen) < size:
        raise InputError(
            f"the system is not {form}, so it has no {form} form; call minimal_realization first"
        )
    inverse: Any = inverted(columns.extract(range(size), chosen))
    blocks = []
    for column in range(inputs):
        if chain := [k for k, pivot in enumerate(chosen) if pivot % inputs == column]:
            rows = _orbit(inverse[chain[-1], :], A, len(chain))
            blocks.append(rows.extract(range(len(chain))[:: -1 if top_row else 1], range(size)))
    return DomainMatrix.vstack(*blocks)


class _Cycle(NamedTuple):
    """The states v x, v A x, ..., on which A has the minimal polynomial factor^height."""

    factor: sympy.Expr
    height: int
    rows: DomainMatrix


def _jordan_form(system: Matrices, must_be_diagonal: bool) -> tuple[Matrices, Transformation]:
    A, B, C, _ = system.lifted()
    cycles = [
        cycle._replace(rows=_driven_at_the_end(cycle.rows, A, B))
        for factor, count in lowest_terms([sympy.S.One], characteristic_factors(A))[1]
        for cycle in _cycles(A, _with_writable_roots(factor), count)
    ]
    if must_be_diagonal and any(cycle.height > 1 for cycle in cycles):
        raise InputError(
            'A has a repeated eigenvalue with too few eigenvectors; use the form "jordan"'
        )
    basis = DomainMatrix.vstack(*(cycle.rows for cycle in cycles))
    outputs = solved(basis.transpose(), C.transpose()) if basis.is_square else None
    if outputs is None:
        raise UndecidedError("cannot separate the eigenvalues, as the entries are too irrational")
    blocks, start = [], 0
    for cycle in cycles:
        stop = start + cycle.rows.shape[0]
        block = _jordan_block(cycle, B, lowered(outputs[start:stop, :]).T, system.D)
        blocks += [(root, cycle, block) for root in _roots(cycle.factor)]
        start = stop
    if all(root.is_number for root, _, _ in blocks):
        blocks.sort(key=lambda item: _rightmost_first(item[0]))

    def transformation() -> sympy.Matrix:
        rows = {id(cycle): _chain_rows(cycle, cycle.rows) for cycle in cycles}
        return sympy.Matrix.vstack(*(_at(rows[id(cycle)], root) for root, cycle, _ in blocks))

    form = in_parallel([Matrices(*(_at(x, root) for x in block)) for root, _, block in blocks])
    return form._replace(D=system.D), transformation


def _with_writable_roots(factor: sympy.Expr) -> sympy.Expr:
    if factor.free_symbols - {W} and degree_of(factor) > 2:
        shown = decimal_text(factor.xreplace({W: sympy.Symbol("w")}))
        raise NoClosedFormError(
            f"the roots of {shown} cannot be written down; substitute numbers with subs"
        )
    return factor


def _roots(factor: sympy.Expr) -> list[sympy.Expr]:
    if degree_of(factor) != 2:
        return exact_roots(factor)
    centre, square = completed_square(factor)
    return [centre + sign * either_square_root(square) for sign in (1, -1)]


def _rightmost_first(root: sympy.Expr) -> tuple[float, float]:
    value = nearest_double(lambda: enclose(root))
    return -float(f"{value.real:.13g}"), value.imag


def _at(matrix: Any, root: sympy.Expr) -> sympy.Matrix:
    values = sympy.Matrix(matrix).xreplace({W: root})
    return values if isinstance(root, PolynomialRoot) else values.applyfunc(simplest)


def _cycles(A: DomainMatrix, factor: sympy.Expr, multiplicity: int) -> Iterator[_Cycle]:
    """Splits the left kernel of factor(A)^multiplicity, the tallest cycle first."""
    field, size, degree = A.domain, A.shape[0], degree_of(factor)
    unit = identity(size, field)
    nilpotent = scaled(unit, field.zero)
    for coefficient in reversed(coefficients_of(factor)) if degree < size else ():
        nilpotent = nilpotent * A + scaled(unit, field.from_sympy(coefficient))
    kernels, power = [unit[:0, :]], unit
    while kernels[-1].shape[0] < degree * multiplicity and len(kernels) <= multiplicity:
        power = power * nilpotent
        rows, pivots = echelon(power.transpose())
        kernels.append(rows.nullspace_from_rref(pivots).to_dense() if pivots else unit)
    taller = unit[:0, :]
    for height in range(len(kernels) - 1, 0, -1):
        candidates = kernels[height]
        while True:
            known = kernels[height - 1].vstack(taller)
            pivots = echelon(known.vstack(candidates).transpose())[1]
            if pivots[-1] < known.shape[0]:
                break
            first = next(k for k in pivots if k >= known.shape[0]) - known.shape[0]
            rows = _orbit(candidates[first, :], A, degree * height)
            taller = taller.vstack(rows[:degree, :])
            yield _Cycle(factor, height, rows)
        taller = taller * nilpotent


def _driven_at_the_end(rows: DomainMatrix, A: DomainMatrix, B: DomainMatrix) -> DomainMatrix:
    """The same cycle, scaled so that the first input that can enters as (0, ..., 0, 1)."""
    size = rows.shape[0]
    last = identity(size, A.domain)[:, size - 1]
    for column in range(B.shape[1]):
        reach = rows * krylov_matrix(A, B[:, column], size)
        if (weights := solved(reach.transpose(), last)) is not None:
            return _orbit(weights.transpose() * rows, A, size)
    return rows


def _jordan_block(cycle: _Cycle, B: DomainMatrix, outputs: Any, D: Any) -> Matrices:
    """The block of a root W. Its C holds the coefficients of the partial fractions."""
    factor, height, rows = cycle
    scale = coefficients_of(factor)[-1] ** height
    fractions = (
        RationalFunction(polynomial_of([c * scale for c in row]), ((factor, height),))
        for row in outputs.tolist()
    )
    return Matrices(
        sympy.Matrix.jordan_block(height, W),
        _chain_rows(cycle, rows * B),
        sympy.Matrix([fraction.laurent(factor, height) for fraction in fractions]),
        0 * D,
    )


def _chain_rows(cycle: _Cycle, rows: DomainMatrix) -> sympy.Matrix:
    """Combines rows by the coefficients of factor(x)^height / (x - W)^k, for falling k."""
    residues = Residues(cycle.factor, rows.domain)
    quotient = [
        residues.from_coefficients([c]) for c in residues.modulus.pow(cycle.height).to_list()
    ]
    chain = []
    for _ in range(cycle.height):
        quotient.pop()  # synthetic division, whose remainder is zero
        for k in range(1, len(quotient)):
            quotient[k] = quotient[k].add(residues.product(quotient[k - 1], residues.root))
        weights = [residues.coordinates(c) for c in reversed(quotient)]
        matrix = DomainMatrix(weights, (len(weights), residues.degree), rows.domain)
        by_column = lowered(rows[: len(weights), :].transpose() * matrix)
        chain.append([polynomial_of(coefficients) for coefficients in by_column.tolist()])
    return sympy.Matrix(chain[::-1])
