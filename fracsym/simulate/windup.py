"""Finds the part of a controller that winds up, for the simulated loop and the exported code.

With C = F W, the error passes through F and then W. While the output is limited, W advances with
the input that would have given the limited output. Its poles then give way to its zeros.
"""

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy

from fracsym.calculus.enclosure import enclose
from fracsym.calculus.symbols import z
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.discrete_forms import leading_gain, require_causal, require_numbers
from fracsym.models.discrete_roots import roots_of
from fracsym.numerics.precision import working_precision

_FAST = math.pi / 2  # a pole that is faster, per sample, cannot wind up
_NIL = 1e-60
_FEW = 4  # complex poles, up to which W may move each far from its place


class _Root(NamedTuple):
    exact: sympy.Expr
    log: complex


_Pairs = list[tuple[_Root, _Root]]  # of a pole and a zero


@lru_cache(maxsize=32)
def split(C: DiscreteTransferFunction) -> tuple[DiscreteTransferFunction, DiscreteTransferFunction]:
    """F and W. W starts with 1, and its zeros are inside the unit circle.

    Poles and zeros are paired from the slowest on, and W takes each pole that is slower than its
    zero. So a PI is all in W, and the derivative of a PID stays in F, where it goes on braking.
    The fastest stable poles go back to F while W would make the limited output oscillate.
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
    while _may_oscillate(moved := _targets(pairs, poles)) and _decay(pairs[-1][0]) > _NIL:
        if _is_complex(fastest := pairs.pop()[0]):
            mirrors = [abs(pole.log - fastest.log.conjugate()) for pole, _ in pairs]
            del pairs[int(np.argmin(mirrors))]
    return sympy.Mul(*((1 - zero.exact / z) / (1 - pole.exact / z) for pole, zero in moved))


def _is_complex(root: _Root) -> bool:
    return 0 < abs(root.log.imag) < math.pi


def _targets(pairs: _Pairs, poles: list[_Root]) -> _Pairs:
    """Each pole with the zero that it has in W."""
    ringing = [pole for pole, _ in pairs if _is_complex(pole)]
    crowd = ringing if len(ringing) > _FEW else []
    pairs = [(pole, zero) for pole, zero in pairs if pole not in crowd]
    taken = [zero.log for _, zero in pairs]

    def target(pole: _Root, zero: _Root) -> _Root:
        """The zero itself if it is well damped, or else a real one that is as fast."""
        is_whole = taken.count(zero.log) == taken.count(zero.log.conjugate())
        if is_whole and abs(zero.log.imag) < min(-2 * zero.log.real, _FAST):
            return zero
        speed = max(abs(zero.log), _decay(pole))
        return _Root(1 - sympy.Rational(f"{-math.expm1(-speed):.6g}"), complex(-speed))

    return [(x[0], target(*x)) for x in pairs] + [(x, _damped(x, poles)) for x in crowd]


def _damped(pole: _Root, poles: list[_Root]) -> _Root:
    """A zero at the pole's frequency, faster by a quarter of the gap to its neighbour. Were they
    far away, the gains of F and W would vary exponentially with the number of such poles."""
    gap = min(abs(x.log - pole.log) for x in poles if x.log != pole.log)
    log = complex(-abs(pole.log.real) - gap / 4, pole.log.imag)
    offset = np.expm1(log)
    x, y = (sympy.Rational(f"{part:.12g}") for part in (offset.real, offset.imag))
    return _Root(1 + x + sympy.I * y, log)


def _may_oscillate(pairs: _Pairs) -> bool:
    """A limit acts as a gain k from 0 to 1, and the loop round it has poles where W = k/(k - 1).
    So a phase past 180 degrees can keep the output banging between its limits for ever."""
    logs = np.array([[x.log for x in pair] for pair in pairs], complex).reshape(-1, 2)
    peaks = logs.imag[logs.imag > 0]
    angles = np.r_[np.geomspace(1e-12, np.pi, 600), np.outer(peaks, [0.99999, 1.00001]).ravel()]
    inside = logs.real.clip(-50, 0) + 1j * logs.imag
    lag, lead = np.angle(-np.expm1(inside[..., None] - 1j * angles)).sum(axis=0)
    return bool(abs(lead - lag).max() > np.pi)


def _is_fading_sum(shape: DiscreteTransferFunction) -> bool:
    """Whether the taps are positive and fall, as those of a truncated integral do. The zeros are
    then inside the unit circle, by the theorem of Eneström and Kakeya."""
    taps = shape.coefficients(dtype=float)[0]
    return all(a > b for a, b in zip(taps, [*taps[1:], 0], strict=True))
