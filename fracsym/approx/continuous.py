"""Integer-order approximations of a continuous model."""

from typing import Any

from fracsym.approx.rational.piecewise import Piecewise
from fracsym.approx.rational.settings import (
    MAX_ROUNDING_DIGITS,
    Settings,
    checked_band,
    checked_count,
    checked_method,
    checked_switches,
)
from fracsym.models.building import tf


def approximate(
    G: Any,
    method: str = "oustaloup",
    *,
    band: Any = None,
    n: int | None = None,
    tol: float | None = None,
    form: str | None = None,
    inverted: bool = False,
    split: bool | str = True,
    pade: int | None = None,
    digits: int = 30,
) -> Any:
    """An integer-order model that is close to G on a band of frequencies."""
    settings = Settings(
        *checked_method(method, form),
        checked_band((1e-3, 1e3) if band is None else band),
        *checked_switches(inverted, split),
        pade=None if pade is None else checked_count(pade, "pade"),
        digits=checked_count(digits, "digits", MAX_ROUNDING_DIGITS),
    )
    pairs = checked_count(11 if n is None else n, "n")
    return tf(Piecewise(tf(G).expr, settings).result(pairs, settings))
