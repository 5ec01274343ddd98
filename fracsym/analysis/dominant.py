"""The poles that matter, of models that may have infinitely many."""

from collections.abc import Iterable
from typing import NamedTuple

import sympy

from fracsym.analysis.limits import compare_with_zero, order_at_origin
from fracsym.analysis.spectrum.chains import LEFT, Chains, chains_of
from fracsym.analysis.spectrum.ends import Region
from fracsym.analysis.spectrum.points import Point, Pole
from fracsym.analysis.spectrum.search import is_bounded_in
from fracsym.analysis.spectrum.survey import Survey, has_exact_zeros
from fracsym.errors import LimitError, NoClosedFormError, UndecidedError
from fracsym.models.coprime import coprime_product
from fracsym.numerics.calls import warn_of_accuracy

DEFAULT_COUNT = 10
MAX_POLES = 2000
BRIEF_SEARCH = 3000  # cells, where poles are only evidence
FARTHEST = 1e100  # such a search goes
_NEARLY_NEUTRAL = 1e-3  # in the order; such a chain turns left only after thousands of poles


class Listing(NamedTuple):
    poles: list[Pole]
    is_whole: bool  # or cut short by the count


def _chains(expression: sympy.Expr) -> list[Chains] | None:
    try:
        return [chains_of(function) for function, _ in coprime_product(expression).below]
    except (NoClosedFormError, UndecidedError):
        return None


def has_rightmost_poles(expression: sympy.Expr) -> bool:
    """Chains of neutral or advanced type never turn left for good, so none of them comes first."""
    chains = _chains(expression)
    return chains is not None and all(x.lead > _NEARLY_NEUTRAL for x in chains)


def leading_poles(
    expression: sympy.Expr, region: Region, count: int | None, *, is_rightmost_first: bool
) -> Listing:
    """At least `count` poles, with the origin. Without a count, all if they are proved finite."""
    survey = Survey(expression, region, is_rightmost_first=is_rightmost_first)
    if count is None:
        is_finite = all(has_exact_zeros(f) or is_bounded_in(f, region) for f in survey.sources)
        count = MAX_POLES + 1 if is_finite else DEFAULT_COUNT
    found = first_few(survey, count)
    if len(found) > MAX_POLES:
        raise LimitError(f"the model has more than the limit of {MAX_POLES} poles there")
    if survey.doubts:
        raise survey.doubts[0]
    if survey.gaps:
        message = f"there may be more poles or zeros with {' or '.join(survey.gaps)}"
        warn_of_accuracy(message)
    origin = pole_at_origin(expression) if region.abscissa <= 0 else []
    return Listing(found + origin, sum(pole.multiplicity for pole in found) < count)


def dominant_poles(expression: sympy.Expr, region: Region, count: int | None) -> list[Pole]:
    """The rightmost poles. Else the nearest, and those farther out that are more important."""
    if has_rightmost_poles(expression):
        return leading_poles(expression, region, count, is_rightmost_first=True).poles
    chains = _chains(expression) or []
    is_bounded = all(x.side == LEFT for x in chains)
    wanted = count and (max(count, DEFAULT_COUNT) if is_bounded else count)
    nearest, is_whole = leading_poles(expression, region, wanted, is_rightmost_first=False)
    if is_whole or not chains:
        return nearest
    if is_bounded and (lines := [x.clear_abscissa() for x in chains if x.delay_type == "neutral"]):
        clear = Region(max(region.abscissa, *lines))
        extra = leading_poles(expression, clear, count or DEFAULT_COUNT, is_rightmost_first=True)
        known = {pole.value for pole in nearest}
        return nearest + [pole for pole in extra.poles if pole.value not in known]
    if all(pole.value.real < 0 for pole in nearest):
        return nearest + _first_unstable(expression)
    return nearest


def _first_unstable(expression: sympy.Expr) -> list[Pole]:
    """So that the poles of a model that is not stable do not all look harmless."""
    survey = Survey(expression, Region(0.0, radius=FARTHEST), max_cells=BRIEF_SEARCH)
    try:
        return first_few(survey, 1)
    except LimitError:
        return []


def first_few(poles: Iterable[Pole], count: int, found: list[Pole] | None = None) -> list[Pole]:
    """`count` of them by multiplicity, and more where that would part a conjugate pair.

    They go into `found` as they come, so that a search that fails leaves them there.
    """
    found, total = [] if found is None else found, 0
    for pole in poles:
        if total >= count and pole.value != found[-1].value.conjugate():
            break
        found.append(pole)
        total += pole.multiplicity
        if total >= count and pole.value.imag >= 0:
            break
    return found


def pole_at_origin(expression: sympy.Expr) -> list[Pole]:
    order = order_at_origin(expression)
    if compare_with_zero(order) >= 0:
        return []
    return [Pole(Point.at(sympy.S.Zero), order if order.is_finite else -sympy.S.One)]
