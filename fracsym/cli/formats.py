"""Results as text, JSON and LaTeX."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy

from fracsym.calculus.enclosure import enclose
from fracsym.calculus.printing import decimal_latex, decimal_text
from fracsym.numerics.precision import nearest_double
from fracsym.reports import text_table

_LONGEST_EXACT = 40  # characters of an exact value that is shown beside its decimal
_MOST_LISTED = 12


class Item(NamedTuple):
    """One line of a report. Without a value, `remark` says why."""

    key: str
    label: str
    value: Any
    unit: str = ""
    remark: str = ""


def as_text(items: Sequence[Item]) -> str:
    def line(item: Item) -> str:
        if item.value is None:
            return f"not available: {item.remark}"
        text = _with_unit(_text(item.value), item.unit)
        return f"{text} ({item.remark})" if item.remark else text

    return text_table([(item.label, line(item)) for item in items])


def as_json(items: Sequence[Item]) -> str:
    """Strict JSON: what is not finite is the text "inf", "-inf" or "nan"."""
    document = {item.key: _plain(item.value) for item in items}
    document["exact"] = {x.key: decimal_text(x.value) for x in items if _is_exact_number(x.value)}
    document["remarks"] = {item.key: item.remark for item in items if item.remark}
    return json.dumps(document, indent=2, allow_nan=False)


def as_latex(items: Sequence[Item]) -> str:
    def line(item: Item) -> str:
        if item.value is None:
            return _latex(f"not available: {item.remark}")
        unit = r"^\circ" if item.unit == "°" else rf"\ {_latex(item.unit)}" if item.unit else ""
        return _latex(item.value) + unit

    rows = (rf"&{_latex(item.label)} && {line(item)}" for item in items)
    return "\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}"


def _is_number(value: Any) -> bool:
    return isinstance(value, sympy.Expr) and not value.is_Matrix and value.is_number


def _is_exact_number(value: Any) -> bool:
    return _is_number(value) and not value.has(sympy.Float)


def _double(value: Any) -> complex:
    if not isinstance(value, sympy.Expr):
        return complex(value)
    if value.is_infinite:
        return complex(-math.inf if value is -sympy.oo else math.inf)
    return nearest_double(lambda: enclose(value))


def _decimal(value: Any) -> str:
    number = _double(value)
    if _is_number(value) and value.is_finite and value != 0 and not 1e-300 < abs(number) < 1e300:
        return str(value.evalf(10))
    return f"{number.real:.10g}" if number.imag == 0 else f"{number:.10g}"


def _short_exact(value: Any) -> bool:
    if not _is_exact_number(value) or value.is_infinite:
        return False
    return len(text := decimal_text(value)) <= _LONGEST_EXACT and text != _decimal(value)


def _with_unit(text: str, unit: str) -> str:
    return text + unit if unit in ("", "°") else f"{text} {unit}"


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple):
        shown = [_decimal(x) if _is_number(x) else _text(x) for x in value[:_MOST_LISTED]]
        more = f", and {len(value) - _MOST_LISTED} more" if len(value) > _MOST_LISTED else ""
        return ", ".join(shown) + more or "none"
    if isinstance(value, sympy.MatrixBase):
        return "[" + ", ".join(f"[{_text(row)}]" for row in value.tolist()) + "]"
    if isinstance(value, sympy.Basic) and not _is_number(value):
        return decimal_text(value)
    return f"{_decimal(value)} = {decimal_text(value)}" if _short_exact(value) else _decimal(value)


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, bool | str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, sympy.MatrixBase | np.ndarray):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, sympy.Basic) and not _is_number(value):
        return decimal_text(value)
    number = _double(value)
    if isinstance(value, complex) or number.imag:
        return {"real": _plain(number.real), "imag": _plain(number.imag)}
    return number.real if math.isfinite(number.real) else str(number.real)


def _latex(value: Any) -> str:
    if isinstance(value, bool | str):
        words = re.sub(r"([#$%&_{}])", r"\\\1", _text(value).replace("\\", "/"))
        return r"\text{" + words.replace("^", r"\textasciicircum{}") + "}"
    if isinstance(value, list | tuple):
        parts = [_latex_decimal(x) if _is_number(x) else _latex(x) for x in value]
        return r",\ ".join(parts) or _latex("none")
    if isinstance(value, sympy.Basic) and not _is_number(value):
        return decimal_latex(value)
    exact = rf"{decimal_latex(value)} \approx " if _short_exact(value) else ""
    return exact + _latex_decimal(value)


def _latex_decimal(value: Any) -> str:
    text = re.sub(r"e\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", _decimal(value))
    return text.replace("inf", r"\infty").replace("nan", r"\text{none}")


def complex_doubles(values: Sequence[sympy.Expr]) -> list:
    """So that a list of roots has one form in JSON, whether or not each is real."""
    return [_double(x) if x.is_number else x for x in values]
