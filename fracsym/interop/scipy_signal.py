"""The `lti` and `dlti` classes of `scipy.signal`."""

from typing import Any

import numpy as np

from fracsym.calculus.exact import exact
from fracsym.errors import InputError
from fracsym.interop.incoming import (
    factors_of,
    from_channels,
    from_matrices,
    period_of,
    wrong_type,
)
from fracsym.interop.outgoing import Outgoing, checked_form
from fracsym.models.building import tf
from fracsym.numerics.calls import guarded


@guarded
def to_scipy(G: Any, *, form: str | None = None) -> Any:
    """An integer-order or discrete model as a system of `scipy.signal`.

    `form` is "zpk", "ss" or "tf". By default a state space or a matrix gives "ss", and any other
    model "zpk". SciPy expands "zpk" to simulate it, so take "ss" for `lsim` at a high order.

    >>> import fracsym as fs
    >>> fs.interop.to_scipy("(s + 3)/((s + 1)(s + 20))").poles
    array([-20.,  -1.])
    """
    from scipy import signal

    checked_form(form, ("zpk", "ss", "tf"))
    model = Outgoing(G)
    options = {"dt": model.dt} if model.dt else {}
    if form == "ss" or (form is None and (model.has_states or sum(map(len, model.rows)) > 1)):
        return signal.StateSpace(*model.matrices(), **options)
    (first, *others) = (entry for row in model.rows for entry in row)
    if others:
        raise InputError('SciPy holds several inputs or outputs only in the form "ss"')
    if form != "tf":
        return signal.ZerosPolesGain(*first.zpk(), **options)
    system, (num, den) = signal.TransferFunction(1, 1, **options), first.polynomials()
    # Set afterwards, since the constructor drops leading coefficients below 1e-14.
    system.num, system.den = num / den[0], den / den[0]
    return system


@guarded
def from_scipy(system: Any, *, dt: Any = None) -> Any:
    """An `lti` or `dlti` system as an exact model. Zeros and poles stay factored.

    `dt` gives the sampling period of a discrete system that does not state it.

    >>> import scipy.signal, fracsym as fs
    >>> fs.interop.from_scipy(scipy.signal.lti([], [-1 + 2j, -1 - 2j, -0.5], 3))
    3/((s + 0.5)*(s**2 + 2*s + 5))
    """
    from scipy import signal

    if not isinstance(system, signal.lti | signal.dlti):
        raise wrong_type(system, "a scipy.signal.lti or dlti")
    period = period_of(system.dt, dt)
    if isinstance(system, signal.StateSpace):
        return from_matrices(system, period)
    if isinstance(system, signal.TransferFunction):
        return from_channels([[tf(num, system.den)] for num in np.atleast_2d(system.num)], period)
    if np.ndim(system.zeros) > 1 or np.size(system.gain) > 1:
        raise InputError("zeros and poles convert for one output only; pass system.to_ss()")
    gain = exact(np.ravel(system.gain)[0], "the gain")
    return from_channels([[tf(gain * factors_of(system.zeros) / factors_of(system.poles))]], period)
