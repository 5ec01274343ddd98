"""Printers that show a typed decimal as that decimal, and a sum in falling powers of s."""

import re
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from fracsym.calculus.exact import Held
from fracsym.calculus.symbols import s, t
from fracsym.numerics.calls import guarded

_MAX_DIGITS = 40


def _as_decimal(number: sympy.Basic) -> sympy.Basic:
    """A `Float` that prints every digit of a terminating decimal; anything else unchanged."""
    if not number.is_Rational or number.is_Integer or number.q.bit_length() > 40_000:
        return number
    places = number.q.bit_length()
    scaled, remainder = divmod(abs(number.p) * 10**places, number.q)
    if remainder or scaled.bit_length() > 10_000 or len(str(scaled).rstrip("0")) > _MAX_DIGITS:
        return number
    # 2^-10 is no decimal that anyone typed.
    if len(str(scaled).rstrip("0")) > 2 + len(str(abs(number.p))) + len(str(number.q)) // 2:
        return number
    return sympy.Float(number, max(15, len(str(scaled).rstrip("0")) + 2))


def _order_in_s(term: sympy.Expr) -> float:
    if term == s:
        return 1.0
    if term.is_Pow and term.base.has(s):
        exponent = term.exp.xreplace(dict.fromkeys(term.exp.free_symbols, sympy.S.Half))
        return _order_in_s(term.base) * complex(exponent).real if exponent.is_finite else 0.0
    if term.is_Add or term.is_Mul:
        return (max if term.is_Add else sum)(map(_order_in_s, term.args))
    return 0.0


class _Decimals:
    def _print_Rational(self, number: sympy.Rational) -> str:
        decimal = _as_decimal(number)
        parent: Any = super()
        return parent._print_Float(decimal) if decimal.is_Float else parent._print_Rational(number)

    def _print_Mul(self, product: sympy.Mul) -> str:
        parent: Any = super()
        if product.is_number and getattr(product.args[0], "q", 0) in (2, 4, 8):
            return parent._print_Mul(product)  # pi/2, not 0.5*pi
        first, *others = map(_as_decimal, sympy.Mul.make_args(product))
        leading = [first]
        is_long = first.is_Rational and abs(first.p) >= 100 and first.q > 1
        if is_long and _as_decimal(1 / first).is_Float:  # x/39.69, not 100*x/3969
            leading = [sympy.S.NegativeOne] * (first.p < 0) + [Held(1 / abs(first)) ** -1]
        return parent._print_Mul(sympy.Mul._from_args([*leading, *others]))

    def _print_Pow(self, power: sympy.Pow, *arguments: Any) -> str:
        is_radical = power.exp**2 == sympy.S.Half**2 and not power.base.is_Symbol
        is_typed = power.base.has(s, t) or (power.base.free_symbols and not is_radical)
        if is_typed or (power.exp.is_Rational and power.exp.q > 6):
            power = sympy.Pow(power.base, _as_decimal(power.exp), evaluate=False)
        parent: Any = super()
        return parent._print_Pow(power, *arguments)

    def _as_ordered_terms(self, total: sympy.Add, order: Any = None) -> list[sympy.Expr]:
        return sorted(total.as_ordered_terms(), key=_order_in_s, reverse=True)


class _Text(_Decimals, StrPrinter):
    pass


class _Latex(_Decimals, LatexPrinter):
    pass


@guarded
def decimal_text(expression: sympy.Basic) -> str:
    text = _Text({"full_prec": False, "min": -7, "max": 16}).doprint(expression)
    return re.sub(r"(\*\*\d+)/(\d)", r"\1 / \2", text)  # s**2/3 would be ambiguous to the parser


@guarded
def decimal_latex(expression: sympy.Basic) -> str:
    return _Latex({"min": -7, "max": 16}).doprint(expression)
