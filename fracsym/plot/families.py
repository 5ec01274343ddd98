"""One plot for many values of a parameter."""

from collections.abc import Callable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from fracsym.errors import InputError
from fracsym.models.parameters import constant_of
from fracsym.plot.bode_plots import bode, singular_values
from fracsym.plot.canvas import stacked_axes
from fracsym.plot.nichols_chart import nichols
from fracsym.plot.nyquist_plot import nyquist
from fracsym.plot.pole_maps import pole_map
from fracsym.plot.responses import impulse, step
from fracsym.plot.systems import joined, labelled

_KINDS: dict[str, Callable[..., Figure]] = {
    plot.__name__: plot
    for plot in (step, impulse, bode, nyquist, nichols, singular_values, pole_map)
}
_STYLES = ["-", "--", "-.", ":"]


def family(
    systems: Any,
    parameter: Any,
    values: Any,
    *,
    kind: str = "step",
    times: Any = None,
    omega: Any = None,
    ax: Any = None,
) -> Figure:
    """`systems` for each of the `values` of a `parameter`, given as a symbol or by its name.

    `kind` names the plot: "step", "impulse", "bode", "nyquist", "nichols", "singular_values" or
    "pole_map". `times` or `omega` is passed on to it. Colour follows the value.

    >>> import fracsym as fs
    >>> figure = fs.plot.family(fs.feedback("K/s^1.5"), "K", [0.25, 0.5, 1, 2, 4])
    """
    if kind not in _KINDS:
        raise InputError(f"kind must be one of {', '.join(_KINDS)}, not {kind!r}")
    options = {name: x for name, x in (("times", times), ("omega", omega)) if x is not None}
    if unused := set(options) - set(_KINDS[kind].__kwdefaults__ or ()):
        raise InputError(f"{unused.pop()} has no meaning for the kind {kind!r}")
    if np.ndim(values) != 1 or not len(values):
        raise InputError("values must be a list of numbers")
    shown, numbers = labelled([systems]), [constant_of(x, "a value") for x in values]
    if not all(number.is_real and number.is_number for number in numbers):
        raise InputError("values must be real numbers")
    members = [
        {joined(label, f"{parameter} = {float(x):.6g}"): model.subs(str(parameter), x)}
        for label, model in shown
        for x in numbers
    ]
    axes = stacked_axes(ax, 2 if kind == "bode" else 1)
    colours = [
        tuple(c) for c in matplotlib.colormaps["viridis"](np.linspace(0, 0.88, len(numbers)))
    ]
    styles = [_STYLES[k % len(_STYLES)] for k in range(len(shown)) for _ in numbers]
    axes[0].set_prop_cycle(color=colours * len(shown), linestyle=styles)
    return _KINDS[kind](*members, ax=axes, **options)
