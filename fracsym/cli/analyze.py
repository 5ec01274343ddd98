"""`fracsym analyze`: what there is to know about a model, or about its loop with a controller."""

import argparse
import math
from collections.abc import Callable, Iterator
from typing import Any

import fracsym as fs
from fracsym.cli.figures import add_plot_arguments, check_plot_file, save_plot
from fracsym.cli.formats import Item, as_json, as_latex, as_text, complex_doubles
from fracsym.errors import FracsymError, InputError, UndecidedError
from fracsym.models.building import without_parameters

_STEP_FIGURES = [
    ("rise_time", "rise time", "RiseTime", "s"),
    ("settling_time", "settling time", "SettlingTime", "s"),
    ("overshoot", "overshoot", "Overshoot", "%"),
    ("peak_time", "peak time", "PeakTime", "s"),
]
_MARGINS = [
    ("gain_margin", "gain margin", ""),
    ("phase_crossover", "phase crossover", "rad/s"),
    ("phase_margin", "phase margin", "°"),
    ("gain_crossover", "gain crossover", "rad/s"),
    ("delay_margin", "delay margin", "s"),
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = 'Example: fracsym analyze "exp(-0.1 s)/(s + 1)" --controller "2 + 3/s^1.1"'
    parser.add_argument("model", help='in s, such as "1/(s^1.5 + 1)" or "[[1/s, 0], [1, 2/s]]"')
    parser.add_argument("--controller", help="analyse the loop with unit negative feedback")
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print JSON")
    output.add_argument("--latex", action="store_true", help="print LaTeX")
    add_plot_arguments(parser, "the step response, Bode and Nyquist plots and poles on one page")


def run(arguments: argparse.Namespace) -> int:
    check_plot_file(arguments)
    plant, controller = fs.tf(arguments.model), _controller(arguments.controller)
    loop = plant if controller is None else plant * controller
    if arguments.plot is not None:
        without_parameters(loop)
    items = [Item("model", "model", plant), *_findings(plant, controller, loop)]
    save_plot(arguments, lambda: fs.plot.overview(plant, controller))
    print((as_json if arguments.json else as_latex if arguments.latex else as_text)(items))
    return 0


def _controller(text: str | None) -> Any:
    try:
        return None if text is None else fs.tf(text)
    except InputError as error:
        raise InputError(f"in the controller, {error}") from None


def _attempt(key: str, label: str, find: Callable[[], Any], unit: str = "") -> Item:
    """One answer that is out of reach leaves the others standing."""
    try:
        return Item(key, label, find(), unit)
    except FracsymError as error:
        return Item(key, label, None, remark=str(error).splitlines()[0])


def _findings(plant: Any, controller: Any, loop: Any) -> Iterator[Item]:
    system = plant if controller is None else fs.feedback(loop)
    if controller is not None:
        yield Item("controller", "controller", controller)
        yield Item("closed_loop", "closed loop", system)
    verdict = list(_stability(plant, controller, system))
    yield from verdict
    yield _attempt("poles", "poles", lambda: complex_doubles(fs.poles(system)))
    yield _attempt("zeros", "zeros", lambda: complex_doubles(fs.zeros(system)))
    yield _attempt("dc_gain", "DC gain", lambda: fs.dc_gain(system))
    yield _attempt("h2_norm", "H2 norm", lambda: fs.h2_norm(system))
    if loop.free_symbols <= {fs.s}:
        yield _attempt("hinf_norm", "H-infinity norm", lambda: fs.hinf_norm(system))
        if isinstance(loop, fs.TransferFunction):
            yield from _step_figures(system) if verdict[0].value else ()
            yield from _margins(
                loop, "" if controller is not None else "of the model as an open loop"
            )
    yield _attempt("step_formula", "step response", lambda: fs.step_formula(system))


def _stability(plant: Any, controller: Any, system: Any) -> Iterator[Item]:
    """With a controller the verdict is on internal stability, so that no cancellation hides."""
    try:
        report = (
            fs.stability(plant) if controller is None else fs.internal_stability(plant, controller)
        )
    except FracsymError as error:
        yield Item("stable", "stable", None, remark=str(error).splitlines()[0])
        if isinstance(error, UndecidedError) and system.free_symbols - {fs.s}:
            yield _attempt(
                "stability_condition", "stable if", lambda: fs.stability_condition(system)
            )
        return
    yield Item("stable", "stable", report.stable, remark="" if report else report.reason)
    if report.delay_type != "none":
        yield Item("delay_type", "delay type", report.delay_type)


def _step_figures(system: Any) -> Iterator[Item]:
    bandwidth = _attempt("bandwidth", "bandwidth", lambda: fs.bandwidth(system), "rad/s")
    yield from _if_defined(bandwidth)
    figures = _attempt("step_figures", "step figures", lambda: fs.step_info(system))
    if figures.value is None:
        yield figures
        return
    for key, label, name, unit in _STEP_FIGURES:
        yield from _if_defined(Item(key, label, figures.value[name], unit))


def _margins(loop: Any, qualifier: str) -> Iterator[Item]:
    margins = _attempt("margins", "margins", lambda: fs.all_margins(loop))
    if margins.value is None:
        yield margins
        return
    for key, label, unit in _MARGINS:
        remark = qualifier if key in ("gain_margin", "phase_margin") else ""
        yield from _if_defined(Item(key, label, getattr(margins.value, key), unit, remark))


def _if_defined(item: Item) -> list[Item]:
    return [] if isinstance(item.value, float) and math.isnan(item.value) else [item]
