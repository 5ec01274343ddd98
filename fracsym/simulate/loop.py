"""A discrete controller in a loop with a plant."""

import warnings
from typing import Any

import numpy as np

from fracsym.analysis.responses.result import checked_tolerance
from fracsym.errors import AccuracyWarning
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.simulate.experiment import Experiment
from fracsym.simulate.hardware import Hardware, checked_count, checked_flag
from fracsym.simulate.nonlinear import NonlinearPlant
from fracsym.simulate.parts import lag_of, period_of
from fracsym.simulate.result import LoopResponse
from fracsym.simulate.signals import Clock, Signals, check_size, sample_count

_MOST_SUBSTEPS = 1000


def sampled_loop(
    controller: Any,
    plant: Any,
    duration: float | None = None,
    *,
    reference: Any = 1,
    disturbance: Any = None,
    output_disturbance: Any = None,
    noise: Any = None,
    seed: Any = 0,
    limits: Any = None,
    anti_windup: bool = True,
    adc: Any = None,
    dac: Any = None,
    encoder: Any = None,
    computation_delay: Any = 0,
    substeps: int = 1,
    dt: Any = None,
    tolerance: float = 1e-8,
) -> LoopResponse:
    """Runs a discrete `controller` against a `plant` behind a zero-order hold, for `duration` s.

    The controller is a discrete model that acts on the error, a list with one for each channel, or
    a function of (t, reference, measurement) that is called every `dt` seconds. The plant is any
    model with one input and one output, which starts at rest, or a `NonlinearPlant`.

    `reference`, `disturbance` (at the plant's input) and `output_disturbance` are numbers, arrays
    of samples or functions of time. So is `noise`, for which a number is a standard deviation; it
    is drawn from `seed`. The output passes the `encoder`, gains the noise and passes the `adc`. The
    control is kept within `limits`, (low, high), with `anti_windup`; it passes the `dac`, and is
    held from `computation_delay` seconds after its sample. `substeps` gives that many outputs in
    each period. There is a warning if the relative error of a model is above `tolerance`.

    >>> import fracsym as fs
    >>> C = fs.discretize("2 + 1/s^0.8", 0.05)
    >>> run = fs.simulate.sampled_loop(C, "exp(-0.12 s)/(s^1.2 + 1)", 5, limits=(0, 1.5))
    >>> run.outputs[[10, 20, 100]].round(4), run.plant_error < 1e-8
    (array([0.3803, 0.8227, 0.8536]), True)
    """
    period = period_of(controller, dt)
    given = Signals(0 if reference is None else reference, disturbance, output_disturbance, noise)
    experiment = Experiment(
        period,
        Clock(float(period), sample_count(duration, float(period), given)),
        lag_of(computation_delay, period),
        Hardware(adc, encoder, dac, limits),
        given,
        seed,
        checked_flag(anti_windup, "anti_windup"),
        checked_count(substeps, "substeps", _MOST_SUBSTEPS),
        checked_tolerance(tolerance),
    )
    check_size((experiment.clock.samples - 1) * experiment.substeps)
    if isinstance(controller, DiscreteTransferFunction) and not isinstance(plant, NonlinearPlant):
        result = experiment.in_kernel(controller, plant)
    else:
        result = experiment.in_python(controller, plant)
    _warn_of_doubts(result, experiment.tolerance)
    return result


def _warn_of_doubts(result: LoopResponse, tolerance: float) -> None:
    if not all(np.isfinite(x[..., -1]).all() for x in (result.outputs, result.control)):
        message = "the loop is not stable: its signals grow past the range of floating point"
        warnings.warn(message, AccuracyWarning, stacklevel=3)
    if result.plant_error > tolerance:
        message = f"the plant's relative error may reach {result.plant_error:.1e}"
        warnings.warn(f"{message}, above the tolerance of {tolerance:g}", AccuracyWarning, 3)
