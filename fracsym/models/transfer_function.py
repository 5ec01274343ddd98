"""The transfer function of a continuous system with one input and one output."""

import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy
from flint import acb

from fracsym.calculus.enclosure import Enclosure
from fracsym.calculus.exact import exact, power, substitute
from fracsym.calculus.printing import decimal_latex, decimal_text
from fracsym.calculus.sizes import SizeCheck
from fracsym.calculus.symbols import s, z
from fracsym.errors import InputError
from fracsym.models.array_values import values_at
from fracsym.models.fractions import fraction, normal_form
from fracsym.models.parser import parse
from fracsym.models.power_sums import value_at_origin
from fracsym.models.tokens import canonical_name
from fracsym.numerics.arrays import numeric_array
from fracsym.numerics.calls import guarded
from fracsym.numerics.precision import nearest_double


@guarded
def expression_of(value: Any, name: str = "a model") -> sympy.Expr:
    """The exact expression for text, a number, a SymPy expression or a transfer function."""
    if isinstance(value, TransferFunction):
        return value.expr
    if isinstance(value, str):
        return parse(value)
    try:
        return exact(value, name)
    except InputError as error:
        raise InputError(
            str(error).replace("a number or a SymPy", "text, a number or a SymPy")
        ) from None


@guarded
def substituted(formula: sympy.Basic, arguments: tuple, simultaneous: bool = False) -> Any:
    """SymPy's `subs`, except that floats become exact and a parameter may be given by name."""
    replacements = [
        (_target(old, formula.free_symbols), expression_of(new, f"the value of {old}"))
        for old, new in _pairs(arguments)
    ]
    if simultaneous:
        return substitute(formula, dict(replacements))
    for old, new in replacements:
        formula = _replaced(formula, old, new)
    return formula


def _replaced(formula: sympy.Basic, old: sympy.Expr, new: sympy.Expr) -> Any:
    if old.is_Symbol:
        return substitute(formula, {old: new})
    if isinstance(formula, sympy.Tuple):  # its `subs` would replace the sizes of matrices too
        return sympy.Tuple(*(part.subs(old, new) for part in formula))
    return formula.subs(old, new)


def _pairs(arguments: tuple) -> list[tuple[Any, Any]]:
    pairs = arguments[0] if len(arguments) == 1 else [arguments]
    try:
        return [(old, new) for old, new in (pairs.items() if isinstance(pairs, Mapping) else pairs)]
    except (TypeError, ValueError):
        raise InputError("subs takes old and new, a dictionary, or a list of pairs") from None


def _target(old: Any, symbols: set[sympy.Symbol]) -> sympy.Expr:
    if not isinstance(old, str | sympy.Symbol) or old in symbols:
        return expression_of(old, "what to replace")
    try:
        return symbol_named(str(old), symbols)
    except InputError:
        if isinstance(old, str):
            raise
        return old


def symbol_named(name: str, symbols: set[sympy.Symbol]) -> sympy.Symbol:
    matches = [x for x in symbols if canonical_name(str(x)) == canonical_name(name)]
    if len(matches) != 1:
        known = ", ".join(sorted(map(str, symbols))) or "none"
        raise InputError(f"{name!r} does not name one symbol of the model, which has {known}")
    return matches[0]


def _arithmetic(operation: Callable, reflected: bool = False) -> Callable:
    def method(self: "TransferFunction", other: Any) -> "TransferFunction":
        if isinstance(other, np.ndarray) and other.ndim:
            raise InputError("an array is no operand; make it a matrix of models with tf([[...]])")
        if not isinstance(other, str | sympy.Expr | TransferFunction | np.number) and not (
            hasattr(other, "real") and np.ndim(other) == 0
        ):
            return NotImplemented
        operands = self.expr, TransferFunction(other).expr
        return TransferFunction(operation(*(operands[::-1] if reflected else operands)))

    return method


class TransferFunction(sympy.Basic):
    """An exact function of `s`: any orders, delays, implicit powers and symbolic parameters.

    Build one with `tf`. It is an immutable SymPy object. Products stay factored, so `==` compares
    form, as everywhere in SymPy.

    >>> import fracsym as fs
    >>> G = fs.tf("K/(s^a + 0.5)")
    >>> G.subs({"K": 2, "a": 1.26}) * fs.tf("exp(-0.1 s)")
    2*exp(-0.1*s)/(s**1.26 + 0.5)
    >>> G.subs({"K": 2, "a": 0.5})(4)
    4/5
    """

    __array_ufunc__ = None  # so that a NumPy number on the left defers to this class

    @guarded
    def __new__(cls, system: Any) -> "TransferFunction":
        expression = expression_of(system)
        aliases = {x: s for x in expression.free_symbols if x != s and str(x) == "s"}
        expression = expression.xreplace(aliases)
        if z in expression.free_symbols and s not in expression.free_symbols:
            raise InputError("a continuous model is written in s, but this one is in z")
        expression = SizeCheck()(normal_form(expression))
        if expression.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
            raise InputError("the model is not finite: it divides by zero or holds an infinity")
        return super().__new__(cls, expression)

    @property
    def expr(self) -> sympy.Expr:
        """The SymPy expression in `s`."""
        return self.args[0]

    @property
    def num(self) -> sympy.Expr:
        """The numerator over the common denominator, with any input delay."""
        return fraction(self.expr)[0]

    @property
    def den(self) -> sympy.Expr:
        """The common denominator, as a product."""
        return fraction(self.expr)[1]

    @guarded
    def __call__(self, point: Any) -> Any:
        """The value at a point of the principal sheet: exact for an exact or symbolic point, and
        a complex double for a float, a complex number or an array."""
        if isinstance(point, float | complex | list | tuple | np.ndarray | np.inexact):
            if self.free_symbols <= {s}:
                return values_at(self.expr, numeric_array(point, "s"), self._double_at)[()]
            if np.ndim(point):
                raise InputError("substitute numbers for the parameters before passing an array")
        point = expression_of(point, "s")
        value = substitute(self.expr, {s: point})
        if value.has(sympy.nan):
            return value_at_origin(self.expr) if point == 0 else sympy.limit(self.expr, s, point)
        return value

    def _double_at(self, point: complex) -> complex:
        value = nearest_double(lambda: Enclosure({s: acb(point)})(self.expr))
        if value == value or not np.isfinite(point):
            return value
        limit = self(exact(point))
        return complex(np.inf) if limit.is_infinite else complex(limit)

    def subs(self, *arguments: Any, **options: Any) -> "TransferFunction":
        """SymPy's `subs`, except that floats become exact and a parameter may be given by name."""
        return TransferFunction(
            substituted(self.expr, arguments, bool(options.get("simultaneous")))
        )

    __add__ = _arithmetic(operator.add)
    __radd__ = _arithmetic(operator.add, reflected=True)
    __sub__ = _arithmetic(operator.sub)
    __rsub__ = _arithmetic(operator.sub, reflected=True)
    __mul__ = _arithmetic(operator.mul)
    __rmul__ = _arithmetic(operator.mul, reflected=True)
    __truediv__ = _arithmetic(operator.truediv)
    __rtruediv__ = _arithmetic(operator.truediv, reflected=True)

    def __pow__(self, exponent: Any) -> "TransferFunction":
        return TransferFunction(power(self.expr, expression_of(exponent, "an exponent")))

    def __neg__(self) -> "TransferFunction":
        return TransferFunction(-self.expr)

    def __pos__(self) -> "TransferFunction":
        return self

    def _eval_simplify(self, **options: Any) -> "TransferFunction":
        return TransferFunction(sympy.simplify(self.expr, **options))

    def _sympystr(self, printer: Any) -> str:
        return decimal_text(self.expr)

    def _latex(self, printer: Any) -> str:
        return decimal_latex(self.expr)

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sympy.Symbol(decimal_text(self.expr)))
