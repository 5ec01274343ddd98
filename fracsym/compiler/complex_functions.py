"""Functions of a complex argument, on SymPy's side of each cut.

The common ones are written with the kernel's real operations; NumPy and SciPy supply the others.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from fracsym.compiler.arithmetic import Arithmetic, Value


def complex_sqrt(math: Arithmetic, z: Value) -> Value:
    graph, y, zero = math.graph, math.imag_of(z), math.graph.constant(0)
    larger = graph("root_part", z.real, y)
    other = graph("select", larger, graph("divide", y, graph("add", larger, larger)), zero)
    signed = graph("select", graph("less", y, zero), graph("negate", larger), larger)
    is_left = graph("less", z.real, zero)
    return math.select(is_left, Value(graph("abs", other), signed), Value(larger, other))


def _product(math: Arithmetic, hyperbolic: str, circular: str, z: Value) -> int:
    graph = math.graph
    return graph("multiply", graph(hyperbolic, z.real), graph(circular, z.imag))


def _sinh(math: Arithmetic, z: Value) -> Value:
    return Value(_product(math, "sinh", "cos", z), _product(math, "cosh", "sin", z))


def _cosh(math: Arithmetic, z: Value) -> Value:
    return Value(_product(math, "cosh", "cos", z), _product(math, "sinh", "sin", z))


def _tanh(math: Arithmetic, z: Value) -> Value:
    """(tanh x + i sin y cos y sech^2 x) / (tanh^2 x + cos^2 y sech^2 x): nothing cancels."""
    graph = math.graph
    tanh, cosh = graph("tanh", z.real), graph("cosh", z.real)
    sin, cos = (graph("divide", graph(name, z.imag), cosh) for name in ("sin", "cos"))
    lower = graph("add", graph("multiply", tanh, tanh), graph("multiply", cos, cos))
    return math.divide(Value(tanh, graph("multiply", sin, cos)), Value(lower))


def _mirrored(z: Value) -> Value:
    """i conj(z), which turns an odd hyperbolic function into the circular one."""
    assert z.imag is not None
    return Value(z.imag, z.real)


IN_KERNEL: dict[str, Callable[[Arithmetic, Value], Value]] = {
    "sinh": _sinh,
    "cosh": _cosh,
    "tanh": _tanh,
    "sin": lambda math, z: _mirrored(_sinh(math, _mirrored(z))),
    "cos": lambda math, z: math.conjugate(_cosh(math, _mirrored(z))),
    "tan": lambda math, z: _mirrored(_tanh(math, _mirrored(z))),
}


@cache
def complex_function(name: str) -> Callable[[NDArray], NDArray]:
    def evaluate(argument: NDArray) -> NDArray:
        z = np.array(argument, complex, ndmin=1) + 0.0  # no negative zeros
        if name in ("asin", "acos", "atanh"):
            z.imag[(z.imag == 0) & (z.real > 1)] = -0.0
        elif name in ("atan", "asinh"):
            z.real[(z.real == 0) & (z.imag < -1)] = -0.0
        with np.errstate(all="ignore"):
            return _implementation(name)(z)

    return evaluate


def _implementation(name: str) -> Callable[[NDArray], NDArray]:
    if name in ("gamma", "erf", "erfc"):
        import scipy.special

        return getattr(scipy.special, name)
    return getattr(np, name)
