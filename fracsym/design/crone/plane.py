"""A continuous or discrete plant, in a plane in which its controller is rational and continuous."""

import math
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.analysis.frequency_grid import frequency_grid
from fracsym.analysis.frequency_response import frequency_response
from fracsym.approx.continuous import approximate
from fracsym.approx.discretize import discretize
from fracsym.calculus.symbols import s, z
from fracsym.design.arguments import plant_of
from fracsym.design.plant_curve import PlantCurve
from fracsym.errors import InputError
from fracsym.identify.phase_models import factored_model
from fracsym.models.building import tf, without_parameters
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.numerics.arrays import positive_real
from fracsym.numerics.calls import without_accuracy_warnings


def model_of(plant: Any) -> Any:
    return plant if isinstance(plant, DiscreteTransferFunction) else plant_of(plant)


def length_of(given: Any) -> int:
    """Of a list, a tuple or a vector, and 0 for anything else."""
    is_vector = isinstance(given, np.ndarray) and given.ndim == 1
    return len(given) if is_vector or isinstance(given, list | tuple) else 0


def band_of(band: Any, crossover: float | None = None) -> tuple[float, float]:
    if length_of(band) != 2:
        raise InputError(f"band must be (low, high) in rad/s, not {band!r}")
    low, high = (positive_real(x, "an end of the band") for x in band)
    if not 1e-12 <= low / high < 1:
        raise InputError(f"band must rise from low to high, by 12 decades at most, not {band!r}")
    if crossover is not None and not low < crossover < high:
        raise InputError(f"the band {band!r} must hold the crossover, {crossover:g} rad/s")
    return low, high


class Plane:
    """The s-plane, or for a discrete plant that of w = (z - 1)/(z + 1)."""

    def __init__(self, plant: Any, dt: Any, crossover: Any) -> None:
        self.plant = _sampled(model_of(plant), dt, positive_real(crossover, "crossover"))
        self.dt, self.nyquist, self.image = None, math.inf, self.plant
        if isinstance(self.plant, DiscreteTransferFunction):
            self.dt = positive_real(self.plant.dt, "dt")
            self.nyquist = math.pi / self.dt
            self.image = plant_of(tf(self.plant.expr.xreplace({z: (1 + s) / (1 - s)})))
        self.curve = PlantCurve(without_parameters(self.image))

    def axis(self, omega: Any) -> Any:
        """The frequency in this plane for `omega` in rad/s."""
        return omega if self.dt is None else np.tan(omega * self.dt / 2)

    def omega(self, axis: NDArray) -> NDArray:
        return axis if self.dt is None else np.arctan(axis) * 2 / self.dt

    def grid(self, low: float, high: float, per_decade: int) -> NDArray:
        """Frequencies in this plane, with more at resonances."""
        count = max(20, round(per_decade * math.log10(high / low)))
        grid = frequency_grid([self.image], band=(low, high), points=count)
        return np.union1d(grid[:: 1 + grid.size // (4 * count)], [low, high])

    def controller(self, zeros: NDArray, poles: NDArray, crossover: float) -> Any:
        """With the gain that puts the crossover there."""
        dt = None if self.dt is None else self.plant.dt
        shape = factored_model(zeros, poles, 1, dt)
        size = abs(frequency_response(shape * self.plant, crossover))
        return factored_model(zeros, poles, self.curve.sign / size, dt)


def _sampled(plant: Any, dt: Any, crossover: float) -> Any:
    """Behind a zero-order hold. A fractional plant is first approximated, but for its delay."""
    if dt is None:
        return plant
    if isinstance(plant, DiscreteTransferFunction):
        if not math.isclose(positive_real(dt, "dt"), positive_real(plant.dt, "dt")):
            raise InputError(f"dt is {dt}, but the plant is sampled every {float(plant.dt):g} s")
        return plant
    period = positive_real(dt, "dt")
    delay = sympy.Mul(
        *(x for x in sympy.Mul.make_args(without_parameters(plant).expr) if _is_delay(x))
    )
    if not (plant / delay).expr.is_rational_function(s):
        band = min(crossover, 1 / period) / 3000, 100 / period
        pairs = math.ceil(1.3 * math.log10(band[1] / band[0]))
        try:
            plant = approximate(plant / delay, band=band, n=pairs, digits=12) * delay
        except InputError:  # a term such as exp(-s^0.5), which only a fit can follow
            band = band[0], 10 / period
            plant = approximate(plant / delay, "aaa", band=band, tol=1e-3, digits=12) * delay
    with without_accuracy_warnings():  # an unstable plant is meant to stay unstable
        return discretize(plant, period, "zoh")


def _is_delay(factor: sympy.Expr) -> bool:
    return isinstance(factor, sympy.exp) and (factor.exp / s).is_number
