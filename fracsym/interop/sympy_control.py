"""`sympy.physics.control`, which holds symbols, any orders and delays exactly."""

from typing import Any

import sympy

from fracsym.calculus.exact import exact
from fracsym.calculus.symbols import s, z
from fracsym.errors import InputError
from fracsym.interop.incoming import from_channels, from_matrices, wrong_type
from fracsym.models.building import entries, tf
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.state_space import StateSpace
from fracsym.models.transfer_function import TransferFunction
from fracsym.numerics.calls import guarded


@guarded
def to_sympy(G: Any) -> Any:
    """A model as SymPy's `TransferFunction`, `TransferFunctionMatrix` or `StateSpace`.

    A state space of an order other than 1 gives its transfer function. A discrete model gives one
    in z, which has no place for the sampling period.

    >>> import fracsym as fs
    >>> fs.interop.to_sympy("K/(s^1.5 + 1)")
    TransferFunction(K, s**(3/2) + 1, s)
    """
    from sympy.physics import control

    if isinstance(G, DiscreteTransferFunction):
        return control.TransferFunction(*sympy.together(G.expr).as_numer_denom(), z)
    if isinstance(G, StateSpace) and G.order == 1:
        return control.StateSpace(G.A, G.B, G.C, G.D)
    model = tf(G)
    rows = [[control.TransferFunction(x.num, x.den, s) for x in row] for row in entries(model)]
    is_single = isinstance(model, TransferFunction)
    return rows[0][0] if is_single else control.TransferFunctionMatrix(rows)


@guarded
def from_sympy(system: Any, *, dt: Any = None) -> Any:
    """A system of `sympy.physics.control`, or a connection of such, whatever its variable.

    With `dt` it is a discrete model of that sampling period.

    >>> import fracsym as fs
    >>> from sympy.abc import p
    >>> from sympy.physics.control import Series, TransferFunction
    >>> fs.interop.from_sympy(Series(TransferFunction(1, p**1.5, p), TransferFunction(2, p + 1, p)))
    2/(s**1.5*(s + 1))
    """
    from sympy.physics import control

    if not type(system).__module__.startswith(control.__name__):
        raise wrong_type(system, "a system of sympy.physics.control")
    system = system.doit()
    if isinstance(system, control.StateSpace):
        return from_matrices(system, dt)
    if dt is None and str(system.var) == "z":
        raise InputError("the system is in z; pass its sampling period as dt")
    if str(system.var) != "s" and "s" in map(str, system.free_symbols):
        raise InputError(f"s is a parameter of this system in {system.var}; rename it first")
    rows = system.args[0] if isinstance(system, control.TransferFunctionMatrix) else [[system]]

    def channel(entry: Any) -> Any:
        single = entry.doit()
        return tf(*(exact(x).xreplace({system.var: s}) for x in (single.num, single.den)))

    return from_channels([list(map(channel, row)) for row in rows], dt)
