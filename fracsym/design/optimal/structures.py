"""The controller that synthesis tunes when it is given no template."""

import math
import numbers
from typing import Any

import numpy as np
import sympy

from fracsym.analysis.axis.limits import infinity_term
from fracsym.calculus.symbols import s
from fracsym.design.arguments import between
from fracsym.design.optimal.observer import observer_controller
from fracsym.design.optimal.values import matrix_of, product, squared_size
from fracsym.design.optimal.weighted import Paths, weighted
from fracsym.errors import InputError, NoClosedFormError
from fracsym.models.building import tf
from fracsym.models.fractions import fraction

_MAX_DEFAULT_DEGREE, _MAX_DEFAULT_SYMBOLS = 6, 24


def default_template(paths: Paths, degree: Any, order: Any, is_h2: bool) -> tuple[Any, dict]:
    """Polynomials in s^order over one monic denominator, and perhaps a guess for their terms.

    It has as many zeros as the norm allows, and the integrator that the norm needs.
    """
    inputs, outputs = matrix_of(paths.plant).shape[::-1]
    models = list(dict.fromkeys([matrix_of(paths.plant), paths.source, *paths.weights]))
    order = _common_order(models) if order is None else between(order, "order", 0, 2)
    if not order.is_number:
        raise InputError("order must be a number; to tune it, write a template")
    if degree is None:
        most = min(_MAX_DEFAULT_DEGREE, _MAX_DEFAULT_SYMBOLS // (1 + inputs * outputs))
        states = math.ceil(sum(map(_states, models)) / order)
        # An H2 controller rolls off by more than s^-0.5, which may take further poles.
        extra = math.floor(0.5 / order)
        degree = max(min(states + extra * is_h2, most), extra + 1)
    elif not isinstance(degree, numbers.Integral) or not 0 <= int(degree) <= 30:
        raise InputError(f"degree must be a whole number from 0 to 30, not {degree!r}")
    degree = int(degree)
    terms = degree + 1 - _least_excess(paths, float(order), degree, is_h2)

    missing = min(_integrator_steps(paths, float(order), is_h2), degree)
    prefixes = {
        (i, j): "b" if inputs == outputs == 1 else f"b{i}{j}_"
        for i, j in np.ndindex(inputs, outputs)
    }

    def polynomial(name: str, *powers: int) -> sympy.Expr:
        return sympy.Add(*(sympy.Symbol(f"{name}{k}") * s ** (k * order) for k in range(*powers)))

    lower = s ** (degree * order) + polynomial("a", missing, degree)
    matrix = sympy.Matrix(
        inputs, outputs, [polynomial(x, terms) / lower for x in prefixes.values()]
    )
    guess = {}
    if not missing and (start := observer_controller(paths.plant, order, degree)):
        padded = np.pad(start[0], [(0, 0), (0, 0), (0, terms)])
        guess = {f"{x}{k}": padded[place][k] for place, x in prefixes.items() for k in range(terms)}
        guess |= {f"a{k}": start[1][k] for k in range(degree)}
    return tf(matrix[0] if len(matrix) == 1 else matrix), guess


def _integrator_steps(paths: Paths, order: float, is_h2: bool) -> int:
    """How many factors s^-order make the weighted output finite at low frequency."""
    with np.errstate(all="ignore"):
        G, GW1, _, W3, _ = paths.sampled(paths.band()[0] * np.array([1e-20, 1e-12]))
        sizes = (squared_size(x)[0] for x in (product(W3, GW1), G))
        output, plant = np.nan_to_num(
            [np.log10(x[0] / x[1]) / 16 for x in sizes], posinf=0, neginf=0
        )
    lack = output - max(plant, 0) - (0.49 if is_h2 else 0.01)
    return max(math.ceil(lack / order), 0)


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
