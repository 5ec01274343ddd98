"""Data against fit."""

from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.typing import NDArray

from fracsym.identify.records import Record, Spectrum

_DATA: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 3.5, "label": "data"}
_CURVE_POINTS = 2000


def draw(score: Any) -> Figure:
    if isinstance(score.data, Spectrum):
        figure = _spectrum(score.data, score.model, score.residuals)
        figure.suptitle(f"rms relative error {100 * score.relative_error:.3g} %")
    else:
        figure = _record(score.data, score.fitted)
        figure.suptitle(f"fit {score.fit_percent:.2f} %")
    for ax in figure.axes:
        ax.grid(True, alpha=0.3)
    return figure


def _spectrum(data: Spectrum, model: Any, residuals: NDArray) -> Figure:
    figure = pyplot.figure(figsize=(10.5, 6), layout="constrained")
    axes = figure.subplot_mosaic([["gain", "plane"], ["phase", "plane"], ["errors", "plane"]])
    omega = np.union1d(data.omega, np.geomspace(data.omega.min(), data.omega.max(), _CURVE_POINTS))
    curve = Spectrum(omega, np.empty(0)).predicted(model)
    phase, places = np.unwrap(np.angle(curve)), np.searchsorted(omega, data.omega)
    with np.errstate(all="ignore"):
        nearest = phase[places] + np.angle(data.measured / curve[places])  # on the model's branch
        errors = 100 * residuals / np.abs(data.measured)
    for x, values, angles, style in (
        (data.omega, data.measured, nearest, _DATA),
        (omega, curve, phase, {"label": "model"}),
    ):
        axes["gain"].loglog(x, np.abs(values), **style)
        axes["phase"].semilogx(x, np.degrees(angles), **style)
        axes["plane"].plot(values.real, -values.imag, **style)
    for part, label, colour in ((errors.real, "real", "C2"), (errors.imag, "imaginary", "C4")):
        axes["errors"].semilogx(data.omega, part, ".", label=label, color=colour)
    for name, label in (("gain", "Magnitude"), ("phase", "Phase (deg)")):
        axes[name].set_ylabel(label)
        axes[name].tick_params(labelbottom=False)
        axes[name].sharex(axes["errors"])
    axes["errors"].set(xlabel="Frequency (rad/s)", ylabel="Residual (%)")
    axes["plane"].set(xlabel="Real part", ylabel="−Imaginary part")
    axes["plane"].set_aspect("equal", adjustable="datalim")
    axes["plane"].legend(fontsize="small")
    axes["errors"].legend(fontsize="small", ncols=2)
    return figure


def _record(data: Record, fitted: NDArray) -> Figure:
    figure = pyplot.figure(figsize=(8, 6), layout="constrained")
    top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=[3, 1, 1])
    top.plot(data.time, data.measured, **_DATA | {"markersize": 2})
    top.plot(data.time, fitted, label="model")
    top.set_ylabel("Output")
    top.legend(fontsize="small", loc="best" if data.time.size < 20_000 else "upper right")
    middle.plot(data.time, data.measured - fitted, linewidth=0.8)
    middle.set_ylabel("Residual")
    bottom.plot(
        data.time, data.input, "0.4", drawstyle="steps-post" if data.hold == "zoh" else "default"
    )
    bottom.set(xlabel="Time (s)", ylabel="Input")
    return figure
