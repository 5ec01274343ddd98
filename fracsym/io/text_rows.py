"""The rows of a text file, whatever its encoding, line ending and separator."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from fracsym.errors import InputError, LimitError
from fracsym.io.cells import is_moment, is_number

Row = tuple[int, list[str]]  # with its line number

MAX_LINE = 100_000
HEAD_LINES, _HEAD_CHARACTERS = 50_000, 1 << 22
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_UNDECODED = re.compile("[\udc80-\udcff]")
_SPACED_CELL = re.compile(r'"([^"]*)"(?![^ \t])|([^ \t]+)')


def lines_of(file: io.BufferedReader, encoding: str | None) -> Iterator[tuple[int, str]]:
    """The lines that are not blank. One that is not UTF-8 is taken as Windows-1252."""
    encoding = _marked_encoding(file.peek(512)[:512]) or encoding or "utf-8"
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    try:
        text = io.TextIOWrapper(file, encoding, errors)
    except (LookupError, TypeError, ValueError):
        raise InputError(f"there is no text encoding named {encoding!r}") from None
    try:
        for number, line in enumerate(iter(lambda: _line(text), ""), 1):
            if len(line) > MAX_LINE:
                raise LimitError(f"line {number} is longer than {MAX_LINE:,} characters")
            if not line.isascii():
                if _UNDECODED.search(line):
                    line = line.encode("utf-8", errors).decode("cp1252", "replace")
                line = re.sub("[\ufeff\u200b-\u200f\u2060]", "", line)
            if line := line.rstrip("\n\x1a\x00 "):
                if "\x00" in line:
                    raise InputError(
                        f"line {number} is not text; export the data as text, xlsx or mat"
                    )
                yield number, line
    finally:
        if not file.closed:
            text.detach()  # the file is the caller's to close


def _line(text: io.TextIOWrapper) -> str:
    try:
        return text.readline(MAX_LINE + 1)
    except UnicodeError:
        raise InputError(f"the text is not in the encoding {text.encoding}") from None


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def rows_of(
    lines: Iterator[tuple[int, str]], decimal: str | None
) -> tuple[list[Row], Iterator[Row], str]:
    """The first rows, the others, and the separator, which is " " for any run of blanks."""
    head, size = [], 0
    for item in itertools.islice(lines, HEAD_LINES):
        head.append(item)
        if (size := size + len(item[1])) > _HEAD_CHARACTERS:
            break
    separator = _separator([line for _, line in head], decimal)
    rows = list(_split(_joined(head, separator), separator))
    return rows, _split(lines, separator), separator


def _split(lines: Iterable[tuple[int, str]], separator: str) -> Iterator[Row]:
    return ((number, cells_of(line, separator)) for number, line in lines)


def cells_of(line: str, separator: str) -> list[str]:
    """Line by line, so that a stray quotation mark cannot swallow the rows after it."""
    if separator == " ":
        cells = [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
        if cells and cells[0][:1].isalpha() and 2 * sum(map(is_number, cells)) < len(cells):
            wide = re.split(r"\s{2,}|\t", line.strip())  # headings may hold single blanks
            return wide if len(wide) > 1 and '"' not in line else cells
        return cells
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _joined(lines: list[tuple[int, str]], separator: str) -> Iterator[tuple[int, str]]:
    """Mends a quoted heading that a spreadsheet has wrapped."""
    opening, pending = re.compile(rf'(^|[{separator}])"[^"]+$'), None
    for number, line in lines:
        if (
            pending
            and '"' in line
            and not re.search(r"\d", line.partition('"')[0])
            and len(pending[1] + line) < MAX_LINE
        ):
            number, line = pending[0], f"{pending[1]} {line}"
        elif pending:
            yield pending
        pending = (number, line) if line.count('"') % 2 and opening.search(line) else None
        if not pending:
            yield number, line
    if pending:
        yield pending


def _separator(lines: list[str], decimal: str | None) -> str:
    """The one that leaves the most digits in cells that are numbers."""
    sample = [x[:2000] for x in lines[-400:] if not x.lstrip().startswith(("#", "%"))]
    sample = [x for x in sample if re.search(r"\d", x)]
    bare = [x for x in sample if not re.search(r"[^\W\deEdDijT]", x)]  # without words: no titles
    sample = (bare if {*bare} & {*sample[-10:]} else sample)[-60:]
    votes: Counter[str] = Counter()
    candidates = "\t;| ," if decimal == "," else "\t;|, "
    for line in sample:
        digits = {x: _digits(cells_of(line, x)) for x in candidates if x in line or x == " "}
        most = max(digits.values())
        votes.update({x: most for x in digits if digits[x] == most})
    return max(candidates, key=votes.__getitem__) if votes.total() else " "


def _digits(cells: list[str]) -> int:
    return sum(sum(map(str.isdigit, x)) for x in cells if is_number(x) or is_moment(x))
