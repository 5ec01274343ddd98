"""The measurements that stand in for the plant in `fracsym tune`."""

import argparse
from pathlib import Path
from typing import Any

import fracsym as fs
from fracsym.cli.reading import add_reading_options, column_of, in_command_terms
from fracsym.cli.tune_options import flag, number
from fracsym.errors import InputError

_READERS = {
    "record": ("zn-step", "rules1", "rules2"),
    "oscillation": ("np1", "nps", "np2", "zn-frequency"),
    "ultimate": ("zn-frequency",),
}
# By the name of the argument of `io.read_time_data`.
_FILE_OPTIONS = "columns", "time_unit", "sheet", "decimal", "encoding"


def add_measurement_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("measurements, with which PLANT is optional")
    add = group.add_argument
    add(
        "--oscillation",
        action="append",
        nargs=4,
        type=number,
        metavar=("PERIOD", "AMPLITUDE", "RELAY", "HYSTERESIS"),
        help="np*, zn-frequency: a relay experiment; nps and np2 need two",
    )
    add(
        "--ultimate",
        nargs=2,
        type=number,
        metavar=("GAIN", "PERIOD"),
        help="zn-frequency: where a proportional loop just oscillates",
    )
    add("--record", type=Path, metavar="FILE", help="zn-step, rules*: time, input and output")
    add("--columns", metavar="T,U,Y", help="of the record, by name or by number from 0")
    add_reading_options(group)


def measurement(arguments: argparse.Namespace) -> Any:
    """The `source` of a method, or None if that is the plant."""
    for name, methods in _READERS.items():
        if getattr(arguments, name) is not None and arguments.method not in methods:
            raise InputError(f"--{name} is for --method {', '.join(methods)}")
    options = {name: x for name in _FILE_OPTIONS if (x := getattr(arguments, name)) is not None}
    if arguments.record is not None:
        if "columns" in options:
            options["columns"] = [*map(column_of, options["columns"].split(","))]
        with in_command_terms():
            return fs.io.read_time_data(arguments.record, **options)
    if options:
        raise InputError(f"{flag(next(iter(options)))} is for --record, which is not given")
    tests = [fs.design.Oscillation(*figures) for figures in arguments.oscillation or ()]
    if len(tests) + bool(arguments.ultimate) > 1 and arguments.method == "zn-frequency":
        raise InputError("zn-frequency takes one --oscillation, or --ultimate")
    return tests[0] if len(tests) == 1 else tests or arguments.ultimate
