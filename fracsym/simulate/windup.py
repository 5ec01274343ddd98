"""Finds the part of a controller that winds up, for the simulated loop and the exported code.

With C = F W, the error passes through F and then W. While the output is limited, W advances with
the input that would have given the limited output. Its poles then give way to its zeros.
"""

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

import sympy

from fracsym.calculus.enclosure import enclose
from fracsym.calculus.symbols import z
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.discrete_forms import leading_gain, require_causal, require_numbers
from fracsym.models.discrete_roots import roots_of
from fracsym.numerics.precision import working_precision

_FAST = math.pi / 2  # a pole that is faster, per sample, cannot wind up
_NIL = 1e-60


class _Root(NamedTuple):
    exact: sympy.Expr
    log: complex


@lru_cache(maxsize=32)
def split(C: DiscreteTransferFunction) -> tuple[DiscreteTransferFunction, DiscreteTransferFunction]:
    """F and W. W starts with 1, and its zeros are inside the unit circle.

    Poles and zeros are paired from the slowest on, and W takes each pole that is slower than its
    zero. So a PI is all in W, and the derivative of a PID stays in F, where it goes on braking.
    """
    form = require_numbers(C.args[0])
    require_causal(form)
    if poles := _roots(C, -1):
        part = _lagging(poles, _roots(C, 1))
    else:
        shape = C * z**form.delay / (leading_gain(form) or 1)
        part = shape.args[0] if _is_fading_sum(shape) else sympy.S.One
    W = DiscreteTransferFunction(part, C.dt)
    return C / W, W


def _roots(C: DiscreteTransferFunction, sign: int) -> list[_Root]:
    with working_precision(256):
        balls = [(root, enclose(root)) for root in roots_of(C.args[0], sign).values]
        return [
            _Root(root, complex(float(abs(ball).log()), cmath.phase(complex(ball))))
            for root, ball in balls
        ]


def _decay(pole: _Root) -> float:
    """A pole near z = -1 is a fast one, however long it rings."""
    is_fast = abs(pole.log.imag) > _FAST and pole.log.real < _NIL
    return abs(pole.log) if is_fast else -pole.log.real


def _upper(root: _Root) -> complex:
    """The same for a root and its conjugate."""
    return complex(round(root.log.real, 60), abs(root.log.imag))


def _lagging(poles: list[_Root], zeros: list[_Root]) -> sympy.Expr:
    # A zero at z = 1 would leave W a pole on the circle.
    zeros = sorted((x for x in zeros if abs(x.log) > _NIL), key=lambda x: abs(x.log))
    zeros += [_Root(sympy.S.Zero, complex(-math.inf))] * len(poles)
    pairs = list(zip(sorted(poles, key=_decay), zeros, strict=False))
    slow = {_upper(pole) for pole, zero in pairs if _decay(pole) < min(abs(zero.log), _FAST)}
    pairs = [(pole, zero) for pole, zero in pairs if _upper(pole) in slow]
    taken = [zero.log for _, zero in pairs]

    def target(pole: _Root, zero: _Root) -> sympy.Expr:
        """The zero itself if it is well damped, or else a real one that is as fast."""
        is_whole = taken.count(zero.log) == taken.count(zero.log.conjugate())
        if is_whole and abs(zero.log.imag) < min(-2 * zero.log.real, _FAST):
            return zero.exact
        return 1 - sympy.Rational(f"{-math.expm1(-max(abs(zero.log), _decay(pole))):.6g}")

    return sympy.Mul(*((1 - target(*pair) / z) / (1 - pair[0].exact / z) for pair in pairs))


def _is_fading_sum(shape: DiscreteTransferFunction) -> bool:
    """Whether the taps are positive and fall, as those of a truncated integral do. The zeros are
    then inside the unit circle, by the theorem of Eneström and Kakeya."""
    taps = shape.coefficients(dtype=float)[0]
    return all(a > b for a, b in zip(taps, [*taps[1:], 0], strict=True))
