"""The Grünwald-Letnikov sum over a recent stretch only (Valério 2005, eqs. 2.73 and 2.74)."""

import math
from functools import lru_cache

from flint import arb

from fracsym._core import kernel
from fracsym.errors import InputError, LimitError
from fracsym.numerics.filter_plan import plan_fir
from fracsym.numerics.gl_plan import gl_scale, gl_weights
from fracsym.numerics.precision import working_precision

MAX_LAGS = 10_000_000


@lru_cache(maxsize=4)
def plan_short_memory(order: float, dt: float, memory: float) -> kernel.FilterKernel:
    scale, lags = gl_scale(order, dt), _lags(dt, memory)
    return plan_fir(
        scale * gl_weights(order, 1 + min(lags, int(order) if order % 1 == 0 else lags))
    )


def truncation_bound(order: float, dt: float, memory: float) -> float:
    """memory^-order / |Gamma(1 - order)|, or the sum of the dropped |weights| if that is larger.

    The first is eq. 2.74, which is printed without its condition order > 0. It bounds the limit
    dt -> 0, and the sum exceeds it for orders above 1.
    """
    lags = _lags(dt, memory)
    last = max(lags, math.ceil(order))  # later weights have one sign, and a sum in closed form
    early = abs(gl_weights(order, last + 1)[lags + 1 :]).sum() if last > lags else 0.0
    with working_precision(128):
        nu = arb(order)
        factor = abs((1 - nu).rgamma())
        dropped = (early + factor * (last + 1 - nu).gamma() / arb.fac_ui(last)) / arb(dt) ** nu
        return max(float(factor / arb(memory) ** nu), float(dropped))


def _lags(dt: float, memory: float) -> int:
    steps = memory / dt * (1 + 1e-12)  # 0.3 / 0.1 is just below 3
    if steps < 1:
        raise InputError(f"memory is in seconds, and must be at least dt = {dt:g}, not {memory:g}")
    if steps >= MAX_LAGS + 1:
        raise LimitError(f"the memory is {steps:.3g} samples; the limit is {MAX_LAGS}")
    return math.floor(steps)
