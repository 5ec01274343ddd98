"""What every design method returns: a controller, and what it achieves on the exact plant."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import sympy

from fracsym.analysis.internal_stability import internal_stability, is_internally_stable
from fracsym.calculus.printing import decimal_text
from fracsym.calculus.symbols import s, z
from fracsym.design.loop_figures import loop_figures, measured
from fracsym.errors import InputError, LimitError, UndecidedError
from fracsym.models.building import tf
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.transfer_function import TransferFunction
from fracsym.models.transfer_matrix import TransferMatrix
from fracsym.numerics.calls import guarded, warn_at_caller
from fracsym.reports import Report, cell_text


class DesignWarning(UserWarning):
    """A controller is returned that does not stabilise the plant, or may not.

    >>> import warnings, fracsym as fs
    >>> with warnings.catch_warnings(action="error", category=fs.design.DesignWarning):
    ...     fs.design.assess("1/(s + 1)^3", 10)
    Traceback (most recent call last):
      ...
    fracsym.design.result.DesignWarning: the controller does not stabilise the plant: ...
    """


@dataclass(frozen=True, repr=False)
class Design(Report):
    """A controller for unit negative feedback, and what it achieves on the exact plant.

    `stable` is internal stability. `crossover` is in rad/s, `phase_margin` in degrees and
    `phase_slope` in degrees a decade; `gain_margin` and `sensitivity_peak` are ratios. What cannot
    be measured is None: everything without a plant or with symbols, and the margins of a matrix.
    `details` holds what is particular to the method.

    >>> import fracsym as fs
    >>> design = fs.design.assess("1/s", "1/s^0.5")
    >>> design.stable, round(design.phase_margin, 9), round(design.sensitivity_peak, 4)
    (True, 45.0, 1.4142)
    """

    method: str
    controller: Any
    parameters: dict[str, Any]
    plant: Any = None
    details: dict[str, Any] = field(default_factory=dict)
    stable: bool | None = None
    crossover: float | None = None
    phase_margin: float | None = None
    phase_slope: float | None = None
    gain_margin: float | None = None
    sensitivity_peak: float | None = None

    def _rows(self) -> list[tuple[str, str]]:
        slope = self.phase_slope and round(self.phase_slope, 7) + 0.0
        figures = [
            ("crossover", self.crossover, " rad/s"),
            ("phase margin", self.phase_margin, "°"),
            ("phase slope", slope, "° a decade"),
            ("gain margin", self.gain_margin, ""),
            ("sensitivity peak", self.sensitivity_peak, ""),
        ]
        return [
            ("method", self.method),
            ("controller", _brief(self.controller)),
            *((name, _brief(x)) for name, x in self.parameters.items()),
            *((name.replace("_", " "), _brief(x)) for name, x in self.details.items()),
            ("closed loop", self._verdict()),
            *(
                (name, "none" if math.isnan(value) else f"{value:.6g}{unit}")
                for name, value, unit in figures
                if value is not None
            ),
        ]

    def _verdict(self) -> str:
        if self.stable is not None:
            return "stable" if self.stable else "NOT STABLE"
        if self.plant is None:
            return "not checked: no plant was given"
        symbols = symbols_of(self.plant, self.controller)
        return "not checked: it has symbols" if symbols else "UNDECIDED"


@guarded
def assess(plant: Any, controller: Any) -> Design:
    """What any `controller` achieves on `plant`, in the terms of the design methods.

    >>> import fracsym as fs
    >>> fs.design.assess("exp(-0.1 s)/s", "1/s^0.5")
    method            given
    controller        s**(-0.5)
    closed loop       stable
    crossover         1 rad/s
    phase margin      39.2704°
    phase slope       -13.1928° a decade
    gain margin       22.0107
    sensitivity peak  1.61947
    """
    if plant is None or controller is None:
        raise InputError("assess needs both a plant and a controller")
    return achieved("given", plant, controller, {})


@guarded
def achieved(
    method: str,
    plant: Any,
    controller: Any,
    parameters: Mapping[str, Any],
    details: Mapping[str, Any] | None = None,
) -> Design:
    """The result of a method. It measures the loop, and warns unless that is stable.

    `plant` may be None. Matrices, state spaces and discrete models are accepted.
    """
    plant, controller = (
        x if x is None or (isinstance(x, sympy.Basic) and not isinstance(x, sympy.Expr)) else tf(x)
        for x in (plant, controller)
    )
    values, extras = _uniform(parameters), {k: plain(x) for k, x in (details or {}).items()}
    design = Design(method, controller, values, plant, extras)
    if plant is None or symbols_of(plant, controller):
        return design
    try:
        stable = is_internally_stable(plant, controller)
        problem = "" if stable else "the controller does not stabilise the plant"
        if problem and (reason := measured(lambda: internal_stability(plant, controller).reason)):
            problem += f": {reason.removeprefix('the closed loop is not stable: ')}"
    except (LimitError, UndecidedError) as error:
        stable, problem = None, f"the controller may not stabilise the plant: {error}"
    if problem:
        warn_at_caller(problem, DesignWarning)
    return replace(design, stable=stable, **loop_figures(plant, controller, stable))


def symbols_of(*models: Any) -> set[sympy.Symbol]:
    """In a continuous model, z is a parameter like any other."""
    own = (x.free_symbols - {z if isinstance(x, DiscreteTransferFunction) else s} for x in models)
    return set().union(*own)


def _uniform(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Floats, unless one is a formula: then the numbers stay exact, so that all have `subs`."""
    if any(isinstance(x, sympy.Expr) and x.free_symbols for x in parameters.values()):
        return {name: _with_floats(x) for name, x in parameters.items()}
    return {name: plain(x) for name, x in parameters.items()}


def _with_floats(formula: Any) -> Any:
    """A rounded number should not pass for a fraction."""
    if not isinstance(formula, sympy.Expr):
        return formula
    long = (x for x in formula.atoms(sympy.Rational) if min(abs(x.p), x.q) > 10**6)
    return formula.xreplace({x: x.evalf() for x in long})


def plain(value: Any) -> Any:
    """A float for a real number of any type; formulas and counts stay as they are."""
    is_real = isinstance(value, sympy.Expr) and value.is_number and value.is_extended_real
    return float(value) if is_real or isinstance(value, np.floating) else value


def _brief(value: Any) -> str:
    """Long numbers are shown to six digits."""
    if isinstance(value, np.ndarray):
        return cell_text(value.tolist())
    if isinstance(value, TransferMatrix):  # on one line, as it is typed
        rows, columns = map(range, value.shape)
        cells = (", ".join(_brief(value[i, j]) for j in columns) for i in rows)
        return "[" + ", ".join(f"[{row}]" for row in cells) + "]"
    formula = value.expr if isinstance(value, TransferFunction) else value
    if not isinstance(formula, sympy.Expr):
        return cell_text(value)
    long = (x for x in formula.atoms(sympy.Rational) if min(abs(x.p), x.q) > 1000 or x.q > 10**6)
    return decimal_text(formula.xreplace({x: sympy.Rational(f"{x.evalf(6)}") for x in long}))
