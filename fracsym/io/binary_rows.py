"""The rows of Excel workbooks and MATLAB files, as the text that they would export."""

import datetime
import io
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracsym.errors import FracsymError, InputError, LimitError
from fracsym.io.text_rows import Row

MAX_UNPACKED = 1 << 28
MAX_CELLS = 5_000_000
_MAT_MATRIX, _MAT_COMPRESSED = 14, 15
_MAT_DATA = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}


@contextmanager
def _parsing(kind: str) -> Iterator[None]:
    """The libraries raise errors of every class for a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except FracsymError:
        raise
    except Exception as error:
        raise InputError(f"it is damaged, or no {kind} ({type(error).__name__})") from None


def _check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise LimitError(f"it holds more than {limit:,} {what}; export the columns as text")


def workbook_sheets(content: bytes) -> dict[str, list[Row]]:
    import openpyxl

    sheets, count = dict[str, list[Row]](), 0
    with _parsing("xlsx workbook"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_size(sum(x.file_size for x in archive.infolist()), MAX_UNPACKED, "bytes")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state them wrongly, which would cut rows off
            rows = sheets[sheet.title] = []
            for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                _check_size(count := count + max(len(values), 1), MAX_CELLS, "cells")
                if any(cells := [*map(_text, values)]):
                    rows.append((number, cells))
            width = max((len(cells) for _, cells in rows), default=0)
            _check_size(width * len(rows), MAX_CELLS, "cells")
            for _, cells in rows:
                cells += [""] * (width - len(cells))
    return sheets


def _text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else str(value)


def matlab_sheets(content: bytes) -> dict[str, list[Row]]:
    """Vectors of one length make a table, under their names. Each matrix is one without names."""
    from scipy.io import loadmat

    if content.startswith(b"MATLAB 7.3"):
        raise InputError("it is a MATLAB 7.3 file; save it again with save(..., '-v7')")
    with _parsing("MATLAB file"):
        if content[126:128] in (b"IM", b"MI"):
            _check_elements(memoryview(content)[128:], "<" if content[126] == 73 else ">", [0])
        variables = loadmat(io.BytesIO(content), simplify_cells=True)
        arrays = {name: x for name, x in _arrays(variables, "") if not name.startswith("__")}
    _check_size(sum(x.size for x in arrays.values()), MAX_CELLS, "numbers")
    sheets = {}
    for length in {x.size for x in arrays.values() if x.ndim == 1}:
        vectors = {name: x.tolist() for name, x in arrays.items() if x.shape == (length,)}
        sheets[f"vectors of {length}"] = [
            (0, [*vectors]),
            *_numbered(zip(*vectors.values(), strict=True)),
        ]
    for name, x in arrays.items():
        if x.ndim == 2:
            sheets[name] = _numbered((x if len(x) >= x.shape[1] else x.T).tolist())
    return sheets


def _numbered(rows: Any) -> list[Row]:
    def text(x: complex) -> str:
        return str(x if x.imag else x.real) if np.isfinite(x) else "nan"

    return [(number, [*map(text, row)]) for number, row in enumerate(rows, 1)]


def _arrays(fields: dict, prefix: str) -> Iterator[tuple[str, NDArray]]:
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _arrays(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and value.size > 1 and value.dtype.kind in "biufc":
            yield prefix + name, value


def _check_elements(data: memoryview, order: str, unpacked: list[int], depth: int = 0) -> None:
    """SciPy trusts the tags: a false one can crash it, or make it claim all memory."""
    place, index, parts = 0, 0, 0
    while place < len(data):
        kind, size = struct.unpack_from(order + "II", data, place)
        start, end = place + 8, place + 8 + size + -size % 8
        if kind >> 16:
            kind, size, start, end = kind & 0xFFFF, kind >> 16, place + 4, place + 8
        body = data[start : start + size]
        if len(body) < size or depth > 32:
            raise ValueError
        if kind == _MAT_COMPRESSED and depth == 0:
            inner = zlib.decompressobj().decompress(body, MAX_UNPACKED + 1 - unpacked[0])
            unpacked[0] += len(inner)
            _check_size(unpacked[0], MAX_UNPACKED, "bytes")
            _check_elements(memoryview(inner), order, unpacked)
            end = start + size
        elif kind == _MAT_MATRIX and index >= parts:
            _check_elements(body, order, unpacked, depth + 1)
        elif kind not in _MAT_DATA or depth == 0:
            raise ValueError
        elif index == 0:
            parts = _least_parts(struct.unpack_from(order + "I", body)[0])
        elif (
            index == 1
            and kind == 5
            and np.frombuffer(body, order + "u4").prod(dtype=float) > MAX_UNPACKED / 8
        ):
            raise LimitError("an array in it is too large; export the columns as text")
        place, index = end, index + 1
    if index < parts:
        raise ValueError


def _least_parts(flags: int) -> int:
    """Flags, shape and name, and then the real, imaginary and index arrays that the class has."""
    kind, is_complex = flags & 0xFF, flags >> 11 & 1
    return {4: 4, 5: 6 + is_complex}.get(kind, 4 + is_complex if 6 <= kind <= 15 else 3)
