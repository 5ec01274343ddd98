"""Constants that are known by the routine that computes them, to any precision.

The coefficients of a long filter have exact forms that are far too long to write down.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import mpmath
import sympy
from flint import acb, ctx, fmpq
from sympy.core.expr import AtomicExpr

from fracsym.calculus.enclosure import certified_evalf
from fracsym.calculus.power_series import rational
from fracsym.numerics.series import certified_list

Routine = Callable[..., list[acb]]

_SHOWN_DIGITS = 17


class Computed(AtomicExpr):
    """Item `index` of the balls that `routine(*inputs)` gives, which is finite and not zero.

    `sign` is that of a real item, and this constant is then its modulus. Otherwise it is 0.
    """

    __slots__ = ("index", "inputs", "routine", "sign")

    is_commutative = is_number = is_finite = is_complex = True
    is_zero = False

    def __new__(cls, routine: Routine, inputs: sympy.Tuple, index: int, sign: int) -> "Computed":
        number = super().__new__(cls)
        number.routine, number.inputs, number.index, number.sign = routine, inputs, index, sign
        return number

    def __getnewargs__(self) -> tuple:
        return self.routine, self.inputs, self.index, self.sign

    def _hashable_content(self) -> tuple:
        return self.index, self.routine.__name__, self.inputs

    def _enclose(self, _: Any) -> acb:
        ball = _balls(self.routine, self.inputs, ctx.prec)[self.index]
        return acb(self.sign * ball.real) if self.sign else ball

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        return certified_evalf(self, prec)

    def _eval_is_extended_positive(self) -> bool:
        return self.sign != 0

    _eval_is_extended_real = _eval_is_extended_positive

    def _printed(self, printer: Any) -> Any:
        shown = printer._print(self.evalf(_SHOWN_DIGITS))
        return shown if self.sign or not isinstance(shown, str) else f"({shown})"

    _sympystr = _latex = _pretty = _pythoncode = _numpycode = _lambdacode = _printed

    def _mpmathcode(self, printer: Any) -> str:
        return f"({printer._print(self.evalf(max(2 * mpmath.mp.dps, 120)))})"


@lru_cache(maxsize=64)
def _balls(routine: Routine, inputs: sympy.Tuple, precision: int) -> list[acb]:
    return routine(*inputs)


def computed(routine: Routine, *inputs: Any) -> list[sympy.Expr]:
    """The routine's results as constants. Raises `LimitError` if it cannot tell one from zero."""
    packed = sympy.Tuple(*inputs)
    balls = certified_list(lambda: _balls(routine, packed, ctx.prec), 64)
    return [_constant(ball, routine, packed, k) for k, ball in enumerate(balls)]


def _constant(ball: acb, routine: Routine, inputs: sympy.Tuple, index: int) -> sympy.Expr:
    if not ball.imag.is_zero():
        return Computed(routine, inputs, index, 0)
    if ball.is_exact():
        mantissa, exponent = ball.real.man_exp()
        return rational(mantissa * fmpq(2) ** int(exponent))
    if ball.real > 0:
        return Computed(routine, inputs, index, 1)
    return sympy.Mul._from_args((sympy.S.NegativeOne, Computed(routine, inputs, index, -1)))
