"""The options of `discretize`, checked, and the route that they choose for a model."""

from dataclasses import dataclass
from typing import Any

import sympy

from fracsym.approx.arguments import finite_constant, generating_function, rule_name, term_count
from fracsym.approx.digital.delays import by_delay, delay_of, delays_in
from fracsym.approx.digital.expansion import Expansion
from fracsym.approx.digital.sampling import matched, sampled
from fracsym.approx.digital.substitution import Substitution, is_rational
from fracsym.approx.digital.time_matching import time_matched
from fracsym.calculus.enclosure import sign_of
from fracsym.calculus.pade import MAX_SOLVED_DEGREE
from fracsym.calculus.rules import RULES
from fracsym.errors import InputError

_TIME_RULES = ("impulse", "step")
_INTEGER_RULES = ("zoh", "matched")
DEFAULT_N = {"cfe": 5, "maclaurin": 100}
_MAX_N = {"cfe": MAX_SOLVED_DEGREE, "maclaurin": 100_000}


@dataclass(frozen=True)
class Method:
    dt: sympy.Expr
    name: str | None
    operator: sympy.Expr  # the function of X that stands for s
    expansion: str
    n: int | None
    form: str | None
    inverted: bool
    split: bool | str

    def apply(self, model: sympy.Expr) -> tuple[sympy.Expr, Expansion]:
        """The filter as an expression in z, and the record of what was expanded."""
        n = DEFAULT_N[self.expansion] if self.n is None else self.n
        plan, is_step = Expansion(self.expansion, n, self.inverted), self.name != "impulse"
        is_exact = _has_integer_order(model) and (self.form != "lumped" or self.n is None)
        if self.name in _INTEGER_RULES:
            _check_integer_order(model, self.name)
            is_matched = self.name == "matched"
            return matched(model, self.dt) if is_matched else sampled(model, self.dt, True), plan
        if self.name not in _TIME_RULES:
            substitution = Substitution(self.operator, self.dt, plan)
            if self.form == "lumped" and not is_exact:
                return substitution.lumped(model), plan
            return substitution.piecewise(model, self.split, substitution.expanded), plan
        if is_exact and not _has_delay_in_loop(model):
            return sampled(model, self.dt, is_step), plan

        def follow(piece: sympy.Expr) -> sympy.Expr:
            return time_matched(piece, self.dt, plan, is_step)

        if self.form != "piecewise":
            return follow(model), plan
        return Substitution(self.operator, self.dt, plan).piecewise(model, self.split, follow), plan


def operator_of(rule: Any, dt: sympy.Expr, weight: Any, prewarp: Any) -> sympy.Expr:
    """The function of X for s. The rules that have none get Euler's, for integer parts."""
    others = _TIME_RULES + _INTEGER_RULES
    function = generating_function("euler" if rule_name(rule) in others else rule, weight, others)
    if prewarp is None:
        return function / dt
    if rule_name(rule) != "tustin":
        raise InputError('prewarp belongs to the rule "tustin" only')
    frequency = positive_constant(prewarp, "prewarp")
    if sign_of(sympy.pi - frequency * dt) in (0, -1):
        raise InputError(f"prewarp must be below the Nyquist frequency pi/dt, but it is {prewarp}")
    return RULES["tustin"] / 2 * frequency / sympy.tan(frequency * dt / 2)


def positive_constant(value: Any, name: str) -> sympy.Expr:
    constant = finite_constant(value, name)
    if sign_of(constant) not in ((1, None) if constant.free_symbols else (1,)):
        raise InputError(f"{name} must be positive, not {value}")
    return constant


def checked_degree(expansion: Any, n: Any) -> int | None:
    if not isinstance(expansion, str) or expansion not in _MAX_N:
        raise InputError(f'expansion must be "cfe" or "maclaurin", not {expansion!r}')
    return None if n is None else term_count(n, _MAX_N[expansion])


def _has_integer_order(model: sympy.Expr) -> bool:
    rests = {
        node: found[1] * sympy.Dummy() for node in delays_in(model) if (found := delay_of(node))
    }
    return is_rational(model.xreplace(rests))


def _has_delay_in_loop(model: sympy.Expr) -> bool:
    return any(map(delays_in, by_delay(model).values()))


def _check_integer_order(model: sympy.Expr, name: str) -> None:
    if not _has_integer_order(model):
        raise InputError(
            f'the rule "{name}" needs a model of integer order; call approximate first, '
            'or use the rule "step"'
        )
    if _has_delay_in_loop(model):
        raise InputError(
            f'the rule "{name}" cannot take a delay inside a loop; discretize the open loop '
            "and then call feedback"
        )
