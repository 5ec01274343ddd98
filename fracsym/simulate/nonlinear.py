"""Plants that are given as differential equations."""

import inspect
import itertools
import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fracsym.analysis.responses.result import finite_reals
from fracsym.errors import InputError, LimitError
from fracsym.numerics.arrays import finite_real, numeric_array
from fracsym.simulate.hardware import checked_count

_METHODS = "RK45", "DOP853", "Radau"
_MOST_CALLS = 20_000  # within one sampling period


@dataclass(frozen=True, eq=False)
class NonlinearPlant:
    """dx/dt = dynamics(t, x, u) and y = output(t, x, u), where u arrives after `delay` seconds.

    x is a vector; u is a number, or a vector if there are several `inputs`. Without `output`, y is
    x. An output is read just before u changes, so the first one sees u = 0.

    `method` is SciPy's "RK45", "DOP853", or "Radau" for a stiff plant. `steps` takes that many
    classical Runge-Kutta steps a sample instead, with no control of the error; it suits dynamics
    that jump, such as dry friction.

    >>> import numpy as np, fracsym as fs
    >>> tank = fs.simulate.NonlinearPlant(lambda t, x, u: u - np.sqrt(x), [0.25])
    >>> run = fs.simulate.sampled_loop(fs.discretize("2 + 1/s", 0.5), tank, 30, limits=(0, 2))
    >>> run.outputs[-1].round(3), run.control[-1].round(3)
    (np.float64(1.0), np.float64(1.0))
    """

    dynamics: Callable[[float, NDArray, Any], ArrayLike]
    initial_state: ArrayLike
    output: Callable[[float, NDArray, Any], ArrayLike] | None = None
    _: KW_ONLY
    inputs: int = 1
    delay: float = 0
    method: str = "RK45"
    steps: int | None = None

    def __post_init__(self) -> None:
        check_function(self.dynamics, "dynamics", "t, x, u")
        if self.output is not None:
            check_function(self.output, "output", "t, x, u")
        checked_count(self.inputs, "inputs", _MOST_CALLS)
        state = np.atleast_1d(finite_reals(self.initial_state, "initial_state"))
        if state.ndim > 1 or not state.size:
            raise InputError(f"initial_state must be a vector, but it has the shape {state.shape}")
        object.__setattr__(self, "initial_state", state)
        if finite_real(self.delay, "delay") < 0:
            raise InputError(f"delay must not be negative, but it is {self.delay}")
        if not isinstance(self.method, str) or self.method not in _METHODS:
            raise InputError(f"method must be one of {', '.join(_METHODS)}, not {self.method!r}")
        if self.steps is not None:
            checked_count(self.steps, "steps", _MOST_CALLS)


def check_function(function: Any, name: str, arguments: str) -> None:
    try:
        inspect.signature(function).bind(*arguments.split())
    except TypeError:
        raise InputError(f"{name} must be a function of ({arguments})") from None
    except ValueError:  # a compiled function may have no signature
        pass


def returned(value: Any, size: int, name: str) -> NDArray:
    """What a user's function gave, as a new vector of that size, or of any if it is 0."""
    if value is None:
        raise InputError(f"{name} returned None")
    array = numeric_array(value, f"the result of {name}")
    if (
        array.dtype.kind == "c"
        or array.squeeze().ndim > 1
        or array.size != (size or array.size or 1)
    ):
        wanted = f"{size} real number{'s' * (size != 1)}" if size else "a real number or vector"
        raise InputError(f"{name} must return {wanted}, not {value!r}")
    return array.astype(float).ravel()


class Integration:
    """A `NonlinearPlant` on its way. With `means`, the integrals of its outputs are states too."""

    def __init__(
        self, plant: NonlinearPlant, dt: float, substeps: int, means: bool, tolerance: float
    ) -> None:
        self._plant, self._dt, self._substeps = plant, dt, substeps
        self._tolerance, self._means = tolerance, means
        start = np.array(plant.initial_state)
        self._order, self.inputs, self.channels = start.size, int(plant.inputs), 0
        first = self._output(0.0, start, np.zeros(self.inputs))
        self.channels = first.size
        self._x = np.concatenate([start, np.zeros(first.size * means)])
        self._peaks, self._calls = abs(self._x), 0
        self.outputs, self.states, self.mean = [first], [start], first
        self.error = math.nan if plant.steps else tolerance

    def _called(self, function: Callable, t: float, x: NDArray, u: NDArray) -> Any:
        return function(t, x[: self._order].copy(), u.copy() if u.size > 1 else u[0])

    def _output(self, t: float, x: NDArray, u: NDArray) -> NDArray:
        if self._plant.output is None:
            return x[: self._order].copy()
        return returned(self._called(self._plant.output, t, x, u), self.channels, "output")

    def advance(self, k: int, inputs: Callable[[int], NDArray], lag: float) -> None:
        """From sample k to the next. `inputs(j)` acts from `lag` periods after sample j."""
        lag += float(self._plant.delay) / self._dt
        whole, part = divmod(round(lag, 9), 1)
        phases = [j / self._substeps for j in range(self._substeps + 1)]
        switch = [part] if min(abs(part - x) for x in phases) > 1e-9 else []
        self._x[self._order :], self._calls = 0, 0
        for begin, end in itertools.pairwise(sorted(phases + switch)):
            u = inputs(k - int(whole) - (begin < part - 1e-9))
            self._move((k + begin) * self._dt, (k + end) * self._dt, u)
            if end not in switch:
                self.outputs.append(self._output((k + end) * self._dt, self._x, u))
                self.states.append(self._x[: self._order].copy())
        self.mean = self._x[self._order :].copy()

    def _move(self, begin: float, end: float, u: NDArray) -> None:
        def slope(t: float, x: NDArray) -> NDArray:
            self._calls += 1
            rates = returned(self._called(self._plant.dynamics, t, x, u), self._order, "dynamics")
            return np.append(rates, self._output(t, x, u) / self._dt) if self._means else rates

        if not np.isfinite(first := slope(begin, self._x)).all():
            state = self._x[: self._order]
            raise LimitError(
                f"the dynamics are not finite at t = {begin:.6g}, x = {state}, u = {u}"
            )
        if self._plant.steps:
            count = max(math.ceil(self._plant.steps * (end - begin) / self._dt - 1e-6), 1)
            h = (end - begin) / count
            for k in range(count):
                t = begin + k * h
                self._x = _runge_kutta(slope, t, self._x, h, slope(t, self._x) if k else first)
        else:
            self._peaks = np.maximum(self._peaks, abs(self._x))
            self._adapt(
                slope, begin, end, np.maximum(self._peaks, abs(first) * (end - begin) / 100)
            )

    def _adapt(self, slope: Callable, begin: float, end: float, sizes: NDArray) -> None:
        from scipy import integrate

        # A state that has been zero so far may be nothing but the rounding of the others.
        floor = 1e-6 * sizes.max() or 1e-30
        options = {"rtol": self._tolerance, "atol": self._tolerance * np.maximum(sizes, floor)}
        method = getattr(integrate, self._plant.method)
        solver = method(slope, begin, self._x, end, first_step=end - begin, **options)
        while solver.status == "running" and self._calls < _MOST_CALLS:
            with np.errstate(all="ignore"):  # a trial step may leave the domain
                solver.step()
        if solver.status != "finished":
            raise LimitError(
                f"the integration stalls at t = {solver.t:.6g}, x = {solver.y[: self._order]}; "
                'unless the state is unbounded there, give method="Radau" if the plant is stiff, '
                "or steps if its dynamics jump"
            )
        self._x = solver.y.copy()


def _runge_kutta(slope: Callable, t: float, x: NDArray, h: float, a: NDArray) -> NDArray:
    b = slope(t + h / 2, x + h / 2 * a)
    c = slope(t + h / 2, x + h / 2 * b)
    return x + h / 6 * (a + 2 * (b + c) + slope(t + h, x + h * c))
