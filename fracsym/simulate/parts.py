"""From the models that the user gives to the systems that a loop runs."""

import math
import sys
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from fracsym.calculus.enclosure import is_zero
from fracsym.calculus.printing import decimal_text
from fracsym.calculus.symbols import s
from fracsym.compiler.filter import Filter
from fracsym.errors import InputError
from fracsym.models.building import entries, tf, without_parameters
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.transfer_function import expression_of
from fracsym.numerics.arrays import finite_real, positive_real
from fracsym.simulate.hardware import Actuator, Sensor
from fracsym.simulate.linear import Linear, of_discrete
from fracsym.simulate.nonlinear import check_function
from fracsym.simulate.plants import RATIONAL_ERROR, Reading, held
from fracsym.simulate.running import SILENT, Run
from fracsym.simulate.signals import Signals
from fracsym.simulate.windup import split

_HARMLESS, _PROBED = 2, 10**5  # states, and samples


def period_of(controller: Any, dt: Any) -> sympy.Expr:
    """The exact sampling period. This also checks what kind of thing the controller is."""
    models = controller if isinstance(controller, list | tuple) else [controller]
    periods = [] if dt is None else [expression_of(dt, "dt")]
    if models and all(isinstance(x, DiscreteTransferFunction) for x in models):
        periods += [x.dt for x in models]
    elif not callable(controller) or isinstance(controller, sympy.Basic):
        raise InputError(
            "the controller, which comes first, must be a discrete model, a flat list of them or a "
            "function of (t, reference, measurement); call discretize on a model in s"
        )
    else:
        check_function(controller, "the controller", "t, reference, measurement")
    if not periods:
        raise InputError("a controller that is a function needs its sampling period, dt")
    positive_real(periods[0], "the sampling period")
    for period in periods[1:]:
        _check_same(periods[0], period)
    return periods[0]


def _check_same(first: sympy.Expr, second: sympy.Expr) -> None:
    if not is_zero(first - second):
        periods = " and ".join(map(decimal_text, (first, second)))
        raise InputError(f"the loop has different sampling periods, {periods}")


def lag_of(delay: Any, period: sympy.Expr) -> sympy.Expr:
    if finite_real(delay, "computation_delay") < 0:
        raise InputError(f"computation_delay must not be negative, but it is {delay}")
    return expression_of(delay, "computation_delay") / period


@lru_cache(maxsize=32)
def factors_of(
    C: DiscreteTransferFunction, is_guarded: bool, samples: int
) -> tuple[list[Linear], float]:
    """The controller, or against windup its two factors; and the relative error of running them."""
    models = split(C) if is_guarded and split(C)[1].args[0] != 1 else (C,)
    factors = [of_discrete(x, samples) for x in models]
    return factors, _rounding_error(C, factors, samples)


def _rounding_error(model: DiscreteTransferFunction, factors: list[Linear], samples: int) -> float:
    """Against `Filter`, on noise. Only several poles can amplify rounding by much."""
    if sum(len(x.entry) for x in factors) <= _HARMLESS:
        return 0.0
    rate = max(math.log(x.growth) for x in factors)  # an unstable model must not overflow here
    count = min(samples, _PROBED, 1 + int(100 / max(rate, 1e-9)))
    noise = np.random.default_rng(0).standard_normal(count)
    wide = Actuator(-sys.float_info.max, sys.float_info.max)
    found = Run([replace(SILENT, delay=1), *factors], 0, noise.size).closed(
        Signals(noise), Sensor(), wide
    )[2]
    exact = Filter(model).process(noise)
    return float(np.nan_to_num(abs(found - exact).max() / (abs(exact).max() or 1), nan=np.inf))


def plant_of(
    plant: Any,
    period: sympy.Expr,
    lag: sympy.Expr,
    means: bool,
    substeps: int,
    samples: int,
    tolerance: float,
) -> Linear:
    """With the fraction of a period in `lag`. The first reading is the sensor's; if the outputs
    are not that, they follow."""
    if isinstance(plant, DiscreteTransferFunction):
        _check_same(period, plant.dt)
        if means or substeps > 1 or not lag.is_integer:
            raise InputError(
                "a discrete plant has no output between samples, so it takes no substeps, no speed "
                "encoder, and a computation_delay of whole periods only"
            )
        return _discrete(plant, samples)
    if callable(plant) and not isinstance(plant, sympy.Basic):
        raise InputError("give a function as plant in a NonlinearPlant(function, initial_state)")
    (G, *others), *rows = entries(without_parameters(tf(plant)))
    if others or rows:
        raise InputError(
            "a linear plant must have one input and one output; give others as a NonlinearPlant"
        )
    readings = [Reading(0.0, means)]
    if means or substeps > 1:
        readings += [Reading((k + 1 - substeps) / substeps) for k in range(substeps)]
    late = G.expr * sympy.exp(-(lag - int(lag)) * period * s)
    return held(late, period, tuple(readings), samples, tolerance)


@lru_cache(maxsize=32)
def _discrete(plant: DiscreteTransferFunction, samples: int) -> Linear:
    system = of_discrete(plant, samples)
    if not system.delay:
        raise InputError("a discrete plant must not answer within the same sample; divide it by z")
    return replace(system, error=RATIONAL_ERROR + _rounding_error(plant, [system], samples))
