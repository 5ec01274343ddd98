"""A fractional PID for a crossover, a phase margin, a flat phase and bounds on two gains.

Valério (2005, eqs. 5.36 to 5.40) minimises over five parameters from a guess. For given orders,
though, the three equations are linear in the gains. So they are solved, and only orders are sought.
"""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracsym.analysis.margins import all_margins
from fracsym.design.arguments import between, crossover_of, one_of, plant_of
from fracsym.design.pid_loops import HIGHEST_ORDER, LOWEST_ORDER, PidLoops, evolved, responses
from fracsym.design.plant_curve import PlantCurve
from fracsym.design.result import Design, achieved
from fracsym.errors import InputError, LimitError
from fracsym.models.building import pid
from fracsym.numerics.arrays import finite_real, positive_real
from fracsym.numerics.calls import guarded
from fracsym.numerics.workers import generator

# Costs by fault. Each outweighs all that follow. Gains are odd if kp is small or signs are mixed.
_UNSTABLE, _WORSE_CROSSOVER, _OUT_OF_BOUNDS, _MORE_CROSSOVERS, _ODD_GAINS = 1e9, 1e7, 1e4, 3, 0.5
_LOAD = 0.05  # weight of the log of the peak gain from a load at the plant's input
_GRID = 56
_TRIES = 6


class _Bound(NamedTuple):
    name: str
    frequency: float
    decibels: float


@guarded
def fopid_from_specs(
    plant: Any,
    crossover: float,
    phase_margin: float,
    *,
    noise: tuple[float, float] | None = None,
    disturbance: tuple[float, float] | None = None,
    structure: str = "pid",
    seed: Any = 0,
) -> Design:
    """A stabilising kp + ki/s^lam + kd s^mu that has a flat phase at the given crossover.

    `noise=(omega, dB)` bounds the closed loop's gain at a high frequency, and `disturbance` the
    sensitivity at a low one. Of the controllers that comply, this has a low sensitivity peak and a
    step response near the ideal loop's; `seed` is for that search. `structure` may be "pi" or "pd".

    >>> import fracsym as fs
    >>> design = fs.design.fopid_from_specs("exp(-0.1 s)/(s + 1)", 0.5, 57, noise=(10, -20))
    >>> design.stable, round(design.crossover, 9), round(design.phase_margin, 7)
    (True, 0.5, 57.0)
    """
    model, crossover = plant_of(plant), crossover_of(crossover)
    margin = float(between(finite_real(phase_margin, "phase_margin"), "phase_margin", 0, 180, "°"))
    pairs = {"noise": noise, "disturbance": disturbance}
    bounds = [_bound(name, pair, crossover) for name, pair in pairs.items() if pair is not None]
    structure, rng = one_of(structure, "structure", ("pid", "pi", "pd")), generator(seed)
    search = _Search(PidLoops(PlantCurve(model), crossover, 2 - margin / 90), margin, bounds)
    with np.errstate(all="ignore"):
        columns = search.candidates(structure, rng)
        columns[:3][np.abs(columns[:3]) < 1e-13] = 0  # what rounding leaves of an absent term
        costs = search.costs(columns)
        columns = columns[:, costs.argsort(kind="stable")]
        for column in columns.T[: min(_TRIES, (costs < _OUT_OF_BOUNDS).sum())]:
            gains = search.loops.parameters(column)
            if search.loops.stabilises(model, column) and _crosses(model * pid(**gains), crossover):
                break
        else:
            raise InputError(search.complaint(columns[:, :1], structure))
    details = {f"{x.name}_db": float(search.decibels(column[:, None], x)[0]) for x in bounds}
    unused = {"pi": ("kd", "mu"), "pd": ("ki", "lam")}.get(structure, ())
    parameters = {name: x for name, x in gains.items() if name not in unused}
    return achieved("specifications", model, pid(**gains), parameters, details)


def _bound(name: str, pair: Any, crossover: float) -> _Bound:
    if isinstance(pair, str) or np.shape(np.asarray(pair, object)) != (2,):
        raise InputError(f"{name} must be a frequency and a gain in dB, such as (10, -20)")
    frequency = positive_real(pair[0], f"the frequency of {name}")
    if (decibels := finite_real(pair[1], f"the gain of {name}")) > 0:
        raise InputError(f"the gain of {name} is in dB and must not be positive, but is {pair[1]}")
    if (frequency > crossover) != (name == "noise"):
        side = "above" if name == "noise" else "below"
        raise InputError(f"the frequency of {name} must lie {side} the crossover")
    return _Bound(name, frequency, decibels)


def _crosses(loop: Any, crossover: float) -> bool:
    try:
        return math.isclose(all_margins(loop).gain_crossover, crossover, rel_tol=1e-7)
    except LimitError:
        return False


class _Search:
    def __init__(self, loops: PidLoops, margin: float, bounds: list[_Bound]) -> None:
        self.loops, self.margin, self.bounds = loops, math.radians(margin), bounds
        log, slope = loops.curve.at(loops.crossover)
        # What the controller must have at the crossover; the slope is in log omega.
        self.phase, self.slope = self.margin - math.pi - log.imag, -slope.imag

    def candidates(self, structure: str, rng: np.random.Generator) -> NDArray:
        terms = {"pi": [-1], "pd": [1], "pid": [-1, 1]}[structure]
        simple = np.column_stack([self._with_one_order(sign) for sign in terms])
        if max(abs(self.phase), abs(self.slope)) < 1e-12:  # then a gain alone will do
            simple = np.array([[1.0], [0], [0], [1], [1]])
        if structure != "pid" or self.loops.highest_derivative <= LOWEST_ORDER:
            return simple
        bounds = [(LOWEST_ORDER, HIGHEST_ORDER), (LOWEST_ORDER, self.loops.highest_derivative)]
        pool = np.reshape(np.meshgrid(*(np.linspace(*x, _GRID) for x in bounds)), (2, -1))
        orders = evolved(lambda x: self.costs(self._solved(x)), pool, bounds, rng)
        return np.column_stack((self._solved(orders), simple))

    def _solved(self, orders: NDArray) -> NDArray:
        lam, mu = orders[0].round(4), np.minimum(orders[1].round(4), self.loops.highest_derivative)
        target, integral, derivative = cmath.exp(1j * self.phase), 1j**-lam, 1j**mu
        a, b = integral.imag, derivative.imag
        c, d = -lam * (integral / target).imag, mu * (derivative / target).imag
        ki = (target.imag * d - b * self.slope) / (a * d - b * c)
        kd = (a * self.slope - c * target.imag) / (a * d - b * c)
        return np.array([target.real - ki * integral.real - kd * derivative.real, ki, kd, lam, mu])

    def _with_one_order(self, sign: int) -> NDArray:
        """The columns of kp + k s^(sign x), where the flat phase fixes x."""
        from scipy.optimize import brentq

        target = cmath.exp(1j * self.phase)

        def gain(x: Any) -> Any:
            return target.imag / (1j ** (sign * x)).imag

        def slope_error(x: Any) -> Any:
            return sign * x * gain(x) * (1j ** (sign * x) / target).imag - self.slope

        grid, columns = np.linspace(0.001, 1.999, 400), []
        for k in np.flatnonzero(np.diff(slope_error(grid) > 0)):
            x = brentq(slope_error, *grid[k : k + 2], xtol=1e-15)
            kp = target.real - gain(x) * math.cos(x * math.pi / 2)
            columns.append([kp, gain(x), 0, x, 1] if sign < 0 else [kp, 0, gain(x), 1, x])
        return np.reshape(columns, (-1, 5)).T

    def decibels(self, columns: NDArray, bound: _Bound) -> NDArray:
        omega = np.array([bound.frequency / self.loops.crossover])
        loop = responses(columns, omega)[:, 0] * np.exp(self.loops.plant_logs(omega))
        return 20 * np.log10(np.abs((loop if bound.name == "noise" else 1) / (1 + loop)))

    def costs(self, columns: NDArray) -> NDArray:
        controllers = responses(columns, self.loops.omega)
        sensitivities = self.loops.sensitivities(controllers)
        found = self.loops.crossovers(columns, controllers)
        squares = (np.abs(self.loops.errors(sensitivities)) ** 2).sum(1)
        peaks = np.log(np.abs(sensitivities))
        merit = peaks.max(1) + np.log1p(squares) + _LOAD * (peaks + self.loops.logs.real).max(1)
        oddness = np.maximum((0.5 - 5 * columns[0]).clip(0, 1), columns[2] < 0)
        merit += _MORE_CROSSOVERS * (found.number > 1) + _ODD_GAINS * oddness
        excess = sum(
            np.maximum(self.decibels(columns, x) - x.decibels + 1e-8, 0) for x in self.bounds
        )
        costs = np.where(excess > 0, _OUT_OF_BOUNDS + excess, merit)
        costs[(found.number > 1) & (found.margin < self.margin - 1e-9)] = _WORSE_CROSSOVER
        return np.where(found.is_stable & np.isfinite(costs), costs, _UNSTABLE)

    def complaint(self, best: NDArray, structure: str) -> str:
        cost = self.costs(best).min(initial=_UNSTABLE)
        if _OUT_OF_BOUNDS <= cost < _WORSE_CROSSOVER:
            reached = [(x, self.decibels(best, x)[0]) for x in self.bounds]
            return "the specifications cannot all be met: " + ", and ".join(
                f"the {x.name} gain at {x.frequency:g} rad/s gets down to {gain:.4g} dB, not "
                f"{x.decibels:g} dB"
                for x, gain in reached
                if gain > x.decibels - 1e-8
            )
        fault = {
            _WORSE_CROSSOVER: "has another crossover with less margin",
            _UNSTABLE: "leaves the loop unstable",
        }.get(cost, "has a loop that cannot be proved stable with this margin")
        outcome = f"each one found to do so {fault}"
        return (
            f"no fractional {structure.upper()} gives this crossover and phase margin with a flat "
            f"phase: it must add {math.degrees(self.phase):.4g}° of phase at "
            f"{self.loops.crossover:g} rad/s, with a slope of "
            f"{math.degrees(self.slope) * math.log(10) + 0.0:.4g}° a decade, and "
            f"{outcome if best.size else 'no order between 0 and 2 does so'}"
            + self.loops.curve.obstacle
        )
