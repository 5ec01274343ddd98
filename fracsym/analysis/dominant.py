"""The poles that matter, of models that may have infinitely many."""

import itertools
import math
import warnings
from collections.abc import Iterable
from typing import NamedTuple

import sympy

from fracsym.analysis.limits import compare_with_zero, order_at_origin
from fracsym.analysis.spectrum.branching import branch_points_of
from fracsym.analysis.spectrum.chains import LEFT, chains_of
from fracsym.analysis.spectrum.ends import Region
from fracsym.analysis.spectrum.points import Point, Pole
from fracsym.analysis.spectrum.search import has_chains_in, is_bounded_in
from fracsym.analysis.spectrum.survey import Survey, has_exact_zeros, rightmost_first
from fracsym.errors import AccuracyWarning, LimitError, NoClosedFormError, UndecidedError
from fracsym.models.coprime import coprime_product
from fracsym.models.quasipolynomials import is_nil

DEFAULT_COUNT = 10
MAX_POLES = 2000


class Listing(NamedTuple):
    poles: list[Pole]
    is_whole: bool  # or cut short by the count


def poles_in_region(
    expression: sympy.Expr,
    *,
    abscissa: float | None = None,
    angle: float | None = None,
    radius: float | None = None,
    limit: int = MAX_POLES,
) -> list[Pole]:
    """All poles s != 0 with Re s >= abscissa, |arg s| <= angle and |s| <= radius, rightmost first.

    Raises `LimitError` if there are more than `limit`, and `UndecidedError` without a proof that
    the list is complete. The expression must have no parameters.
    """
    given = {"abscissa": abscissa, "angle": angle, "radius": radius}
    region = Region(**{name: float(x) for name, x in given.items() if x is not None})
    if is_nil(expression):
        return []
    survey = Survey(expression, region)
    if region.radius == math.inf and any(has_chains_in(f, region) for f in survey.sources):
        raise LimitError("the model has infinitely many poles there; ask for a count of them")
    found = list(itertools.islice(survey, limit + 1))
    if len(found) > limit:
        raise LimitError(f"the model has more than the limit of {limit} poles there")
    if survey.doubts:
        raise survey.doubts[0]
    if survey.gaps:
        raise UndecidedError(f"no bound is known on the poles with {' or '.join(survey.gaps)}")
    return sorted(found, key=lambda pole: rightmost_first(pole.value))


def branch_points(expression: sympy.Expr) -> list[complex]:
    """The s != 0 at which the base of an implicit power or logarithm is zero or infinite."""
    found = list(itertools.islice(branch_points_of(expression, Region()), MAX_POLES // 10 + 1))
    if len(found) > MAX_POLES // 10:
        raise LimitError(f"the model has more than the limit of {len(found) - 1} branch points")
    return sorted({point.value for point, _, _ in found}, key=rightmost_first)


def has_rightmost_poles(expression: sympy.Expr) -> bool:
    """Chains of neutral or advanced type never turn left for good, so none of them comes first."""
    try:
        kinds = {chains_of(f).delay_type for f, _ in coprime_product(expression).below}
    except (NoClosedFormError, UndecidedError):
        return False
    return kinds <= {"none", "retarded"}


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
        warnings.warn(message, AccuracyWarning, stacklevel=5)
    origin = pole_at_origin(expression) if region.abscissa <= 0 else []
    return Listing(found + origin, sum(pole.multiplicity for pole in found) < count)


def dominant_poles(expression: sympy.Expr, region: Region, count: int | None) -> Listing:
    """The rightmost poles. Else the nearest, and any that are well right of the neutral chains."""
    if has_rightmost_poles(expression):
        return leading_poles(expression, region, count, is_rightmost_first=True)
    listing = leading_poles(expression, region, count, is_rightmost_first=False)
    try:
        chains = [chains_of(function) for function, _ in coprime_product(expression).below]
    except (NoClosedFormError, UndecidedError):
        return listing
    if listing.is_whole or any(x.side != LEFT for x in chains):
        return listing
    lines = [x.clear_abscissa() for x in chains if x.delay_type == "neutral"]
    clear = Region(abscissa=max(region.abscissa, *lines))
    extra = leading_poles(expression, clear, count or DEFAULT_COUNT, is_rightmost_first=True)
    known = {pole.value for pole in listing.poles}
    return Listing(listing.poles + [x for x in extra.poles if x.value not in known], False)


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
