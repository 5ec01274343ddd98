"""The word-length report."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from fracsym.errors import InputError
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.numerics.calls import guarded
from fracsym.reports import Report
from fracsym.simulate.rounding.structures import structures_of
from fracsym.simulate.rounding.trial import Rounding, Trial
from fracsym.simulate.rounding.words import label_of, word_of

_MOST_SAMPLES = 10**7


@dataclass(frozen=True, repr=False)
class WordLength(Report):
    """What `word_length` returns. `report[structure, format]` is one of its `cases`.

    >>> import fracsym as fs
    >>> fs.simulate.word_length(fs.dtf([1], [1, -0.996], dt=1), formats=[2])["direct", 2].radius
    1.0
    """

    exact: Rounding
    cases: dict[tuple[str, int | str], Rounding]
    fewest_digits: dict[str, int | None]
    samples: int

    def __getitem__(self, key: tuple[str, int | str]) -> Rounding:
        if not isinstance(key, tuple) or key not in self.cases:
            raise InputError(f"the report has no {key!r}; it has {', '.join(map(str, self.cases))}")
        return self.cases[key]

    def _rows(self) -> list[list[str]]:
        def row(structure: str, format: Any, case: Rounding) -> list[str]:
            label = format if isinstance(format, str) else f"{format} decimals"
            # Enough digits to tell the radius from 1.
            places = max(4, 1 - math.floor(math.log10(abs(case.radius - 1) or 1)))
            figures = f"{case.radius:.{places}f} {case.pole_shift:.1e} {case.response_error:.1e}"
            return [structure, label, "yes" if case.stable else "no", *figures.split()]

        rows = [["structure", "format", "stable", "radius", "pole shift", "response error"]]
        rows.append([*row("exact", "", self.exact)[:4], "", ""])
        for name, digits in self.fewest_digits.items():
            rows += [row(*key, case) for key, case in self.cases.items() if key[0] == name]
            enough = (
                ["no decimals", "will do"] if digits is None else [f"{digits}+ decimals", "yes"]
            )
            rows.append([name, *enough, "", "", ""])
        return rows


@guarded
def word_length(
    controller: DiscreteTransferFunction,
    plant: Any = None,
    *,
    formats: Any = ("float32", "fixed16", "fixed32", 4),
    computation_delay: Any = 0,
    samples: int | None = None,
) -> WordLength:
    """How rounding the coefficients of a discrete `controller` moves poles and the step response.

    These are of the loop with the `plant`, behind a hold and `computation_delay` seconds, or
    else of the controller alone. Each of the `formats` is "float32", "float64", "fixedN" for N
    bits, or a number of printed decimals. Responses are compared over `samples` samples. The
    result's `fewest_digits` has, for each structure, the decimals from which on all are stable.

    >>> import fracsym as fs
    >>> C = fs.discretize("1 + 2/s^1.5", 0.01, n=3)
    >>> report = fs.simulate.word_length(C, "1/(s + 1)", formats=["float32", 3])
    >>> report["sections", "float32"].stable, report["direct", 3].response_error > 1e-3
    (True, True)
    """
    formats = [formats] if isinstance(formats, str) or not np.iterable(formats) else list(formats)
    formats = [*map(label_of, formats)]
    words = [*map(word_of, formats)]
    if samples is not None and not (
        isinstance(samples, numbers.Integral) and 1 < int(samples) <= _MOST_SAMPLES
    ):
        raise InputError(f"samples must be an integer from 2 to {_MOST_SAMPLES}, not {samples!r}")
    loop = Trial(controller, plant, computation_delay, samples)
    structures = structures_of(controller, loop.controller)
    cases = {
        (name, format): loop.case(structure(word))
        for name, structure in structures.items()
        for format, word in zip(formats, words, strict=True)
    }
    fewest = {name: loop.fewest_digits(x, name == "direct") for name, x in structures.items()}
    return WordLength(loop.exact, cases, fewest, loop.samples)
