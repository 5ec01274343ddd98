"""The poles of a model in a region: the zeros of its denominators that nothing cancels."""

import cmath
import heapq
import math
from collections import Counter
from collections.abc import Iterator

import sympy

from fracsym.analysis.matignon import MODERATE_DEGREE, poles_in_sector
from fracsym.analysis.spectrum.ends import Region
from fracsym.analysis.spectrum.points import Point, Pole
from fracsym.analysis.spectrum.search import MAX_CELLS, Search
from fracsym.errors import UndecidedError
from fracsym.models.coprime import coprime_product
from fracsym.models.quasipolynomials import Quasipolynomial, commensurate_degree, singular_sums
from fracsym.models.series import ONE, ZERO

_SAME_POINT = 1e-15


def rightmost_first(value: complex) -> tuple[float, float, float]:
    """Rounded, so that equal real parts are not ordered by their last bits."""
    return -float(f"{value.real:.13g}"), abs(value.imag), value.imag


def nearest_first(value: complex) -> tuple[float, float, float]:
    return float(f"{abs(value):.13g}"), -value.real, value.imag


class Survey:
    """Iterates over the poles other than s = 0, nearest to it or rightmost first.

    A point that cannot be judged is passed over, and leaves its error in `doubts`.
    """

    def __init__(
        self,
        expression: sympy.Expr,
        region: Region,
        *,
        is_rightmost_first: bool = False,
        max_cells: int = MAX_CELLS,
    ) -> None:
        self.region, self.is_rightmost_first = region, is_rightmost_first
        self.key = rightmost_first if is_rightmost_first else nearest_first
        self.doubts: list[UndecidedError] = []
        self._max_cells = max_cells
        self._searches: list[Search] = []
        self._powers = coprime_product(expression).powers
        self._singular = _pieces_of_singular_sums(expression)
        self.sources = [f for f, count in self._powers if count < 0 or f in self._singular]

    @property
    def gaps(self) -> list[str]:
        """Where poles may have been missed, since no bound is known."""
        return list(dict.fromkeys(gap for search in self._searches for gap in search.gaps))

    @property
    def has_met_branch_point(self) -> bool:
        return any(search.has_met_branch_point for search in self._searches)

    def __iter__(self) -> Iterator[Pole]:
        seen: list[Point] = []
        streams = map(self.zeros_of, self.sources)
        for point, multiplicity in heapq.merge(*streams, key=lambda x: self.key(x[0].value)):
            if any(_are_one_point(point, other) for other in seen[-8:]):
                continue
            seen.append(point)
            try:
                order = self._order_at(point, multiplicity)
                if order < 0 and self._contains(point):
                    yield Pole(point, order, point.source in self._singular)
            except UndecidedError as doubt:
                self.doubts.append(doubt)

    def _order_at(self, point: Point, multiplicity: int) -> sympy.Expr:
        orders = (
            count * (multiplicity if function == point.source else point.order_of(function))
            for function, count in self._powers
            if count != 0
        )
        return sum(orders, ZERO)

    def _contains(self, point: Point) -> bool:
        abscissa, angle, radius = self.region
        if abs(point.value) > radius or abs(cmath.phase(point.value)) > angle:
            return False
        if abscissa != 0:
            return point.value.real >= abscissa
        return point.closed_form is not None or point.side() >= 0

    def zeros_of(self, function: Quasipolynomial) -> Iterator[tuple[Point, int]]:
        """With multiplicities, and perhaps with some outside the region."""
        if (known := self._exact_zeros(function)) is not None:
            yield from sorted(known, key=lambda x: self.key(x[0].value))
            return
        search = Search(function, self.region, is_rightmost_first=self.is_rightmost_first)
        search.max_cells = self._max_cells
        self._searches.append(search)
        for zero in search:
            point = Point(zero.ball, function)
            if function.is_real and point.value.imag != 0:
                yield point.conjugate(), zero.multiplicity
            yield point, zero.multiplicity

    def _exact_zeros(self, function: Quasipolynomial) -> list[tuple[Point, int]] | None:
        if not has_exact_zeros(function):
            return None
        half_turns = sympy.S.Half if self.region.abscissa >= 0 else ONE
        try:
            counts = Counter(poles_in_sector(1 / function.expr, half_turns))
        except UndecidedError:
            return None
        return [(Point.at(value, function), count) for value, count in counts.items()]


def has_exact_zeros(function: Quasipolynomial) -> bool:
    return commensurate_degree([(function, ONE)]) <= MODERATE_DEGREE


def _pieces_of_singular_sums(expression: sympy.Expr) -> set[Quasipolynomial]:
    sums = singular_sums(expression)
    return {*sums, *(piece for f in sums for piece, _ in coprime_product(f.expr).powers)}


def _are_one_point(first: Point, second: Point) -> bool:
    """Zeros of two factors that agree were proved equal when the first one's order was found."""
    if first.source == second.source or not math.isfinite(abs(first.value)):
        return False
    if abs(first.value - second.value) > _SAME_POINT * abs(first.value):
        return False
    return first.to_bits(200) == second.to_bits(200)
