"""A stabilising start for synthesis. Chance seldom finds one if it has to be unstable itself."""

from contextlib import suppress
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.calculus.symbols import s
from fracsym.design.optimal.values import matrix_of
from fracsym.errors import FracsymError
from fracsym.models.building import tf
from fracsym.models.realization import ss

_FAST = 30  # how much faster than the loop the spare poles are


def observer_controller(plant: Any, order: sympy.Expr, degree: int) -> tuple | None:
    """An LQG controller in w = s^order: numerators and a monic denominator, in rising powers.

    It puts the roots in Re w < 0, which is stable for orders up to 1. There is none unless the
    plant, with Padé's approximant for any delay, is rational in w and of that degree at most.
    """
    w, matrix = sympy.Dummy(positive=True), matrix_of(plant)
    delays = {x: x.exp for x in matrix.atoms(sympy.exp)}
    pade = {delay: (12 + 6 * x + x**2) / (12 - 6 * x + x**2) for delay, x in delays.items()}
    matrix = matrix.xreplace(pade).xreplace({s: w ** (1 / order)})
    if not all(x.is_rational_function(w) for x in matrix):
        return None
    with suppress(FracsymError, np.linalg.LinAlgError, ValueError), np.errstate(all="ignore"):
        model = ss(tf(matrix.xreplace({w: s})))
        if model.order == 1 and 0 < model.A.rows <= degree:
            A, B, C, D = (np.array(x, float) for x in (model.A, model.B, model.C, model.D))
            found = _lqg(A, B, C, D, degree)
            return found if all(np.isfinite(x).all() for x in found) else None
    return None


def _lqg(A: NDArray, B: NDArray, C: NDArray, D: NDArray, degree: int) -> tuple[NDArray, NDArray]:
    """Control is dear, so the loop does little more than mirror the unstable poles."""
    from scipy.linalg import solve_continuous_are

    poles, unit = np.linalg.eigvals(A), np.eye(len(A))
    sizes = np.abs(poles)
    rate = sizes[poles.real > 0].max(initial=0) or min(sizes[sizes > 0], default=1.0)
    gain = 10 * np.linalg.norm(C @ np.linalg.solve(rate * (0.3 + 1j) * unit - A, B), 2)
    F = B.T @ solve_continuous_are(A, B, C.T @ C / gain**2, np.eye(B.shape[1]))
    L = solve_continuous_are(A.T, C.T, B @ B.T / gain**2, np.eye(len(C))) @ C.T
    states = A - B @ F - L @ C + L @ D @ F
    lower = np.poly(states).real
    # det(wI - M + l f) = det(wI - M) (1 + f (wI - M)^-1 l)
    upper = np.array([[np.poly(states - gain * np.outer(x, f)).real for x in L.T] for f in F])
    fast = _FAST * max(np.abs(np.linalg.eigvals(x)).max() for x in (states, A - B @ F))
    spare = degree - len(A)
    upper = (upper - lower) * fast**spare / gain
    return upper[..., :0:-1], np.convolve(lower, np.poly([-fast] * spare))[::-1]
