"""Loops over arrays. Callers validate their arguments; nothing here holds the GIL for long."""

import os

from fracsym._core import kernel
from fracsym.errors import InputError

_requested = os.environ.get("FRACSYM_VARIANT") or kernel.variants()[-1]
if _requested not in kernel.variants():
    raise InputError(
        f"FRACSYM_VARIANT is {_requested!r}, but this processor runs only "
        + ", ".join(kernel.variants())
    )
kernel.use_variant(_requested)
