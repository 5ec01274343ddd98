"""Builds the functions and powers of one formula with a bounded amount of work.

SymPy simplifies as it builds, which for re((s + 1)^9999) would take hours.
"""

import sys
from collections.abc import Callable
from functools import partial

import sympy

from fracsym.calculus.exact import applied, power
from fracsym.calculus.sizes import Interrupted, SizeCheck, bits_of, check_bits, interrupted_when
from fracsym.errors import LimitError

MAX_STEPS = 250_000  # Python calls that SymPy may make
_FREE_STEPS = 10_000  # of each function; only those past them count towards the limit
_BITS_OF_A_STEP = 500  # a step on longer numbers counts as several

# How SymPy fails when it cannot find the sign or the size of a constant such as tan(1e300).
_FAILURES = TypeError, AttributeError, ArithmeticError, NotImplementedError


class Builder:
    def __init__(self) -> None:
        self.checked = SizeCheck()
        self._bits_of_powers = self._steps = 0

    def raised(self, base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
        if base is sympy.E:
            return self.built(partial(applied, sympy.exp), exponent)
        is_plain = exponent.is_Rational and (exponent.is_Integer or base.is_Atom)
        value = power(base, exponent) if is_plain else self.built(power, base, exponent)
        self._bits_of_powers += bits_of(value.as_coeff_Mul(rational=True)[0])
        check_bits(self._bits_of_powers)  # all count as one, since they may be multiplied
        return value

    def built(self, build: Callable[..., sympy.Expr], *arguments: sympy.Expr) -> sympy.Expr:
        weight = 1 + max(_longest_number(self.checked(x)) for x in arguments) // _BITS_OF_A_STEP
        before = self._steps

        def is_spent(calls: int) -> bool:
            self._steps = before + max(calls * weight - _FREE_STEPS, 0)
            return self._steps > MAX_STEPS

        try:
            if sys.gettrace():  # a debugger's, which must stay
                return build(*arguments)
            with interrupted_when(is_spent):
                return build(*arguments)
        except Interrupted:
            raise LimitError(
                f"simplifying the functions and powers takes more than the limit of {MAX_STEPS} "
                "steps"
            ) from None
        except _FAILURES as error:
            raise LimitError(
                "a constant in a function or power is past the limit of SymPy's precision"
            ) from error


def _longest_number(argument: sympy.Expr) -> int:
    """In bits. Expanding an n-th power makes binomial coefficients of n bits."""
    exponents = (abs(int(x.exp)) for x in argument.atoms(sympy.Pow) if x.exp.is_Integer)
    return max((0, *map(bits_of, argument.atoms(sympy.Rational)), *exponents))
