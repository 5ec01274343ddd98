"""Time responses."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from fracsym.analysis.time_response import forced_response, impulse_response, step_response
from fracsym.errors import InputError
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.numerics.arrays import positive_real
from fracsym.plot.canvas import GUIDE, earlier_limits, finish, padded, stacked_axes
from fracsym.plot.systems import Shown, channels, joined, labelled

_POINTS = 801
_MAX_SAMPLES = 1_000_000


def step(*systems: Any, times: Any = None, ax: Any = None) -> Figure:
    """Step responses at `times`, or up to `times` seconds if that is one number.

    By default they run until the slowest has settled.

    >>> import fracsym as fs
    >>> figure = fs.plot.step("1/(s^0.7 + 1)", "1/(s^1.5 + 1)", times=15)
    """
    return _plot(step_response, channels(systems), times, ax, "step response")


def impulse(*systems: Any, times: Any = None, ax: Any = None) -> Figure:
    """Impulse responses, with `times` as for `step`.

    >>> import fracsym as fs
    >>> figure = fs.plot.impulse("1/(s^0.7 + 1)", "1/(s^1.5 + 1)")
    """
    return _plot(impulse_response, channels(systems), times, ax, "impulse response")


def forced(*systems: Any, times: ArrayLike, u: ArrayLike, ax: Any = None) -> Figure:
    """The responses to the input `u`, which is sampled at `times` and drawn in grey.

    >>> import numpy as np, fracsym as fs
    >>> times = np.linspace(0, 20, 400)
    >>> figure = fs.plot.forced("1/(s^1.5 + 1)", times=times, u=np.sin(times))
    """
    shown = labelled(systems)
    results = [forced_response(x.model, times, u) for x in shown]
    (axes,) = stacked_axes(ax)
    inputs = np.asarray(u, float)
    for k, row in enumerate(inputs if inputs.ndim > 1 else [inputs]):
        row = np.broadcast_to(row, results[0].time.shape)
        axes.plot(results[0].time, row, label="" if k else "input", **GUIDE)
    for (label, model), (time, outputs) in zip(shown, results, strict=True):
        rows = np.atleast_2d(outputs)
        for k, row in enumerate(rows, 1):
            name = joined(label, f"y{k}" if len(rows) > 1 else "") or "output"
            _draw(axes, Shown(name, model), time, row)
    axes.margins(x=0)
    return finish(axes, "time (s)", "response")


def _plot(respond: Callable, shown: Sequence[Shown], times: Any, ax: Any, name: str) -> Figure:
    if times is None:
        own = [respond(x.model) for x in shown]
        end = max(result.time[-1] for result in own)
        results = [_extended(respond, x.model, r, end) for x, r in zip(shown, own, strict=True)]
    elif np.ndim(times) == 0:
        end = positive_real(times, "times")
        own = results = [respond(x.model, _grid(x.model, end)) for x in shown]
    else:
        own = results = [respond(x.model, times) for x in shown]
    (axes,) = stacked_axes(ax)
    view = [earlier_limits(axes)[1], np.zeros(1)]
    for system, (time, outputs), (_, early) in zip(shown, results, own, strict=True):
        _draw(axes, system, time, outputs)
        # One that has grown far past its own horizon would flatten all the others.
        view.append(_bulk(time, outputs).clip(*padded(early, 4 * np.ptp(padded(early)))))
    axes.margins(x=0)
    axes.set_ylim(padded(np.concatenate(view)))
    return finish(axes, "time (s)", name)


def _grid(model: Any, end: float) -> NDArray:
    if isinstance(model, DiscreteTransferFunction):
        count = int(end / float(model.dt) * (1 + 1e-12)) + 1
        return np.arange(min(count, _MAX_SAMPLES)) * float(model.dt)
    # Denser at the start, where a fractional response rises like a root of t.
    return np.union1d(np.linspace(0, end, _POINTS), end * np.geomspace(1e-5, 0.05, 120))


def _extended(respond: Callable, model: Any, result: Any, end: float) -> tuple[NDArray, NDArray]:
    time, outputs = result
    size = np.abs(outputs[np.isfinite(outputs)])
    is_growing = (
        size.size > 8 and size[size.size * 3 // 4 :].max() > 4 * size[: size.size // 2].max()
    )
    grid = _grid(model, min(end, 3 * time[-1]) if is_growing else end)
    later = grid[grid > time[-1] * (1 + 1e-12)]
    if not later.size:
        return time, outputs
    return np.append(time, later), np.append(outputs, respond(model, later).outputs)


def _bulk(time: NDArray, outputs: NDArray) -> NDArray:
    """The values without those that belong to a singularity at the start."""
    infinite = time[np.isinf(outputs)]
    if not infinite.size:
        return outputs
    return outputs[(time < infinite[0]) | (time > infinite[0] + 0.005 * np.ptp(time))]


def _draw(axes: Axes, system: Shown, time: NDArray, outputs: NDArray) -> None:
    if np.iscomplexobj(outputs):
        raise InputError("the response is complex; plot the parts of step_response yourself")
    style = "steps-post" if isinstance(system.model, DiscreteTransferFunction) else "default"
    axes.plot(time, outputs, label=system.label, drawstyle=style)
