"""The --plot option."""

import argparse
import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fracsym.errors import InputError
from fracsym.io.writing import check_writable, is_spare, write_atomically

_SIGNATURE = "a figure drawn by fracsym"
_METADATA_KEYS = {"png": "Software", "pdf": "Creator", "svg": "Creator"}


def add_plot_arguments(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help=f"save {what}: .png, .pdf or .svg"
    )
    parser.add_argument(
        "--force", action="store_true", help="replace a file that fracsym did not draw"
    )


def check_plot_file(arguments: argparse.Namespace) -> None:
    if arguments.plot is not None:
        _format(arguments.plot)
        check_writable(arguments.plot, _may_replace(arguments))


def save_plot(arguments: argparse.Namespace, draw: Callable[[], Any]) -> None:
    if arguments.plot is None:
        return
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    figure, content, kind = draw(), io.BytesIO(), _format(arguments.plot)
    figure.savefig(content, format=kind, dpi=120, metadata={_METADATA_KEYS[kind]: _SIGNATURE})
    pyplot.close(figure)
    write_atomically(arguments.plot, content.getvalue(), replace=_may_replace(arguments))


def _format(path: Path) -> str:
    if (kind := path.suffix.lower().lstrip(".")) not in _METADATA_KEYS:
        raise InputError(f"cannot tell the format of {path}; end its name in .png, .pdf or .svg")
    return kind


def _may_replace(arguments: argparse.Namespace) -> bool:
    return arguments.force or is_spare(arguments.plot, _SIGNATURE.encode())
