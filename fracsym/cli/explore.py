"""`fracsym explore`: a window with a slider for each symbol of a model."""

import argparse
import re
from typing import Any

import matplotlib
from matplotlib.backends import backend_registry

from fracsym.errors import InputError
from fracsym.models.building import siso
from fracsym.models.parameters import constant_of
from fracsym.plot.explorer import explore
from fracsym.plot.explorer.ranges import knobs_of

_RANGE = re.compile(r"([^=]+)=(?:([^@]+?)\.\.([^@.][^@]*)(?:@(.+))?|((?:(?!\.\.)[^@])+))")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = 'Example: fracsym explore "K exp(-0.1 s)/s^a" --over K=0.1..100,a=1..2@1.5'
    parser.add_argument("model", help="the open loop, or the plant, with symbols for the sliders")
    parser.add_argument("--controller", help="put in series with the model")
    parser.add_argument(
        "--over",
        action="append",
        default=[],
        metavar="NAME=LOW..HIGH[@START]",
        help="a slider's range, or NAME=VALUE to fix a symbol; repeat it, or put commas between",
    )
    parser.add_argument("--approximation", metavar="METHOD", help="overlay it, such as oustaloup")
    parser.add_argument(
        "--open-loop", action="store_true", help="show the step and verdict without feedback"
    )


def run(arguments: argparse.Namespace) -> int:
    model = siso(arguments.model) * siso(arguments.controller or 1)
    items = [_range(item.strip()) for option in arguments.over for item in option.split(",")]
    if len(dict(items)) < len(items):
        raise InputError("--over gives a symbol two ranges")
    options = {"closed_loop": not arguments.open_loop, "approximation": arguments.approximation}
    if not backend_registry.resolve_backend(matplotlib.get_backend())[1]:
        knobs_of(model, dict(items))  # a fault in the arguments is the better thing to hear of
        raise InputError(
            "no window can open: there is no display, or no Tk or Qt for Matplotlib; "
            "analyze --plot saves a figure"
        )
    explore(model, **dict(items) | options)
    return 0


def _range(item: str) -> tuple[str, Any]:
    if not (match := _RANGE.fullmatch(item)):
        raise InputError(f"--over takes K=1..2, K=1..2@1.5 or K=1, not {item!r}")
    name, *texts = match.groups()
    values = [constant_of(text, f"a value of {name}") for text in texts if text]
    return name.strip(), values[0] if len(values) == 1 else tuple(values)
