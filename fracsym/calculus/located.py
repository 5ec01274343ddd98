"""Numbers that are known through the root of an equation, and so to any precision."""

from typing import Any

import sympy
from flint import acb, arb

from fracsym.calculus.enclosure import Enclosure, certified_evalf
from fracsym.calculus.printing import decimal_text
from fracsym.numerics.brackets import enclose_root

# The bound variable. The fixed index makes it the same in every process.
X = sympy.Dummy("x", dummy_index=2, positive=True)


class AtRoot(sympy.Expr):
    """The real part of `value` where that of `equation` changes sign, for X from `low` to `high`.

    It prints as its first 15 digits, and `evalf` gives any number of them.
    """

    is_commutative = is_real = is_number = True

    def __new__(cls, value: Any, equation: Any, low: Any, high: Any) -> Any:
        arguments = (sympy.sympify(x, strict=True) for x in (value, equation, low, high))
        return super().__new__(cls, *arguments)

    @property
    def free_symbols(self) -> set[sympy.Basic]:
        return set()

    def doit(self, **hints: Any) -> sympy.Expr:
        return self

    def _eval_subs(self, old: sympy.Basic, new: sympy.Basic) -> sympy.Expr:
        return self

    def _eval_simplify(self, **options: Any) -> sympy.Expr:
        return self

    def _enclose(self, enclose: Enclosure) -> acb:
        value, equation, low, high = self.args

        def at(x: arb, expression: sympy.Expr = equation) -> arb:
            return Enclosure({X: acb(x)})(expression).real

        return acb(at(enclose_root(at, enclose(low).real, enclose(high).real), value))

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        return certified_evalf(self, prec)

    def _sympystr(self, printer: Any) -> str:
        mantissa, e, exponent = str(self.evalf(15)).partition("e")
        return f"{mantissa}...{e}{exponent}"

    def _latex(self, printer: Any) -> str:
        mantissa, e, exponent = str(self.evalf(15)).partition("e")
        return rf"{mantissa}\ldots" + (rf" \cdot 10^{{{int(exponent)}}}" if e else "")

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sympy.Symbol(decimal_text(self)))

    def _pythoncode(self, printer: Any) -> str:
        return printer._print(self.evalf(17))

    _numpycode = _pythoncode

    def _mpmathcode(self, printer: Any) -> str:
        import mpmath

        return printer._print(self.evalf(max(2 * mpmath.mp.dps, 120)))
