"""Runs a loop that holds a Python function, sample by sample. It mirrors loop_body.h."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracsym.errors import LimitError
from fracsym.numerics.progress import progress
from fracsym.simulate.hardware import Actuator, Hardware
from fracsym.simulate.linear import REGISTER, Linear
from fracsym.simulate.nonlinear import returned
from fracsym.simulate.signals import Clock, Signals


class Stepper:
    """A `Linear` on its way, without its delay."""

    def __init__(self, system: Linear, samples: int) -> None:
        self.system, self._state = system, np.zeros(len(system.entry))
        self._inputs, self._count = np.zeros(samples), 0

    def free(self) -> NDArray:
        """The readings, if the next input were zero."""
        readings = self.system.exits @ self._state
        if self.system.older is not None and self._count >= REGISTER:
            past = self._inputs[self._count - REGISTER :: -1][: self.system.older.shape[1]]
            readings += self.system.older[:, : past.size] @ past
        return readings

    def take(self, x: float) -> None:
        self._inputs[self._count], self._count = x, self._count + 1
        self._state += self.system.change @ self._state + self.system.entry * x

    def step(self, x: float) -> NDArray:
        readings = self.free() + self.system.direct * x
        self.take(x)
        return readings


class LinearMotion:
    """A linear plant with the interface of `Integration`. Its first reading is for the sensor, and
    its last `substeps` readings are the outputs."""

    channels, inputs, states = 1, 1, None

    def __init__(self, system: Linear, substeps: int, samples: int) -> None:
        self._stepper, self._substeps = Stepper(system, samples), substeps
        self.outputs, self.mean, self.error = [np.zeros(1)], np.zeros(1), system.error

    def advance(self, k: int, inputs: Callable[[int], NDArray], lag: float) -> None:
        with np.errstate(all="ignore"):
            x = inputs(k + 1 - self._stepper.system.delay - int(lag))[0]
            readings = self._stepper.step(x)
        self.mean = readings[:1]
        self.outputs += list(readings[-self._substeps :, None])


class Law:
    """A controller for each channel, each a list of its one or two factors."""

    def __init__(self, factors: list[list[Linear]], hardware: Hardware, samples: int) -> None:
        self._channels = [[Stepper(x, samples) for x in parts] for parts in factors]
        self._actuators = hardware.actuators(len(factors))
        self._errors: list[NDArray] = []

    @np.errstate(all="ignore")
    def __call__(self, t: float, reference: Any, measurement: Any) -> list[float]:
        self._errors.append(np.atleast_1d(reference - measurement))
        return [self._command(k, actuator) for k, actuator in enumerate(self._actuators)]

    def _command(self, k: int, actuator: Actuator) -> float:
        first, *lagging = self._channels[k]
        seen = len(self._errors) - 1 - first.system.delay
        u = first.step(self._errors[seen][k] if seen >= 0 else 0.0)[0]
        for part in lagging:
            own = part.free()[0]
            limited = min(max(u + own, actuator.low), actuator.high)
            part.take(u if limited == u + own else limited - own)  # the difference may cancel
            u = limited
        return u


def run_stepwise(
    law: Callable, plant: Any, clock: Clock, lag: float, signals: Signals, hardware: Hardware
) -> tuple[NDArray, NDArray]:
    """The measurements and the controls. The plant keeps its own record."""
    sensors, carries = hardware.sensors(plant.channels, clock.dt), np.zeros(plant.channels)
    actuators, whole = hardware.actuators(plant.inputs), int(lag)
    measurements, controls = (np.empty((len(x), clock.samples)) for x in (sensors, actuators))

    def measure(k: int) -> NDArray:
        for j, sensor in enumerate(sensors):
            y = (plant.mean if sensor.carries else plant.outputs[-1])[j]
            y += 0 if signals.offset is None else signals.offset[j, k]
            if sensor.counts:
                counted = np.rint(exact := y * sensor.counts + carries[j])
                y, carries[j] = counted * (1 / sensor.counts), (exact - counted) * sensor.carries
            y += 0 if signals.noise is None else signals.noise[j, k]
            measurements[j, k] = sensor.adc(y)
        return measurements[:, k]

    def inputs(k: int) -> NDArray:
        u = controls[:, k] if k >= 0 else np.zeros(plant.inputs)
        is_quiet = signals.disturbance is None or k + whole < 0
        return u if is_quiet else u + signals.disturbance[:, k + whole]

    with progress("sampled_loop") as show:
        for k in range(clock.samples):
            pair = (x.copy() if x.size > 1 else x[0] for x in (signals.reference[:, k], measure(k)))
            wanted = returned(law(t := clock.time(k), *pair), plant.inputs, "the controller")
            for j, (low, high, dac) in enumerate(actuators):
                controls[j, k] = dac(min(max(wanted[j], low), high))
            if not np.isfinite(u := controls[:, k]).all():
                raise LimitError(f"the control is {u} at t = {t:.6g}; is the loop stable?")
            if k + 1 < clock.samples:
                plant.advance(k, inputs, lag)
            show(f"sample {k} of {clock.samples}")
    return measurements, controls
