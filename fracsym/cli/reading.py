"""The options that say how to read a data file."""

import argparse
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fracsym.errors import InputError, LimitError


def add_file_arguments(parser: argparse.ArgumentParser) -> Any:
    """Returns the group of options, for further ones."""
    parser.add_argument("file", type=Path, metavar="FILE", help="text, xlsx or MATLAB data")
    group = parser.add_argument_group("where the file leaves something open")
    add_reading_options(group)
    return group


def add_reading_options(group: Any) -> None:
    group.add_argument("--time-unit", metavar="UNIT", help="s, ms, us, min or h")
    group.add_argument("--sheet", metavar="NAME", help="a workbook's sheet, or a MATLAB matrix")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help='"." or ","')
    group.add_argument("--encoding", metavar="NAME", help="a code page, as cp1251")


def file_options(arguments: argparse.Namespace) -> tuple[Any, Any, Any]:
    return arguments.sheet, arguments.decimal, arguments.encoding


def column_of(text: str) -> str | int:
    return int(text) if re.fullmatch(r"\s*-?[0-9]{1,9}\s*", text) else text.strip()


@contextmanager
def in_command_terms() -> Iterator[None]:
    """Turns the advice in an error from Python's arguments into options."""

    def option(match: re.Match) -> str:
        value = re.sub(r'["\[\]{}]', "", match[2].replace(": ", "=").replace(", ", ","))
        value = f'"{value}"' if " " in value else value
        return f"--{match[1].replace('_', '-')} {value}".removesuffix(" True")

    try:
        yield
    except (InputError, LimitError) as error:
        pattern = (
            r'\b(\w+_unit|columns|sheet|decimal|weights|hold|stable)=("[^"]*"|\[.*?\]|\{.*?\}|True)'
        )
        text = re.sub(pattern, option, str(error)).replace("as input_offset", "as --input-offset")
        raise type(error)(text) from None
