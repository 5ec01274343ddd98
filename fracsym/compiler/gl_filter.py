"""The Grünwald-Letnikov derivative or integral of sampled data."""

import copy
from typing import Any

from numpy.typing import ArrayLike, NDArray

from fracsym.compiler.channels import Stream, filter_once
from fracsym.numerics.arrays import finite_real, positive_real
from fracsym.numerics.gl_plan import plan_gl


def gl_filter(x: ArrayLike, order: float, dt: float = 1, *, axis: int = -1) -> NDArray:
    """y_n = sum of w_k x_(n-k) over all k <= n, with w_k = (-1)^k binomial(order, k) / dt^order.

    A positive `order` differentiates and a negative one integrates along `axis`. The result is
    float64 or complex128. Each output is within 1e-12 of the sum of |w_k x_(n-k)|, and depends on
    no later sample. Time is linear in the length of `x`.

    >>> import fracsym as fs
    >>> fs.gl_filter([1, 1, 1, 1], 0.5)
    array([1.    , 0.5   , 0.375 , 0.3125])
    """
    return filter_once(plan_gl(finite_real(order, "order"), positive_real(dt, "dt")), x, axis)


class GLFilter:
    """`gl_filter` for a stream: any chunks give the same bits as one call, in constant memory.

    >>> import fracsym as fs
    >>> half_derivative = fs.GLFilter(0.5, dt=1)
    >>> half_derivative.process([1, 1]), half_derivative.process([1, 1])
    (array([1. , 0.5]), array([0.375 , 0.3125]))
    """

    def __init__(self, order: float, dt: float = 1) -> None:
        self._order, self._dt = finite_real(order, "order"), positive_real(dt, "dt")
        self._kernel = plan_gl(self._order, self._dt)
        self._stream = Stream()

    @property
    def order(self) -> float:
        return self._order

    @property
    def dt(self) -> float:
        return self._dt

    def process(self, x: ArrayLike, *, axis: int = -1) -> Any:
        """Filter the next samples along `axis`; a single number gives a single number."""
        return self._stream.process(self._kernel, x, axis)

    def reset(self) -> None:
        """Forget all earlier samples."""
        self._stream = Stream()

    def __repr__(self) -> str:
        return f"GLFilter(order={self._order!r}, dt={self._dt!r})"

    def __getstate__(self) -> tuple[float, float, Stream]:
        return self._order, self._dt, copy.deepcopy(self._stream)

    def __setstate__(self, state: tuple[float, float, Stream]) -> None:
        self._order, self._dt, self._stream = state
        self._kernel = plan_gl(self._order, self._dt)
