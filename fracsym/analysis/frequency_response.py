"""The response to sinusoids."""

from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from fracsym.analysis.discrete import discrete_frequency_response
from fracsym.calculus.symbols import s
from fracsym.compiler.function import CompiledFunction, compile
from fracsym.errors import InputError
from fracsym.models.building import tf, without_parameters
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.transfer_function import TransferFunction
from fracsym.numerics.arrays import numeric_array
from fracsym.numerics.calls import guarded, warn_of_accuracy


@guarded
def frequency_response(G: Any, omega: ArrayLike) -> Any:
    """G(j omega) as a complex array of the shape of `omega`, which is in rad/s.

    At a pole the value is infinite; where numerator and denominator both vanish it is their limit.
    For a transfer matrix the shape is (outputs, inputs, *omega.shape). A discrete model is taken
    at z = exp(j omega dt).

    >>> import fracsym as fs
    >>> fs.frequency_response("1/(s^0.5 + 1)", [0, 2])
    array([1. +0.j , 0.4-0.2j])
    """
    if isinstance(G, DiscreteTransferFunction):
        return discrete_frequency_response(G, omega)
    model, points = without_parameters(tf(G)), 1j * real_frequencies(omega)
    if isinstance(model, TransferFunction):
        values = _values(model, points)
    else:
        values = np.array([[_values(entry, points) for entry in row] for row in model.tolist()])
    if np.isnan(values).any():
        warn_of_accuracy("the model has no value at some frequencies")
    return (values + 0.0)[()]  # no negative zeros, which would turn a phase of 180° into -180°


def real_frequencies(omega: ArrayLike) -> NDArray:
    frequencies = numeric_array(omega, "omega")
    if frequencies.dtype.kind == "c":
        raise InputError("omega must be real, in rad/s; call the model itself for a complex s")
    if not np.isfinite(frequencies).all():
        raise InputError("omega must be finite")
    return frequencies.astype(float)


def _values(model: TransferFunction, points: NDArray) -> NDArray:
    values = np.array(_compiled(model.expr).evaluate(points), complex)
    singular = ~np.isfinite(values)
    values[singular] = model(np.asarray(points)[singular])
    return values


@lru_cache(maxsize=32)
def _compiled(expression: sympy.Expr) -> CompiledFunction:
    return compile(expression, s)
