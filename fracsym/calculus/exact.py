"""Turns numbers into what was typed, and keeps arithmetic on them exact and small."""

import math
import numbers
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from flint import fmpq, fmpz
from mpmath import libmp

from fracsym.calculus.long_numbers import allow_long_numbers
from fracsym.calculus.sizes import MAX_EXPONENT, SizeCheck, bits_of, check_bits, check_exponent
from fracsym.errors import InputError, LimitError

_SMALL_DENOMINATOR = 10_000
_ULPS = 4
_PRODUCTS = sympy.gamma, sympy.factorial, sympy.binomial

allow_long_numbers()


class Held(sympy.Expr):
    """A positive rational that SymPy leaves whole under a power.

    SymPy would write 0.0583^0.4277 as a product of roots of integers with thousands of digits.
    """

    is_commutative = is_positive = is_real = True

    def __new__(cls, number: Any) -> Any:
        number = sympy.sympify(number, strict=True)
        return super().__new__(cls, number) if number.is_Rational else number

    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        return 1, 1, cls.__name__  # printed after plain numbers, and before symbols

    def doit(self, **hints: Any) -> sympy.Expr:
        return self

    def _eval_evalf(self, prec: int) -> sympy.Float:
        return self.args[0]._eval_evalf(prec)

    def _enclose(self, enclose: Any) -> Any:
        return enclose(self.args[0])

    def _sympystr(self, printer: Any) -> str:
        text = printer._print(self.args[0])
        return f"({text})" if "/" in text else text

    def _latex(self, printer: Any) -> str:
        text = printer._print(self.args[0])
        return rf"\left({text}\right)" if "\\" in text else text

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sympy.Symbol(str(self)))

    _pythoncode = _numpycode = _mpmathcode = _lambdacode = _sympystr


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """base ** exponent, refusing what is too large to compute."""
    if not exponent.is_Rational:
        return base**exponent
    check_exponent(exponent)
    check_bits(_multiplied_bits(base) * abs(exponent))
    coefficient, rest = base.as_coeff_Mul(rational=True)
    bits = bits_of(coefficient)
    if exponent.is_Integer or abs(coefficient) in (0, 1) or (exponent.q <= 6 and bits < 2000):
        return base**exponent
    roots = [sympy.integer_nthroot(abs(n), exponent.q) for n in (coefficient.p, coefficient.q)]
    if all(is_exact for _, is_exact in roots):
        magnitude = sympy.Rational(roots[0][0], roots[1][0]) ** exponent.p
    else:
        magnitude = Held(abs(coefficient)) ** exponent
    return magnitude * (sympy.sign(coefficient) * rest) ** exponent


def _multiplied_bits(base: sympy.Expr) -> Any:
    """Of the numbers that SymPy raises to a power at once: a coefficient and its radicals."""
    powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(base))
    return sum(bits_of(b) * abs(e) for b, e in powers if b.is_Rational and e.is_Rational)


def either_square_root(square: sympy.Expr) -> sympy.Expr:
    """A square root of any sign, so that squared symbols can be drawn out."""
    outside, inside = sympy.S.One, sympy.S.One
    for factor in sympy.Mul.make_args(square):
        if factor.is_Pow and factor.exp.is_even:
            outside *= factor.base ** (factor.exp / 2)
        else:
            inside *= factor
    return outside * sympy.sqrt(sympy.expand_mul(inside))


def applied(function: Any, *arguments: Any) -> Any:
    """function(*arguments), refusing what SymPy would multiply out however large it is."""
    if function is sympy.Pow:
        return power(*arguments)
    if function in _PRODUCTS and any(x.is_Rational and abs(x) > MAX_EXPONENT for x in arguments):
        raise LimitError(f"an argument of {function.__name__} is past the limit of {MAX_EXPONENT}")
    if function is sympy.exp and arguments[0].has(sympy.log):  # exp(n log 2) becomes 2^n
        for term in sympy.Add.make_args(arguments[0]):
            count, rest = term.as_coeff_Mul(rational=True)
            inside = (n for log in rest.atoms(sympy.log) for n in log.atoms(sympy.Rational))
            check_bits(abs(count) * sum(map(bits_of, inside)))
    return function(*arguments)


def substitute(expression: sympy.Basic, values: Mapping[sympy.Basic, sympy.Basic]) -> Any:
    """`xreplace` that builds through `applied`."""
    if expression in values:
        return values[expression]
    if isinstance(expression, sympy.ImmutableMatrix):  # its sizes are among its arguments
        return expression.applyfunc(lambda entry: substitute(entry, values))
    arguments = [substitute(argument, values) for argument in expression.args]
    if all(new is old for new, old in zip(arguments, expression.args, strict=True)):
        return expression
    return applied(expression.func, *arguments)


def typed_fraction(value: float) -> Fraction:
    """The number that a person most likely meant: 1.26 is 63/50, 0.1 + 0.2 is 3/10."""
    if not math.isfinite(value):
        raise InputError(f"a number must be finite, not {value}")
    shortest, short = Fraction(repr(value)), Fraction(f"{value:.12g}")
    if shortest == Fraction(f"{value:.15g}") and (shortest == short or abs(value) >= 1e3):
        return shortest
    slack = Fraction(_ULPS * math.ulp(value))
    simple = Fraction(value).limit_denominator(_SMALL_DENOMINATOR if abs(value) < 1e3 else 10)
    for candidate in (short, simple):
        # A decimal of 15 digits that differs from the candidate in its own digits was typed so.
        is_noise = len(Decimal(repr(value)).as_tuple().digits) > 15 or float(candidate) == value
        if is_noise and abs(candidate - Fraction(value)) <= slack:
            return candidate
    return shortest


def _exact_float(number: sympy.Float) -> sympy.Rational:
    if number._prec == 53 and 1e-300 < abs(number) < 1e300:
        return sympy.Rational(typed_fraction(float(number)))
    check_bits(abs(number._mpf_[2]))
    digits = libmp.to_str(number._mpf_, libmp.prec_to_dps(number._prec))
    return sympy.Rational(decimal_fraction(Decimal(digits)))


def decimal_fraction(number: Decimal) -> Fraction:
    """`Fraction(number)`, which for a long decimal would take seconds."""
    negative, digits, exponent = number.as_tuple()
    check_bits(max(len(digits) + max(int(exponent), 0), -int(exponent)) * math.log2(10))
    value = fmpz("-" * negative + "".join(map(str, digits))) * fmpq(10) ** int(exponent)
    return Fraction(int(value.p), int(value.q))


def exact(value: Any, name: str = "a value") -> sympy.Expr:
    """A number or SymPy expression with every float replaced by the number that it stands for."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, sympy.Expr):
        floats = SizeCheck()(value).atoms(sympy.Float)
        return substitute(value, {f: _exact_float(f) for f in floats}) if floats else value
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        upper, lower = int(value.numerator), int(value.denominator)
        check_bits(max(upper.bit_length(), lower.bit_length()))
        return sympy.Rational(upper, lower)
    if isinstance(value, float):
        return sympy.Rational(typed_fraction(float(value)))
    if isinstance(value, np.floating | Decimal):
        if not (decimal := Decimal(str(value))).is_finite():
            raise InputError(f"{name} must be finite, not {value}")
        return sympy.Rational(decimal_fraction(decimal))
    if isinstance(value, complex | np.complexfloating):
        return exact(value.real, name) + sympy.I * exact(value.imag, name)
    if hasattr(value, "_mpf_") or hasattr(value, "_mpc_"):
        return exact(sympy.sympify(value, strict=True), name)
    kind, library = type(value).__name__, type(value).__module__.partition(".")[0]
    if library in ("control", "scipy") or type(value).__module__.startswith("sympy.physics"):
        raise InputError(f"{name} is a {kind} of {library}; convert it with fracsym.interop")
    raise InputError(f"{name} must be a number or a SymPy expression, not {kind}")
