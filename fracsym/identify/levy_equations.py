"""Levy's linear equations for a commensurate model, in orthogonal form.

The equations are those of Valério (2005), 4.40 to 4.45. His normal equations (4.16) square their
condition number, so a QR factorisation stands in for them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracsym.errors import InputError
from fracsym.identify.records import Spectrum

_RANK_TOLERANCE = 1e-13
EXACT = 1e-10  # a relative error that rounding explains


class Structure(NamedTuple):
    """Coefficients come as one vector: b0 to bm, then a1 to an."""

    order: float
    num_degree: int
    den_degree: int

    @property
    def size(self) -> int:
        return self.num_degree + 1 + self.den_degree

    def powers(self, omega: NDArray) -> NDArray:
        orders = self.order * np.arange(max(self.num_degree, self.den_degree) + 1)
        return omega[:, None] ** orders * np.exp(0.5j * np.pi * orders)

    def sides(self, powers: NDArray, coefficients: NDArray) -> tuple[NDArray, NDArray]:
        """The values of numerator and denominator."""
        split = self.num_degree + 1
        upper = powers[:, :split] @ coefficients[:split]
        return upper, 1 + powers[:, 1 : self.den_degree + 1] @ coefficients[split:]

    def rows(self, powers: NDArray, measured: NDArray, weights: NDArray) -> NDArray:
        """Real equations, with the right side as the last column."""
        lower = -measured[:, None] * powers[:, 1 : self.den_degree + 1]
        rows = weights[:, None] * np.column_stack(
            [powers[:, : self.num_degree + 1], lower, measured]
        )
        if not np.isfinite(rows).all():
            raise InputError("the powers of omega overflow; lower the order or the degrees")
        return np.vstack([rows.real, rows.imag])


class Solved(NamedTuple):
    """`triangle` is the factor R of the equations. Of several solutions, this is the shortest."""

    coefficients: NDArray
    triangle: NDArray
    is_unique: bool


def solved(structure: Structure, rows: NDArray) -> Solved:
    scales = np.abs(rows).max(axis=0)
    scales[scales == 0] = 1
    rows = rows / scales
    # With the heavy rows first, Householder's method keeps the digits of the light ones.
    triangle: Any = np.linalg.qr(rows[np.argsort(-np.abs(rows).max(axis=1))], mode="r")
    coefficients, rank = _least_squares(triangle)
    is_unique = rank == structure.size
    if not is_unique and (reduced := _without_common_factor(structure, triangle)) is not None:
        coefficients, is_unique = reduced, True
    return Solved(coefficients * scales[-1] / scales[:-1], triangle * scales, is_unique)


def _least_squares(rows: NDArray) -> tuple[NDArray, int]:
    solution, _, rank, _ = np.linalg.lstsq(rows[:, :-1], rows[:, -1], rcond=_RANK_TOLERANCE)
    return solution, int(rank)


def _without_common_factor(structure: Structure, triangle: NDArray) -> NDArray | None:
    """Exact data leave a factor of both sides open if both degrees are too high. Take it as 1."""
    _, m, n = structure
    for drop in range(min(m, n), 0, -1):
        kept = np.r_[: m + 1 - drop, m + 1 : structure.size - drop]
        solution, rank = _least_squares(triangle[:, [*kept, -1]])
        misfit = np.linalg.norm(triangle[:, kept] @ solution - triangle[:, -1])
        if rank == kept.size < len(triangle) and misfit < 1e-13 * np.linalg.norm(triangle[:, -1]):
            return np.bincount(kept, solution, structure.size)
    return None


def _rebalanced(
    structure: Structure, powers: NDArray, measured: NDArray, first: Solved, is_start: bool
) -> Solved:
    """Heavy rows can drown the others. Rows of like size give a start, or fit exact data."""
    rows = structure.rows(powers, measured, np.ones(measured.size))
    sizes, weights = np.hypot(*np.split(rows, 2)), np.ones(measured.size)
    for _ in range(8):
        weights = 1 / (sizes / (weights @ sizes)).sum(axis=1)
    other = solved(structure, structure.rows(powers, measured, weights))
    errors = np.divide(*structure.sides(powers, other.coefficients)) - measured
    is_exact = (np.abs(errors) <= EXACT * np.abs(measured)).all()
    if is_exact or is_start:
        return Solved(other.coefficients, first.triangle, is_exact and other.is_unique)
    return first


def iterated(
    structure: Structure, spectrum: Spectrum, weights: NDArray, iterations: int
) -> tuple[Solved, float]:
    """The best of Levy's solution and its Sanathanan-Koerner iterates (4.37), and its true cost.

    The printed method takes the last iterate, which need not be the best.
    """
    powers, measured = structure.powers(spectrum.omega), spectrum.measured
    lower, results = np.ones(measured.size), list[tuple[Solved, float]]()
    for _ in range(iterations + 1):
        solution = solved(structure, structure.rows(powers, measured, weights / np.abs(lower)))
        if not results and not solution.is_unique:
            solution = _rebalanced(structure, powers, measured, solution, iterations > 0)
        before, (upper, lower) = lower, structure.sides(powers, solution.coefficients)
        cost = float(np.sum(np.abs(weights * (measured - upper / lower)) ** 2))
        results.append((solution, cost if np.isfinite(cost) else np.inf))
        if not np.isfinite(cost) or np.abs(before / lower - 1).max() < 1e-7:
            break
    return min(results, key=lambda result: (not result[0].is_unique, result[1]))
