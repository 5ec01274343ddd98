"""Riemann-Liouville and Caputo derivatives of sampled data, to high order in dt."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fracsym.compiler.channels import filter_once, time_last
from fracsym.errors import InputError, LimitError
from fracsym.numerics.arrays import as_doubles, finite_real, numeric_array, positive_real
from fracsym.numerics.filter_plan import plan_fir
from fracsym.numerics.gl_plan import gl_scale, plan_gl
from fracsym.numerics.starting_weights import Rule, polynomial_rule

MAX_ORDER = 10
_DEFINITIONS = ("riemann-liouville", "caputo")


def fracdiff_samples(
    x: ArrayLike,
    order: float,
    dt: float,
    *,
    definition: str = "riemann-liouville",
    axis: int = -1,
) -> NDArray:
    """The derivative of the smooth function whose samples at t = 0, dt, 2 dt, ... are `x`.

    `definition` is "riemann-liouville" or "caputo"; a negative `order` integrates. The error is
    O(dt^3) or less at the first samples and O(dt^4) at a fixed time, as polynomials of degree
    max(3, ceil(order) + 2) come out exact. The first outputs look that many samples ahead.

    >>> import fracsym as fs
    >>> fs.fracdiff_samples([1, 2, 3, 4, 5], 0.5, dt=1, definition="caputo")  # 2 sqrt(t / pi)
    array([0.        , 1.12837917, 1.59576912, 1.95441005, 2.25675833])
    >>> fs.fracdiff_samples([1, 1, 1], 0.5, dt=1)  # 1 / sqrt(pi t)
    array([       inf, 0.56418958, 0.39894228])
    """
    order, dt = finite_real(order, "order"), positive_real(dt, "dt")
    name = definition.lower() if isinstance(definition, str) else None
    if name not in _DEFINITIONS:
        raise InputError(
            f'definition must be "riemann-liouville" or "caputo", not {definition!r}; '
            "gl_filter gives the Grünwald-Letnikov sum"
        )
    if abs(order) > MAX_ORDER:
        raise LimitError(f"the order is {order:g}; the limit is ±{MAX_ORDER}")
    samples = as_doubles(numeric_array(x, "x"))
    if samples.ndim == 0:
        raise InputError("x must be a sequence of samples, not a single number")
    result = samples.copy(order="K")
    rows, needed = time_last(result, axis), max(math.ceil(order), 0) + 1
    if order == 0 or result.size == 0:
        return result
    if rows.shape[-1] < needed:
        raise InputError(f"the order {order:g} needs {needed} samples, but x has {rows.shape[-1]}")
    with np.errstate(invalid="ignore"):  # a NaN or an infinity among the samples just spreads
        for part in (rows.real, rows.imag) if result.dtype.kind == "c" else (rows,):
            part[:] = _derivative(part, order, name == "caputo") * gl_scale(order, dt)
    return result


def _derivative(x: NDArray, order: float, is_caputo: bool) -> NDArray:
    count, whole = x.shape[-1], max(math.ceil(order), 0)
    degree = min(max(whole, 1) + 2, count - 1)
    rule = polynomial_rule(order, degree)
    differences = np.stack([np.diff(x[..., : j + 1], j)[..., 0] for j in range(degree + 1)], -1)
    slopes = differences @ rule.to_derivatives
    if whole:  # an offset would only add rounding errors
        y = _by_rule(x - x[..., :1], differences * (np.arange(degree + 1) > 0), order, rule)
    else:
        y = _by_rule(x, differences, order, rule)
    if order.is_integer() or not whole:
        return y
    # So far the constant is left out, as Caputo's definition has it, and the higher powers are not.
    times = np.arange(1.0, count)
    for i in range(1, whole) if is_caputo else [0]:
        term = slopes[..., i, None] / math.gamma(i + 1 - order) * times ** (i - order)
        y[..., 1:] += -term if is_caputo else term
    if not is_caputo:
        y[..., 0] = _limit_at_zero(x[..., : degree + 1], differences, order, rule)
    return y


def _by_rule(x: NDArray, differences: NDArray, order: float, rule: Rule) -> NDArray:
    corrections, steps = differences @ rule.to_inputs, max(math.floor(order), 0)
    for _ in range(steps):  # first, while the differences of close samples are still exact
        x, corrections = np.diff(x, prepend=0), np.diff(corrections, prepend=0, append=0)
    inputs = filter_once(plan_fir(rule.taps), x, -1)
    _add_at_start(inputs, corrections)
    y = filter_once(plan_gl(order - steps, 1.0), inputs, -1)
    _add_at_start(y, differences @ rule.to_outputs)
    if not (order > 0 and order.is_integer()):
        y[..., 0] = 0 * differences[..., 0]
    return y


def _add_at_start(values: NDArray, corrections: NDArray) -> None:
    values[..., : corrections.shape[-1]] += corrections[..., : values.shape[-1]]


def _limit_at_zero(first: NDArray, differences: NDArray, order: float, rule: Rule) -> NDArray:
    """Infinite if a derivative below the order stands out from its own error, and else zero."""
    slopes, weights = differences @ rule.to_derivatives, abs(rule.to_derivatives)
    rounding = 2.0 ** (first.shape[-1] - 53) * abs(first).max(axis=-1, keepdims=True)
    last = len(weights) - 1
    errors = rounding * weights.sum(axis=0)
    if last > math.ceil(order):
        errors = errors + 8 * abs(differences[..., -1:]) * weights[-1]
    limit = 0 * first[..., 0]
    for i in reversed(range(math.ceil(order))):
        infinity = np.copysign(np.inf, slopes[..., i] * math.gamma(i + 1 - order))
        limit = np.where(abs(slopes[..., i]) > errors[..., i], infinity, limit)
    return limit
