"""One reader for every kind of file: it finds the table, and gives columns of it in chunks."""

import io
import itertools
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracsym.errors import InputError, LimitError
from fracsym.io.binary_rows import MAX_UNPACKED, matlab_sheets, workbook_sheets
from fracsym.io.cells import BadCell, Notation, is_moment, is_value, microseconds, shown
from fracsym.io.layout import Layout, find_layout, is_comment, is_data, width_of
from fracsym.io.text_rows import Row, lines_of, rows_of

MAX_ROWS = 10_000_000
_CHUNK_CELLS = 1 << 16
Wanted = Callable[[list[str]], bool]
Column = tuple[int, type]  # its place, and float, complex, or int for seconds or clock times


class Table:
    def __init__(
        self, rows: Iterator[Row], first: Row, layout: Layout, notation: Notation, word: str
    ) -> None:
        self._rows, self._layout, self._notation, self.word = rows, layout, notation, word
        self.names, self.first = layout.names, first[1]
        self.width = max(width_of(self.first), width_of(self.names))
        self.filled = [k for k, cell in enumerate(self.first) if cell.strip()]
        self._origins: dict[int, int] = {}

    def name(self, place: int) -> str:
        return (self.names[place] if place < len(self.names) else "") or f"column {place}"

    def listing(self) -> str:
        if not self.names:
            return f"it has {len(self.filled)} columns and no header"
        names = [shown(x) for x in self.names if x]
        return f"its columns are {', '.join(names[:12])}{', ...' * (len(names) > 12)}"

    def has_moments(self, place: int) -> bool:
        return any(map(is_moment, self.first[place : place + 1]))

    def read(self, columns: Sequence[Column]) -> list[NDArray]:
        """The line numbers, and then each column."""
        chunks, count = [], 0
        for chunk in self.chunks(columns):
            chunks.append(chunk)
            if (count := count + chunk[0].size) > MAX_ROWS:
                raise LimitError(f"it has more than {MAX_ROWS:,} rows")
        return [np.concatenate(parts) for parts in zip(*chunks, strict=True)]

    def chunks(self, columns: Sequence[Column]) -> Iterator[list[NDArray]]:
        places = [place for place, _ in columns]
        rows = self._data(places)
        while chunk := list(itertools.islice(rows, max(_CHUNK_CELLS // self.width, 256))):
            lines, cells = zip(*chunk, strict=True)
            texts = [[row[k] if k < len(row) else "" for row in cells] for k in places]
            self._notation.learn([cell for column in texts for cell in column])
            values, faults = [np.array(lines)], []
            for column, text in zip(columns, texts, strict=True):
                try:
                    values.append(self._converted(text, *column))
                except BadCell as bad:
                    faults.append((lines[bad.args[0]], self.name(column[0]), bad.args[1]))
            if faults:
                line, name, fault = min(faults)
                raise InputError(
                    f"{self.word} {line}, {shown(name) if self.names else name}: {fault}"
                )
            yield values

    def _converted(self, cells: list[str], place: int, kind: type) -> NDArray:
        if kind is not int or not self.has_moments(place):
            return self._notation.numbers(cells, complex if kind is complex else float)
        counts = microseconds(cells)
        return (counts - self._origins.setdefault(place, int(counts[0]))) / 1e6

    def _data(self, places: list[int]) -> Iterator[Row]:
        """Only blank lines, comments and repeats of the header are passed over without a word."""
        least = 1 + max((k for k, x in enumerate(self.first) if is_value(x)), default=0)
        most = max(self.width, len(self.names))
        text: Row | None = None
        lead, is_first = min(places), True
        for row in self._rows:
            line, cells = row
            is_plain = (
                least <= len(cells)
                and lead < len(cells)
                and cells[lead][-1:].isdigit()
                and cells[0][:1] in "0123456789-"
            )
            if not is_plain and not is_first:
                if not width_of(cells) or is_comment(cells) or cells in self._layout.header_rows:
                    continue
                opening = next(x for x in cells if x.strip())
                if not is_data([opening, *(cells[k] for k in places if k < len(cells))]):
                    text = text or row
                    continue
            if text:
                raise InputError(
                    f"{self.word} {text[0]}: {shown(' '.join(text[1]))} is not a row of numbers, "
                    "and more data follow; remove it, or start it with #"
                )
            if len(cells) < least or (len(cells) > most and width_of(cells) > most):
                raise InputError(
                    f"{self.word} {line} has {width_of(cells)} cells, "
                    f"but the table has {self.width} columns"
                )
            is_first = False
            yield row
        if text:
            _warn(f"the table ends before {self.word} {text[0]}, {shown(' '.join(text[1]))}")


@contextmanager
def open_table(
    path: Any,
    wanted: Wanted,
    sheet: Any = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Iterator[tuple[Table, io.BufferedReader]]:
    """The table, and the file behind it. Errors in the block are given the file's name."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {type(path).__name__}")
    try:
        file = open(os.path.expanduser(path), "rb")  # noqa: SIM115
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    try:
        with file:
            yield _table(file, os.fspath(path), wanted, sheet, decimal, encoding), file
    except (InputError, LimitError) as error:
        raise type(error)(f"{path}: {error}") from None


def _table(
    file: io.BufferedReader, name: str, wanted: Wanted, sheet: Any, decimal: Any, encoding: Any
) -> Table:
    try:
        start = file.peek(128)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or encrypted Excel file; save it as plain xlsx or CSV")
    is_workbook = start.startswith(b"PK\x03\x04")
    is_old_matlab = name.lower().endswith(".mat") and b"\0" in start[:4] and b"\0\0" in start[:20]
    if is_workbook or start[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM") or is_old_matlab:
        if len(content := file.read(MAX_UNPACKED + 1)) > MAX_UNPACKED:
            raise LimitError(f"it is larger than {MAX_UNPACKED:,} bytes")
        sheets = workbook_sheets(content) if is_workbook else matlab_sheets(content)
        head, layout = _chosen_sheet(sheets, sheet, wanted)
        rest, separator, word = iter(list[Row]()), "", "row"
    else:
        if sheet is not None:
            raise InputError("it is a text file, which has no sheets")
        head, rest, separator = rows_of(lines_of(file, encoding), decimal)
        layout, word = find_layout(head, separator, wanted), "line"
    if layout is None:
        raise InputError("there is no table of numbers in it" if head else "it is empty")
    for line, cells in [] if layout.names else head[: layout.start]:
        is_alike = len(cells) == len(head[layout.start][1]) and separator == " "
        if not is_comment(cells) and any(map(is_value, cells if is_alike else cells[:1])):
            _warn(f"{word} {line} holds numbers, but was taken for a title")
            break
    notation = Notation(decimal, "," if separator == ";" else None)
    return Table(
        itertools.chain(head[layout.start :], rest), head[layout.start], layout, notation, word
    )


def _chosen_sheet(
    sheets: dict[str, list[Row]], sheet: Any, wanted: Wanted
) -> tuple[list[Row], Layout | None]:
    if sheet is not None:
        names = [x for k, x in enumerate(sheets) if sheet in (x, k)]
        names = names or [x for x in sheets if x.casefold() == str(sheet).casefold()]
        if not names:
            raise InputError(f"it has no sheet {sheet!r}, only {', '.join(map(shown, sheets))}")
        sheets = {names[0]: sheets[names[0]]}
    layouts = {name: x for name, rows in sheets.items() if (x := find_layout(rows, "", wanted))}
    layouts = {name: x for name, x in layouts.items() if x.is_wanted} or layouts
    if len(layouts) > 1:
        raise InputError(
            f"it has several tables: {', '.join(map(shown, layouts))}; choose one, "
            f'as with sheet="{shown(next(iter(layouts)))[1:-1]}"'
        )
    name = next(iter(layouts), "")
    return sheets.get(name) or next(iter(sheets.values()), []), layouts.get(name)


def _warn(message: str) -> None:
    warnings.warn(message, UserWarning, stacklevel=2)
