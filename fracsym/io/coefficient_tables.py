"""Named lists of numbers as text, CSV, JSON or LaTeX, with every digit kept."""

import csv
import io
import itertools
import json
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import mpmath
import sympy

from fracsym.reports import text_table

Columns = Mapping[str, Sequence[Any]]


def number_text(value: Any, digits: int | None) -> str:
    """An exact value in full, or an mpmath number to `digits` significant digits."""
    if digits is None:
        return str(value)
    if isinstance(value, mpmath.mpc):
        real, imaginary = (number_text(part, digits) for part in (value.real, value.imag))
        return f"{real}{'' if imaginary.startswith('-') else '+'}{imaginary}j"
    return mpmath.nstr(value, digits, strip_zeros=False, min_fixed=-5) if value else "0"


def _number_latex(value: Any, digits: int | None) -> str:
    if digits is None:
        return f"${sympy.latex(value)}$"
    return "$" + re.sub(r"e\+?(-?\d+)", r" \\cdot 10^{\1}", number_text(value, digits)) + "$"


def _rows(columns: Columns, digits: int | None, show: Callable = number_text) -> list[list[str]]:
    cells = ([show(value, digits) for value in column] for column in columns.values())
    rows = itertools.zip_longest(*cells, fillvalue="")
    return [["k", *columns], *([str(k), *row] for k, row in enumerate(rows))]


def _text(columns: Columns, digits: int | None, settings: Mapping[str, Any]) -> str:
    described = ", ".join(f"{name} = {value}" for name, value in settings.items())
    return f"# {described}\n{text_table(_rows(columns, digits))}\n"


def _csv(columns: Columns, digits: int | None, settings: Mapping[str, Any]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(_rows(columns, digits))
    return buffer.getvalue()


def _json(columns: Columns, digits: int | None, settings: Mapping[str, Any]) -> str:
    # Strings, since most readers would round a JSON number to double precision.
    lists = {name: [number_text(x, digits) for x in column] for name, column in columns.items()}
    return json.dumps({**settings, **lists}, indent=2) + "\n"


def _latex(columns: Columns, digits: int | None, settings: Mapping[str, Any]) -> str:
    heading, *rows = (" & ".join(row) + r" \\" for row in _rows(columns, digits, _number_latex))
    opening = rf"\begin{{tabular}}{{r{'l' * len(columns)}}}"
    return "\n".join([opening, heading, r"\hline", *rows, r"\end{tabular}", ""])


FORMATS = {"text": _text, "csv": _csv, "json": _json, "latex": _latex}


@contextmanager
def _integers_of_any_length() -> Iterator[None]:
    saved = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        yield
    finally:
        sys.set_int_max_str_digits(saved)


def render(kind: str, columns: Columns, digits: int | None, settings: Mapping[str, Any]) -> str:
    """The table in one of `FORMATS`. Text and JSON also record the `settings`."""
    with _integers_of_any_length():
        return FORMATS[kind](columns, digits, settings)
