"""The magnitude and the continuous phase of a model, as real formulas in the frequency."""

from typing import Any

import sympy

from fracsym.analysis.bode.polar_form import OMEGA, polar
from fracsym.analysis.real_symbols import in_real_symbols
from fracsym.calculus.exact import substitute
from fracsym.calculus.symbols import s, z
from fracsym.errors import InputError
from fracsym.models.building import tf
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.fractions import fraction
from fracsym.models.tokens import canonical_name
from fracsym.models.transfer_function import expression_of
from fracsym.numerics.calls import guarded

_OMEGA = sympy.Symbol("omega", positive=True)


@guarded
def magnitude_formula(G: Any, omega: Any = _OMEGA) -> Any:
    """|G(j omega)| for positive `omega`, a symbol or a number in rad/s. It is a ratio, not in dB.

    Parameters count as real, and as positive where they are raised to a fractional power.

    >>> import fracsym as fs
    >>> fs.magnitude_formula("1/(s^a + 1)")
    1/sqrt(omega**(2*a) + 2*omega**a*cos(pi*a/2) + 1)
    """
    return _formulas(G, omega, "magnitude")


@guarded
def phase_formula(G: Any, omega: Any = _OMEGA) -> Any:
    """The phase of G(j omega) in radians, continuous in positive `omega`, a symbol or a number.

    At low frequency it starts from pi / 2 times the order of G there, and pi lower for a negative
    gain. A pole or zero on the axis counts as lightly damped. Parameters count as real, and as
    positive where they are raised to a fractional power.

    >>> import fracsym as fs
    >>> fs.phase_formula("exp(-L s)/(s^a + 1)")
    -L*omega - atan2(omega**a*sin(pi*a/2), omega**a*cos(pi*a/2) + 1)
    """
    return _formulas(G, omega, "phase")


def expression_in_s(G: Any) -> Any:
    """Of any kind of model; a discrete one has z = exp(s dt)."""
    if isinstance(G, DiscreteTransferFunction):
        return G.expr.doit().xreplace({z: sympy.exp(s * G.dt)})
    return tf(G).expr


def _formulas(G: Any, omega: Any, part: str) -> Any:
    model, frequency = expression_in_s(G), expression_of(omega, "omega")
    if frequency.is_nonpositive or frequency.is_real is False or frequency is sympy.nan:
        raise InputError(f"omega must be positive, not {omega}")
    taken = {canonical_name(str(x)) for x in model.free_symbols}
    if frequency.is_Symbol and canonical_name(frequency.name) in taken:
        raise InputError(f"the model has a symbol {frequency}; pass another one as omega")

    def formula(entry: sympy.Expr) -> sympy.Expr:
        if entry == 0 and part == "phase":
            if model.is_Matrix:
                return sympy.nan
            raise InputError("a model that is zero has no phase")
        upper, lower = fraction(entry)
        found = in_real_symbols(lambda real: getattr(polar(real), part), upper / lower)
        return substitute(found, {OMEGA: frequency})

    return model.applyfunc(formula) if model.is_Matrix else formula(model)
