"""The Grünwald-Letnikov derivative or integral of sampled data."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fracsym._core.kernel import RowKernel
from fracsym.compiler.channels import StreamingFilter, filter_once
from fracsym.errors import InputError
from fracsym.numerics.arrays import finite_real, positive_real
from fracsym.numerics.gl_plan import plan_gl
from fracsym.numerics.short_memory import plan_short_memory, truncation_bound


def gl_filter(
    x: ArrayLike,
    order: float,
    dt: float = 1,
    *,
    axis: int = -1,
    memory: float | None = None,
    workers: int = 1,
) -> NDArray:
    """y_n = sum of w_k x_(n-k) over all k <= n, with w_k = (-1)^k binomial(order, k) / dt^order.

    A positive `order` differentiates and a negative one integrates along `axis`. The result is
    float64 or complex128. Each output is within 1e-12 of the sum of |w_k x_(n-k)|, and depends on
    no later sample. Time is linear in the length of `x`. A derivative with a `memory` in seconds
    forgets older samples; see `GLFilter.error_bound`. `workers` threads share the channels.

    >>> import fracsym as fs
    >>> fs.gl_filter([1, 1, 1, 1], 0.5)
    array([1.    , 0.5   , 0.375 , 0.3125])
    >>> fs.gl_filter([1, 1, 1, 1], 0.5, memory=2)
    array([1.   , 0.5  , 0.375, 0.375])
    """
    samples = x.size if type(x) is np.ndarray else math.inf
    return filter_once(_plan(*_checked(order, dt, memory), samples), x, axis, workers)


class GLFilter(StreamingFilter):
    """`gl_filter` for a stream, in constant space. With full memory any chunks give the same bits.

    >>> import fracsym as fs
    >>> half_derivative = fs.GLFilter(0.5, dt=1)
    >>> half_derivative.process([1, 1]), half_derivative.process([1, 1])
    (array([1. , 0.5]), array([0.375 , 0.3125]))
    """

    def __init__(self, order: float, dt: float = 1, *, memory: float | None = None) -> None:
        self._order, self._dt, self._memory = _checked(order, dt, memory)
        super().__init__(_plan(self._order, self._dt, self._memory))

    @property
    def order(self) -> float:
        return self._order

    @property
    def dt(self) -> float:
        return self._dt

    @property
    def memory(self) -> float | None:
        return self._memory

    def error_bound(self, peak: float = 1) -> float:
        """The most that the short memory can change an output, if no |sample| exceeds `peak`.

        >>> import fracsym as fs
        >>> round(fs.GLFilter(0.5, dt=0.01, memory=1).error_bound(), 4)
        0.5642
        """
        size = abs(finite_real(peak, "peak"))
        if self._memory is None:
            return 0.0
        return size * truncation_bound(self._order, self._dt, self._memory)

    def __repr__(self) -> str:
        memory = "" if self._memory is None else f", memory={self._memory!r}"
        return f"GLFilter(order={self._order!r}, dt={self._dt!r}{memory})"


def _checked(order: float, dt: float, memory: float | None) -> tuple[float, float, float | None]:
    order, dt = finite_real(order, "order"), positive_real(dt, "dt")
    if memory is None:
        return order, dt, None
    if order <= 0:
        raise InputError(
            f"a short memory needs a positive order, not {order:g}: what an integral forgets "
            "grows without bound; leave memory out"
        )
    return order, dt, positive_real(memory, "memory")


def _plan(order: float, dt: float, memory: float | None, samples: float = math.inf) -> RowKernel:
    return plan_gl(order, dt, samples) if memory is None else plan_short_memory(order, dt, memory)
