"""The functions that build and connect models."""

from typing import Any

import numpy as np
import sympy

from fracsym.calculus.enclosure import is_real_for_real_symbols
from fracsym.calculus.symbols import s
from fracsym.errors import InputError
from fracsym.models.transfer_function import TransferFunction, expression_of


def tf(system: Any, den: Any = None, *, delay: Any = 0) -> TransferFunction:
    """A transfer function from text or a SymPy expression in `s`.

    With `den`, `system` is the numerator; either may then also be a list of coefficients in falling
    integer powers of s. `delay` is an input delay in seconds.

    >>> import fracsym as fs
    >>> fs.tf("1/(39.69 s^1.26 + 0.598)")
    1/(39.69*s**1.26 + 0.598)
    >>> fs.tf([2], [1, 0.5], delay=0.1)
    2*exp(-0.1*s)/(s + 0.5)
    """
    lag = constant_of(delay, "delay")
    if lag.is_negative or not is_real_for_real_symbols(lag):
        raise InputError(f"delay must be real and not negative, but it is {delay}")
    if den is None:
        model = system if isinstance(system, TransferFunction) else TransferFunction(system)
    else:
        model = _polynomial(system) / _polynomial(den)
    return model if lag == 0 else model * sympy.exp(-lag * s)


def pid(*, kp: Any = 0, ki: Any = 0, kd: Any = 0, lam: Any = 1, mu: Any = 1) -> TransferFunction:
    """The controller kp + ki / s^lam + kd s^mu.

    >>> import fracsym as fs
    >>> fs.pid(kp=0.8, ki=28.3, lam=4 / 3)
    0.8 + 28.3/s**(4/3)
    """
    integral = constant_of(ki, "ki") * s ** -constant_of(lam, "lam")
    derivative = constant_of(kd, "kd") * s ** constant_of(mu, "mu")
    return TransferFunction(constant_of(kp, "kp") + integral + derivative)


def feedback(G: Any, H: Any = 1, sign: int = -1) -> TransferFunction:
    """The closed loop G / (1 - sign G H). A delay in `G` or `H` stays inside the loop.

    >>> import fracsym as fs
    >>> fs.feedback("exp(-0.5 s)/s^1.5")
    exp(-0.5*s)/(s**1.5 + exp(-0.5*s))
    """
    if sign not in (-1, 1):
        raise InputError(f"sign must be -1 or 1, not {sign!r}")
    forward, back = tf(G), tf(H)
    characteristic = forward.den * back.den - int(sign) * forward.num * back.num
    if characteristic == 0:
        raise InputError("the loop has no solution: 1 - sign G H is zero for every s")
    return TransferFunction(forward.num * back.den / characteristic)


def siso(system: Any) -> TransferFunction:
    """The transfer function of a continuous model with one input and one output."""
    return tf(system)


def without_parameters(model: TransferFunction) -> TransferFunction:
    """The model itself, for a question that has an answer in numbers only."""
    if parameters := model.free_symbols - {s}:
        names = ", ".join(sorted(map(str, parameters)))
        raise InputError(f"the model has the symbols {names}; substitute numbers with subs")
    return model


def constant_of(value: Any, name: str) -> sympy.Expr:
    """A parameter, given as a number, a symbol or text."""
    constant = expression_of(value, name)
    if any(str(symbol) == "s" for symbol in constant.free_symbols):
        raise InputError(f"{name} must not depend on s")
    return constant


def _polynomial(value: Any) -> TransferFunction:
    if not isinstance(value, list | tuple | np.ndarray):
        return TransferFunction(value)
    if len(value) == 0:
        raise InputError("a list of coefficients must not be empty")
    terms = (constant_of(c, "a coefficient") * s**k for k, c in enumerate(value[::-1]))
    return TransferFunction(sympy.Add(*terms))
