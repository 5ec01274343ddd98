"""Lets SymPy print the integers of over 4,300 digits that exact results hold.

Python refuses them, to protect programs from slow conversions. That setting is the application's,
so it stays. Instead SymPy's printers turn to FLINT, which is quick, where they would have raised.
"""

import functools
from collections.abc import Callable
from typing import Any

import sympy
from flint import fmpz
from sympy.printing.latex import LatexPrinter
from sympy.printing.pretty.pretty import PrettyPrinter
from sympy.printing.pretty.stringpict import prettyForm
from sympy.printing.str import StrPrinter


def _text(number: sympy.Rational) -> str:
    return str(fmpz(number.p)) + (f"/{fmpz(number.q)}" if number.q > 1 else "")


def _latex(number: sympy.Rational) -> str:
    upper, _, lower = _text(abs(number)).partition("/")
    return "- " * (number.p < 0) + (rf"\frac{{{upper}}}{{{lower}}}" if lower else upper)


def _pretty(number: sympy.Rational) -> prettyForm:
    return prettyForm(_text(number), binding=prettyForm.NEG if number.p < 0 else prettyForm.DIV)


def _add_fallback(printer: type, method: str, fallback: Callable[[sympy.Rational], Any]) -> None:
    original = getattr(printer, method)

    @functools.wraps(original)
    def print_number(self: Any, number: sympy.Rational) -> Any:
        try:
            return original(self, number)
        except ValueError:
            return fallback(number)

    setattr(printer, method, print_number)


def allow_long_numbers() -> None:
    _add_fallback(StrPrinter, "_print_Integer", _text)
    _add_fallback(StrPrinter, "_print_Rational", _text)
    _add_fallback(LatexPrinter, "_print_Rational", _latex)
    _add_fallback(PrettyPrinter, "_print_Rational", _pretty)
