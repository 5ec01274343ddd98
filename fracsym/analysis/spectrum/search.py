"""Locates every zero of a quasipolynomial in a region, nearest or rightmost first.

The plane of log s is cut into rectangles. Each is proved empty, or to hold one zero, or is split.
"""

import heapq
import itertools
import math
from collections.abc import Iterator

from flint import arb, fmpq

from fracsym.analysis.spectrum.cells import Cell
from fracsym.analysis.spectrum.chains import chains_of
from fracsym.analysis.spectrum.ends import (
    RIGHT_HALF_PLANE,
    Region,
    inner_log_radius,
    outer_log_radius,
)
from fracsym.analysis.spectrum.isolation import FIRST_BITS, Zero, isolate
from fracsym.analysis.spectrum.taylor import (
    Patch,
    Singular,
    precision_for,
    series_length,
)
from fracsym.errors import LimitError, NoClosedFormError, UndecidedError
from fracsym.models.quasipolynomials import Quasipolynomial
from fracsym.numerics.precision import log2_size, working_precision

MAX_CELLS = 30_000  # between one zero and the next
_BRANCH_POINT_BITS = 50  # no zero is sought this close to a branch point
_CLUSTER_DEPTH, _CLUSTER_SCALE = 8, 16
_UNPROVED_REACH = 8  # in log |s|, where no bound closes the search
_UNPROVED_DEPTH = -40


class Search:
    """Iterates over the zeros. Of a real function it gives those with Im s >= 0.

    Some zeros just outside the region may come too. Afterwards `gaps` tells what was not searched.
    """

    def __init__(
        self, function: Quasipolynomial, region: Region, *, is_rightmost_first: bool = False
    ) -> None:
        self.function, self.region, self.is_rightmost_first = function, region, is_rightmost_first
        self.gaps: list[str] = []
        self.has_met_branch_point = False
        self.max_cells = MAX_CELLS
        self._queue: list[tuple[arb, int, Cell | Zero]] = []
        self._tickets = itertools.count(0, -1)  # the latest of equals goes first
        self._found: list[Zero] = []
        try:
            inner = inner_log_radius(function, region)
        except (NoClosedFormError, UndecidedError):
            inner = None
        if inner is None:
            self.gaps.append(f"|s| < {math.exp(_UNPROVED_DEPTH):.0e}")
        self._reach = _UNPROVED_DEPTH if inner is None else inner

    def __iter__(self) -> Iterator[Zero]:
        last = self._last_log_radius()
        cells = 0
        while self._queue or self._reach < last:
            if not self._queue:
                self._cover(min(last, max(2, self._reach + 1 + self._reach // 2)))
                continue
            key, _, item = heapq.heappop(self._queue)
            if isinstance(item, Cell):
                if (cells := cells + 1) > self.max_cells:
                    raise LimitError(
                        f"the search for the next pole took more than {cells - 1} steps"
                    )
                bits = precision_for(self.function, 2 * item.depth)
                with working_precision(bits, series_length(self.function)):
                    self._examine(item, key)
            elif (needed := min(last, self._reach_to_confirm(key))) > self._reach:
                self._push(key, item)
                self._cover(needed)
            else:
                cells = 0
                yield item
        if self._open_end is not None:
            self.gaps.append(f"|s| > {arb(self._open_end).exp().str(1, radius=False)}")

    def _last_log_radius(self) -> float:
        """Where the search ends; nowhere if delays are sure to give more zeros."""
        self._open_end = None
        ends = [_outer(self.function, self.region)]
        if self.region.radius < math.inf:
            ends.append(math.floor(math.log(self.region.radius)) + 1)
        if proved := [end for end in ends if end is not None]:
            return min(proved)
        if has_chains_in(self.function, self.region):
            return math.inf
        self._open_end = (_outer(self.function, RIGHT_HALF_PLANE) or 0) + _UNPROVED_REACH
        return self._open_end

    def _reach_to_confirm(self, key: arb) -> float:
        """How far out the search must go to show that no zero comes before this one."""
        if not self.is_rightmost_first:
            return math.ceil(float(key))
        outer = _outer(
            self.function, self.region._replace(abscissa=math.nextafter(-float(key), -math.inf))
        )
        if outer is None:
            outer = max(
                self._reach, (_outer(self.function, RIGHT_HALF_PLANE) or 0) + _UNPROVED_REACH
            )
            self.gaps.append(f"|s| > {arb(outer).exp().str(1, radius=False)}")
        return outer

    def _cover(self, reach: float) -> None:
        quadrants = [0, 1] if self.function.is_real else [0, 1, -1, -2]
        with working_precision(128):
            for k in quadrants[:: 2 if self.region.abscissa >= 0 else 1]:
                self._add(Cell(fmpq(self._reach), fmpq(int(reach)), fmpq(k, 2), fmpq(k + 1, 2)))
        self._reach = int(reach)

    def _push(self, key: arb, item: Cell | Zero) -> None:
        heapq.heappush(self._queue, (key, next(self._tickets), item))

    def _add(self, cell: Cell, bound: arb | None = None) -> None:
        """Queues a cell that meets the region. No zero in it is right of the bound."""
        right = cell.real_range()[1]
        right = right if bound is None else min(right, bound)
        angle = arb(min(abs(cell.low), abs(cell.high))) * arb.pi()
        is_beyond = arb(cell.inner).exp() > self.region.radius or angle > self.region.angle
        if not (is_beyond or right < self.region.abscissa):
            self._push((-right if self.is_rightmost_first else arb(cell.inner)).mid(), cell)

    def _examine(self, cell: Cell, key: arb) -> None:
        bound = -key if self.is_rightmost_first else None
        try:
            unsettled = self._unsettled(cell, 1)
            # A multiple zero shows only near the centre of a disc.
            is_due = cell.depth > _CLUSTER_DEPTH and cell.depth % 3 == 0
            if not unsettled or (is_due and not self._unsettled(cell, _CLUSTER_SCALE)):
                return
            if len(unsettled) == 1 and (own := unsettled[0].rightmost_zero()) is not None:
                bound = own if bound is None else min(own, bound)
        except Singular:
            if cell.is_empty_by_sizes(self.function):
                return
            if cell.depth > _BRANCH_POINT_BITS:
                self.has_met_branch_point = True
                return
        for half in cell.halves():
            self._add(half, bound)

    def _unsettled(self, cell: Cell, scale: int) -> list[Patch]:
        return [x for x in cell.patches(self.function, scale, {}) if not self._settle(cell, x)]

    def _settle(self, cell: Cell, patch: Patch) -> bool:
        """Whether the cell is empty, or its one zero has been recorded."""
        left, right = cell.real_range()
        if patch.dominant_group(max(left, arb(self.region.abscissa)), right) is not None:
            return True
        count = patch.whole.zero_count() if patch.whole else None
        if not count:
            return count == 0
        for known in reversed(self._found[-16:]):
            is_inside = abs(known.log_ball - patch.log_point) < patch.radius
            if is_inside and known.multiplicity == count and known.sides == patch.sides:
                return True
        bits = FIRST_BITS - int(min(0, log2_size(patch.radius)))
        zero = isolate(self.function, patch.sides, count, patch.log_point, patch.radius, bits)
        if zero is not None:
            self._record(zero)
        return zero is not None

    def _record(self, zero: Zero) -> None:
        with working_precision(precision_for(self.function, zero.bits)):
            ball = zero.log_ball
            if (self.function.is_real and ball.imag < 0) or not zero.is_on_principal_sheet():
                return
            if not any(other.log_ball.overlaps(ball) for other in self._found):
                self._found.append(zero)
                self._push((-ball.exp().real if self.is_rightmost_first else ball.real).mid(), zero)


def has_chains_in(function: Quasipolynomial, region: Region) -> bool:
    """Whether delays are sure to put infinitely many zeros in a region without a radius."""
    try:
        chains = chains_of(function)
    except (NoClosedFormError, UndecidedError):
        return False
    if chains.delay_type == "none" or region.angle <= math.pi / 2:
        return False
    if chains.delay_type == "advanced" or region.abscissa == -math.inf:
        return True
    return chains.has_line_right_of(region.abscissa)


def is_bounded_in(function: Quasipolynomial, region: Region) -> bool:
    return _outer(function, region) is not None


def _outer(function: Quasipolynomial, region: Region) -> int | None:
    try:
        return outer_log_radius(function, region)
    except (NoClosedFormError, UndecidedError):
        return None
