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
    is_fast = abs(pole.log.imag) > math.pi / 2 and pole.log.real < 1e-60
    return abs(pole.log) if is_fast else -pole.log.real


def _lagging(poles: list[_Root], zeros: list[_Root]) -> sympy.Expr:
    # A zero at z = 1 would leave W a pole on the circle.
    zeros = sorted((x for x in zeros if abs(x.log) > 1e-60), key=lambda x: abs(x.log))
    zeros += [_Root(sympy.S.Zero, complex(-math.inf))] * len(poles)
    pairs = list(zip(sorted(poles, key=_decay), zeros, strict=False))

    def twins(pole: _Root) -> tuple[float, float]:
        return round(pole.log.real, 60), abs(pole.log.imag)

    slow = {twins(pole) for pole, zero in pairs if _decay(pole) < abs(zero.log)}
    factors = [
        (1 - _target(pole, zero) / z) / (1 - pole.exact / z)
        for pole, zero in pairs
        if twins(pole) in slow
    ]
    return sympy.Mul(*factors)


def _target(pole: _Root, zero: _Root) -> sympy.Expr:
    """The zero itself if it is positive and stable, or else such a one that is as fast."""
    if zero.log.real < 0 and abs(zero.log.imag) < 1e-60:
        return zero.exact
    gap = -math.expm1(-max(abs(zero.log), _decay(pole)))
    return 1 - sympy.Rational(f"{gap:.6g}")


def _is_fading_sum(shape: DiscreteTransferFunction) -> bool:
    """Whether the taps are positive and fall, as those of a truncated integral do. The zeros are
    then inside the unit circle, by the theorem of Eneström and Kakeya."""
    taps = shape.coefficients(dtype=float)[0]
    return all(a > b for a, b in zip(taps, [*taps[1:], 0], strict=True))
