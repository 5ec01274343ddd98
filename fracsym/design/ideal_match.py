"""The PID or fractional PID whose step response is nearest to that of Bode's ideal loop."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracsym.design.arguments import between, crossover_of, plant_of
from fracsym.design.pid_loops import HIGHEST_ORDER, LOWEST_ORDER, PidLoops, evolved, responses
from fracsym.design.plant_curve import PlantCurve
from fracsym.design.result import Design, achieved
from fracsym.errors import InputError
from fracsym.models.building import pid
from fracsym.numerics.arrays import finite_real
from fracsym.numerics.calls import guarded
from fracsym.numerics.workers import generator, mapping

_UNSTABLE = 1e6
_POOL = 1200
_LEAST_SHARE = 1e-6  # of a term in the controller at the crossover; a smaller one is none
_SHAPES = [(-5.0, 5.0), (-7.0, 7.0), (-7.0, 5.0)]  # logs of a crossover, and of I/P and D/P there


@guarded
def match_ideal_loop(
    plant: Any,
    order: float,
    crossover: float,
    *,
    fractional: bool = False,
    seed: Any = 0,
    workers: Any = 1,
) -> Design:
    """The stabilising PID that best imitates the open loop (crossover/s)^order.

    It minimises the ISE between the two closed loops' step responses, `details["ISE"]` (Barbosa,
    Machado and Ferreira 2004, eq. 20). The controller is K (1 + 1/(Ti s) + Td s), or if it is
    `fractional`, kp + ki/s^lam + kd s^mu. `seed` and `workers` are as in SciPy.

    >>> import fracsym as fs
    >>> design = fs.design.match_ideal_loop("1/(s + 1)^3", 1.5, 0.8)
    >>> {name: round(x, 4) for name, x in design.parameters.items()}
    {'K': 1.9111, 'Ti': 1.1437, 'Td': 0.9019}
    """
    model, crossover = plant_of(plant), crossover_of(crossover)
    order = float(between(finite_real(order, "order"), "order", 0.5, 2))
    curve, rng = PlantCurve(model), generator(seed)
    coarse, fine = (PidLoops(curve, crossover, order, x) for x in (False, True))
    with np.errstate(all="ignore"), mapping(workers) as each:
        whole = _starts(coarse, False, rng)
        starts = whole + (_starts(coarse, True, rng) if fractional else [])
        found = list(each(partial(_polished, fine, fractional), starts))
        if fractional:  # a PID is one too, and its loop is easier to prove stable
            found += each(partial(_polished, fine, False), whole)
    found.sort(key=lambda x: x[0])
    best = next((x for x in found if x[0] < math.inf and fine.stabilises(model, x[1])), None)
    if best is None:
        raise InputError(
            f"no {'fractional ' * bool(fractional)}PID with gains of one sign was found that "
            f"stabilises the plant with a crossover within two decades of {crossover:g} rad/s"
            + curve.obstacle
        )
    gains, details = fine.parameters(best[1]), {"ISE": best[0] / crossover}
    parameters = gains if fractional else _standard_form(**gains)
    return achieved("ideal loop", model, pid(**gains), parameters, details)


def _standard_form(kp: Any, ki: Any, kd: Any, **_: Any) -> dict[str, Any]:
    return {"K": kp, "Ti": kp / ki if ki else math.inf, "Td": kd / kp}


def _order_bounds(loops: PidLoops) -> list[tuple[float, float]]:
    """The ISE is finite only if the loop integrates to an order above 1/2."""
    least = min(max(LOWEST_ORDER, 0.6 - loops.curve.integrators), 1)
    return [(least, HIGHEST_ORDER), (LOWEST_ORDER, max(loops.highest_derivative, 2 * LOWEST_ORDER))]


def _starts(loops: PidLoops, fractional: bool, rng: np.random.Generator) -> list[NDArray]:
    """Stable controllers. Each has unit loop gain somewhere, which most stable ones need."""

    def columns_of(x: NDArray) -> NDArray:
        lam, mu = x[3:] if fractional else np.ones((2, x.shape[1]))
        ki, kd = np.exp(x[1] + lam * x[0]), np.exp(x[2] - mu * x[0])
        columns = np.array([np.ones_like(ki), ki, kd * (mu <= loops.highest_derivative), lam, mu])
        size = np.abs(responses(columns, np.exp(x[0])[:, None])[:, 0])
        columns[:3] /= size * np.exp(np.interp(x[0], np.log(loops.omega), loops.logs.real))
        return columns

    def cost(x: NDArray) -> NDArray:
        controllers = responses(columns := columns_of(x), loops.omega)
        squares = (np.abs(loops.errors(loops.sensitivities(controllers))) ** 2).sum(1)
        is_stable = loops.crossovers(columns, controllers).is_stable
        return np.where(is_stable, np.fmin(squares, _UNSTABLE / 2), _UNSTABLE)

    bounds = _SHAPES + (_order_bounds(loops) if fractional else [])
    low, high = np.transpose(bounds)
    for size in (_POOL, 20 * _POOL):  # few controllers stabilise an unstable plant with a delay
        pool = rng.uniform(low, high, (size, len(bounds))).T
        best = evolved(cost, pool, bounds, rng)[:, : 4 if fractional else 2]
        if (is_stable := cost(best) < _UNSTABLE).any():
            break
    return list(columns_of(best)[:, is_stable].T)


def _polished(loops: PidLoops, fractional: bool, start: NDArray) -> tuple[float, NDArray]:
    """The ISE and the controller, by least squares within the stable set."""
    from scipy.optimize import least_squares

    count = 5 if fractional else 3
    low, high = np.transpose([*[(0, math.inf)] * 3, *_order_bounds(loops)])
    column = np.where(np.arange(5) < count, start.clip(low, high), start)
    free = [k for k in range(count) if start[2] or k not in (2, 4)]
    log_s = np.log(1j * loops.omega)

    def filled(x: NDArray) -> NDArray:
        column[free] = x
        return column[:, None]

    def residuals(x: NDArray) -> NDArray:
        controllers = responses(filled(x), loops.omega)
        errors = loops.errors(loops.sensitivities(controllers))[0].view(float)
        return errors if loops.crossovers(filled(x), controllers).is_stable[0] else errors * np.nan

    def jacobian(x: NDArray) -> NDArray:
        _, ki, kd, lam, mu = filled(x)[:, 0]
        integral, derivative = np.exp(-lam * log_s), np.exp(mu * log_s)
        slopes = [1, integral, derivative, -ki * integral * log_s, kd * derivative * log_s]
        factor = loops.error_slopes(loops.sensitivities(responses(filled(x), loops.omega))[0])
        return np.array([factor * slopes[k] for k in free]).view(float).T

    with np.errstate(all="ignore"):
        if not np.isfinite(residuals(column[free])).all():
            return math.inf, column
        options = {"ftol": 1e-14, "xtol": 1e-12, "gtol": None, "x_scale": "jac", "max_nfev": 80}
        bounds = low[free], high[free]
        filled(least_squares(residuals, column[free], jacobian, bounds, **options).x)
        column[3:] = column[3:].round(6).clip(max=np.where(fractional, high[3:], 1))
        least = _LEAST_SHARE * column[:3].max()
        column[1:3] *= column[1:3] > [least * (loops.curve.integrators > 0.5), least]
        column[3:][column[1:3] == 0] = 1
        if column[0] < least:  # K (1 + ...) needs a K, and a lone derivative cancels an integrator
            column[0] = 0 if fractional and column[1] else least
        return float(np.nan_to_num((residuals(column[free]) ** 2).sum(), nan=math.inf)), column
