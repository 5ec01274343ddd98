"""Powers and the analytic functions of values, without the noise of their arguments."""

import sympy

from fracsym.compiler.arithmetic import Arithmetic, Value
from fracsym.compiler.complex_functions import IN_KERNEL, complex_function, complex_sqrt

MAX_SQUARING = 64
# Real functions that turn complex outside their real domain.
_PARTIAL = {sympy.log, sympy.asin, sympy.acos, sympy.acosh, sympy.atanh}


def complex_log(math: Arithmetic, x: Value) -> Value:
    return Value(math.graph("log", math.modulus(x)), math.angle(x))


def _exp(math: Arithmetic, x: Value) -> Value:
    modulus = math.graph("exp", x.real)
    return Value(modulus) if x.imag is None else math.polar(modulus, x.imag)


def function_value(math: Arithmetic, function: type, x: Value, widen: bool) -> Value:
    graph = math.graph
    if function is sympy.exp:
        return _exp(math, x)
    if x.imag is None and function is sympy.atan:
        return Value(graph("atan2", x.real, graph.constant(1)))
    if x.imag is None and not (widen and function in _PARTIAL):
        return Value(graph(function.__name__, x.real))
    if function is sympy.log:
        return complex_log(math, x)
    if function.__name__ in IN_KERNEL:
        return IN_KERNEL[function.__name__](math, x)
    return math.call(complex_function(function.__name__), [x], is_complex=True)


def power_value(
    math: Arithmetic, base: Value, exponent: sympy.Expr, power: Value, widen: bool
) -> Value:
    """`power` is the value of `exponent`."""
    graph = math.graph
    stays_real = base.imag is None and (
        not widen or exponent.is_Integer or (graph.value_of(base.real) or 0) > 0
    )
    if power.imag is not None:
        return _exp(math, math.multiply(power, complex_log(math, base)))
    if isinstance(exponent, sympy.Rational) and exponent.q == 2 and abs(exponent) < MAX_SQUARING:
        value = Value(graph("sqrt", base.real)) if stays_real else complex_sqrt(math, base)
        if whole := abs(exponent.p) // 2:
            value = math.multiply(value, math.integer_power(base._replace(noise=None), whole))
        return value if exponent > 0 else math.divide(math.constant(1), value)
    if stays_real:
        return Value(math.power(base.real, power.real))
    modulus = math.power(math.modulus(base), power.real)
    return math.polar(modulus, graph("multiply", math.angle(base), power.real))
