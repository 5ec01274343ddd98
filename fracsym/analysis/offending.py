"""The evidence against a model that is not stable."""

import contextlib
import math
from typing import Any, NamedTuple

import sympy
from flint import acb, arb

from fracsym.analysis.dominant import BRIEF_SEARCH, FARTHEST, first_few, pole_at_origin
from fracsym.analysis.matignon import poles_in_sector
from fracsym.analysis.spectrum.chains import RIGHT, chains_of
from fracsym.analysis.spectrum.ends import RIGHT_HALF_PLANE
from fracsym.analysis.spectrum.points import Pole
from fracsym.analysis.spectrum.survey import Survey, nearest_first, rightmost_first
from fracsym.analysis.spectrum.taylor import Jet, Singular
from fracsym.analysis.spectrum.winding import is_analytic
from fracsym.analysis.verdicts import without_symbolic_gain, zero_count
from fracsym.calculus.symbols import s
from fracsym.errors import LimitError, NoClosedFormError, UndecidedError
from fracsym.models.coprime import coprime_product
from fracsym.models.quasipolynomials import Quasipolynomial
from fracsym.numerics.precision import working_precision

MAX_LISTED = 20
_SCAN_STEP = 0.02  # in asinh(log omega)
_FAILURES = (LimitError, NoClosedFormError, UndecidedError)


class Onset(NamedTuple):
    frequency: float
    text: str  # which also holds past the range of a double


def offending_poles(expression: sympy.Expr) -> tuple[tuple[Any, ...], float | None]:
    """Some poles with Re s >= 0, and the number of all of them if that is known."""
    core = without_symbolic_gain(expression)
    if core.free_symbols - {s}:
        with contextlib.suppress(*_FAILURES):
            return tuple(poles_in_sector(expression, sympy.S.Half)), None
        return (), None
    origin: list[Pole] = []
    with contextlib.suppress(*_FAILURES):
        origin = pole_at_origin(core)
    found, count = _away_from_origin(core)
    values = [pole.value for pole in found + origin for _ in range(pole.multiplicity)]
    at_origin = sum(pole.multiplicity for pole in origin)
    total = None if count is None else count + at_origin
    values.sort(key=rightmost_first if total == len(values) else nearest_first)
    return tuple(values), total


def _away_from_origin(expression: sympy.Expr) -> tuple[list[Pole], float | None]:
    onset = onset_of(expression)
    radius = FARTHEST if onset and onset.frequency > FARTHEST else math.inf
    survey = Survey(expression, RIGHT_HALF_PLANE._replace(radius=radius), max_cells=BRIEF_SEARCH)
    found: list[Pole] = []
    with contextlib.suppress(*_FAILURES):
        first_few(survey, MAX_LISTED, found)
        total = sum(pole.multiplicity for pole in found)
        if total < MAX_LISTED and not (survey.gaps or survey.doubts or radius < math.inf):
            return found, total
    with contextlib.suppress(*_FAILURES):
        return found, _count(expression)
    return found, None


def _count(expression: sympy.Expr) -> float | None:
    """The zeros of the denominator, less those of the numerator that are spent on them."""
    product = coprime_product(expression)
    if not is_analytic(expression):
        return None
    poles, zeros = zero_count(product.below), zero_count(product.above)
    if poles is None or zeros is None:
        is_chain = any(chains_of(function).side == RIGHT for function, _ in product.below)
        return math.inf if is_chain else None
    survey = Survey(1 / expression, RIGHT_HALF_PLANE)
    left_over = first_few(survey, MAX_LISTED) if zeros else []
    if zeros > MAX_LISTED or survey.doubts:
        return None
    return int(poles - zeros - sum(zero.order for zero in left_over))


def onset_of(expression: sympy.Expr) -> Onset | None:
    """For the advanced type: from where on the delayed terms outweigh the undelayed ones."""
    with contextlib.suppress(Singular, *_FAILURES), working_precision(128, 1):
        below = [function for function, _ in coprime_product(expression).below]
        if found := [_log_onset(f) for f in below if chains_of(f).delay_type == "advanced"]:
            frequency = arb(min(found)).exp() if min(found) > -math.inf else arb(0)
            value = float(frequency) if min(found) < 709 else math.inf
            text = f"{value:.3g}" if value < math.inf else frequency.str(3, radius=False)
            return Onset(value, text)
    return None


def _log_onset(function: Quasipolynomial) -> float:
    """The last crossing, from a scan down the axis and bisection."""

    def is_over(log_omega: float) -> bool:
        point = acb(0, arb(log_omega).exp())
        first, *delayed = Jet(function, point.log(), point, acb(0), {}).groups
        return bool(sum(abs(group[0]) for group in delayed) > abs(first[0]))

    top = 4.0
    while not (is_over(math.sinh(top)) and is_over(math.sinh(top + 1))):
        if (top := top + 1) > 30:
            raise UndecidedError("the delayed terms never outweigh the others")
    grid = (math.sinh(top - k * _SCAN_STEP) for k in range(int((top + 4) / _SCAN_STEP)))
    high = math.sinh(top)
    for low in grid:
        if not is_over(low):
            for _ in range(50):
                middle = (low + high) / 2
                low, high = (low, middle) if is_over(middle) else (middle, high)
            return high
        high = low
    return -math.inf
