"""`fracsym tune`: a controller by any method of `fracsym.design`, and what it achieves."""

import argparse
import inspect
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import fracsym as fs
from fracsym.analysis.internal_stability import is_internally_stable
from fracsym.cli.figures import add_plot_arguments, check_plot_file, save_plot
from fracsym.cli.formats import Item, as_json
from fracsym.cli.tune_measurements import add_measurement_arguments, measurement
from fracsym.cli.tune_options import METHODS, NAMED, OPTIONS, flag, number, with_flags
from fracsym.design.result import symbols_of
from fracsym.errors import FracsymError, InputError
from fracsym.numerics.arrays import positive_real

_GAINS = [0.6, 0.8, 1, 1.2, 1.4]  # as in Barbosa, Machado and Ferreira (2004)
_FIGURES = "stable", "crossover", "phase_margin", "phase_slope", "gain_margin", "sensitivity_peak"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "fracsym tune PLANT --method METHOD [options]"
    parser.epilog = (
        'Example: fracsym tune "1/(s + 1)^3" --method ideal-loop --order 1.5 --crossover 0.8'
    )
    add = parser.add_argument
    add("plant", nargs="?", metavar="PLANT", help='in s, such as "exp(-0.1 s)/(s^1.2 + 1)"')
    add("--method", required=True, choices=METHODS, metavar="METHOD", help=", ".join(METHODS))
    add("--json", action="store_true", help="print JSON")
    add_plot_arguments(parser, "step responses over a range of plant gains")
    add("--gains", nargs="+", type=number, metavar="FACTOR", help="of the plot (0.6 to 1.4)")
    add("--until", type=number, metavar="SECONDS", help="the end of the plot")
    add_measurement_arguments(parser)
    group = parser.add_argument_group("specifications")
    for name, option in OPTIONS.items():
        group.add_argument(flag(name), **option)


def run(arguments: argparse.Namespace) -> int:
    check_plot_file(arguments)
    for name in ("gains", "until"):
        if getattr(arguments, name) is not None and arguments.plot is None:
            raise InputError(f"--{name} is for --plot, which is not given")
    gains = [positive_real(x, "a factor of --gains") for x in arguments.gains or _GAINS]
    until = None if arguments.until is None else positive_real(arguments.until, "--until")
    design = _design(arguments)
    if arguments.plot is not None:
        _check_drawable(design)
    print(as_json(list(_items(design))) if arguments.json else design, flush=True)
    save_plot(arguments, lambda: _figure(design, gains, until))
    return 0


def _design(arguments: argparse.Namespace) -> Any:
    name, fixed = METHODS[arguments.method]
    method = getattr(fs.design, name)
    options = fixed | _options(arguments, inspect.signature(method))
    if (measured := measurement(arguments)) is not None:
        source, options = measured, options | {"plant": arguments.plant}
    elif (source := arguments.plant) is None:
        raise InputError("a PLANT is needed; see fracsym tune --help")
    try:
        return method(source, **options)
    except FracsymError as error:
        raise type(error)(with_flags(str(error))) from None


def _options(arguments: argparse.Namespace, signature: inspect.Signature) -> dict[str, Any]:
    given = {name: x for name in OPTIONS if (x := getattr(arguments, name)) is not None}
    known = {name: x for name, x in signature.parameters.items() if name in OPTIONS}
    if unused := [flag(name) for name in given if name not in known]:
        raise InputError(
            f"{arguments.method} has no use for {unused[0]}; it takes "
            f"{', '.join(map(flag, known)) or 'no specifications'}"
        )
    if missing := [flag(k) for k, x in known.items() if x.default is x.empty and k not in given]:
        raise InputError(f"{arguments.method} needs {' and '.join(missing)}")
    for name in set(NAMED) & set(given):
        if len(dict(given[name])) < len(given[name]):
            raise InputError(f"{flag(name)} names a symbol twice")
    return {name: dict(value) if name in NAMED else value for name, value in given.items()}


def _items(design: Any) -> Iterator[Item]:
    for key in ("method", "plant", "controller", "parameters", "details"):
        yield Item(key, key, getattr(design, key))
    for key in _FIGURES:
        value = getattr(design, key)
        yield Item(key, key, None if isinstance(value, float) and math.isnan(value) else value)


def _check_drawable(design: Any) -> None:
    if design.plant is None:
        raise InputError("--plot needs a PLANT")
    if names := symbols_of(design.plant, design.controller):
        raise InputError(f"--plot needs numbers for {', '.join(sorted(map(str, names)))}")


def _figure(design: Any, gains: list[float], until: float | None) -> Any:
    loop = design.plant * design.controller
    # One response that grows would hide the others.
    shown = [x for x in gains if not _is_unstable(x * design.plant, design.controller)] or gains
    if omitted := [f"{x:g}" for x in gains if x not in shown]:
        message = f"the plot leaves out the unstable loops, at the gains {', '.join(omitted)}"
        warnings.warn(message, fs.design.DesignWarning, stacklevel=1)
    closed = {f"plant gain × {x:g}": fs.feedback(x * loop) for x in shown}
    is_matrix = isinstance(loop, fs.TransferMatrix)
    figure = _panels(closed, until) if is_matrix else fs.plot.step(closed, times=until)
    figure.suptitle(design.method + ("" if design.stable else ": not stable"))
    return figure


def _panels(closed: dict[str, Any], until: float | None) -> Any:
    """One for each reference and output, as all curves would not fit on one."""
    from matplotlib import pyplot

    size = next(iter(closed.values())).shape[0]
    inches = 2 + 3.2 * size, 1.5 + 2.2 * size
    figure, grid = pyplot.subplots(size, size, figsize=inches, squeeze=False, layout="constrained")
    until = until or max(fs.step_response(x).time[-1] for x in closed.values())
    for (row, column), axes in np.ndenumerate(grid):
        fs.plot.step({name: x[row, column] for name, x in closed.items()}, times=until, ax=axes)
        axes.set_title(f"reference {column + 1} → output {row + 1}")
        if (row or column) and (legend := axes.get_legend()):
            legend.remove()
    return figure


def _is_unstable(plant: Any, controller: Any) -> bool:
    try:
        return not is_internally_stable(plant, controller)
    except FracsymError:
        return False
