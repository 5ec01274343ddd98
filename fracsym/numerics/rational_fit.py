"""Real rational functions that fit a frequency response with a near-least relative error.

This is the AAA algorithm, followed by Lawson's reweighting. SciPy's `AAA` has neither weights nor
conjugate support points, so its fits have complex coefficients and minimise the absolute error.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracsym.numerics.fit_descent import descend

_LAWSON_STEPS = 40
_POOR = 1e-2
_PATIENCE = 8  # steps in which the error must fall by 2 %
_ROUNDING = 2e-14  # a fit this good gets no more support points

Polynomial = tuple[float, ...]  # monic, of degree 0 to 2, constant first


class Fit(NamedTuple):
    """A quotient of two sums over one `basis`. `upper` goes on with the `extra_powers` of s."""

    supports: Sequence[Polynomial]
    upper: NDArray
    lower: NDArray
    error: float


def numerators(support: Polynomial) -> list[Polynomial]:
    """What stands over a support polynomial in the basis, scaled to be about 1 at its corner."""
    if len(support) < 3:
        return [(support[0],)]
    return [(support[0],), (0.0, abs(support[0]) ** 0.5)]


def basis(supports: Sequence[Polynomial], omega: NDArray) -> NDArray:
    value = np.polynomial.polynomial.polyval
    columns = [value(1j * omega, p) / value(1j * omega, q) for q in supports for p in numerators(q)]
    return np.transpose(columns)


def extra_powers(supports: Sequence[Polynomial], excess: int) -> range:
    """The powers of s that give a numerator `excess` more zeros than there are poles."""
    first = int((1.0,) in supports)
    return range(first, first + excess)


def aaa(omega: NDArray, values: NDArray, degree: int, excess: int = 0) -> Fit:
    """A fit with at most `degree` poles, and `excess` more zeros.

    The odd samples may become support points, and the even ones are fitted.
    """
    proper = values / (1j * omega + omega[omega.size // 2]) ** excess
    chosen, error = _support_points(omega, proper, (degree + 1) // 2)
    supports: list[Polynomial] = [(float(omega[k]) ** 2, 0.0, 1.0) for k in chosen]
    if degree % 2 == 0 and error > _ROUNDING:
        supports.append((1.0,))
    fit = lawson(supports, omega[::2], values[::2], excess)
    if fit.error < _POOR:
        return fit
    # With few poles a decade the greedy choice goes astray, and an even spread does better.
    corners = np.geomspace(omega[0], omega[-1], 2 * degree + 1)[1::2].tolist()
    spread = lawson([*((x, 1.0) for x in corners), (1.0,)], omega[::2], values[::2], excess)
    polished = (_polished(x, omega[::2], values[::2], excess) for x in (fit, spread))
    return min(fit, spread, *polished, key=lambda x: x.error)


def _polished(fit: Fit, omega: NDArray, values: NDArray, excess: int) -> Fit:
    relative, columns = _linear_forms(fit.supports, omega, values, excess)
    above, below = np.hstack((relative, 0 * columns)), np.hstack((0 * relative, columns))
    both, error = descend(above, below, np.append(fit.upper, fit.lower))
    return Fit(fit.supports, both[: fit.upper.size], both[fit.upper.size :], error)


def _linear_forms(
    supports: Sequence[Polynomial], omega: NDArray, values: NDArray, excess: int
) -> tuple[NDArray, NDArray]:
    """The columns of the numerator, divided by the values, and those of the denominator."""
    columns = basis(supports, omega)
    powers = (1j * omega[:, None]) ** np.array(extra_powers(supports, excess))
    return np.hstack((columns, powers)) / values[:, None], columns


def _support_points(omega: NDArray, values: NDArray, count: int) -> tuple[list[int], float]:
    """Each goes where the interpolant through those before it is worst."""
    chosen: list[int] = []
    errors = np.abs(np.log(values / values[values.size // 2]))
    while len(chosen) < count and (not chosen or errors.max() > _ROUNDING):
        errors[chosen] = -1
        chosen.append(1 + 2 * int(errors[1:-1:2].argmax()))
        with np.errstate(all="ignore"):
            above, below = (1 / (1j * (omega[:, None] - sign * omega[chosen])) for sign in (1, -1))
            known = values[chosen]
            lower, upper = (
                np.hstack((x + y, 1j * (x - y)))
                for x, y in ((above, below), (above * known, below * known.conj()))
            )
            weights = _null_vector((upper / values[:, None] - lower)[::2])
            errors = np.nan_to_num(np.abs(upper @ weights / (lower @ weights) / values - 1))
    return chosen, float(errors.max())


def _real_rows(matrix: NDArray) -> tuple[NDArray, NDArray]:
    """Real equations with columns of length 1, and the lengths that they had."""
    rows = np.vstack((matrix.real, matrix.imag))
    lengths = np.linalg.norm(rows, axis=0)
    lengths[lengths == 0] = 1
    return rows / lengths, lengths


def _null_vector(matrix: NDArray) -> NDArray:
    rows, lengths = _real_rows(matrix)
    return np.linalg.svd(np.linalg.qr(rows, mode="r"))[2][-1] / lengths


def _has_stalled(errors: list[float]) -> bool:
    return len(errors) > _PATIENCE and min(errors) > 0.98 * min(errors[:-_PATIENCE])


def lawson(
    supports: Sequence[Polynomial],
    omega: NDArray,
    values: NDArray,
    excess: int,
    *,
    keep_poles: bool = False,
    steps: int = _LAWSON_STEPS,
) -> Fit:
    """The best of a series of least-squares fits, whose weights grow where the error is large.

    With `keep_poles` the supports are the poles, and the last of them must be the constant 1.
    """
    relative, columns = _linear_forms(supports, omega, values, excess)
    size = columns.shape[1]
    weights, denominator, fits = np.ones(omega.size), np.ones(omega.size), []
    for step in range(steps):
        scales = (np.sqrt(weights) * np.abs(denominator).min() / np.abs(denominator))[:, None]
        if keep_poles:
            rows, lengths = _real_rows(relative * scales)
            target = np.append(scales, 0 * scales)
            upper, lower = np.linalg.lstsq(rows, target, 1e-15)[0] / lengths, np.eye(size)[-1]
        else:
            both = _null_vector(np.hstack((relative, -columns)) * scales)
            upper, lower = both[:-size], both[-size:]
        denominator = columns @ lower
        with np.errstate(all="ignore"):
            errors = np.nan_to_num(np.abs(relative @ upper / denominator - 1), nan=np.inf)
        fits.append(Fit(supports, upper, lower, float(errors.max())))
        if not _ROUNDING < errors.max() < np.inf or _has_stalled([fit.error for fit in fits]):
            break
        if step >= 2:  # the first steps only settle the denominator
            weights = np.maximum(weights * errors / (weights * errors).max(), 1e-12)
    return min(fits, key=lambda fit: fit.error)
