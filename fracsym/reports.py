"""Results that print as tables, in a terminal and in a notebook."""

import html
from collections.abc import Sequence
from typing import Any


def cell_text(value: Any) -> str:
    """Floats to six digits, sequences item by item, and anything else as it prints."""
    if isinstance(value, complex) and value.imag == 0:
        value = value.real
    if isinstance(value, float | complex):
        return f"{value:.6g}"
    if isinstance(value, list | tuple):
        return ", ".join(map(cell_text, value)) or "none"
    return str(value)


def text_table(rows: Sequence[Sequence[Any]]) -> str:
    cells = [[cell_text(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


class Report:
    """A base for results, which are `@dataclass(frozen=True, repr=False)`."""

    def _rows(self) -> Sequence[Sequence[Any]]:
        """What to show: rows of equal length, each starting with its label."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return text_table(self._rows())

    def _repr_html_(self) -> str:
        def line(row: Sequence[Any]) -> str:
            label, *values = (html.escape(cell_text(value)) for value in row)
            return f"<tr><th>{label}</th>{''.join(f'<td>{x}</td>' for x in values)}</tr>"

        return f"<table>{''.join(map(line, self._rows()))}</table>"
