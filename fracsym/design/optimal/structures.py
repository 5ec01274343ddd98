"""The controller that synthesis tunes when it is given no template."""

import math
import numbers
from typing import Any

import numpy as np
import sympy

from fracsym.analysis.axis.limits import infinity_term
from fracsym.calculus.symbols import s
from fracsym.design.arguments import between
from fracsym.design.optimal.values import matrix_of, squared_size
from fracsym.design.optimal.weighted import Paths, weighted
from fracsym.errors import InputError, NoClosedFormError
from fracsym.models.building import tf
from fracsym.models.fractions import fraction

_MAX_DEFAULT_DEGREE, _MAX_DEFAULT_SYMBOLS = 6, 24


def default_template(paths: Paths, degree: Any, order: Any, is_h2: bool) -> Any:
    """Polynomials in s^order over one monic denominator, with as many zeros as the norm allows."""
    inputs, outputs = matrix_of(paths.plant).shape[::-1]
    models = list(dict.fromkeys([matrix_of(paths.plant), paths.source, *paths.weights]))
    order = _common_order(models) if order is None else between(order, "order", 0, 2)
    if not order.is_number:
        raise InputError("order must be a number; to tune it, write a template")
    if degree is None:
        most = min(_MAX_DEFAULT_DEGREE, _MAX_DEFAULT_SYMBOLS // (1 + inputs * outputs))
        degree = max(
            min(math.ceil(sum(map(_states, models)) / order), most), math.floor(0.5 / order) + 1
        )
    elif not isinstance(degree, numbers.Integral) or not 0 <= int(degree) <= 30:
        raise InputError(f"degree must be a whole number from 0 to 30, not {degree!r}")
    terms = degree + 1 - _least_excess(paths, float(order), degree, is_h2)

    def polynomial(name: str, count: int) -> sympy.Expr:
        return sympy.Add(*(sympy.Symbol(f"{name}{k}") * s ** (k * order) for k in range(count)))

    lower = s ** (degree * order) + polynomial("a", degree)
    if inputs == outputs == 1:
        return tf(polynomial("b", terms) / lower)
    return tf(
        [[polynomial(f"b{i}{j}_", terms) / lower for j in range(outputs)] for i in range(inputs)]
    )


def _common_order(models: list[sympy.ImmutableMatrix]) -> sympy.Expr:
    """1, 1/2, 1/3 or 1/4 if all orders are multiples of it, and else 1/2."""
    orders = [x.exp for model in models for x in model.atoms(sympy.Pow) if x.base.has(s)]
    counts = (k for k in range(1, 5) if all((k * x).is_Integer for x in orders))
    return sympy.Rational(1, next(counts, 2))


def _states(model: sympy.ImmutableMatrix) -> float:
    """The order of the common denominator, and 2 more for a delay."""
    powers: dict[sympy.Expr, Any] = {}
    for entry in model:
        for base, power in fraction(entry)[1].as_powers_dict().items():
            powers[base] = max(power, powers.get(base, 0))
    try:
        order = float(infinity_term(sympy.Mul(*(x**k for x, k in powers.items())))[1])
    except NoClosedFormError:
        order = math.inf
    return min(order, _MAX_DEFAULT_DEGREE) + 2 * model.has(sympy.exp)


def _least_excess(paths: Paths, order: float, degree: int, is_h2: bool) -> int:
    """How many fewer zeros than poles make the norm finite at high frequency."""
    omega = paths.band()[1] * np.array([1e12, 1e20])
    values = [np.abs(np.nan_to_num(x)) for x in paths.sampled(omega)]
    outputs, inputs = values[0].shape[:2]
    for excess in range(degree + 1):
        K = np.ones((inputs, outputs, 1, 1)) * (omega / omega[0]) ** (-excess * order)
        loop, S = np.einsum("ij...,jk...->ik...", values[0], K), np.eye(outputs)[..., None, None]
        near, far = squared_size(weighted(values, K, loop, S))[0]
        if far <= near * 1e8 ** (-1.01 if is_h2 else 0.01):
            return excess
    raise InputError(
        f"the norm is infinite for every controller of degree {degree}: raise the degree, or make "
        "output_weight times disturbance_model times disturbance_weight "
        + ("fall off faster than s^-0.5" if is_h2 else "proper")
    )
