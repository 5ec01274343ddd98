"""Reads a frequency response or an impedance spectrum."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracsym.errors import InputError
from fracsym.io.cells import shown
from fracsym.io.column_names import UNITS, Meaning
from fracsym.io.selection import Pick, Selection, only, unit_of
from fracsym.io.tables import Table, open_table
from fracsym.reports import Report

CHOICES = [
    ("frequency", "real", "imag"),
    ("frequency", "magnitude", "phase"),
    ("frequency", "response"),
]
_EXAMPLES = {"frequency": ("hz", "rad/s"), "phase": ("deg", "rad"), "magnitude": ("db", "linear")}
_ADVICE = 'columns=["frequency", "real", "imag"] or columns=["frequency", "db", "deg"]'


@dataclass(frozen=True, repr=False, eq=False)
class FrequencyData(Report):
    """Unpacks as `omega, response`, with `omega` rising, in rad/s. `columns` are those read."""

    omega: NDArray
    response: NDArray
    columns: dict[str, str]

    def __iter__(self) -> Iterator[NDArray]:
        return iter((self.omega, self.response))

    def _rows(self) -> list[tuple[str, Any]]:
        span = f"{self.omega.size} from {self.omega[0]:.6g} to {self.omega[-1]:.6g} rad/s"
        return [("points", span), *self.columns.items()]


def read_frequency_data(
    path: str | os.PathLike,
    *,
    columns: Any = None,
    frequency_unit: str | None = None,
    magnitude_unit: str | None = None,
    phase_unit: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> FrequencyData:
    """The frequency response in a text, xlsx or MATLAB file, or in an analyser's text export.

    The headings say what the columns hold. Where they leave something open, an `InputError` names
    the argument that settles it: `columns`, as a dict from quantity to heading or place, or a list
    of what each column holds; `frequency_unit`, `magnitude_unit` or `phase_unit`; `sheet`; or the
    `decimal` mark. `encoding` is for code pages other than Windows-1252.

    >>> import fracsym as fs
    >>> path = getfixture("tmp_path") / "cell.csv"
    >>> _ = path.write_text("Cell 7\\n-Im(Z);Re(Z);f\\nOhm;Ohm;Hz\\n0,5;2,5;10\\n4;3;1\\n")
    >>> data = fs.io.read_frequency_data(path)
    >>> data.omega, data.response
    (array([ 6.28318531, 62.83185307]), array([3. -4.j , 2.5-0.5j]))
    """
    selection = frequency_selection(columns)
    with open_table(path, selection.is_satisfied, sheet, decimal, encoding) as (table, _):
        return frequency_data(table, columns, frequency_unit, magnitude_unit, phase_unit)


def frequency_selection(columns: Any) -> Selection:
    return Selection(columns, CHOICES, {"output": "response"})


def frequency_data(
    table: Table, columns: Any, frequency_unit: Any, magnitude_unit: Any, phase_unit: Any
) -> FrequencyData:
    given = {"frequency": frequency_unit, "magnitude": magnitude_unit, "phase": phase_unit}
    found = _picks(table, columns, given)
    choice = next(x for x in CHOICES if found.keys() >= {*x})
    picks = [only(found[quantity], table) for quantity in choice]
    units = [
        unit_of(
            pick,
            table,
            given.get(x),
            _EXAMPLES.get(x, ()),
            None if x in ("frequency", "phase") else "ohm",
        )
        if x in given
        else _ohms(pick, table)
        for x, pick in zip(choice, picks, strict=True)
    ]
    kinds = [complex if x == "response" else float for x in choice]
    lines, *raw = table.read([(x.place, kind) for x, kind in zip(picks, kinds, strict=True)])

    def check(is_bad: NDArray, fault: str) -> None:
        if is_bad.any():
            raise InputError(f"{table.word} {lines[is_bad.argmax()]}: {fault}")

    with np.errstate(all="ignore"):
        omega, response, *second = (
            values * (pick.meaning.sign * UNITS[x][unit])
            for x, pick, unit, values in zip(choice, picks, units, raw, strict=True)
        )
        is_assumed = columns is None and not table.names
        check(
            omega < 0,
            "the frequency is negative"
            + f"; say what the columns hold, as with {_ADVICE}" * is_assumed,
        )
        if (
            is_assumed
            and len({*np.sign(np.diff(omega))} - {0}) > 1
            and any(len({*np.sign(np.diff(x))}) == 1 for x in raw[1:])
        ):
            raise InputError(
                f"there is no header, and the first column is no sweep; pass {_ADVICE}"
            )
        if "imag" in choice:
            response = response + 1j * second[0]
        elif "phase" in choice:
            if units[1] == "db":
                response = 10 ** (response / 20)
            check(response < 0, 'the magnitude is negative; for decibels, pass magnitude_unit="db"')
            response = response * np.exp(1j * second[0])
        elif not response.imag.any():
            raise InputError(
                f"{shown(table.name(picks[1].place))} is not complex, "
                f"and there is no phase; {table.listing()}"
            )
    check(~(np.isfinite(omega) & np.isfinite(response)), "a value is too large")
    order = np.argsort(omega, kind="stable")
    names = {x: table.name(pick.place) for x, pick in zip(choice, picks, strict=True)}
    return FrequencyData(omega[order], response[order], names)


def _ohms(pick: Pick, table: Table) -> str:
    if pick.meaning.unit == "mohm":
        raise InputError(
            f"the letter case of {shown(table.name(pick.place))} leaves milli or mega "
            "open; say which, "
            f'as with columns={{"{pick.meaning.quantity} (mOhm)": {pick.place}}}'
        )
    return pick.meaning.unit or "ohm"


def _picks(table: Table, columns: Any, given: dict[str, Any]) -> dict[str, list[Pick]]:
    is_polar = given["magnitude"] is not None or given["phase"] is not None
    if columns is None and not table.names and len(table.filled) in (2, 3):
        if given["frequency"] is None:
            raise InputError(
                "there is no header, so the frequency may be in Hz or rad/s; "
                'pass frequency_unit="hz" or '
                'frequency_unit="rad/s", and columns=[...] unless they are frequency, '
                "real and imaginary part"
            )
        choice = CHOICES[2 if len(table.filled) == 2 else is_polar]
        return {x: [Pick(k, Meaning(x))] for x, k in zip(choice, table.filled, strict=True)}
    found = frequency_selection(columns).picks(table)
    if "phase" in found and "magnitude" not in found and "response" in found:  # as in "Z, phase"
        found["magnitude"] = [
            Pick(k, x._replace(quantity="magnitude")) for k, x in found.pop("response")
        ]
    if not any(found.keys() >= {*x} for x in CHOICES):
        lack = (
            "real and imaginary parts, nor magnitude and phase"
            if "frequency" in found
            else "frequency"
        )
        raise InputError(
            f"no {lack} can be told; {table.listing()}; say what each holds, as with {_ADVICE}"
        )
    return found
