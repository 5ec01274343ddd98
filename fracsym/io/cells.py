"""Numbers and times, as people write them in the cells of a table."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from fracsym.errors import InputError

_LOOKALIKES = str.maketrans(
    "−–‐‑’dD\u00a0\u202f\u2009０１２３４５６７８９．－", "----'ee   0123456789.-"
)
_BODY = r"(?:\d+(?:[.,' ]\d{3})*(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_NUMBER = re.compile(rf"[-+]?{_BODY}", re.ASCII)
_COMPLEX = re.compile(rf"\(?(?:([-+]?{_BODY}) ?(?=[-+]))?([-+]?) ?({_BODY})[ij]\)?", re.ASCII)
_CLOCK = re.compile(r"(?:(\d{1,9}):)?(\d\d?):(\d\d(?:[.,]\d+)?)")
_DATE = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d{1,4}(?:[T ]+\d\d?:\d\d.{0,30})?")
_MISSING = re.compile(r"[-+]?(nan|inf(inity)?|∞)|n/?a|null|#[a-z/0]+[!?]|#n/a|#nv|#{3,}", re.I)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # a decimal mark, or one for thousands
_LONGEST = 400


def _plain(cell: str) -> str:
    return cell.strip().removeprefix("'").translate(_LOOKALIKES) if len(cell) < _LONGEST else ""


def is_number(cell: str) -> bool:
    text = _plain(cell)
    return bool(_NUMBER.fullmatch(text) or _COMPLEX.fullmatch(text))


def is_moment(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell.strip()) or _DATE.fullmatch(cell.strip()))


def is_value(cell: str) -> bool:
    """Whether it is a number, a time, or what stands for a missing one."""
    return is_number(cell) or is_moment(cell) or bool(_MISSING.fullmatch(cell.strip()))


class BadCell(Exception):
    """With the place of the cell in its column, and what is wrong with it."""


class Notation:
    """How one file writes numbers. The decimal mark is learnt from the first cells that show it."""

    def __init__(self, decimal: str | None, likely: str | None = None) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f'decimal must be "." or ",", not {decimal!r}')
        self._mark, self._likely, self._may_group = decimal, likely, decimal is not None

    def learn(self, cells: Sequence[str]) -> None:
        if self._mark and self._may_group:
            return
        votes = {".": 0, ",": 0}
        for cell in cells[: None if self._mark is None else 0]:
            if ("." in cell or "," in cell) and _NUMBER.fullmatch(text := _plain(cell)):
                last = max(votes, key=text.rfind)
                if text.count(last) > 1:
                    last = ".,".replace(last, "")
                votes[last] += not _EITHER.fullmatch(text)
                self._may_group |= text.count(".") + text.count(",") > 1
        if any(votes.values()):
            self._mark = max(votes, key=votes.__getitem__)

    def numbers(self, cells: Sequence[str], kind: type = float) -> NDArray:
        if kind is float and (quick := self._quickly(cells)) is not None:
            return quick
        values: NDArray = np.empty(len(cells), kind)
        for place, cell in enumerate(cells):
            try:
                parts = kind is complex and _COMPLEX.fullmatch(_plain(cell))
                if parts:
                    values[place] = complex(
                        self._real(parts[1] or "0"), self._real(parts[2] + parts[3])
                    )
                else:
                    values[place] = self._real(_plain(cell))
            except ValueError as error:
                raise BadCell(
                    place, f"{shown(cell)} {error}" if cell.strip() else "the cell is empty"
                ) from None
        return values

    def _quickly(self, cells: Sequence[str]) -> NDArray | None:
        text = "\n".join(cells)
        if self._mark == "," and "." not in text:
            cells = [cell.replace(",", ".") for cell in cells]
        elif self._mark == ",":
            return None
        try:
            values = np.fromiter(map(float, cells), float, len(cells))
        except ValueError:
            return None
        return values if "_" not in text and np.isfinite(values).all() else None

    def _real(self, text: str) -> float:
        if not _NUMBER.fullmatch(text):
            raise ValueError("is not a number")
        mark = self._mark or (self._likely if "," in text else ".")
        if mark is None:
            raise ValueError(
                'may have a decimal comma or a thousands comma; pass decimal="," or decimal="."'
            )
        other = ".,".replace(mark, "")
        whole, _, rest = text.partition(mark)
        is_grouped = re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{other}' ]\d{{3}})+", whole)
        if is_grouped and (self._may_group or other not in whole):
            text = re.sub(f"[{other}' ]", "", whole) + mark + rest
        elif is_grouped:
            raise ValueError(
                f'has "{other}" where other cells have "{mark}"; if it marks thousands, '
                f'pass decimal="{mark}"'
            )
        try:
            value = float(text.replace(other, "?").replace(mark, "."))
        except ValueError:
            raise ValueError(
                f'is not a number with the decimal mark "{mark}" of this file'
            ) from None
        if not math.isfinite(value):
            raise ValueError("is too large")
        return value


def microseconds(cells: Sequence[str]) -> NDArray:
    """For clock times, and for dates that start with the year."""
    values = np.empty(len(cells), np.int64)
    for place, cell in enumerate(cells):
        try:
            if clock := _CLOCK.fullmatch(cell.strip()):
                if clock[1] is None and not re.search("[.,]", cell):
                    raise BadCell(place, f"{shown(cell)} may be hours or minutes; write hh:mm:ss")
                minutes = 60 * int(clock[1] or 0) + int(clock[2])
                values[place] = 60_000_000 * minutes + round(
                    1e6 * float(clock[3].replace(",", "."))
                )
            else:
                moment = datetime.fromisoformat(cell.strip().replace("/", "-"))
                since = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime(
                    2000, 1, 1, tzinfo=UTC
                )
                values[place] = since // since.resolution
        except (ValueError, OverflowError):
            raise BadCell(
                place, f"{shown(cell)} is not a time such as 14:05:09 or 2024-03-31 14:05:09"
            ) from None
    return values


def shown(text: str) -> str:
    """For a message: short, and without control characters."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")
