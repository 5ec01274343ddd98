"""`fracsym filter`: a fractional operator or a model, applied to a column of any length."""

import argparse
import contextlib
import csv
import io
import itertools
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fracsym
from fracsym.cli.discretizing import add_discretizing_arguments, discretizer, discretizing_options
from fracsym.cli.reading import add_file_arguments, column_of, file_options, in_command_terms
from fracsym.errors import InputError
from fracsym.io.cells import is_value
from fracsym.io.selection import Pick, place_of, places_of
from fracsym.io.tables import Table, open_table
from fracsym.io.time_data import seconds_in, time_selection
from fracsym.io.writing import atomic_file, check_apart, check_writable, inert
from fracsym.models.building import siso, without_parameters
from fracsym.models.parameters import constant_of
from fracsym.numerics.arrays import finite_real, positive_real
from fracsym.numerics.progress import progress

_JITTER = 0.05  # of a step, which allows for times that were rounded


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--order", help="of a Grünwald-Letnikov derivative; a negative one integrates")
    add("--model", help='a model to discretise, as "1/(1 + s^0.5)"')
    add = parser.add_argument
    add("--column", help="its heading, or its place from 0 (default: the only one beside time)")
    add("--dt", help="sampling time in seconds (default: from the time column)")
    add("-o", "--output", type=Path, metavar="FILE", help="save the CSV instead of printing it")
    add("--force", action="store_true", help="replace FILE if it exists, unless it is the input")
    add("--progress", action="store_true", help="show progress even without a terminal")
    add_discretizing_arguments(parser)
    add_file_arguments(parser).add_argument("--time-column", metavar="COLUMN", help="as --column")


def run(arguments: argparse.Namespace) -> int:
    if output := arguments.output:
        check_apart(output, arguments.file)
        check_writable(output, arguments.force)
        if output.suffix.lower() in (".xlsx", ".xls", ".mat"):
            raise InputError(f"the output is CSV, so it cannot be named {output}")
    build = _builder(arguments)
    dt = arguments.dt and positive_real(constant_of(arguments.dt, "--dt"), "--dt")

    def wanted(names: list[str]) -> bool:
        name = column_of(arguments.column or "0")
        return isinstance(name, str) and bool(places_of(name, names))

    with (
        in_command_terms(),
        atomic_file(output, replace=arguments.force)
        if output
        else contextlib.nullcontext() as target,
        open_table(arguments.file, wanted, *file_options(arguments)) as (table, source),
        progress("filtering", arguments.progress) as show,
    ):
        size, count = os.fstat(source.fileno()).st_size, 0
        for text, rows in _filtered(table, build, dt, arguments):
            _ = target.write(text.encode()) if target else sys.stdout.write(text)
            count += rows
            share = f", {source.tell() / size:.0%}" if size else ""
            if target or not sys.stdout.isatty():
                show(f"{count:,} rows{share}")
    return 0


def _builder(arguments: argparse.Namespace) -> Callable[[float], Any]:
    """From a sampling time to a streaming filter."""
    if arguments.model is None:
        if options := discretizing_options(arguments):
            raise InputError(f"--{next(iter(options))} needs --model")
        order = finite_real(constant_of(arguments.order, "--order"), "--order")
        return lambda dt: fracsym.GLFilter(order, dt)
    sampled = discretizer(without_parameters(siso(arguments.model)), arguments)
    return lambda dt: fracsym.Filter(sampled(dt))


def _filtered(
    table: Table, build: Callable, dt: float | None, arguments: argparse.Namespace
) -> Iterator[tuple[str, int]]:
    """CSV in pieces, each with its number of rows: the time if any, the column, and its image."""
    clock, place = _columns(table, arguments)
    if clock is None and not dt:
        raise InputError(
            f"no time column can be told; {table.listing()}; pass --dt or --time-column"
        )
    chunks = table.chunks([*([(clock.place, int)] if clock else []), (place, float)])
    first, names = next(chunks), [table.name(place), f"{table.name(place)} filtered"]
    spacing = clock and _Spacing(table, first[1], seconds_in(clock, table, arguments.time_unit), dt)
    if clock:
        names.insert(0, "time (s)" if table.has_moments(clock.place) else table.name(clock.place))
    stream = build(spacing.dt if spacing else dt)
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(map(inert, names))
    start = header.getvalue()
    for lines, *columns in itertools.chain([first], chunks):
        if spacing:
            spacing.check(lines, columns[0])
        columns.append(stream.process(columns[-1]))
        if not (is_finite := np.isfinite(columns[-1])).all():
            raise InputError(f"{table.word} {lines[is_finite.argmin()]}: the result overflows")
        rows = map(",".join, zip(*(map(repr, x.tolist()) for x in columns), strict=True))
        yield start + "\n".join(rows) + "\n", lines.size
        start = ""


def _columns(table: Table, arguments: argparse.Namespace) -> tuple[Pick | None, int]:
    place = None if arguments.column is None else place_of(column_of(arguments.column), table)
    told = arguments.time_column and {"time": column_of(arguments.time_column)}
    clocks = [x for x in time_selection(told).picks(table).get("time", []) if x.place != place]
    if len(clocks) > 1:
        raise InputError(f"several columns may be the time; {table.listing()}; pass --time-column")
    clock = clocks[0] if clocks else None
    if place is None:
        others = [
            k for k in table.filled if is_value(table.first[k]) and not (clock and k == clock.place)
        ]
        if len(others) != 1:
            raise InputError(f"{table.listing()}; choose one with --column")
        place = others[0]
    return clock, place


class _Spacing:
    """The sampling time, and a watch that the times keep to it."""

    def __init__(self, table: Table, times: NDArray, factor: float, given: float | None) -> None:
        self._word, self._factor, self._is_given = table.word, factor, bool(given)
        self._last, self._is_watching = np.empty(0), True
        if not given and not times[-1] > times[0]:
            raise InputError("the times do not rise, so they give no sampling time; pass --dt")
        steps = np.diff(times)
        usual = (
            np.abs(steps - np.median(steps)) <= 2 * _JITTER * np.median(steps) if steps.size else []
        )
        self.dt = given or float(f"{factor * steps[usual if np.any(usual) else ...].mean():.12g}")

    def check(self, lines: NDArray, times: NDArray) -> None:
        steps = np.diff(np.append(self._last, times)) * self._factor
        is_off, self._last = np.abs(steps - self.dt) > _JITTER * self.dt, times[-1:]
        if self._is_watching and is_off.any():
            place = is_off.argmax()
            fault = (
                f"{self._word} {lines[place - steps.size]}: the time moves by "
                f"{steps[place]:.6g} s, not {self.dt:.6g} s"
            )
            if not self._is_given:
                raise InputError(f"{fault}; resample, or pass --dt to take the rows as even")
            warnings.warn(f"{fault}; the rows are taken as even", UserWarning, stacklevel=1)
            self._is_watching = False
