"""The result of `verify`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import sympy

from fracsym.calculus.printing import decimal_text
from fracsym.errors import UndecidedError
from fracsym.models.tokens import canonical_name
from fracsym.reports import Report, cell_text

Status = Literal["proved", "holds", "refuted", "undecided"]


class Values(dict):
    """The values of symbols, which may also be looked up by name."""

    def __missing__(self, key: Any) -> sympy.Expr:
        for symbol, value in self.items():
            if canonical_name(str(symbol)) == canonical_name(str(key)):
                return value
        raise KeyError(key)

    def __str__(self) -> str:
        return ", ".join(f"{symbol} = {decimal_text(value)}" for symbol, value in self.items())


@dataclass(frozen=True, repr=False)
class Verdict(Report):
    """What `verify` found. It is true if proved or holding, and raises if undecided.

    - `status`: "proved", "holds", "refuted" or "undecided"; `reason` says why, in words.
    - `max_error`: the largest error seen, on the scale of the tolerance; absolute without one.
    - `worst_point`: the values of the symbols there, and `values`: those of the two sides.
    - `counterexample`: that point if the claim is refuted, else None.
    - `points`: how many were compared, to at least `digits` digits; at `skipped` others a side
      had no value.

    >>> import fracsym as fs
    >>> verdict = fs.verify("sin(x)", "x", {"x": (0, 0.5)}, atol=0.01)
    >>> verdict.status, verdict.counterexample, round(verdict.max_error, 6)
    ('refuted', {x: 1/2}, 0.020574)
    """

    status: Status
    reason: str
    max_error: Any = None
    worst_point: Values | None = None
    values: tuple[sympy.Expr, sympy.Expr] | None = None
    points: int = 0
    digits: int = 0
    skipped: int = 0

    @property
    def counterexample(self) -> Values | None:
        return self.worst_point if self.status == "refuted" else None

    def __bool__(self) -> bool:
        if self.status == "undecided":
            raise UndecidedError(f"the claim is neither confirmed nor refuted: {self.reason}")
        return self.status != "refuted"

    def _rows(self) -> Sequence[Sequence[Any]]:
        rows: list[tuple[str, Any]] = [("status", self.status), ("reason", self.reason)]
        if self.worst_point:
            rows.append(
                ("counterexample" if self.counterexample else "worst at", str(self.worst_point))
            )
        if self.values is not None:
            rows += zip(("left side", "right side"), map(str, self.values), strict=True)
            error = self.max_error
            rows.append(
                ("error", cell_text(error) if isinstance(error, float) else sympy.Float(error, 6))
            )
        if self.points:
            rest = f"; no value at {self.skipped} more" if self.skipped else ""
            rows.append(("points", f"{self.points}, to {self.digits} digits{rest}"))
        return rows
