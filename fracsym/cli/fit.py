"""`fracsym fit`: a model from a file of measurements."""

import argparse
import json
import math
import re
from pathlib import Path
from typing import Any

from fracsym.cli.figures import add_plot_arguments, check_plot_file, save_plot
from fracsym.cli.reading import add_file_arguments, column_of, file_options, in_command_terms
from fracsym.errors import InputError
from fracsym.identify.frequency_fit import fit_frequency
from fracsym.identify.records import Record
from fracsym.identify.results import Fit, Score
from fracsym.identify.time_fit import fit_time
from fracsym.io.column_names import meaning_of
from fracsym.io.frequency_data import FrequencyData, frequency_data, frequency_selection
from fracsym.io.tables import Table, open_table
from fracsym.io.time_data import TimeData, time_data, time_selection
from fracsym.io.writing import check_apart
from fracsym.models.building import siso
from fracsym.models.parameters import constant_of
from fracsym.numerics.arrays import finite_real
from fracsym.reports import text_table

_FOR_TIME = "hold", "input_offset", "output_offset"
_FREQUENCY_UNITS = "frequency_unit", "magnitude_unit", "phase_unit"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--model", required=True, metavar="TEMPLATE", help='as "K exp(-L s)/(1 + T s^a)"')
    for flag, form, what in (
        ("--guess", "NAME=VALUE", "a starting value, though none is needed"),
        ("--bounds", "NAME=LOW:HIGH", "a range; either end may be left out"),
        ("--fixed", "NAME=VALUE", "a value that is known"),
    ):
        add(flag, action="append", default=[], metavar=form, help=f"{what} (may be repeated)")
    add("--stable", action="store_true", help="accept only a stable model")
    add(
        "--weights",
        choices=["modulus", "uniform", "vinagre"],
        help="for frequency data (default: modulus)",
    )
    add("--hold", choices=["linear", "zoh"], help="the input between samples (default: linear)")
    add(
        "--input-offset",
        type=float,
        metavar="U0",
        help="the input before the record (default: fitted)",
    )
    add("--output-offset", type=float, metavar="Y0", help="the output at rest (default: fitted)")
    add("--validate", type=Path, metavar="FILE", help="score the model on other data")
    add("--seed", type=int, default=0, help="for the random starts (default: 0)")
    add("--json", action="store_true", help="print JSON")
    add_plot_arguments(parser, "the data against the fit")
    add = add_file_arguments(parser).add_argument
    add("--columns", metavar="LIST", help="as frequency,db,deg or input=Heater,output=2 (from 0)")
    add("--frequency-unit", metavar="UNIT", help="hz, khz or rad/s")
    add("--magnitude-unit", metavar="UNIT", help="db or linear")
    add("--phase-unit", metavar="UNIT", help="deg or rad")


def run(arguments: argparse.Namespace) -> int:
    for source in filter(None, (arguments.file, arguments.validate)):
        check_apart(arguments.plot, source)
    check_plot_file(arguments)
    template = siso(arguments.model)
    options: dict[str, Any] = {
        "guess": {name: _number(x, name) for name, x in _pairs(arguments.guess, "--guess").items()},
        "bounds": {
            name: _range(x, name) for name, x in _pairs(arguments.bounds, "--bounds").items()
        },
        "fixed": _pairs(arguments.fixed, "--fixed"),
    }
    options |= _given(arguments, "stable", "seed", "weights", *_FOR_TIME)
    with in_command_terms():
        data = _read(arguments.file, arguments)
        other = arguments.validate and _read(arguments.validate, arguments)
        is_time = isinstance(data, TimeData)
        if wrong := _given(arguments, *(("weights",) if is_time else _FOR_TIME)):
            flag = next(iter(wrong)).replace("_", "-")
            raise InputError(f"--{flag} is not for {'time' if is_time else 'frequency'} data")
        method: Any = fit_time if is_time else fit_frequency
        fit = method(*data, template, **options)
        score = fit.validate(*other) if other else None
    print(_json(fit, data, score) if arguments.json else _text(fit, data, score))
    save_plot(arguments, fit.plot)
    return 0


def _given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _pairs(texts: list[str], flag: str) -> dict[str, str]:
    parts = [part.partition("=") for text in texts for part in text.split(",")]
    if not all(name.strip() and value.strip() for name, _, value in parts):
        raise InputError(f"{flag} takes NAME=VALUE, several of them joined by commas")
    return {name.strip(): value.strip() for name, _, value in parts}


def _number(text: str, name: str) -> float:
    return finite_real(constant_of(text, name), name)


def _range(text: str, name: str) -> list[float | None]:
    if text.count(":") != 1:
        raise InputError(f"--bounds takes NAME=LOW:HIGH, as {name}=0:1 or {name}=0:")
    return [None if x.strip(" +-") in ("", "inf") else _number(x, name) for x in text.split(":")]


def _read(path: Path, arguments: argparse.Namespace) -> FrequencyData | TimeData:
    columns: Any = arguments.columns
    if columns and "=" in columns:
        columns = {key: column_of(x) for key, x in _pairs([columns], "--columns").items()}
    elif columns:
        columns = [*map(column_of, columns.split(","))]
    selections = frequency_selection(columns), time_selection(columns)

    def wanted(names: list[str]) -> bool:
        return any(x.is_satisfied(names) for x in selections)

    with open_table(path, wanted, *file_options(arguments)) as (table, _):
        if _is_record(table, columns, arguments):
            return time_data(table, columns, arguments.time_unit)
        return frequency_data(table, columns, *(getattr(arguments, x) for x in _FREQUENCY_UNITS))


def _is_record(table: Table, columns: Any, arguments: argparse.Namespace) -> bool:
    """The options decide, or else the headings."""
    labels = {meaning_of(str(x)).quantity for x in columns or ()}
    if "frequency" in labels or _given(arguments, *_FREQUENCY_UNITS):
        return False
    if labels & {"time", "input"} or arguments.time_unit:
        return True
    headings = {meaning_of(x).quantity for x in table.names}
    if not table.names and not labels - {None}:
        raise InputError(
            "there is no header; for frequency, "
            'real and imaginary part pass frequency_unit="hz" or '
            'frequency_unit="rad/s", or else say what the columns hold, '
            'as with columns=["time", "input", "output"]'
        )
    is_spectrum = frequency_selection(None).is_satisfied(table.names)
    return (
        not is_spectrum
        and bool(headings & {"time", "input"})
        and ("frequency" not in headings or "input" in headings)
    )


def _filled(fit: Fit) -> str:
    """The model in the form of its template, which SymPy would rearrange."""
    values = {name: f"({x!r})" if x < 0 else repr(x) for name, x in fit.parameters.items()}
    return re.sub(r"\w+", lambda name: values.get(name[0], name[0]), str(fit.template))


def _text(fit: Fit, data: FrequencyData | TimeData, score: Score | None) -> str:
    read = f"{fit.fitted.size} rows; " + ", ".join(
        f"{key} from {x!r}" for key, x in data.columns.items()
    )
    rows = [("data", read), *fit._rows(), ("model", _filled(fit))]
    return text_table(
        rows
        + [
            (f"validation {name}", x)
            for name, x in (score._figures() if score else ())
            if "offset" not in name
        ]
    )


def _json(fit: Fit, data: FrequencyData | TimeData, score: Score | None) -> str:
    def figures(of: Score) -> dict[str, Any]:
        names = "fit_percent", "rms_error", "relative_error"
        return {"points": of.fitted.size} | {name: getattr(of, name) for name in names}

    record = fit.data if isinstance(fit.data, Record) else None
    document: dict[str, Any] = {
        "domain": "time" if record else "frequency",
        "columns": data.columns,
    }
    document |= {"template": str(fit.template), "model": _filled(fit)}
    names = (
        "parameters",
        "standard_errors",
        "undetermined",
        "at_bounds",
        "fixed",
        "aic",
        "bic",
        "notes",
    )
    document |= (
        {name: getattr(fit, name) for name in names} | {"intervals": fit.intervals()} | figures(fit)
    )
    if record:
        document |= {name: getattr(record, name) for name in _FOR_TIME}
    return json.dumps(
        _strict(document | {"validation": score and figures(score)}), indent=2, allow_nan=False
    )


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(x) for key, x in value.items()}
    if isinstance(value, tuple):
        return [*map(_strict, value)]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
