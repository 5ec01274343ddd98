"""The step figures of Bode's ideal loop (crossover / s)^order, as SymPy functions."""

from collections.abc import Callable
from typing import Any, ClassVar

import mpmath
import numpy as np
import sympy
from flint import acb, arb

from fracsym.calculus.enclosure import Enclosure, certified_evalf, to_digits
from fracsym.errors import InputError
from fracsym.models.transfer_function import expression_of
from fracsym.numerics import ideal_step
from fracsym.numerics.brackets import enclose_root
from fracsym.numerics.calls import guarded
from fracsym.numerics.precision import UNKNOWN

_ONE_TIME_CONSTANT = 1 - sympy.exp(-1)
_RANGES = {
    "order": sympy.Interval.Lopen(0, 2),
    "crossover": sympy.Interval.open(0, sympy.oo),
    "overshoot": sympy.Interval(0, 1),
    "level": sympy.Interval.open(0, 1),
    "band": sympy.Interval.open(0, 1),
}


def checked(value: Any, name: str) -> sympy.Expr:
    """The exact argument. A number must lie in the range that goes with its name."""
    number, allowed = expression_of(value, name), _RANGES[name]
    if number.is_number and allowed.contains(number) is not sympy.true:
        upper = "at most" if not allowed.right_open else "below"
        lower = "above" if allowed.left_open else "at least"
        limits = f"{lower} 0 and {upper} {allowed.end}" if allowed.end.is_finite else "positive"
        hint = " (a fraction, not a percentage)" if allowed.end == 1 else ""
        raise InputError(f"{name} must be {limits}{hint}, not {value}")
    return number


class _Figure(sympy.Function):
    """A real function that `_ball` evaluates. Arguments at their defaults are not printed."""

    label: ClassVar[str]
    names: ClassVar[tuple[str, ...]] = ("order",)
    defaults: ClassVar[tuple[sympy.Expr, ...]] = ()
    _ball: ClassVar[Callable[..., arb]]

    def __new__(cls, *arguments: Any, **options: Any) -> Any:
        return super().__new__(cls, *map(checked, arguments, cls.names), **options)

    def _enclose(self, enclose: Enclosure) -> acb:
        balls = [enclose(argument) for argument in self.args]
        for ball, name in zip(balls, self.names, strict=True):
            if not (ball.imag.is_zero() and 0 <= ball.real <= int(_RANGES[name].end)):
                return UNKNOWN
            if _RANGES[name].left_open and ball.contains(0):
                return UNKNOWN
        return acb(type(self)._ball(*(ball.real for ball in balls)))

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        return certified_evalf(self, prec)

    def _eval_is_extended_nonnegative(self) -> bool:
        return True

    def _shown(self, printer: Any) -> str:
        first, *rest = self.args
        options = zip(self.names[1:], rest, self.defaults, strict=True)
        given = [f"{name}={printer._print(x)}" for name, x, default in options if x != default]
        return ", ".join([printer._print(first), *given])

    def _sympystr(self, printer: Any) -> str:
        return f"{self.label}({self._shown(printer)})"

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sympy.Symbol(str(self)))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        name = self.label.replace("_", r"\,")
        text = rf"\operatorname{{{name}}}\left({self._shown(printer)}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"

    def _pythoncode(self, printer: Any, method: str = "on_arrays") -> str:
        owner = printer._module_format(f"{__name__}.{type(self).__name__}")
        return f"{owner}.{method}({', '.join(map(printer._print, self.args))})"

    _numpycode = _pythoncode

    def _mpmathcode(self, printer: Any) -> str:
        return self._pythoncode(printer, "on_mpmath")

    @classmethod
    def on_arrays(cls, *arguments: Any) -> Any:
        return np.vectorize(lambda *point: float(cls(*point)), otypes=[float])(*arguments)[()]

    @classmethod
    def on_mpmath(cls, *arguments: Any) -> Any:
        value = cls(*arguments)
        return mpmath.inf if value is sympy.oo else to_digits(value, mpmath.mp.dps + 2)


class Overshoot(_Figure):
    label = "overshoot"
    _ball = staticmethod(ideal_step.overshoot)

    @classmethod
    def eval(cls, order: sympy.Expr) -> sympy.Expr | None:
        return sympy.S.Zero if (order - 1).is_nonpositive else sympy.S.One if order == 2 else None


class PeakTime(_Figure):
    label = "peak_time"
    _ball = staticmethod(ideal_step.peak_time)

    @classmethod
    def eval(cls, order: sympy.Expr) -> sympy.Expr | None:
        return sympy.oo if (order - 1).is_nonpositive else sympy.pi if order == 2 else None


class TimeConstant(_Figure):
    label, names, defaults = "time_constant", ("order", "level"), (_ONE_TIME_CONSTANT,)
    _ball = staticmethod(ideal_step.time_to_reach)

    @classmethod
    def eval(cls, order: sympy.Expr, level: sympy.Expr) -> sympy.Expr | None:
        return (
            -sympy.log(1 - level) if order == 1 else sympy.acos(1 - level) if order == 2 else None
        )


class RiseTime(_Figure):
    label = "rise_time"

    @classmethod
    def eval(cls, order: sympy.Expr) -> sympy.Expr | None:
        if order == 2:
            return sympy.acos(sympy.Rational(1, 10)) - sympy.acos(sympy.Rational(9, 10))
        return sympy.log(9) if order == 1 else None

    @staticmethod
    def _ball(order: arb) -> arb:
        late, early = (ideal_step.time_to_reach(order, arb(tenths) / 10) for tenths in (9, 1))
        return late - early


class SettlingTime(_Figure):
    label, names, defaults = "settling_time", ("order", "band"), (sympy.Rational(1, 50),)
    _ball = staticmethod(ideal_step.settling_time)

    @classmethod
    def eval(cls, order: sympy.Expr, band: sympy.Expr) -> sympy.Expr | None:
        return -sympy.log(band) if order == 1 else sympy.oo if order == 2 else None


class OrderForOvershoot(_Figure):
    label, names = "order_for_overshoot", ("overshoot",)

    @classmethod
    def eval(cls, overshoot: sympy.Expr) -> sympy.Expr | None:
        return 1 + overshoot if overshoot in (0, 1) else None

    @staticmethod
    def _ball(overshoot: arb) -> arb:
        if overshoot == 1:
            return arb(2)
        return enclose_root(lambda order: ideal_step.overshoot(order) - overshoot, arb(1), arb(2))


@guarded
def overshoot(order: Any) -> sympy.Expr:
    """How far the step response passes 1, as a fraction; it is 0 for an `order` up to 1.

    >>> import fracsym as fs
    >>> fs.ideal_loop.overshoot(1.5).evalf(12)
    0.300195395167
    """
    return Overshoot(order)


@guarded
def peak_time(order: Any, crossover: Any = 1) -> sympy.Expr:
    """When the response peaks, in seconds for a `crossover` in rad/s; `oo` for an `order` up to 1.

    >>> import fracsym as fs
    >>> fs.ideal_loop.peak_time(1.5, 10).evalf(12)
    0.295335212112
    """
    return PeakTime(order) / checked(crossover, "crossover")


@guarded
def rise_time(order: Any, crossover: Any = 1) -> sympy.Expr:
    """The time from 10 % to 90 % of the final value, for an `order` and a `crossover` in rad/s.

    >>> import fracsym as fs
    >>> fs.ideal_loop.rise_time(1.5).evalf(12), fs.ideal_loop.rise_time(1)
    (1.19253813680, log(9))
    """
    return RiseTime(order) / checked(crossover, "crossover")


@guarded
def time_constant(order: Any, crossover: Any = 1, *, level: Any = _ONE_TIME_CONSTANT) -> sympy.Expr:
    """When the response first reaches `level`, for an `order` and a `crossover` in rad/s.

    >>> import fracsym as fs
    >>> fs.ideal_loop.time_constant(1.5, level=0.63).evalf(12)
    1.03787494491
    """
    return TimeConstant(order, level) / checked(crossover, "crossover")


@guarded
def settling_time(order: Any, crossover: Any = 1, *, band: Any = 0.02) -> sympy.Expr:
    """When the response enters 1 ± `band` for good, for an `order` and a `crossover` in rad/s.

    It jumps wherever a change of the order lifts one more lobe out of the band.

    >>> import fracsym as fs
    >>> fs.ideal_loop.settling_time(1.5, band=0.05).evalf(12)
    5.13129686621
    """
    return SettlingTime(order, band) / checked(crossover, "crossover")


@guarded
def order_for_overshoot(overshoot: Any) -> sympy.Expr:
    """The order between 1 and 2 that has this `overshoot`, a fraction between 0 and 1.

    >>> import fracsym as fs
    >>> fs.ideal_loop.order_for_overshoot(0.300195395167).evalf(10)
    1.500000000
    """
    return OrderForOvershoot(overshoot)
