"""The Laplace transform of a differential equation, with an unknown for each initial value."""

from typing import Any

import sympy

from fracsym.analysis.initial_values import Condition
from fracsym.calculus.enclosure import sign_for_positive_symbols
from fracsym.calculus.laplace_transform import Transform
from fracsym.calculus.operators import Caputo, FractionalOperator, whole_order
from fracsym.calculus.symbols import s
from fracsym.calculus.terms import U, at
from fracsym.errors import NoClosedFormError

_ZERO = sympy.S.Zero


class EquationTransform(Transform):
    """Puts symbols for the transforms of the unknown functions and for their initial values."""

    def __init__(self, time: Any, functions: list, given: list[Condition], orders: set) -> None:
        super().__init__(time)
        self.transforms = {f(U): sympy.Function(f"Y{k}")(s) for k, f in enumerate(functions)}
        self.values = {condition.function: condition.value for condition in given}
        self.asked: set[sympy.Expr] = set()
        self.open: list[sympy.Symbol] = []
        self._functions, self._given, self._orders = functions, set(self.values), orders

    def unknown(self, f: sympy.Expr) -> sympy.Expr:
        if f in self.transforms:
            return self.transforms[f]
        if f.has(*self._functions):
            raise self.not_linear(f"it holds {at(f, U, self.time)}")
        return super().unknown(f)

    def not_linear(self, reason: str) -> NoClosedFormError:
        return NoClosedFormError(
            f"the equation is not linear with constant coefficients: {reason}; integrate it "
            "numerically, step by step with GLFilter"
        )

    def initial_value(self, f: sympy.Expr) -> sympy.Expr:
        if not f.has(*self._functions):
            return super().initial_value(f)
        self.asked.add(f)
        if f not in self.values:
            self.open.append(sympy.Dummy())
            self.values[f] = self.open[-1]
        return self.values[f]

    def initial_terms(self, operator: Any) -> sympy.Expr:
        """A symbolic order has the initial values that were given or that other terms need."""
        order = operator.order
        if whole_order(order).is_Integer or not operator.has(*self._functions):
            return super().initial_terms(operator)
        if sign_for_positive_symbols(order) == -1:
            return _ZERO
        f, certain = operator.function_of(U), _least_count(order)
        gaps = [order - 1 - g.order for g in self._given if isinstance(g, FractionalOperator)]
        if isinstance(operator, Caputo):
            derivatives = (
                g for g in self._given if isinstance(g, sympy.Derivative) and g.expr == f
            )
            gaps = [g.derivative_count for g in derivatives]
            gaps += [sympy.Integer(_least_count(other) - 1) for other in self._orders]
        count = max([certain, *(int(gap) + 1 for gap in gaps if gap.is_Integer)])
        is_highest = all(sign_for_positive_symbols(order - x) in (0, 1) for x in self._orders)
        return sympy.Add(*(
            self.initial_term(operator, sympy.Integer(k))
            * sympy.Piecewise((1, k < certain or is_highest or order > k), (0, True))
            for k in range(count)
        ))  # fmt: skip


def _least_count(order: sympy.Expr) -> int:
    """How many initial values a derivative has for all positive values of its symbols."""
    count = 1
    while sign_for_positive_symbols(order - count) == 1:
        count += 1
    return count
