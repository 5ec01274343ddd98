"""The Nyquist curve of one input and one output, and grids that resolve it."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy
from flint import acb, arb
from numpy.typing import NDArray

from fracsym.analysis.axis.evaluation import NARROWEST, TURN, Evaluation, Pair, Tracking
from fracsym.analysis.axis.limits import limit_at
from fracsym.analysis.axis.terms import Polynomial, Term, double, term_of
from fracsym.calculus.enclosure import Enclosure, enclose, is_real_for_real_symbols
from fracsym.calculus.symbols import s, z
from fracsym.errors import InputError, LimitError
from fracsym.models.building import entries, siso, without_parameters
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.discrete_roots import reduced
from fracsym.models.discrete_values import ball_at
from fracsym.numerics.precision import working_precision

LOWEST, HIGHEST = 1e-250, 1e250
MAX_POINTS = 400_000
POINTS_PER_TURN = 12  # of the longest delay inside a sum
_PARTS = 6
_FAR = np.geomspace(10.1, math.log(HIGHEST), 14)
# Shifted, so that no point is a round number, where a pole may lie.
_FIRST_GRID = np.exp(np.concatenate((-_FAR[::-1], np.linspace(-9.2, 9.2, 93) + 0.0371, _FAR)))


@dataclass(frozen=True)
class Samples:
    """The logarithm of a curve, with a continuous phase, and its derivative in log omega."""

    omega: NDArray
    logs: NDArray
    slopes: NDArray
    widths: NDArray  # this and the rest have one entry for each interval
    singular: NDArray  # holds a pole, a zero or a jump
    corners: NDArray


class Curve:
    """G(j omega) for omega > 0."""

    is_discrete = False
    nyquist = math.inf

    def __init__(self, expression: sympy.Expr) -> None:
        self.expr, self.is_zero = expression, expression == 0
        self.term = term_of(sympy.S.One if self.is_zero else expression)
        self.span = max((total.span for total in self.term.sums()), default=0.0)

    @property
    def delay(self) -> float:
        """The delay of the whole model, which turns the phase and leaves the gain alone."""
        return self.term.doubles[2]

    @property
    def top(self) -> float:
        """The end of a sweep. It stops short of z = -1, where many filters have a zero."""
        return min(HIGHEST, self.nyquist * (1 - 1e-9))

    @property
    def has_endless_ripple(self) -> bool:
        return self.span > 0 and not self.is_discrete

    @cached_property
    def inner_delays(self) -> set[sympy.Expr]:
        return {x.delay for total in self.term.sums() for x in total.terms if x.delay != 0}

    def halves(self) -> list["Curve"]:
        """With complex coefficients, also a curve that has the gain at negative frequencies."""
        if is_real_for_real_symbols(self.expr):
            return [self]
        return [self, curve_of(_conjugated(self.expr))]

    def limit(self, end: float) -> sympy.Expr:
        """The value at 0, or at the other end: exact, `oo` if unbounded, and with any delays."""
        return limit_at(end, self.expr)

    def logs(self, omega: NDArray, frozen: NDArray | None = None) -> Pair:
        """The logarithms and their slopes; see `Evaluation`."""
        logs, slopes = Evaluation(omega, frozen)(self.term)
        return (logs - math.inf if self.is_zero else logs), slopes

    def ball(self, omega: arb) -> acb:
        return Enclosure({s: acb(0, omega)})(self.expr)

    def grid(self, low: float = LOWEST, high: float = HIGHEST) -> NDArray:
        """A start for `sweep`. It does not resolve the ripple that a delay inside a sum causes."""
        high = min(high, self.top)
        return np.concatenate(
            ([low], _FIRST_GRID[(low < _FIRST_GRID) & (high > _FIRST_GRID)], [high])
        )

    def sweep(self, omega: NDArray, frozen: float | None = None) -> Samples:
        """The curve at rising frequencies, and at as many more between them as resolve it."""
        while True:
            if omega.size > MAX_POINTS:
                raise LimitError(
                    f"the frequency response oscillates too much to follow on {MAX_POINTS} points"
                )
            tracking = Tracking(omega, frozen)
            logs, slopes = tracking(self.term)
            if not (is_finite := np.isfinite(logs) & np.isfinite(slopes)).all():
                omega = self._without_gaps(omega, is_finite, frozen)
            elif (wanted := tracking.rough & (tracking.widths >= NARROWEST)).any():
                omega = subdivided(omega, wanted)
            else:
                marks = tracking.widths, tracking.rough, tracking.corners
                return Samples(omega, logs, slopes, *marks)

    def resolved(self, high: float = HIGHEST) -> Samples:
        """A sweep up to `high` that also follows all ripple."""
        omega = self.grid(high=high)
        return self.sweep(np.union1d(omega, ripple_grid(self.span, 0, omega[-1])))

    def _without_gaps(self, omega: NDArray, is_finite: NDArray, frozen: float | None) -> NDArray:
        """Drops the points without a value. Tracking spreads such a gap to all that follow it."""
        logs, slopes = Evaluation(omega, frozen)(self.term)
        has_value = np.isfinite(logs) & np.isfinite(slopes)
        kept = omega[is_finite if has_value.all() else has_value]
        if kept.size < 2:
            raise InputError("the model is zero, or has no value, all along the frequency axis")
        return kept


class DiscreteCurve(Curve):
    """G(exp(j omega dt)) up to the Nyquist frequency; with `direction` -1, G(exp(-j omega dt))."""

    is_discrete = True

    def __init__(self, model: DiscreteTransferFunction, direction: int = 1) -> None:
        self._model, self._form, self._dt = model, reduced(model.expr), direction * model.dt
        gain, lag, powers = self._form
        self.expr, self.is_zero, self.nyquist = model.expr, gain == 0, math.pi / double(model.dt)
        factors = tuple((Polynomial(x, self._dt), sympy.Integer(n)) for x, n in powers.items())
        self.term = Term(gain or sympy.S.One, sympy.S.Zero, lag * self._dt, factors)
        self.span = double(model.dt) * max((factor.degree for factor in powers), default=0)

    def halves(self) -> list[Curve]:
        with working_precision(128):
            balls = [enclose(self._form.gain), *(c for x in self._form.powers for c in x.balls())]
        is_real = all(ball.imag.is_zero() for ball in balls)
        return [self] if is_real else [self, DiscreteCurve(self._model, -1)]

    def limit(self, end: float) -> sympy.Expr:
        value = self._model(-1 if end else 1)
        return sympy.oo if value.is_infinite else value

    def ball(self, omega: arb) -> acb:
        return ball_at(self._form, (acb(0, omega) * enclose(self._dt)).exp())


def _conjugated(node: sympy.Expr) -> sympy.Expr:
    if node.is_number:
        return node if is_real_for_real_symbols(node) else sympy.conjugate(node)
    return node.func(*map(_conjugated, node.args)) if node.args else node


def subdivided(omega: NDArray, wanted: NDArray, parts: int = _PARTS) -> NDArray:
    """The grid with the wanted intervals cut into equal parts, in logarithms."""
    left, right = omega[:-1][wanted, None], omega[1:][wanted, None]
    inner = left * np.exp(np.log1p((right - left) / left) * (np.arange(1, parts) / parts))
    return np.union1d(omega, inner)


def ripple_grid(span: float, low: float, high: float) -> NDArray:
    """Evenly spaced points that follow each turn of a delay."""
    if not span:
        return np.empty(0)
    step = TURN / span / POINTS_PER_TURN
    if high - low > MAX_POINTS * step:
        raise LimitError(f"following the ripple takes more than the limit of {MAX_POINTS} points")
    return np.arange(low + 0.382 * step, high, step)


curve_of = lru_cache(maxsize=32)(Curve)


def siso_curve(G: Any) -> Curve:
    """The curve of any kind of model with one input, one output and no parameters."""
    if not isinstance(G, DiscreteTransferFunction):
        return curve_of(without_parameters(siso(G)).expr)
    if parameters := G.free_symbols - {z}:
        names = ", ".join(sorted(map(str, parameters)))
        raise InputError(f"the model has the symbols {names}; substitute numbers with subs")
    return DiscreteCurve(G)


def curves_of(G: Any) -> list[list[Curve]]:
    """A row of curves for each output."""
    if isinstance(G, DiscreteTransferFunction):
        return [[siso_curve(G)]]
    return [[siso_curve(entry) for entry in row] for row in entries(G)]
