"""Taylor models of a quasipolynomial in u = log s, where powers of s have no cut."""

import math
import operator
from collections.abc import Mapping
from functools import cached_property, lru_cache, reduce

import sympy
from flint import acb, acb_series, arb, ctx

from fracsym.calculus.enclosure import enclose
from fracsym.calculus.symbols import s
from fracsym.errors import UndecidedError
from fracsym.models.quasipolynomials import Quasipolynomial
from fracsym.models.series import real_ball

# For a base that is about negative: 1 to continue its powers from above the cut, -1 from below.
Sides = Mapping[sympy.Expr, int]


class Singular(Exception):
    """The patch may hold a branch point or a pole of an implicit term."""


class OnCut(Singular):
    """The cut of the powers of `args[0]` may cross the patch."""


class Taylor:
    """A function on a disc or a segment: its first coefficients, and a bound on the next one."""

    def __init__(self, at_centre: acb_series, all_over: acb_series, radius: arb) -> None:
        length = ctx.cap - 1
        self.centre = at_centre[0]
        self.sizes, scale = [], arb(1)
        for k in range(length):
            self.sizes.append(abs(at_centre[k]) * scale)
            scale *= radius
        self.upper = sum(self.sizes, all_over[length].abs_upper() * scale)
        self.lower = 2 * self.sizes[0] - self.upper

    def zero_count(self) -> int | None:
        """How many zeros the disc holds, if one term outweighs the rest (Rouché's theorem)."""
        return next((k for k, size in enumerate(self.sizes) if 2 * size > self.upper), None)


class _Balls:
    """The constants of a quasipolynomial at one precision and one length of series."""

    def __init__(self, function: Quasipolynomial) -> None:
        delays = list(dict.fromkeys(x.delay for x in function.summands))
        self.delays = [real_ball(delay) for delay in delays]
        self.orders = [real_ball(x.order) for x in function.summands]
        self.terms = [
            (enclose(c), delays.index(delay), None if implicit == 1 else implicit)
            for c, _, delay, implicit in function.summands
        ]
        self.lines = [
            (float(abs(c).log()), float(order))
            for (c, _, _), order in zip(self.terms, self.orders, strict=True)
        ]
        self.exponential = acb_series([0, 1]).exp()
        self._shapes: dict[int, list[tuple[arb, acb_series]]] = {}

    def shapes(self, log_radius: float) -> list[tuple[arb, acb_series]]:
        """(a, exp(a u)) for each term, after dividing by the power of s in the largest one."""
        sizes = [height + order * log_radius for height, order in self.lines]
        largest = sizes.index(max(sizes))
        if largest not in self._shapes:
            gaps = [order - self.orders[largest] for order in self.orders]
            self._shapes[largest] = [(gap, acb_series([0, gap]).exp()) for gap in gaps]
        return self._shapes[largest]


@lru_cache(maxsize=128)
def _balls(function: Quasipolynomial, precision: int, length: int) -> _Balls:
    return _Balls(function)


def series_length(function: Quasipolynomial) -> int:
    """Long sums cancel more, which a higher order makes up for."""
    return min(7 + len(function.summands) // 4, 25)


def precision_for(function: Quasipolynomial, bits: float) -> int:
    return 64 * math.ceil((bits + 80 + 2 * len(function.summands)) / 64)


class Jet:
    """The series in d of F(point exp(d)) exp(-k d), for some real k, about every d in a box."""

    def __init__(
        self, function: Quasipolynomial, log_point: acb, point: acb, box: acb, sides: Sides
    ) -> None:
        self._balls = balls = _balls(function, ctx.prec, ctx.cap)
        self._sides, self._log = sides, log_point + box
        self._known = {s: balls.exponential * (point * box.exp())}
        self.logarithms: dict[sympy.Expr, acb] = {}
        self.delays = balls.delays
        self.groups = [acb_series([0])] * len(balls.delays)  # the factors of the delays
        shapes = balls.shapes(float(log_point.real))
        for (c, group, implicit), order, (gap, shape) in zip(
            balls.terms, balls.orders, shapes, strict=True
        ):
            term = shape * (c * (order * log_point + gap * box).exp())
            self.groups[group] += term if implicit is None else term * self._series(implicit)

    def whole(self) -> acb_series:
        delayed = zip(self.groups[1:], self.delays[1:], strict=True)
        return sum((g * (self._known[s] * -delay).exp() for g, delay in delayed), self.groups[0])

    def _series(self, node: sympy.Expr) -> acb_series:
        if node not in self._known:
            self._known[node] = self._evaluate(node)
        return self._known[node]

    def _evaluate(self, node: sympy.Expr) -> acb_series:
        if node.is_number:
            return acb_series([enclose(node)])
        if node.is_Add or node.is_Mul:
            return reduce(
                operator.add if node.is_Add else operator.mul, map(self._series, node.args)
            )
        if isinstance(node, sympy.exp):
            return self._series(node.args[0]).exp()
        if isinstance(node, sympy.log):
            return self._logarithm(node.args[0])
        if not node.is_Pow:
            raise UndecidedError(f"cannot locate poles past the function {node.func}")
        if node.exp.is_Integer and node.exp > 0:
            return self._series(node.base) ** int(node.exp)
        if node.exp.is_Integer:
            return self._nonzero(node.base).inv() ** int(-node.exp)
        return (self._logarithm(node.base) * self._series(node.exp)).exp()

    def _nonzero(self, node: sympy.Expr) -> acb_series:
        if not abs((series := self._series(node))[0]) > 0:
            raise Singular
        return series

    def _logarithm(self, base: sympy.Expr) -> acb_series:
        if base == s:
            return acb_series([self._log, 1])
        series = self._nonzero(base)
        side, value = self._sides.get(base), series[0]
        if value.imag.contains(0) and not (-value.real if side else value.real) > 0:
            raise Singular if side else OnCut(base)
        if not side:
            return series.log()
        logarithm = (-series).log() + acb(0, side * arb.pi())
        self.logarithms[base] = logarithm[0]
        return logarithm


class Patch:
    """A quasipolynomial within `radius` of a centre in u, on a disc or along a ray from 0."""

    def __init__(
        self,
        function: Quasipolynomial,
        log_radius: arb,
        half_turns: arb,
        radius: arb,
        *,
        is_ray: bool = False,
        sides: Sides | None = None,
    ) -> None:
        self.radius, self.sides, spread = radius, sides or {}, arb(0, radius)
        self.log_point = acb(log_radius, half_turns * arb.pi())
        self.point = acb(half_turns).exp_pi_i() * log_radius.exp()
        box = acb(spread) if is_ray else acb(spread, spread)
        self.all_over = Jet(function, self.log_point, self.point, box, self.sides)
        self.at_centre = Jet(function, self.log_point, self.point, acb(0), self.sides)
        self.delays = self.at_centre.delays
        pairs = zip(self.at_centre.groups, self.all_over.groups, strict=True)
        self.groups = [Taylor(*pair, radius) for pair in pairs]

    @cached_property
    def whole(self) -> Taylor | None:
        """None where the delays turn too fast for a polynomial to follow."""
        if len(self.groups) == 1:
            return self.groups[0]
        if self.delays[-1] * abs(self.point) * self.radius > ctx.cap:
            return None
        return Taylor(self.at_centre.whole(), self.all_over.whole(), self.radius)

    def dominant_group(self, left: arb, right: arb) -> int | None:
        """The delay whose terms outweigh all others, wherever left <= Re s <= right.

        The quasipolynomial is then within a right angle of that group's value at the centre,
        times its delay.
        """
        for k, (group, delay) in enumerate(zip(self.groups, self.delays, strict=True)):
            if group.lower > 0 and group.lower > sum(
                other.upper * ((delay - lag) * (left if j > k else right)).upper().exp()
                for j, (other, lag) in enumerate(zip(self.groups, self.delays, strict=True))
                if j != k
            ):
                return k
        return None

    def rightmost_zero(self) -> arb | None:
        """A bound on Re s of the zeros: right of it, the undelayed terms outweigh the others."""
        first, *delayed = self.groups
        if not delayed or not first.lower > 0:
            return None
        shares = ((len(delayed) * group.upper / first.lower).upper() for group in delayed)
        bounds = [(x.log() / lag).upper() for x, lag in zip(shares, self.delays[1:], strict=True)]
        return max(bounds) if all(bound.is_finite() for bound in bounds) else None
