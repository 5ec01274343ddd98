"""Exact models from the parts of other libraries' models."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy

from fracsym.calculus.exact import exact
from fracsym.calculus.symbols import s, z
from fracsym.errors import InputError
from fracsym.models.building import entries, tf
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.realization import ss


def period_of(own: Any, given: Any) -> Any:
    """None for a continuous model. `own` is True where a discrete one does not state its period."""
    if own is True and given is None:
        raise InputError("the model is discrete but does not state its sampling period; pass dt")
    if own is not True and given is not None and given != own:
        has = f"has dt = {own}" if own else "is continuous"
        raise InputError(f"dt is for a discrete model without a period, but this one {has}")
    return given if own is True else own or None


def with_period(model: Any, dt: Any) -> Any:
    """A model that was read in s, as what it is."""
    if dt is None:
        return model
    (first, *others) = (entry for row in entries(model) for entry in row)
    if others:
        raise InputError("a discrete model has one input and one output; convert each channel")
    return DiscreteTransferFunction(first.expr.xreplace({s: z}), dt)


def from_channels(rows: list[list[Any]], dt: Any) -> Any:
    return with_period(rows[0][0] if np.shape(rows) == (1, 1) else tf(rows), dt)


def from_matrices(system: Any, dt: Any) -> Any:
    is_static = 0 in system.A.shape
    if is_static:
        return from_channels([[tf(x) for x in row] for row in system.D.tolist()], dt)
    return with_period(ss(system.A, system.B, system.C, system.D, 1), dt)


def factors_of(roots: Iterable[complex]) -> sympy.Expr:
    """prod(s - roots), with each conjugate pair as a real quadratic."""
    counts, factors = Counter(map(complex, roots)), []
    for root, count in counts.items():
        pairs = min(count, counts.get(root.conjugate(), 0)) if root.imag else 0
        real, imag = exact(root.real), exact(root.imag)
        factors.append((s - real - sympy.I * imag) ** (count - pairs))
        if root.imag > 0:
            factors.append((s**2 - 2 * real * s + real**2 + imag**2) ** pairs)
    return sympy.Mul(*factors)


def wrong_type(system: Any, expected: str) -> InputError:
    kind = type(system)
    return InputError(f"expected {expected}, not {kind.__module__.split('.')[0]}.{kind.__name__}")
