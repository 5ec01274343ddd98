"""Rough roots of an ill-conditioned polynomial, with nearly all the work done in doubles.

Through its values at n nodes, a monic polynomial is prod(x - node) (1 + sum(weight / (x - node))).
That form is well conditioned once the nodes are near the roots. So Aberth's iteration runs on it in
NumPy, and balls are needed only to renew the weights at the points found.
"""

import numpy as np
from flint import acb, acb_poly
from numpy.typing import NDArray

from fracsym.numerics.negligible import evaluator

_RENEWALS = 60
_STEPS = 200
_SETTLED = 1e-13


def is_noise(ball: acb) -> bool:
    """Near the real axis a tiny imaginary part may keep a ball off zero that is all error."""
    return not abs(ball.mid()) > ball.rad()


def nearer_roots(polynomial: acb_poly, points: list[acb]) -> tuple[list[acb], bool]:
    """Better guesses for all roots, and whether the working precision stopped many of them."""
    value, leading = evaluator(polynomial), polynomial[polynomial.degree()]
    nodes = start = np.array([complex(point) for point in points])
    for _ in range(_RENEWALS):
        balls = (value(acb(node)) / leading for node in nodes)
        logs = np.array([-np.inf if is_noise(x) else complex(x.mid().log()) for x in balls])
        if is_limited := bool(np.isinf(logs).mean() > 0.1):
            break
        with np.errstate(all="ignore"):
            gaps = nodes[:, None] - nodes + np.eye(nodes.size)
            weights = np.exp(logs - np.log(gaps).sum(axis=1))
            if not np.isfinite(weights).all() or (abs(weights) < _SETTLED * abs(nodes)).all():
                break
            found = _solve(nodes, weights)
        if np.unique(found).size < found.size:
            break
        nodes = found
    moved = zip(points, start, nodes, strict=True)
    return [old if before == after else acb(after) for old, before, after in moved], is_limited


def _solve(nodes: NDArray, weights: NDArray) -> NDArray:
    active = np.flatnonzero(abs(weights) >= _SETTLED * abs(nodes))
    points = nodes.copy()
    shifts, sizes = weights[active], abs(weights[active])
    points[active] -= shifts * np.minimum(1, 1e-3 * abs(nodes[active]) / sizes)  # off the poles
    for _ in range(_STEPS):
        inverses, gaps = 1 / (points[active, None] - nodes), points[active, None] - points
        gaps[np.arange(active.size), active] = np.inf
        values, noise = 1 + inverses @ weights, 1e-15 * (1 + abs(inverses) @ abs(weights))
        slopes = inverses.sum(axis=1) - inverses**2 @ weights / values
        steps = 1 / (slopes - (1 / gaps).sum(axis=1))
        moves = (abs(values) > noise) & np.isfinite(steps)
        points[active[moves]] -= steps[moves]
        active = active[moves & (abs(steps) > 1e-15 * abs(points[active]))]
        if active.size == 0:
            break
    return points
