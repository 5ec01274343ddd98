"""The word-length report."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.approx.continuous import approximate
from fracsym.approx.digital.delays import by_delay
from fracsym.approx.discretize import discretize
from fracsym.calculus.symbols import s, z
from fracsym.errors import InputError, LimitError
from fracsym.models.building import siso, tf, without_parameters
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.discrete_forms import has_real_coefficients, require_causal, require_numbers
from fracsym.models.discrete_roots import reduced
from fracsym.models.parameters import constant_of
from fracsym.numerics.calls import guarded
from fracsym.numerics.unit_circle import HAIR
from fracsym.reports import Report
from fracsym.simulate.rounding import loops
from fracsym.simulate.rounding.structures import Sides, Structure, exact_sides, structures_of
from fracsym.simulate.rounding.words import Word, word_of

MAX_ORDER = 256
_DEFAULT_SAMPLES, _MOST_SAMPLES = 10**5, 10**7
_FACTORED_DECIMALS = 24  # the most that are tried for a structure other than the direct one
_BAND, _PAIRS = (1e-6, 1e2), 16  # for a fractional plant; the band is in radians a sample


@dataclass(frozen=True, repr=False)
class Rounding(Report):
    """What one number format does to one structure."""

    stable: bool
    radius: float
    pole_shift: float
    response_error: float
    poles: tuple[complex, ...]

    def _rows(self) -> list[tuple[str, Any]]:
        return [(name.replace("_", " "), value) for name, value in vars(self).items()]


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

    These are of the loop with the `plant`, behind a zero-order hold and `computation_delay` seconds,
    or else of the controller alone. Each of the `formats` is "float32", "float64", "fixedN" for N
    bits, or a number of printed decimals. Responses are compared over `samples` samples. The
    result's `fewest_digits` has, for each structure, the decimals from which on all are stable.

    >>> import fracsym as fs
    >>> C = fs.discretize("1 + 2/s^1.5", 0.01, n=3)
    >>> report = fs.simulate.word_length(C, "1/(s + 1)", formats=["float32", 3])
    >>> report["sections", "float32"].stable, report["direct", 3].response_error > 1e-3
    (True, True)
    """
    formats = [formats] if isinstance(formats, str) or not np.iterable(formats) else list(formats)
    words = [word_of(format) for format in formats]
    if samples is not None and not (
        isinstance(samples, numbers.Integral) and 1 < int(samples) <= _MOST_SAMPLES
    ):
        raise InputError(f"samples must be an integer from 2 to {_MOST_SAMPLES}, not {samples!r}")
    loop = _Loop(controller, plant, computation_delay, samples)
    structures = structures_of(controller, loop.controller)
    cases = {
        (name, format if isinstance(format, str) else int(format)): loop.case(structure(word))
        for name, structure in structures.items()
        for format, word in zip(formats, words, strict=True)
    }
    fewest = {name: loop.fewest_digits(x, name == "direct") for name, x in structures.items()}
    return WordLength(loop.exact, cases, fewest, loop.samples)


class _Loop:
    def __init__(self, controller: Any, plant: Any, lag: Any, samples: int | None) -> None:
        order = _checked_order(controller, "controller")
        if plant is None and lag != 0:
            raise InputError("computation_delay needs a plant")
        held = None if plant is None else _held(plant, controller, lag)
        order += 0 if held is None else _checked_order(held, "plant")
        if order > MAX_ORDER:
            raise LimitError(f"the order is {order}, delays included; the limit is {MAX_ORDER}")
        bits, models = 256 + 40 * order, [controller] if held is None else [controller, held]
        self._plant = None if held is None else exact_sides(held, bits)
        self._delay = sum(reduced(model.args[0]).delay for model in models)
        self.controller = exact_sides(controller, bits)
        system, lower = self._closed(self.controller), self.controller[1]
        if abs(system[1][0]) * 2**200 < 1:
            raise InputError("the loop has no solution: the direct terms multiply to -1")
        self._on_circle = loops.outside(lower, -HAIR) if held is None else 0
        self._own_poles, self._poles = loops.roots(lower), loops.roots(system[1])
        slowest = max(abs(1 - abs(self._poles).max(initial=0)), 1e-9)
        self.samples = int(samples or min(10 / slowest + 2 * order + 10, _DEFAULT_SAMPLES))
        self._response = loops.step_response(system, self.samples)
        self.exact = self.case(self.controller)

    def _closed(self, controller: Sides) -> Sides:
        return loops.closed(controller, self._plant, self._delay)

    def _is_stable(self, system: Sides) -> bool:
        return system[1][0] != 0 and loops.is_stable(system[1], self._on_circle)

    def case(self, controller: Sides) -> Rounding:
        system, own = self._closed(controller), loops.roots(controller[1])
        shift, radius, error = _largest_shift(self._own_poles, own), math.inf, math.inf
        if system[1][0] != 0:
            radius = float(abs(loops.roots(system[1])).max(initial=0))
            with np.errstate(all="ignore"):
                gap = abs(loops.step_response(system, self.samples) - self._response).max()
                error = float(gap / abs(self._response).max() if gap else 0)
        poles = tuple(sorted(own.tolist(), key=abs, reverse=True))
        error = math.inf if math.isnan(error) else error
        return Rounding(self._is_stable(system), radius, shift, error, poles)

    def fewest_digits(self, structure: Structure, is_direct: bool) -> int | None:
        """Counted down, since a short word can be stable by luck where a longer one is not."""
        if not self.exact.stable:
            return None
        # On the unit circle, the characteristic polynomial is at least the product of these.
        gaps = np.maximum(1 - abs(self._poles), loops.DRIFT if self._on_circle else 1e-17)
        sizes = [abs(float(c)) for side in self._plant or () for c in side.coeffs()]
        most = math.ceil(math.log10(1 + sum(sizes)) - np.log10(gaps).sum()) + 4
        most = min(most, 300) if is_direct else min(most + 4, _FACTORED_DECIMALS)
        for digits in range(most, -1, -1):
            if not self._is_stable(self._closed(structure(Word("decimals", digits)))):
                return None if digits == most else digits + 1
        return 0


def _checked_order(model: Any, role: str) -> int:
    if not isinstance(model, DiscreteTransferFunction):
        raise InputError(f"the {role} must be one discrete model; call discretize or dtf")
    require_causal(form := require_numbers(model.args[0]))
    if not has_real_coefficients(form):
        raise InputError(f"the {role} must have real coefficients")
    upper, lower = (sum(f.degree * n for f, n in form.side(sign).items()) for sign in (1, -1))
    return max(upper + form.delay, lower)


def _held(plant: Any, controller: DiscreteTransferFunction, lag: Any) -> DiscreteTransferFunction:
    dt, late = controller.dt, without_parameters(tf(1, delay=lag))
    if isinstance(plant, DiscreteTransferFunction):
        if not (constant_of(lag, "computation_delay") / dt).is_Integer:
            raise InputError("with a discrete plant, computation_delay must be whole samples")
        return plant * discretize(late, dt, "zoh")
    branches, band = by_delay(without_parameters(siso(plant)).expr), [x / float(dt) for x in _BAND]
    rational = sum(
        tf(x if x.is_rational_function(s) else approximate(x, band=band, n=_PAIRS), delay=delay)
        for delay, x in branches.items()
    )
    held = discretize(rational * late, dt, "zoh")
    # As in `sampled_loop`, the output is read just before the hold changes.
    return held + held(sympy.oo) * (1 / z - 1) if reduced(held.args[0]).delay == 0 else held


def _largest_shift(before: NDArray, after: NDArray) -> float:
    from scipy.optimize import linear_sum_assignment

    size = max(before.size, after.size)
    distances = abs(np.subtract.outer(*(np.pad(x, (0, size - x.size)) for x in (before, after))))
    return float(distances[linear_sum_assignment(distances**2)].max(initial=0))
