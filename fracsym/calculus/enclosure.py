"""Evaluates SymPy expressions in ball arithmetic.

A class joins in with a method `_enclose(self, enclose)`, which gets the evaluator to call.
"""

import functools
import operator
from collections.abc import Callable, Mapping
from typing import Any

import sympy
from flint import acb, arb, ctx, fmpq
from mpmath import libmp
from sympy.core.evalf import PrecisionExhausted

from fracsym.calculus.complex_parts import im, re
from fracsym.calculus.definitions import ANALYTIC_FUNCTIONS, DEFINITIONS
from fracsym.errors import InputError, LimitError, UndecidedError
from fracsym.numerics.calls import warn_of_accuracy
from fracsym.numerics.precision import (
    UNKNOWN,
    bits_for,
    certify,
    from_raw,
    raw_midpoint,
    rising_precisions,
    to_mpmath,
    widened,
    working_precision,
)

_BITS_FOR_ZERO = 4096

_ON_BALLS: dict[type, Callable[..., acb | arb]] = {
    **{function: operator.methodcaller(function.__name__) for function in ANALYTIC_FUNCTIONS},
    **dict.fromkeys((sympy.re, re), lambda x: x.real),
    **dict.fromkeys((sympy.im, im), lambda x: x.imag),
    sympy.Abs: abs,
    sympy.arg: lambda x: x.arg(),
    sympy.sign: lambda x: x.sgn(),
    sympy.conjugate: lambda x: x.conjugate(),
    sympy.floor: lambda x: acb(x.real.floor(), x.imag.floor()),
    sympy.ceiling: lambda x: acb(x.real.ceil(), x.imag.ceil()),
    sympy.atan2: lambda y, x: arb.atan2(y.real, x.real),
    sympy.Max: lambda *xs: functools.reduce(arb.max, (x.real for x in xs)),
    sympy.Min: lambda *xs: functools.reduce(arb.min, (x.real for x in xs)),
    sympy.Heaviside: lambda x, at_zero: at_zero if x.is_zero() else (x.real.sgn() + 1) / 2,
    sympy.Add: lambda *xs: sum(xs[1:], xs[0]),
    type(sympy.I): lambda: acb(0, 1),
    type(sympy.pi): arb.pi,
    type(sympy.E): arb.const_e,
}


class Enclosure:
    """Encloses expressions at the working precision, given balls for their symbols."""

    def __init__(self, values: Mapping[sympy.Basic, acb] | None = None) -> None:
        self.known: dict[sympy.Basic, acb] = dict(values or {})

    def __call__(self, expression: sympy.Basic) -> acb:
        ball = self.known.get(expression)
        if ball is None:
            ball = self.known[expression] = self._evaluate(expression)
        return ball

    def _evaluate(self, node: Any) -> acb:
        if node.is_Rational:
            return acb(fmpq(node.p, node.q))
        if node.is_Mul:
            return self._product(node.args)
        if node.is_Pow:
            return self._power(*node.args)
        if node.is_Float:
            return from_raw([node._mpf_])
        if hasattr(node, "_enclose"):
            return node._enclose(self)
        if type(node) in _ON_BALLS:
            return acb(_ON_BALLS[type(node)](*map(self, node.args)))
        if type(node) in DEFINITIONS:
            return self(DEFINITIONS[type(node)](*node.args))
        if isinstance(node, sympy.DiracDelta):
            return UNKNOWN if self(node.args[0]).contains(0) else acb(0)
        if isinstance(node, sympy.Piecewise):
            for value, condition in node.args:
                holds = self._truth(condition)
                if holds is not False:
                    return self(value) if holds else UNKNOWN
            return UNKNOWN
        return self._by_sympy(node)

    def _product(self, factors: tuple) -> acb:
        if any(type(f) is sympy.Heaviside and self(f).is_zero() for f in factors):
            return acb(0)
        return functools.reduce(operator.mul, map(self, factors))

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> acb:
        if exponent.is_Integer:
            return self(base) ** int(exponent)
        if self(base).is_zero():
            return acb(0) if self(exponent).real > 0 else self(base) ** self(exponent)
        return self(base).sqrt() if exponent is sympy.S.Half else self(base) ** self(exponent)

    def _truth(self, condition: Any) -> bool | None:
        if condition in (sympy.true, sympy.false):
            return bool(condition)
        if not condition.is_Relational:
            parts = [self._truth(part) for part in condition.args]
            decisive = {sympy.And: False, sympy.Or: True}.get(condition.func)
            if decisive is not None and decisive in parts:
                return decisive
            return None if None in parts else bool(condition.func(*parts))
        gap, relation = self(condition.lhs) - self(condition.rhs), condition.rel_op
        if gap.is_zero():
            return relation in ("==", "<=", ">=")
        if gap.contains(0):
            return None
        if relation in ("==", "!="):
            return relation == "!="
        return (gap.real > 0) == relation.startswith(">") if gap.imag.contains(0) else None

    def _by_sympy(self, node: sympy.Expr) -> acb:
        if node.free_symbols:
            raise InputError(f"{node} has no numeric value")
        if node.is_infinite or node is sympy.nan:
            return UNKNOWN
        try:
            parts = node.evalf(libmp.prec_to_dps(ctx.prec) + 3, strict=True).as_real_imag()
        except PrecisionExhausted:
            return UNKNOWN
        if not all(part.is_Float or part.is_zero for part in parts):
            raise InputError(f"{node} has no numeric value")
        ball = from_raw([sympy.Float(part)._mpf_ if part.is_zero else part._mpf_ for part in parts])
        ball = widened(ball, abs(ball) * arb(2) ** -ctx.prec)
        return acb(ball.real) if parts[1].is_zero else ball


def enclose(expression: sympy.Basic) -> acb:
    return Enclosure()(expression)


def certified_evalf(expression: sympy.Expr, bits: int) -> sympy.Expr | None:
    """For `_eval_evalf`: each part correct to `bits` bits, or None if symbols remain."""
    if expression.free_symbols:
        return None
    try:
        ball = certify(lambda: enclose(expression), bits)
    except LimitError:
        # SymPy evaluates constants on its own, to learn their signs, and expects no error for 0.
        with working_precision(_BITS_FOR_ZERO):
            if not abs(enclose(expression)) < arb(2) ** (-_BITS_FOR_ZERO // 2):
                raise
        message = f"{expression} is below 1e-600 and cannot be told from zero; it is taken as 0"
        warn_of_accuracy(message)
        return sympy.S.Zero
    real, imaginary = (
        sympy.Float._new(raw_midpoint(part, bits), bits) for part in (ball.real, ball.imag)
    )
    return real if ball.imag.is_zero() else real + sympy.I * imaginary


def to_digits(expression: sympy.Expr, digits: int) -> Any:
    """An mpmath number with `digits` correct digits."""
    bits = bits_for(digits)
    if expression.free_symbols:
        raise InputError(f"digits needs a number, but the result is {expression}")
    return to_mpmath(certify(lambda: enclose(expression), bits), bits)


def is_zero(expression: sympy.Expr) -> bool:
    """Whether a constant is zero, or an expression with symbols is so for all their values."""
    if expression.is_Rational:
        return expression == 0
    if expression.free_symbols:
        return sympy.expand(expression.as_numer_denom()[0]) == 0
    for precision in rising_precisions(64):
        with working_precision(precision):
            ball = enclose(expression)
            if ball.is_zero() or not ball.contains(0):
                return ball.is_zero()
        if precision == 256 and (sympy.expand(expression) == 0 or expression.equals(0)):
            return True
    raise UndecidedError(f"cannot tell whether {expression} is zero")


def sign_of(expression: sympy.Expr) -> int | None:
    """The sign of a real constant, or of an expression whose symbols' assumptions fix it."""
    if expression.is_Rational:
        return (expression.p > 0) - (expression.p < 0)
    if is_zero(expression):
        return 0
    if expression.free_symbols:
        return 1 if expression.is_positive else -1 if expression.is_negative else None
    ball = certify(lambda: enclose(expression), 2)
    return None if not ball.imag.is_zero() else 1 if ball.real > 0 else -1


def sign_for_positive_symbols(expression: sympy.Expr) -> int | None:
    """`sign_of`, where symbols of unknown sign are positive, as orders and delays are."""
    unsigned = [x for x in expression.free_symbols if x.is_positive is None]
    return sign_of(expression.xreplace({x: sympy.Dummy(positive=True) for x in unsigned}))


def is_real_constant(expression: sympy.Expr) -> bool:
    if expression.is_Rational:
        return True
    with working_precision(128):
        return enclose(expression).imag.is_zero()


def is_real_for_real_symbols(expression: sympy.Expr) -> bool:
    """Whether no complex constant appears, so that parameters in their usual range give reals."""
    if not expression.free_symbols:
        return is_real_constant(expression)
    return all(map(is_real_for_real_symbols, expression.args))
