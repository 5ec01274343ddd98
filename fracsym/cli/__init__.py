"""The `fracsym` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import importlib
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from fracsym import __version__
from fracsym.errors import FracsymError, InputError

_COMMANDS = {
    "analyze": "stability, poles, norms and the step response of a model",
    "coeffs": "coefficients of a fractional operator or controller, to any number of digits",
    "explore": "a window with a slider for each symbol of a model, and live plots",
    "export": "a controller as C, as CMSIS-DSP coefficients or as a MATLAB script",
    "filter": "apply a fractional operator or a model to a column of a file",
    "fit": "fit a model to measured frequency or time data",
    "tune": "design a controller for a plant, and see what it achieves",
    "verify": "check that two formulas agree over ranges of their symbols",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviated flag would stop working once another flag began the same way.
        super().__init__(**options, allow_abbrev=False)
        # Otherwise a model with a leading minus, as in "-1/(s+1)", is taken for a flag.
        self._negative_number_matcher = re.compile(r"-[^-]")

    def add_argument(self, *names: Any, **options: Any) -> argparse.Action:
        action = super().add_argument(*names, **options)
        self._has_negative_number_optionals.clear()
        return action

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


def main(argv: Sequence[str] | None = None) -> int:
    sys.set_int_max_str_digits(0)  # exact results may be longer than Python prints by default
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = _run(sys.argv[1:] if argv is None else list(argv))
        sys.stdout.flush()
        return status
    except FracsymError as error:
        print(f"fracsym: error: {str(error).splitlines()[0]}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _run(words: list[str]) -> int:
    parser = _Parser(prog="fracsym", description="Exact analysis of fractional-order systems.")
    parser.add_argument("--version", action="version", version=f"fracsym {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
        if words[:1] == [name]:  # the others stay unloaded, which keeps the start quick
            module = importlib.import_module(f"fracsym.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(words or ["--help"])
    return arguments.run(arguments)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"fracsym: warning: {message}", file=sys.stderr)
