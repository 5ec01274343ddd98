"""Fractional derivatives that have no closed form, as SymPy expressions."""

from typing import Any, ClassVar

import sympy
from flint import acb
from sympy.core.function import AppliedUndef
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.pretty.stringpict import prettyForm

from fracsym.calculus.enclosure import Enclosure
from fracsym.calculus.exact import exact
from fracsym.errors import InputError

_FIRST_INDEX = 100  # of the bound variables; a fixed index is the same in every process


class FractionalOperator(sympy.Expr):
    """The derivative of `function`, in the bound `variable`, from `lower`, taken at `point`.

    The free variable appears only as the point, so any kind of substitution may replace it. At the
    lower limit itself the operator stands for its limit from above.
    """

    is_commutative = True
    precedence = PRECEDENCE["Pow"] - 1  # so that a power of the operator prints with brackets
    definition: ClassVar[str]
    _mark: ClassVar[str] = ""

    def __new__(cls, function: Any, variable: Any, order: Any, lower: Any, point: Any) -> Any:
        function, order, lower, point = map(exact, (function, order, lower, point))
        if function == 0:
            return function
        bound = _bound_variable(function, variable)
        return super().__new__(
            cls, function.xreplace({variable: bound}), bound, order, lower, point
        )

    function = property(lambda self: self.args[0])
    variable = property(lambda self: self.args[1])
    order = property(lambda self: self.args[2])
    lower = property(lambda self: self.args[3])
    point = property(lambda self: self.args[4])

    @property
    def free_symbols(self) -> set[sympy.Basic]:
        outer = (argument.free_symbols for argument in self.args[2:])
        return (self.function.free_symbols - {self.variable}).union(*outer)

    @property
    def is_number(self) -> bool:
        return not self.free_symbols and not self.has(AppliedUndef)

    def function_of(self, x: sympy.Expr) -> sympy.Expr:
        return self.function.xreplace({self.variable: x})

    def _has_own_variable(self) -> bool:
        """Whether the point is a symbol that can stand for the bound variable."""
        return self.point.is_Symbol and not any(x.has(self.point) for x in self.args[:4])

    def _eval_subs(self, old: sympy.Basic, new: sympy.Basic) -> sympy.Expr | None:
        if old == self.variable:
            return self.func(*self.args[:2], *(x._subs(old, new) for x in self.args[2:]))
        # A replacement for y(t) is one for y of the bound variable too.
        if old.is_Symbol or not (self._has_own_variable() and old.has(self.point)):
            return None
        inside = {self.point: self.variable}
        function = self.function._subs(old.xreplace(inside), new.xreplace(inside))
        return self.func(function, *self.args[1:])

    def _xreplace(self, rule: Any) -> tuple[sympy.Basic, bool]:
        if self not in rule and self._has_own_variable():
            inside = {self.point: self.variable}
            rule = dict(rule) | {
                old.xreplace(inside): exact(new).xreplace(inside)
                for old, new in rule.items()
                if isinstance(old, AppliedUndef) and old.has(self.point)
            }
        return super()._xreplace(rule)

    def doit(self, **hints: Any) -> sympy.Expr:
        from fracsym.calculus.fracdiff import evaluated

        arguments = [x.doit(**hints) for x in self.args] if hints.get("deep", True) else self.args
        f, bound, *others = arguments
        x = sympy.Dummy("x", real=True)
        return evaluated(type(self), f.xreplace({bound: x}), x, *others)

    def _eval_derivative(self, x: sympy.Symbol) -> sympy.Expr | None:
        if self.order.has(x) or self.lower.has(x):
            return None
        inner = sympy.S.Zero if x == self.variable else self.function.diff(x)
        if inner != 0 and inner.has(sympy.DiracDelta):
            return None
        outer = self._slope() if self.point.has(x) else sympy.S.Zero
        if outer is None:
            return None
        return self.func(inner, *self.args[1:]) + outer * self.point.diff(x)

    def _slope(self) -> sympy.Expr | None:
        """The derivative with respect to the point."""
        if self.order == -1:
            return self.function_of(self.point)
        return self.func(*self.args[:2], self.order + 1, *self.args[3:])

    def _enclose(self, enclose: Enclosure) -> acb:
        from fracsym.calculus.operator_values import operator_ball

        return operator_ball(self, enclose)

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        from fracsym.calculus.operator_values import operator_float

        return operator_float(self, prec) if self.is_number else None

    def _eval_rewrite_as_Integral(self, *arguments: Any, **hints: Any) -> sympy.Expr | None:
        """Valério 2005, eq. 2.70."""
        real_part = sympy.re(self.order)
        if not (real_part.is_number or real_part.is_negative):
            return None
        count = 0 if real_part.is_negative else int(sympy.floor(real_part)) + 1
        x = self.point if self._has_own_variable() else sympy.Dummy("x", real=True)
        value = self._definition(x, sympy.Dummy("tau", real=True), count)
        return value if x == self.point else sympy.Subs(value, x, self.point)

    def _definition(self, x: sympy.Symbol, tau: sympy.Symbol, count: int) -> sympy.Expr:
        integral = self._integral(self.function_of(tau), x - tau, tau, x, count)
        return sympy.Derivative(integral, (x, count)) if count else integral

    def _integral(self, f: Any, distance: Any, tau: Any, x: Any, count: int) -> sympy.Expr:
        kernel = distance ** (count - self.order - 1) / sympy.gamma(count - self.order)
        return sympy.Integral(kernel * f, (tau, self.lower, x))

    def _shown(self) -> tuple[sympy.Expr, sympy.Symbol]:
        """The function, and the variable in which it is printed."""
        if self._has_own_variable():
            return self.function_of(self.point), self.point
        taken, name = {str(symbol) for symbol in self.free_symbols}, "xi"
        while name in taken:
            name += "0"
        return self.function_of(sympy.Symbol(name)), sympy.Symbol(name)

    def _sympystr(self, printer: Any) -> str:
        function, x = self._shown()
        parts = [printer._print(part) for part in (function, self.order, x)]
        if self.definition != RiemannLiouville.definition:
            parts.append(f"definition={self.definition!r}")
        if self.lower != (-sympy.oo if isinstance(self, Marchaud) else 0):
            parts.append(f"lower={printer._print(self.lower)}")
        at = "" if x == self.point else f".subs({parts[2]}, {printer._print(self.point)})"
        return f"fracdiff({', '.join(parts)}){at}"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        function, x = map(printer._print, self._shown())
        order, lower, point = map(printer._print, self.args[2:])
        mark = rf"^{{\mathrm{{{self._mark}}}}}" if self._mark else ""
        text = rf"{{}}{mark}_{{{lower}}}D_{{{x}}}^{{{order}}}\left[{function}\right]"
        if not self._has_own_variable():
            text = rf"\left. {text} \right|_{{{x}={point}}}"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def _pretty(self, printer: Any) -> Any:
        function, x = self._shown()
        blank = printer._print(sympy.Symbol(" "))
        before = _column(printer._print(sympy.Symbol(self._mark or " ")), blank, str(self.lower))
        after = _column(printer._print(sympy.Symbol(str(self.order))), blank, printer._print(x))
        body = prettyForm(*printer._print(function).parens("[", "]"))
        at = "" if x == self.point else f"({self.point})"
        return prettyForm(*before.right("D", after, body, at))

    def _pythoncode(self, printer: Any) -> str:
        raise InputError(f"{self} has no formula to print as code; use subs and evalf")

    _numpycode = _mpmathcode = _pythoncode


def _column(top: Any, middle: Any, bottom: Any) -> Any:
    return prettyForm(*prettyForm(*middle.above(top)).below(bottom))


def _bound_variable(function: sympy.Expr, variable: sympy.Symbol) -> sympy.Dummy:
    """One that depends on the nesting alone, so that equal operators compare equal."""
    taken = {inner.variable for inner in function.atoms(FractionalOperator)}
    taken |= function.free_symbols - {variable}
    index = _FIRST_INDEX
    while (bound := sympy.Dummy("xi", dummy_index=index, real=True)) in taken:
        index += 1
    return bound


def whole_order(order: sympy.Expr) -> sympy.Expr:
    """How many initial values a derivative has: n - 1 < Re order <= n (Valério 2005, eq. 2.84)."""
    count = sympy.ceiling(sympy.re(order))
    return count if order.is_nonnegative else sympy.Max(0, count)


class RiemannLiouville(FractionalOperator):
    definition = "riemann-liouville"


class GrunwaldLetnikov(FractionalOperator):
    """Equal to Riemann-Liouville's (Valério 2005, theorem 2.7), but with no initial terms."""

    definition, _mark = "grunwald-letnikov", "GL"


class Marchaud(FractionalOperator):
    definition, _mark = "marchaud", "M"


class Chen(FractionalOperator):
    definition, _mark = "chen", "Ch"


class Caputo(FractionalOperator):
    definition, _mark = "caputo", "C"

    def _slope(self) -> sympy.Expr | None:
        count = whole_order(self.order)
        if not count.is_Integer:
            return None
        derivative = self.function.diff(self.variable, count)
        return RiemannLiouville(derivative, self.variable, self.order + 1 - count, *self.args[3:])

    def _definition(self, x: sympy.Symbol, tau: sympy.Symbol, count: int) -> sympy.Expr:
        """Valério 2005, eq. 2.58."""
        count = int(whole_order(self.order)) if count else 0
        return self._integral(self.function_of(tau).diff(tau, count), x - tau, tau, x, count)


class Hadamard(FractionalOperator):
    """Riemann-Liouville's in log x. Machado 2001, Table 1, prints ln(t/x) for ln(x/t)."""

    definition, _mark = "hadamard", "H"

    def _slope(self) -> sympy.Expr | None:
        return super()._slope() / self.point

    def _definition(self, x: sympy.Symbol, tau: sympy.Symbol, count: int) -> sympy.Expr:
        value = self._integral(self.function_of(tau) / tau, sympy.log(x / tau), tau, x, count)
        for _ in range(count):
            value = x * sympy.Derivative(value, x)
        return value
