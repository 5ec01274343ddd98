"""The approximation methods side by side, on one model."""

import html
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy

from fracsym.analysis.frequency_grid import continuous_phase
from fracsym.approx.continuous import approximate, default_band
from fracsym.approx.rational.quality import error_grid, quotient, supremum
from fracsym.approx.rational.ratio import ratio_of
from fracsym.approx.rational.settings import (
    FORMS,
    METHODS,
    checked_band,
    checked_count,
    checked_method,
    checked_tolerance,
)
from fracsym.errors import InputError, LimitError
from fracsym.models.building import siso, without_parameters
from fracsym.models.transfer_function import TransferFunction
from fracsym.numerics.calls import guarded, without_accuracy_warnings
from fracsym.reports import Report

_HEADINGS = ("order", "gain error", "phase error", "relative error", "stable", "minimum phase")


@dataclass(frozen=True, repr=False)
class Approximation(Report):
    """One method's result, with its largest errors: in dB, in degrees, and as |A/G - 1|."""

    model: TransferFunction
    order: int
    gain_error: float
    phase_error: float
    relative_error: float
    stable: bool
    minimum_phase: bool

    def _cells(self) -> list[Any]:
        errors = (
            f"{self.gain_error:.3g} dB",
            f"{self.phase_error:.3g}°",
            f"{self.relative_error:.2g}",
        )
        return [
            self.order,
            *errors,
            *("yes" if x else "no" for x in (self.stable, self.minimum_phase)),
        ]

    def _rows(self) -> list[tuple[str, Any]]:
        return list(zip(_HEADINGS, self._cells(), strict=True))


@dataclass(frozen=True, repr=False)
class Comparison(Report, Mapping[str, Approximation]):
    """Maps each method to its `Approximation`. `refused` has the reasons of those without one."""

    band: tuple[float, float]
    results: dict[str, Approximation]
    refused: dict[str, str] = field(default_factory=dict)

    def __getitem__(self, method: str) -> Approximation:
        return self.results[method]

    def __iter__(self) -> Iterator[str]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def _rows(self) -> list[Sequence[Any]]:
        rows = [[method, *result._cells()] for method, result in self.results.items()]
        blanks = [[method, *"-" * len(_HEADINGS)] for method in self.refused]
        return [("method", *_HEADINGS), *rows, *blanks]

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *self._notes()])

    def _repr_html_(self) -> str:
        return super()._repr_html_() + "".join(f"<p>{html.escape(x)}</p>" for x in self._notes())

    def _notes(self) -> list[str]:
        return [
            ", ".join(method for method, x in self.refused.items() if x == reason) + f": {reason}"
            for reason in dict.fromkeys(self.refused.values())
        ]


@guarded
def compare_approximations(
    G: Any,
    methods: Sequence[str] | None = None,
    *,
    band: Any = None,
    n: int | None = None,
    tol: float | None = None,
    form: str | None = None,
    error_band: Any = None,
) -> Comparison:
    """A table of what each of `methods`, by default all that have the `form`, makes of `G`.

    `band`, `n`, `tol` and `form` go to `approximate`. The errors are the largest on `error_band`,
    which is by default `band`. The result maps each method to an object with `.model`, `.order`,
    `.gain_error` (dB), `.phase_error` (degrees), `.relative_error`, `.stable` and `.minimum_phase`.
    A method that does not apply is in `.refused`, with the reason.

    >>> import fracsym as fs
    >>> fs.compare_approximations("s^0.5", ["oustaloup", "matsuda"], band=(0.01, 100), n=4)
    method     order  gain error  phase error  relative error  stable  minimum phase
    oustaloup  4      1.07 dB     23.3°        0.45            yes     yes
    matsuda    4      1.27 dB     5.94°        0.17            yes     yes
    """
    model = without_parameters(siso(G))
    if model.expr == 0:
        raise InputError("the model is zero, so it has no relative error")
    low, high = map(float, checked_band(default_band(model) if band is None else band))
    start, end = map(float, checked_band((low, high) if error_band is None else error_band))
    _check_size(n, tol)
    results, refused = {}, {}
    for method in _checked_methods(methods, form):
        try:
            with without_accuracy_warnings():
                result = approximate(model, method, band=(low, high), n=n, tol=tol, form=form)
            results[method] = _measured(result, model.expr, (start, end))
        except (InputError, LimitError) as error:
            refused[method] = str(error)
    return Comparison((start, end), results, refused)


def _check_size(n: Any, tol: Any) -> None:
    """So that a wrong argument raises, and does not look like a refusal by every method."""
    if n is not None and tol is not None:
        raise InputError("give either n or tol, not both")
    if n is not None:
        checked_count(n, "n")
    if tol is not None:
        checked_tolerance(tol)


def _checked_methods(methods: Any, form: Any) -> list[str]:
    checked_method("matsuda", form)
    if methods is None:
        return list(FORMS[form] if form else METHODS)
    if not isinstance(methods, str | list | tuple) or not methods:
        raise InputError(f"methods must be a list of names from {', '.join(METHODS)}")
    return [
        checked_method(x, None)[0] for x in ([methods] if isinstance(methods, str) else methods)
    ]


def _measured(
    result: TransferFunction, model: sympy.Expr, band: tuple[float, float]
) -> Approximation:
    ratio, omega = ratio_of(result.expr, 30), error_grid([model, result.expr], band)
    values = quotient(result.expr, model)
    # The phases may part by more than half a turn, as they do where a Padé approximant gives out.
    gaps = continuous_phase(result, omega) - continuous_phase(model, omega)
    gaps -= 2 * np.pi * np.rint(gaps[np.abs(values(omega) - 1).argmin()] / (2 * np.pi))
    phase = np.abs(gaps).max()
    if phase < 3:
        phase = supremum(lambda x: np.abs(np.angle(values(x))), omega)
    with np.errstate(all="ignore"):
        gain = supremum(lambda x: np.abs(20 * np.log10(np.abs(values(x)))), omega)
    return Approximation(
        result,
        ratio.degree(-1),
        gain,
        float(np.degrees(phase)),
        supremum(lambda x: np.abs(values(x) - 1), omega),
        stable=ratio.is_hurwitz(-1) and ratio.degree(1) <= ratio.degree(-1),
        minimum_phase=ratio.is_hurwitz(1, closed=True),
    )
