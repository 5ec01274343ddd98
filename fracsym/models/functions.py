"""The functions that a formula may call."""

from collections.abc import Callable
from typing import NamedTuple

import sympy

from fracsym.calculus.exact import power
from fracsym.calculus.inversion import DiracDelta
from fracsym.calculus.mittag_leffler import MittagLeffler
from fracsym.calculus.sizes import MAX_EXPONENT, bits_of, check_bits
from fracsym.errors import LimitError


class Function(NamedTuple):
    build: Callable[..., sympy.Expr]
    arities: range = range(1, 2)


def _of_modest_numbers(function: Callable) -> Callable[..., sympy.Expr]:
    """For functions that SymPy multiplies out at an integer, however large."""

    def build(*arguments: sympy.Expr) -> sympy.Expr:
        if any(x.is_Rational and abs(x) > MAX_EXPONENT for x in arguments):
            raise LimitError(f"an argument of {function.__name__} is past {MAX_EXPONENT}")
        return function(*arguments)

    return build


def exponential(x: sympy.Expr) -> sympy.Expr:
    """SymPy turns exp(n log 2) into 2^n, however large."""
    for term in sympy.Add.make_args(x) if x.has(sympy.log) else ():
        count, rest = term.as_coeff_Mul(rational=True)
        inside = (n for log in rest.atoms(sympy.log) for n in log.atoms(sympy.Rational))
        check_bits(abs(count) * sum(map(bits_of, inside)))
    return sympy.exp(x)


_CIRCULAR = ("sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth")
_INVERSE = ("sin", "cos", "tan", "cot", "sinh", "cosh", "tanh")

# These names mean a function wherever they stand.
RESERVED = {
    **{name: Function(getattr(sympy, name)) for name in (*_CIRCULAR, "log", "ln", "erf", "erfc")},
    **{f"{a}{f}": Function(getattr(sympy, f"a{f}")) for f in _INVERSE for a in ("a", "arc")},
    "exp": Function(exponential),
    "sqrt": Function(lambda x: power(x, sympy.S.Half)),
    "log10": Function(lambda x: sympy.log(x, 10)),
    "log2": Function(lambda x: sympy.log(x, 2)),
    "atan2": Function(sympy.atan2, range(2, 3)),
    "MittagLeffler": Function(MittagLeffler, range(2, 5)),
    "Heaviside": Function(sympy.Heaviside),
    "DiracDelta": Function(DiracDelta),
    "factorial": Function(_of_modest_numbers(sympy.factorial)),
    "binomial": Function(_of_modest_numbers(sympy.binomial), range(2, 3)),
}

# These are functions where a bracket follows at once, and parameters elsewhere.
WHEN_CALLED = {
    **{name: Function(getattr(sympy, name)) for name in ("re", "im", "arg", "sign", "Abs")},
    "abs": Function(sympy.Abs),
    "floor": Function(sympy.floor),
    **dict.fromkeys(("gamma", "Gamma"), Function(_of_modest_numbers(sympy.gamma))),
    **dict.fromkeys(("max", "Max"), Function(sympy.Max, range(2, 100))),
    **dict.fromkeys(("min", "Min"), Function(sympy.Min, range(2, 100))),
}
