"""FOMCON's way to write a model, for scripts that are ported from MATLAB."""

from typing import Any

import numpy as np
import sympy

from fracsym.calculus.exact import power
from fracsym.calculus.symbols import s
from fracsym.errors import InputError
from fracsym.models.building import tf
from fracsym.models.parameters import constant_of, is_array
from fracsym.models.transfer_function import TransferFunction
from fracsym.numerics.calls import guarded


@guarded
def fotf(den: Any, den_orders: Any, num: Any, num_orders: Any, delay: Any = 0) -> TransferFunction:
    """sum(num s^num_orders) / sum(den s^den_orders) exp(-delay s). The denominator comes first.

    >>> import fracsym as fs
    >>> fs.interop.fotf([0.8, 0.5, 1], [2.2, 0.9, 0], 1, 0, delay=0.1)
    exp(-0.1*s)/(0.8*s**2.2 + 0.5*s**0.9 + 1)
    """
    return tf(_sum(num, num_orders, "num"), _sum(den, den_orders, "den"), delay=delay)


def _sum(coefficients: Any, orders: Any, name: str) -> sympy.Expr:
    left, right = _constants(coefficients, name), _constants(orders, f"{name}_orders")
    if len(left) != len(right) or not left:
        raise InputError(
            f"{name} and {name}_orders must be of one length, at least 1, but they have "
            f"{len(left)} and {len(right)} entries"
        )
    return sympy.Add(*(c * power(s, order) for c, order in zip(left, right, strict=True)))


def _constants(values: Any, name: str) -> list[sympy.Expr]:
    items = np.ravel(values) if isinstance(values, np.ndarray) else values  # MATLAB's are 2-D
    return [constant_of(x, name) for x in (items if is_array(items) else [items])]
