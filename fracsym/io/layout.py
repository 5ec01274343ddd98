"""Finds a table and its headings among the first rows of a file."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from fracsym.io.cells import is_value
from fracsym.io.column_names import is_units_row
from fracsym.io.text_rows import Row

_LOOK_BACK = 6
_COMMENT = re.compile(r"\s*(#|%|//|!)")


class Layout(NamedTuple):
    """`start` is the place of the first row of data. `names` is empty if there is no header."""

    start: int
    names: list[str]
    header_rows: list[list[str]]
    is_wanted: bool = False


def is_comment(cells: list[str]) -> bool:
    return bool(cells and _COMMENT.match(cells[0]) and not is_value(cells[0]))


def is_data(cells: list[str]) -> bool:
    """Even with bad cells, since a row that is taken for a title would be lost."""
    filled = [x.strip() for x in cells if x.strip()]
    if not filled or is_comment(cells):
        return False
    values = [x for x in filled if is_value(x)]
    if values and {*values} == {"1"} and not is_value(filled[0]) and is_units_row(cells):
        return False
    return bool(values) or all(re.match(r"[-+−]?[.,]?\d", x) for x in filled)


def width_of(cells: list[str]) -> int:
    return next((len(cells) - k for k, x in enumerate(reversed(cells)) if x.strip()), 0)


def find_layout(
    rows: list[Row], separator: str, wanted: Callable[[list[str]], bool]
) -> Layout | None:
    """The first table with headings that are `wanted`, or else the largest."""
    kinds: list[bool] = []
    for place, (_, cells) in enumerate(rows):
        kinds.append(is_data(cells) and not _is_spaced_heading(cells, separator))
        if kinds[-1] and not (place and kinds[-2]):
            for layout in _headed(rows, kinds, place, separator):
                if wanted(layout.names):
                    return layout._replace(is_wanted=True)
    shapes = [_shape(cells) if kind else None for (_, cells), kind in zip(rows, kinds, strict=True)]
    if not any(kinds):
        return None
    counts = Counter(x for x in shapes if x)
    usual = max(counts, key=lambda shape: (counts[shape] * shape[0], shape))
    start = shapes.index(usual)
    while start and kinds[start - 1] and _belongs(rows[start - 1][1], usual):
        start -= 1
    return next(_headed(rows, kinds, start, separator), Layout(start, [], []))


def _is_spaced_heading(cells: list[str], separator: str) -> bool:
    """As "Run 5", split at its blank."""
    return (
        separator == " " and not is_value(cells[0]) and 2 * sum(map(is_value, cells)) <= len(cells)
    )


def _shape(cells: list[str]) -> tuple[int, int]:
    """How many cells have values, and where the last of them is."""
    places = [k for k, x in enumerate(cells) if is_value(x)]
    return len(places), max(places, default=0)


def _belongs(cells: list[str], usual: tuple[int, int]) -> bool:
    filled = [x for x in cells if x.strip()]
    return is_value(filled[0]) or (width_of(cells) > usual[1] and len(filled) >= usual[0])


def _headed(rows: list[Row], kinds: list[bool], start: int, separator: str) -> Iterator[Layout]:
    """Each reading of the rows above `start` as names with units, the nearest first."""
    first, units, above = rows[start][1], list[list[str]](), list[list[str]]()
    places = (k for k in range(start - 1, max(start - 1000, -1), -1) if width_of(rows[k][1]))
    for place, _ in zip(places, range(_LOOK_BACK), strict=False):
        cells = rows[place][1]
        if kinds[place]:
            break
        above.append(cells)
        names = _aligned(cells, first, separator)
        if is_units_row(cells) and not units and (names or separator != " "):
            units = [names or cells]
        elif names:
            yield Layout(start, _with_units(names, units), above[:])
    if units and _aligned(units[0], first, separator):
        yield Layout(start, units[0], above)


def _with_units(names: list[str], units: list[list[str]]) -> list[str]:
    marks = [x.strip().strip("()[]") for x in units[0]] if units else []
    marks += [""] * len(names)
    return [
        f"{x} ({unit})" if unit and unit != x else x for x, unit in zip(names, marks, strict=False)
    ]


def _aligned(cells: list[str], first: list[str], separator: str) -> list[str] | None:
    """A name for each column of the row `first`, if the cells can be read so."""
    if is_comment(cells):
        cells = [re.sub(r"^\s*[#%/!]+", "", cells[0]), *cells[1:]]
    names, filled = [x.strip() for x in cells], [x.strip() for x in cells if x.strip()]
    places = [k for k, x in enumerate(first) if x.strip()]
    if not any(map(str.isalpha, "".join(filled))):
        return None
    is_title = len(filled) == 1 < len(places) - 1
    if separator != " " and not is_title and len(names) > _shape(first)[1]:
        is_padded = separator == "\t" and len(filled) == len(places)
        if not is_padded or all(k < len(names) and names[k] for k in places):
            return names
    text = " ".join(filled)
    glued = re.findall(
        r"[^\s(\[]*(?:\s*(?:\([^()]*\)|\[[^\[\]]*\]|/\s*[^\s(\[]+))+[^\s(\[]*|\S+", text[:5000]
    )
    for split in (filled, re.split(r"\s*[,;\t]\s*", text), re.split(r"\s{2,}", text), glued):
        if len(split) == len(places):
            found = dict(zip(places, split, strict=True))
            return [found.get(k, "").strip() for k in range(places[-1] + 1)]
    return [text] if len(places) == 1 == len(first) else None
