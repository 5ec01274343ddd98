"""The part of a fractional operator that lies between minus infinity and a finite place."""

import math
from collections.abc import Iterator

import sympy
from flint import acb, arb, ctx

from fracsym.calculus.continuation import Signal
from fracsym.calculus.operator_integrals import Kernel, Memory, power_kernel
from fracsym.calculus.terms import linear_parts, terms_of
from fracsym.errors import InputError, LimitError
from fracsym.numerics.ball_quadrature import endpoint_integral, goal_bits, with_error
from fracsym.numerics.precision import log2_size

_CERTIFIED_BITS = 32  # the certified rule covers distances up to 2^32 times the first
_WAVES = (sympy.sin, sympy.cos, sympy.besselj, sympy.bessely, sympy.sinc, sympy.airyai)


class Tail:
    def __init__(self, memory: Memory, signal: Signal, end: sympy.Expr) -> None:
        self._memory, self._signal, self._end = memory, signal, end
        self._start = memory.cutter.ball(memory.point - end)
        self._kernel = power_kernel(memory.order)

    def value(self) -> acb:
        if self._kernel(acb(1)).is_zero():
            return acb(0)
        x, steady, total = self._signal.x, [], acb(0)
        whole = self._signal.expression
        for summand in [whole] if _period(whole, x) else sympy.Add.make_args(whole):
            if period := _period(summand, x):
                total += self._periodic(summand, period)
            elif self._fades_soon(summand):
                steady.append(summand)
            else:
                for part in _harmonics(summand, x):
                    if not _phases(part, x):
                        steady.append(part)
                    else:
                        total += self._windowed(self._as_signal(part))
        return total + self._steady(self._as_signal(sympy.Add(*steady)))

    def _as_signal(self, expression: sympy.Expr) -> Signal:
        return Signal(expression, self._signal.x, self._signal.values)

    def _size(self, signal: Signal, distance: arb) -> float:
        """log2 of the integrand's amplitude, from a few points."""
        points = (acb(distance * (1 + arb(k).sqrt() / 8)) for k in range(16))
        return max(log2_size(signal(self._memory.x - r) * self._kernel(r)) for r in points)

    def _fades_soon(self, summand: sympy.Expr) -> bool:
        return self._size(self._as_signal(summand), self._start * 2**12) < -4 * ctx.prec

    def _steady(self, signal: Signal) -> acb:
        if signal.expression == 0:
            return acb(0)
        memory, far = self._memory, self._start * 2**_CERTIFIED_BITS
        total = memory.smooth(signal, self._kernel, self._start, far) if signal.continues else None
        if total is None or not total.is_finite():
            total, far = acb(0), self._start

        def inverted(u: acb) -> acb:
            return signal(memory.x - 1 / u) * self._kernel(1 / u) / u**2

        if self._size(signal, far * 2**20) > self._size(signal, far * 2**10) > -math.inf:
            raise InputError("its integral diverges")
        return total + endpoint_integral(inverted, 1 / far, memory.scale)

    def _periodic(self, f: sympy.Expr, period: sympy.Expr) -> acb:
        """All periods at once: the kernel, summed over them, is Hurwitz's zeta function."""
        memory, order = self._memory, self._memory.order
        length = memory.cutter.ball(period)
        pieces = list(memory.cutter.pieces(f, self._end - period, self._end))
        if not order.real > 0:
            mean = sum((memory.piece(piece, lambda _: acb(1)) for piece in pieces), acb(0))
            if not (order.real > -1 and mean.contains(0)):
                raise InputError("its integral diverges")
        factor = self._kernel(acb(length))
        kernel: Kernel = lambda distance: (order + 1).zeta(distance / length) * factor  # noqa: E731
        return sum((memory.piece(piece, kernel) for piece in pieces), acb(0))

    def _windowed(self, signal: Signal) -> acb:
        """A window of width d changes the integral of a wave cos(w x) by exp(-(w d)^2 / 4)."""
        sizes = [self._size(signal, self._start * 2**bits) for bits in (30, 60)]
        if not sizes[1] < sizes[0] - 1 and sizes[1] > -math.inf:
            raise InputError("its integral diverges")
        reach = arb(goal_bits() * math.log(2)).sqrt()
        width, previous = self._width(signal, reach), None
        for _ in range(8 if signal.continues else 0):
            window = self._window(self._start + reach * width, width)
            total = self._memory.smooth(
                signal, window, self._start, self._start + 2 * reach * width
            )
            if not total.is_finite():
                break
            if previous is not None:
                change = (total.mid() - previous.mid()).abs_upper()
                if change <= self._memory.scale / 2 ** (goal_bits() - 8) + 4 * total.rad():
                    return with_error(total, change)
            width, previous = width * 1.5, total
        raise LimitError("the integrand oscillates irregularly towards minus infinity")

    def _width(self, signal: Signal, reach: arb) -> arb:
        """One at which w d is 2 `reach` for the slowest wave, at the centre of the window."""
        rates = [
            self._as_signal(phase.diff(signal.x)) for phase in _phases(signal.expression, signal.x)
        ]
        width = arb(2) ** -64
        for _ in range(512):
            centre = acb(self._memory.x - self._start - reach * width)
            if all(abs(rate(centre)) * width > 2 * reach for rate in rates):
                break
            width *= 1.25
        return width.mid()

    def _window(self, centre: arb, width: arb) -> Kernel:
        return lambda distance: self._kernel(distance) * ((distance - centre) / width).erfc() / 2


def _slopes(f: sympy.Expr, x: sympy.Symbol) -> list[sympy.Expr]:
    lines = (linear_parts(wave.args[-1], x) for wave in f.atoms(*_WAVES))
    return [line[1] for line in lines if line]


def _phases(f: sympy.Expr, x: sympy.Symbol) -> list[sympy.Expr]:
    """Those of the waves in f that go on for ever."""
    arguments = [wave.args[-1] for wave in f.atoms(*_WAVES)]
    arguments += [call.args[0].coeff(sympy.I) for call in f.atoms(sympy.exp)]
    return [argument for argument in arguments if argument.has(x) and argument.is_polynomial(x)]


def _harmonics(f: sympy.Expr, x: sympy.Symbol) -> Iterator[sympy.Expr]:
    """A product of waves as a sum, which shows the part that does not oscillate."""
    terms = terms_of(f, x) if _phases(f, x) else []
    yield from (term.expression(x) for term in terms) if len(terms) > 1 else [f]


def _period(f: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    """A common multiple of the periods of the waves in f, if a shift by it changes nothing."""
    periods = [2 * sympy.pi / slope for slope in _slopes(f, x)]
    lines = (linear_parts(step.args[0], x) for step in f.atoms(sympy.floor, sympy.ceiling))
    periods += [1 / line[1] for line in lines if line]
    ratios = [period / periods[0] for period in periods]
    if not periods or not all(ratio.is_Rational for ratio in ratios):
        return None
    period = abs(periods[0]) * math.lcm(*(ratio.p for ratio in ratios))
    shifted = f.xreplace({x: x + period})
    return period if sympy.expand(shifted) == sympy.expand(f) else None
