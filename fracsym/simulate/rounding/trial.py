"""A loop in which rounded controllers are tried against the exact one."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.approx.continuous import approximate
from fracsym.approx.digital.delays import by_delay
from fracsym.approx.discretize import discretize
from fracsym.calculus.symbols import s, z
from fracsym.errors import InputError, LimitError
from fracsym.models.building import siso, tf, without_parameters
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.discrete_forms import has_real_coefficients, require_causal, require_numbers
from fracsym.models.discrete_roots import reduced
from fracsym.models.parameters import constant_of
from fracsym.numerics.arrays import finite_real
from fracsym.numerics.unit_circle import HAIR
from fracsym.reports import Report
from fracsym.simulate.nonlinear import NonlinearPlant
from fracsym.simulate.rounding import loops
from fracsym.simulate.rounding.structures import Sides, Structure, exact_sides
from fracsym.simulate.rounding.words import Word

MAX_ORDER = 256
_DEFAULT_SAMPLES = 10**5
_FACTORED_DECIMALS = 24  # the most that are tried for a structure other than the direct one
_BAND, _PAIRS = (1e-6, 1e2), 16  # for a fractional plant; the band is in radians a sample


@dataclass(frozen=True, repr=False)
class Rounding(Report):
    """What one number format does to one structure."""

    stable: bool
    radius: float
    pole_shift: float
    response_error: float
    poles: tuple[complex, ...]

    def _rows(self) -> list[tuple[str, Any]]:
        return [(name.replace("_", " "), value) for name, value in vars(self).items()]


class Trial:
    def __init__(self, controller: Any, plant: Any, lag: Any, samples: int | None) -> None:
        order = _checked_order(controller, "controller")
        if plant is None and lag != 0:
            raise InputError("computation_delay needs a plant")
        held = None if plant is None else _held(plant, controller, lag)
        order += 0 if held is None else _checked_order(held, "plant")
        if order > MAX_ORDER:
            raise LimitError(f"the order is {order}, delays included; the limit is {MAX_ORDER}")
        bits, models = 256 + 40 * order, [controller] if held is None else [controller, held]
        self._plant = None if held is None else exact_sides(held, bits)
        self._delay = sum(reduced(model.args[0]).delay for model in models)
        self.controller = exact_sides(controller, bits)
        system, lower = self._closed(self.controller), self.controller[1]
        if abs(system[1][0]) * 2**200 < 1:
            raise InputError("the loop has no solution: the direct terms multiply to -1")
        self._on_circle = loops.outside(lower, -HAIR) if held is None else 0
        self._own_poles, self._poles = loops.roots(lower), loops.roots(system[1])
        slowest = max(abs(1 - abs(self._poles).max(initial=0)), 1e-9)
        self.samples = int(samples or min(10 / slowest + 2 * order + 10, _DEFAULT_SAMPLES))
        self._response = loops.step_response(system, self.samples)
        self.exact = self.case(self.controller)

    def _closed(self, controller: Sides) -> Sides:
        return loops.closed(controller, self._plant, self._delay)

    def _is_stable(self, system: Sides) -> bool:
        return system[1][0] != 0 and loops.is_stable(system[1], self._on_circle)

    def case(self, controller: Sides) -> Rounding:
        system, own = self._closed(controller), loops.roots(controller[1])
        shift, radius, error = _largest_shift(self._own_poles, own), math.inf, math.inf
        if system[1][0] != 0:
            radius = float(abs(loops.roots(system[1])).max(initial=0))
            with np.errstate(all="ignore"):
                gap = abs(loops.step_response(system, self.samples) - self._response).max()
                error = float(gap / abs(self._response).max() if gap else 0)
        poles = tuple(sorted(own.tolist(), key=abs, reverse=True))
        error = math.inf if math.isnan(error) else error
        return Rounding(self._is_stable(system), radius, shift, error, poles)

    def fewest_digits(self, structure: Structure, is_direct: bool) -> int | None:
        """Counted down, since a short word can be stable by luck where a longer one is not."""
        if not self.exact.stable:
            return None
        # On the unit circle, the characteristic polynomial is at least the product of these.
        gaps = np.maximum(1 - abs(self._poles), loops.DRIFT if self._on_circle else 1e-17)
        sizes = [abs(float(c)) for side in self._plant or () for c in side.coeffs()]
        most = math.ceil(math.log10(1 + sum(sizes)) - np.log10(gaps).sum()) + 4
        most = min(most, 300) if is_direct else min(most + 4, _FACTORED_DECIMALS)
        for digits in range(most, -1, -1):
            if not self._is_stable(self._closed(structure(Word("decimals", digits)))):
                return None if digits == most else digits + 1
        return 0


def _checked_order(model: Any, role: str) -> int:
    if not isinstance(model, DiscreteTransferFunction):
        raise InputError(f"the {role} must be one discrete model; call discretize or dtf")
    require_causal(form := require_numbers(model.args[0]))
    if not has_real_coefficients(form):
        raise InputError(f"the {role} must have real coefficients")
    upper, lower = (sum(f.degree * n for f, n in form.side(sign).items()) for sign in (1, -1))
    return max(upper + form.delay, lower)


def _held(plant: Any, controller: DiscreteTransferFunction, lag: Any) -> DiscreteTransferFunction:
    if isinstance(plant, NonlinearPlant):
        raise InputError("the report needs a linear plant; give one for the operating point")
    if finite_real(lag, "computation_delay") < 0:
        raise InputError(f"computation_delay must not be negative, but it is {lag}")
    dt, late = controller.dt, without_parameters(tf(1, delay=lag))
    if isinstance(plant, DiscreteTransferFunction):
        if not (constant_of(lag, "computation_delay") / dt).is_Integer:
            raise InputError("with a discrete plant, computation_delay must be whole samples")
        return plant * discretize(late, dt, "zoh")
    if dt.free_symbols:
        raise InputError(f"the sampling period is {dt}; substitute a number with subs")
    branches = by_delay(without_parameters(siso(plant)).expr)
    rational = sum(tf(_rational(x, float(dt)), delay=delay) for delay, x in branches.items())
    held = discretize(rational * late, dt, "zoh")
    # As in `sampled_loop`, the output is read just before the hold changes.
    return held + held(sympy.oo) * (1 / z - 1) if reduced(held.args[0]).delay == 0 else held


def _rational(G: sympy.Expr, dt: float) -> Any:
    if G.is_rational_function(s):
        return G
    try:
        return approximate(G, band=[x / dt for x in _BAND], n=_PAIRS)
    except InputError as error:
        raise InputError(f"call approximate on the plant first: {error}") from None


def _largest_shift(before: NDArray, after: NDArray) -> float:
    from scipy.optimize import linear_sum_assignment

    size = max(before.size, after.size)
    distances = abs(np.subtract.outer(*(np.pad(x, (0, size - x.size)) for x in (before, after))))
    return float(distances[linear_sum_assignment(distances**2)].max(initial=0))
