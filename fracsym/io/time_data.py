"""Reads a record of input and output."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracsym.errors import InputError
from fracsym.io.column_names import UNITS
from fracsym.io.selection import Pick, Selection, only, unit_of
from fracsym.io.tables import Table, open_table
from fracsym.reports import Report

_QUANTITIES = "time", "input", "output"


@dataclass(frozen=True, repr=False, eq=False)
class TimeData(Report):
    """Unpacks as `t, u, y`, with the time in seconds. `columns` are those that were read."""

    time: NDArray
    input: NDArray
    output: NDArray
    columns: dict[str, str]

    def __iter__(self) -> Iterator[NDArray]:
        return iter((self.time, self.input, self.output))

    def _rows(self) -> list[tuple[str, Any]]:
        span = f"{self.time.size} from {self.time[0]:.6g} to {self.time[-1]:.6g} s"
        return [("samples", span), *self.columns.items()]


def read_time_data(
    path: str | os.PathLike,
    *,
    columns: Any = None,
    time_unit: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> TimeData:
    """The time, input and output in a text, xlsx or MATLAB file.

    Times without a unit are seconds, unless `time_unit` is given; clock times and dates count from
    the first. `columns`, `sheet`, `decimal` and `encoding` are as for `read_frequency_data`.

    >>> import fracsym as fs
    >>> path = getfixture("tmp_path") / "oven.csv"
    >>> _ = path.write_text("Time (min),Heater,Probe\\n0,0,20.5\\n1,50,20.5\\n2,50,23\\n")
    >>> data = fs.io.read_time_data(path, columns={"input": "Heater", "output": "Probe"})
    >>> data.time, data.output
    (array([  0.,  60., 120.]), array([20.5, 20.5, 23. ]))
    """
    selection = time_selection(columns)
    with open_table(path, selection.is_satisfied, sheet, decimal, encoding) as (table, _):
        return time_data(table, columns, time_unit)


def time_selection(columns: Any) -> Selection:
    return Selection(columns, [_QUANTITIES], {})


def time_data(table: Table, columns: Any, time_unit: Any) -> TimeData:
    found = time_selection(columns).picks(table)
    if missing := [x for x in _QUANTITIES if x not in found]:
        raise InputError(
            f"no {' or '.join(missing)} can be told; {table.listing()}; "
            "say what each holds, as with "
            'columns=["time", "input", "output"] or columns={"input": 1, "output": 2}'
        )
    clock, drive, output = picks = [only(found[x], table) for x in _QUANTITIES]
    factor = seconds_in(clock, table, time_unit)
    lines, time, u, y = table.read(
        [(clock.place, int), (drive.place, float), (output.place, float)]
    )
    with np.errstate(all="ignore"):
        time = time * factor if factor >= 1 else time / round(1 / factor)
        order = slice(None, None, -1 if (np.diff(time) < 0).all() else 1)  # newest first
        is_bad = ~np.isfinite(time[order]) | np.append(False, np.diff(time[order]) <= 0)
    if is_bad.any():
        raise InputError(f"{table.word} {lines[order][is_bad.argmax()]}: the time does not rise")
    if table.has_moments(clock.place):
        time = time - time.min()
    names = {x: table.name(pick.place) for x, pick in zip(_QUANTITIES, picks, strict=True)}
    return TimeData(time[order], u[order], y[order], names)


def seconds_in(pick: Pick, table: Table, time_unit: Any) -> float:
    if table.has_moments(pick.place):
        return 1.0
    return UNITS["time"][unit_of(pick, table, time_unit, ("s", "ms", "min"), "s")]
