"""The functions that a formula may call."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import sympy

from fracsym.calculus.exact import applied, power
from fracsym.calculus.inversion import DiracDelta
from fracsym.calculus.mittag_leffler import MittagLeffler


class Function(NamedTuple):
    build: Callable[..., sympy.Expr]
    arities: range = range(1, 2)


_CIRCULAR = ("sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth")
_INVERSE = ("sin", "cos", "tan", "cot", "sinh", "cosh", "tanh")

# These names mean a function wherever they stand.
RESERVED = {
    **{name: Function(getattr(sympy, name)) for name in (*_CIRCULAR, "log", "ln", "erf", "erfc")},
    **{f"{a}{f}": Function(getattr(sympy, f"a{f}")) for f in _INVERSE for a in ("a", "arc")},
    "exp": Function(partial(applied, sympy.exp)),
    "sqrt": Function(lambda x: power(x, sympy.S.Half)),
    "log10": Function(lambda x: sympy.log(x, 10)),
    "log2": Function(lambda x: sympy.log(x, 2)),
    "atan2": Function(sympy.atan2, range(2, 3)),
    "MittagLeffler": Function(MittagLeffler, range(2, 5)),
    "Heaviside": Function(sympy.Heaviside),
    "DiracDelta": Function(DiracDelta),
    "factorial": Function(partial(applied, sympy.factorial)),
    "binomial": Function(partial(applied, sympy.binomial), range(2, 3)),
}

# These are functions where a bracket follows at once, and parameters elsewhere.
WHEN_CALLED = {
    **{name: Function(getattr(sympy, name)) for name in ("re", "im", "arg", "sign", "Abs")},
    "abs": Function(sympy.Abs),
    "floor": Function(sympy.floor),
    **dict.fromkeys(("gamma", "Gamma"), Function(partial(applied, sympy.gamma))),
    **dict.fromkeys(("max", "Max"), Function(sympy.Max, range(2, 100))),
    **dict.fromkeys(("min", "Min"), Function(sympy.Min, range(2, 100))),
}
