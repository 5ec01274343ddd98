"""The main plots of one system on one page."""

import textwrap
from collections.abc import Callable
from typing import Any

from matplotlib import pyplot
from matplotlib.figure import Figure

from fracsym.errors import FracsymError, InputError
from fracsym.models.building import feedback, tf
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.plot.bode_plots import bode, singular_values
from fracsym.plot.nyquist_plot import nyquist
from fracsym.plot.pole_maps import pole_map
from fracsym.plot.responses import step
from fracsym.plot.systems import channels, labelled

_LONGEST_TITLE = 110


def overview(G: Any, controller: Any = None) -> Figure:
    """The step response, Bode plot, poles and Nyquist plot of `G` on one page.

    With a `controller`, the first and third are of the closed loop, and the others of the open
    loop, with its margins. A panel that cannot be drawn shows the reason.

    >>> import fracsym as fs
    >>> figure = fs.plot.overview("exp(-0.1 s)/(s + 1)", fs.pid(kp=2, ki=3, lam=1.1))
    """
    shown = labelled([G])
    if len(shown) > 1:
        raise InputError("an overview shows one system")
    loop = system = shown[0].model
    title, closed, opened = f"G = {system}", "", ""
    if controller is not None:
        controller = (
            controller if isinstance(controller, DiscreteTransferFunction) else tf(controller)
        )
        loop = system * controller
        system = feedback(loop)
        title, closed, opened = f"{title}\nC = {controller}", "Closed loop: ", "Open loop: "
    is_siso = len(channels([loop])) == 1
    has_margins = controller is not None and is_siso
    panels: dict[str, Callable[[Any], Figure]] = {
        f"{closed}step response": lambda ax: step(system, ax=ax),
        f"{opened}Bode plot": lambda ax: bode(loop, margins=has_margins, ax=ax),
        f"{closed}poles and zeros": lambda ax: pole_map(system, ax=ax),
        f"{opened}{'Nyquist plot' if is_siso else 'singular values'}": lambda ax: (
            nyquist if is_siso else singular_values
        )(loop, ax=ax),
    }
    figure = pyplot.figure(figsize=(11.7, 8.3), layout="constrained")
    lines = title.replace("**", "^").replace("*", " ").splitlines()
    figure.suptitle("\n".join(textwrap.shorten(x, _LONGEST_TITLE, placeholder=" …") for x in lines))
    parts: Any = figure.subfigures(2, 2)
    for part, (name, draw) in zip(parts.flat, panels.items(), strict=True):
        ax = part.subplots()
        ax.set_title(name[0].upper() + name[1:], fontsize="medium")
        try:
            draw(ax)
        except FracsymError as error:
            ax.set_axis_off()
            reason = textwrap.fill(str(error), 60)
            ax.text(0.5, 0.5, reason, ha="center", va="center", transform=ax.transAxes)
    return figure
