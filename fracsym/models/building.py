"""The functions that build and connect models."""

from typing import Any, TypeVar

import sympy

from fracsym.calculus.enclosure import is_real_for_real_symbols
from fracsym.calculus.sizes import check_exponent
from fracsym.calculus.symbols import s
from fracsym.errors import InputError
from fracsym.models.connections import keeps_states, matrix_feedback
from fracsym.models.discrete import DiscreteTransferFunction, discrete_feedback
from fracsym.models.parameters import constant_of, is_array, items_of, rows_of, unpacked
from fracsym.models.state_space import StateSpace, transfer_of
from fracsym.models.transfer_function import TransferFunction
from fracsym.models.transfer_matrix import MAX_CHANNELS, TransferMatrix, size_text
from fracsym.numerics.calls import guarded

Model = TypeVar("Model", bound=sympy.Basic)


@guarded
def tf(system: Any, den: Any = None, *, delay: Any = 0) -> Any:
    """A `TransferFunction` from text, a SymPy expression in `s` or a `StateSpace`.

    Nested lists, with a row for each output, give a `TransferMatrix`, and so does a state space
    with several inputs or outputs. With `den`, `system` is the numerator; either may then also be
    a list of coefficients in falling integer powers of s, or nested lists of such polynomials.
    `delay` is an input delay in seconds.

    >>> import fracsym as fs
    >>> fs.tf("1/(39.69 s^1.26 + 0.598)")
    1/(39.69*s**1.26 + 0.598)
    >>> fs.tf([2], [1, 0.5], delay=0.1)
    2*exp(-0.1*s)/(s + 0.5)
    >>> fs.tf([[1, "s^0.5"]], "s + 1")
    TransferMatrix([[1/(s + 1), s**0.5/(s + 1)]])
    """
    lag = constant_of(delay, "delay")
    if lag.is_negative or not is_real_for_real_symbols(lag):
        raise InputError(f"delay must be real and not negative, but it is {delay}")
    model = _model(system) if den is None else _quotient(system, den)
    return model if lag == 0 else model * sympy.exp(-lag * s)


@guarded
def pid(*, kp: Any = 0, ki: Any = 0, kd: Any = 0, lam: Any = 1, mu: Any = 1) -> TransferFunction:
    """The controller kp + ki / s^lam + kd s^mu.

    >>> import fracsym as fs
    >>> fs.pid(kp=0.8, ki=28.3, lam=4 / 3)
    0.8 + 28.3/s**(4/3)
    """
    integral = constant_of(ki, "ki") * s ** -constant_of(lam, "lam")
    derivative = constant_of(kd, "kd") * s ** constant_of(mu, "mu")
    return TransferFunction(constant_of(kp, "kp") + integral + derivative)


@guarded
def feedback(G: Any, H: Any = 1, sign: int = -1) -> Any:
    """The closed loop G / (1 - sign G H). A delay in `G` or `H` stays inside the loop.

    For matrices it is (I - sign G H)^-1 G, and a scalar `H` acts on each channel. State spaces of
    one order, or one and a constant, give a `StateSpace` with the states of `G` first.

    >>> import fracsym as fs
    >>> fs.feedback("exp(-0.5 s)/s^1.5")
    exp(-0.5*s)/(s**1.5 + exp(-0.5*s))
    """
    if is_array(sign) or sign is True or sign not in (-1, 1):
        raise InputError(f"sign must be -1 or 1, not {sign!r}")
    if isinstance(G, DiscreteTransferFunction) or isinstance(H, DiscreteTransferFunction):
        return discrete_feedback(G, H, sign)
    G, H = (x if isinstance(x, StateSpace) else tf(x) for x in (G, H))
    if keeps_states(G, H):
        return matrix_feedback(G, H, int(sign))
    forward, back = tf(G), tf(H)
    if isinstance(forward, TransferMatrix) or isinstance(back, TransferMatrix):
        return matrix_feedback(forward, back, int(sign))
    characteristic = forward.den * back.den - int(sign) * forward.num * back.num
    if characteristic == 0:
        raise InputError("the loop has no solution: 1 - sign G H is zero for every s")
    return TransferFunction(forward.num * back.den / characteristic)


def siso(system: Any) -> TransferFunction:
    """The transfer function of a continuous model with one input and one output."""
    model = tf(system)
    if isinstance(model, TransferMatrix) and model.shape != (1, 1):
        raise InputError(
            f"this needs one input and one output, but the model is {size_text(model.shape)}; "
            "pick an entry with tf(G)[i, j]"
        )
    return entries(model)[0][0]


def entries(system: Any) -> list[list[TransferFunction]]:
    """The transfer functions of any continuous model, with a row for each output."""
    model = tf(system)
    return model.tolist() if isinstance(model, TransferMatrix) else [[model]]


def without_parameters(model: Model) -> Model:
    """The model itself, for a question that has an answer in numbers only."""
    if parameters := model.free_symbols - {s}:
        names = ", ".join(sorted(map(str, parameters)))
        raise InputError(f"the model has the symbols {names}; substitute numbers with subs")
    return model


def _is_nested(value: Any) -> bool:
    return is_array(value) and any(map(is_array, items_of(value)))


def _model(system: Any) -> TransferFunction | TransferMatrix:
    if isinstance(system, TransferFunction | TransferMatrix):
        return system
    if isinstance(system, StateSpace):
        return transfer_of(system)
    if isinstance(system, DiscreteTransferFunction):
        raise InputError(
            "this needs a continuous model, in s, but the model is discrete; use the model from "
            "before discretize"
        )
    system = unpacked(system)
    if not is_array(system):
        return TransferFunction(system)
    if not _is_nested(system):
        raise InputError(
            "a flat list is no model; write tf(num, den) for coefficients, or [[G1, G2]] for a row"
        )
    rows = rows_of(system, "a transfer matrix", MAX_CHANNELS)
    return TransferMatrix([[siso(x) if isinstance(x, StateSpace) else x for x in r] for r in rows])


def _quotient(upper: Any, lower: Any) -> TransferFunction | TransferMatrix:
    """Entry by entry, where a single polynomial serves every entry."""
    if not (_is_nested(upper) or _is_nested(lower)):
        return _polynomial(upper) / _polynomial(lower)
    tables = [
        TransferMatrix(
            [
                [*map(_polynomial, row)]
                for row in rows_of(x, "a matrix of polynomials", MAX_CHANNELS)
            ]
        )
        if _is_nested(x)
        else _polynomial(x)
        for x in (upper, lower)
    ]
    shape, *others = {x.shape for x in tables if isinstance(x, TransferMatrix)}
    if others:
        raise InputError("the matrices of numerators and of denominators differ in size")
    b, a = (
        x.expr if isinstance(x, TransferMatrix) else x.expr * sympy.ones(*shape) for x in tables
    )
    return TransferMatrix(sympy.Matrix(*shape, lambda i, j: b[i, j] / a[i, j]))


def _polynomial(value: Any) -> TransferFunction:
    if not is_array(value):
        return siso(value)
    if len(value) == 0:
        raise InputError("a list of coefficients must not be empty")
    check_exponent(len(value) - 1)
    terms = (constant_of(c, "a coefficient") * s**k for k, c in enumerate(value[::-1]))
    return TransferFunction(sympy.Add(*terms))
