"""Writes a file whole or not at all."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from fracsym.errors import InputError

_LARGEST_SPARE = 1 << 26


def is_spare(path: Path, signature: bytes) -> bool:
    """Whether a file is empty or bears `signature`, so that replacing it loses nobody's work."""
    try:
        if not path.is_file() or path.stat().st_size > _LARGEST_SPARE:
            return False
        content = path.read_bytes()
    except OSError:
        return False
    return not content or signature in content


def check_writable(path: Path, replace: bool) -> None:
    """Raises before any work is spent on a result that could not be saved."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
    if path.exists() and not replace:
        raise InputError(f"{path} exists; choose another name, or pass --force to replace it")


def write_atomically(path: Path, content: bytes, *, replace: bool) -> None:
    with atomic_file(path, replace=replace) as file:
        file.write(content)


@contextmanager
def atomic_file(path: Path, *, replace: bool) -> Iterator[BinaryIO]:
    """A file that takes the name `path` only once the block has ended well."""
    check_writable(path, replace)
    target = path.resolve()  # so that a link stays a link
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file")
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        check_writable(path, replace)  # it may have appeared meanwhile
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def check_apart(output: Path | None, source: Path) -> None:
    with suppress(OSError):
        if output is not None and output.samefile(source):
            raise InputError(f"{output} is the input, which is never replaced; choose another name")


def inert(text: str) -> str:
    """A cell for a CSV file that no spreadsheet takes for a formula, whatever its separator."""
    plain = "".join(c if c.isprintable() else " " for c in text).strip()
    return re.sub(r'(^|[;,])(?=[\s"]*[-=+@＝＋－＠])', r"\1'", plain)
