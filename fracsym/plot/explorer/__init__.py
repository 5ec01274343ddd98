"""A window with a slider for each free symbol of a model."""

from typing import Any

import matplotlib
from matplotlib import pyplot
from matplotlib.figure import Figure

from fracsym.approx.rational.settings import checked_method
from fracsym.models.building import siso
from fracsym.plot.explorer.notebook import show_inline
from fracsym.plot.explorer.ranges import knobs_of
from fracsym.plot.explorer.window import Explorer


def explore(
    model: Any, *, closed_loop: bool = True, approximation: str | None = None, **ranges: Any
) -> Figure:
    """Opens live step, Bode and Nichols plots of the open loop `model`, with its margins.

    Each free symbol gets a slider. Its range is `(low, high)` or `(low, high, start)`; one number
    fixes the symbol instead. The step response and the stability verdict are those of the loop with
    unit negative feedback, or of the model itself if `closed_loop` is false. `approximation` names
    a method of `approximate` to overlay. The window has controls for both.

    The figure that it returns has `.sliders` by name, and the current `.model` and `.status`.

    >>> import fracsym as fs
    >>> figure = fs.plot.explore("K exp(-0.1 s)/s^a", K=(0.1, 100), a=(1, 2, 1.5))
    >>> figure.sliders["K"].set_val(1)
    >>> figure.model
    exp(-0.1*s)/s**1.5
    >>> figure.status
    'closed loop stable; GM 26.9 dB at 7.85 rad/s, PM 39.3° at 1 rad/s'
    """
    template, knobs = knobs_of(siso(model), ranges)
    if approximation is not None:
        checked_method(approximation, None)
    figure: Any = pyplot.figure(figsize=(12, 7.5), FigureClass=Explorer)
    figure.start(template, knobs, bool(closed_loop), approximation)
    if "inline" in matplotlib.get_backend():
        show_inline(figure)
    elif figure.canvas.required_interactive_framework and not pyplot.isinteractive():
        pyplot.show()
    return figure
