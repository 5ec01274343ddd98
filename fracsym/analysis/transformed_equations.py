"""Differential equations as algebraic ones in s, with an unknown for each initial value.

An initial value is the limit of s times a transform. Its expansion at infinity tells which values
are free, which follow from others, and which no solution can have.
"""

from typing import Any

import sympy

from fracsym.analysis.equation_transform import EquationTransform
from fracsym.analysis.initial_values import Condition, solved, validity
from fracsym.analysis.time_functions import in_variable, time_function
from fracsym.calculus.enclosure import is_zero
from fracsym.calculus.initial_powers import leading_terms
from fracsym.calculus.laplace_transform import Transform
from fracsym.calculus.operators import FractionalOperator
from fracsym.calculus.switches import without_impulses
from fracsym.calculus.symbols import s, t
from fracsym.calculus.terms import U, at
from fracsym.errors import InputError, LimitError, NoClosedFormError, UndecidedError
from fracsym.models.asymptotics import expansion_at_infinity

_ZERO, _ONE = sympy.S.Zero, sympy.S.One
_NO_FORMULA = (NoClosedFormError, LimitError, UndecidedError)
_MAX_EQUATIONS = 8


class TransformedEquations:
    """The residuals are in the real variable x, and the conditions hold at x = 0."""

    def __init__(
        self, residuals: list, functions: list, x: Any, time: Any, given: list, at_rest: bool
    ) -> None:
        if len(residuals) > _MAX_EQUATIONS:
            raise LimitError(f"a system may have {_MAX_EQUATIONS} equations; for more use ss")
        everything = sympy.Tuple(*residuals, *(condition.value for condition in given))
        hidden = {
            symbol: sympy.Dummy(**symbol.assumptions0)
            for symbol in everything.free_symbols - {x}
            if symbol.name in ("s", "t", "z")
        }
        self._originals = {dummy: symbol for symbol, dummy in hidden.items()}
        given = [Condition(c.function.xreplace(hidden), 0, c.value.xreplace(hidden)) for c in given]
        own, self._forcings = zip(
            *(_split(r.xreplace(hidden), functions) for r in residuals), strict=True
        )
        self._x, self._given = x, given
        self._orders = {op.order for op in sympy.Tuple(*own).atoms(FractionalOperator)}
        self._orders |= {d.derivative_count for d in sympy.Tuple(*own).atoms(sympy.Derivative)}
        self._transform = EquationTransform(time, functions, given, self._orders)
        self._gains, initial = self._solved([self._transform(part, x) for part in own])
        self._free_part = self._gains * initial
        self._validity = validity(own, given)
        values = dict.fromkeys(self._transform.open, _ZERO) if at_rest else self._initial_values()
        self._free_part = self._gains * initial.xreplace(values)
        self.free = [x for x in self._transform.open if x not in values]

    def _solved(self, rows: list[sympy.Expr]) -> tuple[sympy.Matrix, sympy.Matrix]:
        """The inverse of the matrix of the equations, and the initial terms on their right side."""
        unknowns = list(self._transform.transforms.values())
        calls = sympy.Tuple(*rows).atoms(*(y.func for y in unknowns))
        if calls - set(unknowns) or any(row.has(sympy.Derivative) for row in rows):
            raise self._transform.not_linear("a coefficient depends on time")
        matrix = sympy.Matrix(rows).jacobian(unknowns)
        entries = {sympy.Dummy(): entry for entry in matrix}
        pattern = sympy.Matrix(*matrix.shape, [x if entries[x] != 0 else 0 for x in entries])
        determinant = pattern.det(method="berkowitz").xreplace(entries)
        if is_zero(determinant):
            raise InputError("the equations do not determine the unknown functions")
        adjugate = pattern.adjugate(method="berkowitz").xreplace(entries)
        return adjugate / determinant, -sympy.Matrix(rows).xreplace(dict.fromkeys(unknowns, _ZERO))

    def _initial_values(self) -> dict[sympy.Symbol, sympy.Expr]:
        """Those of the open values that are not free."""
        transform = self._transform
        if self._validity is sympy.false:
            raise self._contradiction()
        if not all(order.is_number and order.is_real for order in self._orders):
            return self._by_convention()
        limits: dict[sympy.Expr, sympy.Expr] = {}
        while pending := [f for f in transform.values if f not in limits]:
            limits |= {f: s * transform(f, U) - transform.values[f] for f in pending}
        response = self._free_part + self._gains * sympy.Matrix([*map(self._start, self._forcings)])
        responses = dict(zip(transform.transforms.values(), response, strict=True))
        equations = [
            term.coefficient
            for limit in limits.values()
            for term in _growing_terms(limit.xreplace(responses))
        ]
        if (values := solved(equations, transform.open)) is None:
            raise self._contradiction()
        return values

    def _by_convention(self) -> dict[sympy.Symbol, sympy.Expr]:
        """Where orders cannot be compared, a Riemann-Liouville value that is not given is zero,
        unless none is given at all."""
        transform, used = self._transform, self._free_part.free_symbols
        for condition in self._given:
            if condition.value != 0 and condition.function not in transform.asked:
                raise self._contradiction()
        fractional = (v for f, v in transform.values.items() if isinstance(f, FractionalOperator))
        return {v: _ZERO for v in fractional if v in used and v in transform.open and self._given}

    def _contradiction(self) -> InputError:
        return InputError(
            "no solution has these initial values. A Caputo derivative of order a takes y(0), "
            "y'(0), ... below the order a. A Riemann-Liouville one, which is fracdiff's default, "
            "takes fracdiff(y(t), a - 1, t).subs(t, 0), ...; for y(0) use definition='caputo'"
        )

    def _start(self, forcing: sympy.Expr) -> sympy.Expr:
        """The transform of the first powers of the forcing. Initial values precede its impulses."""
        smooth = at(without_impulses(forcing, self._x)[0], self._x, U)
        counts = (
            g.derivative_count for c in self._given for g in c.function.atoms(sympy.Derivative)
        )
        last = sympy.Max(0, *counts, *(-order for order in self._orders))
        try:
            terms = leading_terms(smooth, U, last)
        except NoClosedFormError:
            return _ZERO
        return sympy.Add(*(c * sympy.gamma(p + 1) / s ** (p + 1) for c, p, *_ in terms if p > -1))

    def solutions(self, time: sympy.Expr) -> list[sympy.Expr]:
        rows = (self._solution(row) for row in range(self._gains.rows))
        solutions = (in_variable(_by_cases(row, self._validity), time) for row in rows)
        return [solution.xreplace(self._originals) for solution in solutions]

    def _solution(self, row: int) -> sympy.Expr:
        parts = [self._free_part[row]]
        cases = sympy.piecewise_fold(parts[0])
        if isinstance(cases, sympy.Piecewise):
            solution = sympy.Piecewise(*((time_function(f), holds) for f, holds in cases.args))
        else:
            solution = time_function(parts[0])
        for gain, forcing in zip(self._gains[row, :], self._forcings, strict=True):
            if gain != 0 and forcing != 0:
                transform, response = self._forced(gain, forcing)
                parts.append(transform)
                solution += response
        if not sympy.Tuple(*parts).has(sympy.LaplaceTransform) and len(set(parts) - {0}) > 1:
            try:  # the free and the forced modes may cancel
                joined = time_function(sympy.together(sympy.Add(*parts)))
                if 3 * sympy.count_ops(joined) < 2 * sympy.count_ops(solution):
                    return joined
            except _NO_FORMULA:
                pass
        return solution

    def _forced(self, gain: sympy.Expr, forcing: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """The transform of a response, and the response: a convolution if there is no formula."""
        try:
            transform = gain * _in_lowest_gammas(Transform(t)(forcing, self._x))
            return transform, time_function(transform)
        except _NO_FORMULA:
            if forcing.is_Add:
                parts = [self._forced(gain, summand) for summand in forcing.args]
                return sympy.Add(*(x for x, _ in parts)), sympy.Add(*(y for _, y in parts))
        constant, forcing = forcing.as_independent(self._x, as_Add=False)
        transform = constant * gain * sympy.LaplaceTransform(at(forcing, self._x, t), t, s)
        return transform, time_function(transform)


def _by_cases(solution: sympy.Expr, validity: Any) -> sympy.Expr:
    """With the cases of a symbolic order outermost, and none that cannot occur."""
    solution = sympy.Piecewise((solution, validity))
    cases = solution.atoms(sympy.Piecewise)
    if not cases or any(holds.has(t) for case in cases for _, holds in case.args):
        return solution
    if not isinstance(folded := sympy.piecewise_fold(solution), sympy.Piecewise):
        return folded
    values = {value: sympy.Dummy() for value, _ in folded.args}
    skeleton = sympy.Piecewise(*((values[value], holds) for value, holds in folded.args))
    return skeleton.simplify().xreplace({dummy: value for value, dummy in values.items()})


def _split(residual: sympy.Expr, functions: list) -> tuple[sympy.Expr, sympy.Expr]:
    """The part with the unknown functions, and the forcing on the other side."""
    if not residual.has(*functions):
        return _ZERO, -residual
    if residual.is_Add:
        own, forcing = zip(*(_split(summand, functions) for summand in residual.args), strict=True)
        return sympy.Add(*own), sympy.Add(*forcing)
    inner = [factor for factor in sympy.Mul.make_args(residual) if factor.has(*functions)]
    if len(inner) == 1 and inner[0].is_Add:
        own, forcing = _split(inner[0], functions)
        return residual / inner[0] * own, residual / inner[0] * forcing
    return residual, _ZERO


def _growing_terms(expression: sympy.Expr) -> list:
    """Those that do not vanish as s grows."""
    terms = expansion_at_infinity(expression, through=_ZERO).terms if expression != 0 else ()
    return [term for term in terms if term.delay == 0]


def _in_lowest_gammas(transform: sympy.Expr) -> sympy.Expr:
    """Gamma(7/3) is 4/9 Gamma(1/3), which lets exact solutions show."""
    return transform.replace(
        sympy.gamma,
        lambda x: sympy.expand_func(sympy.gamma(x)) if x.is_Rational else sympy.gamma(x),
    )
