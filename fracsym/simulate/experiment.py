"""One run of a loop, in the kernel or in Python."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.errors import InputError
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.numerics.calls import warn_of_accuracy
from fracsym.simulate.hardware import Hardware
from fracsym.simulate.linear import Linear
from fracsym.simulate.nonlinear import Integration, NonlinearPlant
from fracsym.simulate.parts import factors_of, plant_of
from fracsym.simulate.result import LoopResponse
from fracsym.simulate.running import Run
from fracsym.simulate.signals import Clock, Signals
from fracsym.simulate.stepping import Law, LinearMotion, run_stepwise


@dataclass(frozen=True)
class Experiment:
    """All that a run needs beside its controller and its plant."""

    period: sympy.Expr
    clock: Clock
    lag: sympy.Expr  # the computation delay, in periods
    hardware: Hardware
    given: Signals
    seed: Any
    anti_windup: bool
    substeps: int
    tolerance: float

    def in_kernel(self, C: DiscreteTransferFunction, plant: Any) -> LoopResponse:
        (sensor,), (actuator,) = self.hardware.sensors(1, self.clock.dt), self.hardware.actuators(1)
        signals, system, samples = self._signals(1, 1), self._linear(plant), self.clock.samples
        rows = Signals(*(x if x is None else x[0] for x in signals))
        run = Run([system, *self._factors([C])[0]], min(int(self.lag), samples), samples)
        outputs, measurement, control = run.closed(rows, sensor, actuator)
        if count := len(system.direct) - 1:
            readings = [run.replayed(k + 1, control, rows.disturbance) for k in range(count)]
            outputs = np.array(readings).T.ravel()[count - 1 :]
        else:
            signals = signals._replace(offset=None)  # the kernel has added it
        records = outputs[None], measurement[None], control[None]
        return self._response(signals, records, None, system.error)

    def in_python(self, law: Any, plant: Any) -> LoopResponse:
        motion: Integration | LinearMotion
        if isinstance(plant, NonlinearPlant):
            means = self.hardware.measures_speed
            motion = Integration(plant, self.clock.dt, self.substeps, means, self.tolerance)
        else:
            motion = LinearMotion(self._linear(plant), self.substeps, self.clock.samples)
        if isinstance(law, DiscreteTransferFunction | list | tuple):
            controllers = list(law) if isinstance(law, list | tuple) else [law]
            if not len(controllers) == motion.channels == motion.inputs:
                raise InputError(
                    f"each controller needs an input and an output, but there are "
                    f"{len(controllers)} for {motion.inputs} and {motion.channels}; give the "
                    "NonlinearPlant its inputs and output, or give a function as controller"
                )
            law = Law(self._factors(controllers), self.hardware, self.clock.samples)
        signals = self._signals(motion.inputs, motion.channels)
        held = run_stepwise(law, motion, self.clock, float(self.lag), signals, self.hardware)
        states = None if motion.states is None else np.array(motion.states).T
        return self._response(signals, (np.array(motion.outputs).T, *held), states, motion.error)

    def _signals(self, inputs: int, outputs: int) -> Signals:
        clock, given = self.clock, self.given
        shift = float(self.lag - int(self.lag)) * clock.dt
        return Signals(
            clock.sampled(given.reference, outputs, "reference"),
            clock.sampled(given.disturbance, inputs, "disturbance", shift),
            clock.sampled(given.offset, outputs, "output_disturbance"),
            clock.noise(given.noise, outputs, self.seed),
        )

    def _linear(self, plant: Any) -> Linear:
        means, samples = self.hardware.measures_speed, self.clock.samples
        return plant_of(plant, self.period, self.lag, means, self.substeps, samples, self.tolerance)

    def _factors(self, controllers: list) -> list[list[Linear]]:
        actuators = self.hardware.actuators(len(controllers))
        planned = [
            factors_of(C, self.anti_windup and actuator.is_limited, self.clock.samples)
            for C, actuator in zip(controllers, actuators, strict=True)
        ]
        if (error := max(error for _, error in planned)) > self.tolerance:
            warn_of_accuracy(
                f"rounding moves the controller's output by {error:.1e} of its peak, above the "
                f"tolerance of {self.tolerance:g}"
            )
        return [factors for factors, _ in planned]

    def _response(
        self, signals: Signals, records: tuple, states: Any, error: float
    ) -> LoopResponse:
        """The `records` are the outputs, measurements and controls, with a row for each channel."""
        outputs, measurement, control = records

        def held(x: NDArray) -> NDArray:
            return x.repeat(self.substeps, 1)[:, : outputs.shape[1]] if self.substeps > 1 else x

        if signals.offset is not None:
            outputs = outputs + held(signals.offset)
        arrays = held(signals.reference), outputs, held(measurement), held(control)
        r, y, seen, u = (x[0] if len(x) == 1 else x for x in arrays)
        return LoopResponse(self.clock.dt / self.substeps, r, y, seen, u, states, error)
