"""What `approximate` was asked for, checked."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from flint import fmpq

from fracsym.approx.rational.operators import OPERATORS, Band
from fracsym.approx.rational.ratio import rational
from fracsym.calculus.exact import exact
from fracsym.errors import InputError, LimitError
from fracsym.numerics.arrays import is_whole_number, positive_real

MAX_PAIRS = 100
MAX_ROUNDING_DIGITS = 1000
_EXTREME_FREQUENCY = 1e30
_LEAST_TOLERANCE = 1e-13

METHODS = (*OPERATORS, "aaa")
FORMS = {
    "piecewise": tuple(OPERATORS),
    "lumped": ("carlson", "matsuda", "cfe-high", "cfe-low", "aaa"),
}


@dataclass(frozen=True)
class Settings:
    method: str
    form: str
    band: Band
    inverted: bool
    split: bool | str
    pade: int | None
    digits: int

    @property
    def edges(self) -> tuple[float, float]:
        return float(self.band[0]), float(self.band[1])

    def widened(self, factor: fmpq) -> "Settings":
        return replace(self, band=(self.band[0] / factor, self.band[1] * factor))

    def whole_part(self, order: fmpq) -> int:
        """The n of Valério 2005, eq. 3.122."""
        if self.split == "floor" or order.q == 1:
            return int(order.floor())
        return int(order.trunc()) if self.split else 0


def checked_method(method: Any, form: Any) -> tuple[str, str]:
    if not isinstance(method, str):
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    name = method.lower().replace("_", "-").replace("crone", "oustaloup")
    if name not in METHODS:
        raise InputError(f"there is no method {method!r}; choose from {', '.join(METHODS)}")
    if form is None:
        form = "lumped" if name == "aaa" else "piecewise"
    if not isinstance(form, str) or form not in FORMS:
        raise InputError(f"form must be 'piecewise' or 'lumped', not {form!r}")
    if name not in FORMS[form]:
        raise InputError(f"{name} has no {form} form; these have: {', '.join(FORMS[form])}")
    return name, form


def checked_band(band: Any) -> Band:
    try:
        low, high = band
    except (TypeError, ValueError):
        raise InputError(f"band must be a pair (low, high) in rad/s, not {band!r}") from None
    if positive_real(low, "the band's low edge") >= positive_real(high, "the band's high edge"):
        raise InputError(f"band must be (low, high) with low < high, not {band!r}")
    if low < 1 / _EXTREME_FREQUENCY / 2 or high > _EXTREME_FREQUENCY:
        raise LimitError("the band is past the limits of 1e-30 and 1e30 rad/s")
    return rational(exact(low), 50), rational(exact(high), 50)


def checked_count(count: Any, name: str, limit: int = MAX_PAIRS) -> int:
    if not is_whole_number(count) or int(count) < 1:
        raise InputError(f"{name} must be a positive integer, not {count!r}")
    if int(count) > limit:
        raise LimitError(f"{name} is {count}; the limit is {limit}")
    return int(count)


def checked_switches(inverted: Any, split: Any) -> tuple[bool, bool | str]:
    if not np.isscalar(inverted) or inverted not in (True, False):
        raise InputError(f"inverted must be True or False, not {inverted!r}")
    if not np.isscalar(split) or split not in (True, False, "floor"):
        raise InputError(f"split must be True, False or 'floor', not {split!r}")
    return bool(inverted), "floor" if split == "floor" else bool(split)


def checked_tolerance(tol: Any) -> float:
    if not positive_real(tol, "tol") < 1:
        raise InputError(f"tol is a relative error, so it must be below 1, not {tol!r}")
    if tol < _LEAST_TOLERANCE:
        raise LimitError(f"tol is {tol:g}; the least that can be checked is {_LEAST_TOLERANCE:g}")
    return float(tol)
