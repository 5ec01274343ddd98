"""Trades blocks that differ only in the root of one polynomial for a block without roots.

A diagonal form holds root objects, on which exact elimination is hopeless. If each root r of p has
the states x(r), the new states are the coefficients in x(r) = x_0 + r x_1 + ... + r^(d-1) x_(d-1).
"""

from collections import Counter, defaultdict
from typing import Any

import sympy
from sympy.polys.polyclasses import DMP

from fracsym.calculus.fields import field_of
from fracsym.calculus.roots import PolynomialRoot, coefficients_of, degree_of
from fracsym.calculus.symbols import W
from fracsym.models.polynomial_fractions import polynomial_of
from fracsym.models.state_matrices import Matrices, in_parallel

_Family = tuple[sympy.Expr, Matrices, list[list[int]]]  # polynomial, block in W, states by root


class Residues:
    """Polynomials in W modulo one, which stand for numbers that depend on its roots."""

    def __init__(self, polynomial: sympy.Expr, field: Any) -> None:
        self.field, self.degree = field, degree_of(polynomial)
        self.modulus = self._polynomial(polynomial).monic()
        self.root = self.of(W)

    def _polynomial(self, expression: sympy.Expr) -> DMP:
        coefficients = [self.field.from_sympy(c) for c in reversed(coefficients_of(expression))]
        return self.from_coefficients(coefficients)

    def from_coefficients(self, highest_first: list) -> DMP:
        return DMP.new(sympy.polys.densebasic.dup_strip(highest_first), self.field, 0)

    def of(self, quotient: sympy.Expr) -> DMP:
        upper, lower = map(self._polynomial, quotient.as_numer_denom())
        return self.product(upper, lower.invert(self.modulus))

    def product(self, a: DMP, b: DMP) -> DMP:
        return a.mul(b).rem(self.modulus)

    def coordinates(self, residue: DMP) -> list:
        """The coefficients, constant first."""
        coefficients = residue.to_list()[::-1]
        return coefficients + [self.field.zero] * (self.degree - len(coefficients))

    def multiplication(self, residue: DMP) -> sympy.Matrix:
        """The matrix that multiplies coordinates by the residue."""
        columns = []
        for _ in range(self.degree):
            columns.append([self.field.to_sympy(c) for c in self.coordinates(residue)])
            residue = self.product(residue, self.root)
        return sympy.Matrix(columns).T


def has_roots(system: Matrices) -> bool:
    return any(x.has(PolynomialRoot) for matrix in system for x in matrix.values())


def folded(system: Matrices) -> Matrices:
    """A similar system without root objects where they come in full sets; else the same one."""
    families, rest = _families(system)
    if not families:
        return system
    blocks = [_folded_block(polynomial, block) for polynomial, block, _ in families]
    return in_parallel([*blocks, system.states(rest)])._replace(D=system.D)


def folding_transformation(system: Matrices) -> sympy.Matrix:
    """The T with which the states of `folded(system)` are T x: Lagrange's interpolation."""
    families, rest = _families(system)
    T, row = sympy.zeros(system.A.rows), 0
    for polynomial, block, states in families:
        a, slope = coefficients_of(polynomial), polynomial.diff(W)
        for k in range(block.A.rows):
            for power in range(len(states)):
                weight = polynomial_of(a[power + 1 :]) / slope
                for index, indices in enumerate(states):
                    T[row, indices[k]] = weight.xreplace({W: PolynomialRoot(polynomial, index)})
                row += 1
    for k, state in enumerate(rest):
        T[row + k, state] = 1
    return T


def pieces(system: Matrices) -> list[Matrices]:
    """Systems in parallel, which hold as few root objects each as possible."""
    system = folded(system)
    if not has_roots(system):
        return [system]
    first, *others = map(system.states, system.A.connected_components())
    return [first._replace(D=system.D), *others]


def _families(system: Matrices) -> tuple[list[_Family], list[int]]:
    """The full sets of conjugate blocks, and the other states."""
    found: dict[tuple, list[tuple[int, list[int]]]] = defaultdict(list)
    for indices in system.A.connected_components() if has_roots(system) else ():
        block = system.states(indices := sorted(indices))
        roots = set().union(*(matrix.atoms(PolynomialRoot) for matrix in block))
        if len(roots) == 1 and not (root := roots.pop()).free_symbols:
            in_w = Matrices(*(sympy.ImmutableMatrix(x).xreplace({root: W}) for x in block))
            if all(x.is_rational_function(W) for matrix in in_w for x in matrix):
                found[root.args[0], in_w].append((int(root.args[1]), indices))
    families = []
    for (polynomial, block), members in found.items():
        counts = Counter(index for index, _ in members)
        if len(counts) == degree_of(polynomial) and len(set(counts.values())) == 1:
            states = [indices for _, indices in sorted(members)]
            families += [(polynomial, block, states[k :: counts[0]]) for k in range(counts[0])]
    taken = {state for _, _, states in families for indices in states for state in indices}
    return families, [state for state in range(system.A.rows) if state not in taken]


def _folded_block(polynomial: sympy.Expr, block: Matrices) -> Matrices:
    residues = Residues(polynomial, field_of([polynomial], *block))
    slope = polynomial.diff(W) / coefficients_of(polynomial)[-1]

    def assembled(matrix: Any, part: Any, factor: Any = 1) -> sympy.Matrix:
        rows = [
            [residues.multiplication(residues.of(x * factor))[part] for x in row]
            for row in matrix.tolist()
        ]
        return sympy.Matrix(sympy.BlockMatrix(rows))

    everything = slice(None)
    # The sum of c(r) over the roots is the leading coefficient of c p' modulo the monic p.
    return Matrices(
        assembled(block.A, (everything, everything)),
        assembled(block.B, (everything, 0)),
        assembled(block.C, (-1, everything), slope),
        block.D,
    )
