"""Short- and long-time expansions of a response, from those of the model at infinity and at 0.

Term by term, s^-a becomes t^(a - 1) / Gamma(a) (Watson's lemma).
"""

import math
import numbers
import random
import re
from functools import partial
from typing import Any

import sympy

from fracsym.analysis.real_symbols import in_real_symbols
from fracsym.analysis.time_formulas import delayed
from fracsym.analysis.verdicts import has_unstable_pole
from fracsym.calculus.enclosure import sign_for_positive_symbols
from fracsym.calculus.exact import substitute
from fracsym.calculus.inversion import DiracDelta
from fracsym.calculus.symbols import s, t
from fracsym.errors import (
    FracsymError,
    InputError,
    LimitError,
    NoClosedFormError,
    UndecidedError,
)
from fracsym.models.asymptotics import Term, expansion_at_infinity, expansion_at_origin
from fracsym.models.building import tf
from fracsym.models.fractions import fraction
from fracsym.models.series import by_size
from fracsym.numerics.arrays import is_whole_number
from fracsym.numerics.calls import guarded, warn_of_accuracy

_MAX_TERMS = 100
_TRIAL_VALUES = [sympy.Rational(n, 2) for n in (1, 3, 8)]
_SPARE_TERMS = 12  # whole powers of s, which leave no trace in time, before the search gives up


@guarded
def step_expansion(G: Any, n: int = 3, *, at: Any = 0) -> Any:
    """The first `n` terms of the step response in powers of t, `at` 0 or at infinity (`oo`).

    With an input delay L they are powers of t - L. There may be fewer terms if the rest falls
    faster than any power. At infinity a model with symbols is taken to be stable.

    >>> import sympy, fracsym as fs
    >>> fs.step_expansion("1/(s^a + 1)", 2)
    -t**(2*a)/gamma(2*a + 1) + t**a/gamma(a + 1)
    >>> fs.step_expansion("1/(s^a + 1)", 2, at=sympy.oo)
    1 - 1/(t**a*gamma(1 - a))
    """
    return _expansions(G, n, at, -1)


@guarded
def impulse_expansion(G: Any, n: int = 3, *, at: Any = 0) -> Any:
    """The first `n` terms of the impulse response `at` 0 or infinity, as in `step_expansion`.

    >>> import sympy, fracsym as fs
    >>> fs.impulse_expansion("exp(-sqrt(s))", 1, at=sympy.oo)
    1/(2*sqrt(pi)*t**(3/2))
    """
    return _expansions(G, n, at, 0)


def _expansions(G: Any, n: Any, at: Any, input_order: int) -> Any:
    if not is_whole_number(n) or int(n) < 1:
        raise InputError(f"n must be a positive integer, not {n!r}")
    if int(n) > _MAX_TERMS:
        raise LimitError(f"n is {n}; the limit is {_MAX_TERMS}")
    if not isinstance(at, numbers.Real | sympy.Number) or at not in (0, math.inf):
        raise InputError(f"at must be 0 or infinity (sympy.oo or math.inf), not {at!r}")
    model = tf(G).expr
    if any(str(symbol) == "t" for symbol in model.free_symbols):
        raise InputError("the model has a parameter named t, which is the time; rename it")

    def expand(entry: sympy.Expr) -> sympy.Expr:
        try:
            derive = partial(_long_time if at else _short_time, n=int(n))
            return in_real_symbols(derive, entry * s**input_order)
        except (NoClosedFormError, UndecidedError) as error:
            numeric = "step_response" if input_order else "impulse_response"
            cause = re.sub(r"\b_(?=\w)", "", str(error))  # stand-ins print with an underscore
            raise type(error)(f"no expansion of the response: {cause}; use {numeric}") from None

    return model.applyfunc(expand) if model.is_Matrix else expand(model)


def _in_time(term: Term) -> sympy.Expr:
    if term.order.is_integer and term.order.is_nonnegative:
        return term.coefficient * (DiracDelta(t, term.order) if term.order else DiracDelta(t))
    exponent, coefficient = -term.order - 1, term.coefficient
    if coefficient.is_Add and coefficient.free_symbols:
        coefficient = sympy.factor_terms(sympy.together(coefficient))
    # A frequency with the same exponent joins t, as in (omega_c t)^gamma.
    powers = [x for x in sympy.Mul.make_args(coefficient) if x.is_Pow and x.base.is_positive]
    rate = sympy.Mul(
        *(x.base ** (x.exp / exponent) for x in powers if x.exp in (exponent, -exponent))
    )
    if rate == 1 or exponent.is_number:
        return coefficient * t**exponent / sympy.gamma(-term.order)
    rest = sympy.powsimp(coefficient / sympy.expand_power_base(rate**exponent))
    return rest * (rate * t) ** exponent / sympy.gamma(-term.order)


def _short_time(transform: sympy.Expr, n: int) -> sympy.Expr:
    """Valid until the next delay has passed, so terms with a longer one are left out."""
    upper, lower = map(_earliest, fraction(transform))
    if upper[0] == 0:
        return sympy.S.Zero
    expansion = expansion_at_infinity(upper[0] / lower[0], n)
    if expansion.exponent != 0:
        raise NoClosedFormError("it starts more slowly than any power of t")
    terms = (term for term in expansion.terms if term.delay == 0)
    return delayed(sympy.Add(*map(_in_time, terms)), upper[1] - lower[1])


def _earliest(node: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """(f, L) such that the expression is exp(-L s) f(s), plus terms that come later."""
    if isinstance(node, sympy.exp) and node.has(s):
        terms = sympy.Add.make_args(sympy.expand(node.args[0]))
        lag = -sympy.Add(*(x / s for x in terms if not (x / s).has(s)))
        return sympy.exp(sympy.expand(node.args[0] + lag * s)), lag
    if not node.has(sympy.exp) or not node.has(s):
        return node, sympy.S.Zero
    if node.is_Pow and not node.exp.has(s):
        base, lag = _earliest(node.base)
        return base**node.exp, lag * node.exp
    if not (node.is_Add or node.is_Mul):
        return node, sympy.S.Zero
    parts, lags = zip(*map(_earliest, node.args), strict=True)
    if node.is_Mul:
        return sympy.Mul(*parts), sympy.Add(*lags)
    first = min(lags, key=by_size)
    total = sympy.Add(*(part for part, lag in zip(parts, lags, strict=True) if lag == first))
    if (expanded := sympy.expand(total)) == 0 and sympy.expand(node) != node:
        return _earliest(sympy.powsimp(sympy.expand(node)))
    return (expanded if expanded == 0 else total), first


def _check_decay(shape: sympy.Expr) -> None:
    cause = "a pole on or right of the imaginary axis outlasts every power of t"
    parameters = sorted(shape.free_symbols - {s}, key=str)
    if not parameters:
        if shape.has(s) and has_unstable_pole(shape):
            raise NoClosedFormError(cause)
        return
    pick = random.Random(0).choice
    trials = [dict.fromkeys(parameters, value) for value in _TRIAL_VALUES]
    trials += [{x: pick(_TRIAL_VALUES) for x in parameters} for _ in parameters[1:] * 2]
    try:
        if all(has_unstable_pole(substitute(shape, values)) for values in trials):
            message = f"the expansion needs a stable model, but at all values tried {cause}"
            warn_of_accuracy(message)
    except FracsymError:
        pass  # then the user's word stands


def _long_time(transform: sympy.Expr, n: int) -> sympy.Expr:
    factors = sympy.Mul.make_args(transform)
    rest, lag = _earliest(sympy.Mul(*(x for x in factors if isinstance(x, sympy.exp))))
    if sign_for_positive_symbols(lag) == -1:
        raise InputError("the model is not causal: it holds exp(L s) with L > 0")
    transform = sympy.Mul(rest, *(x for x in factors if not isinstance(x, sympy.exp)))
    _check_decay(transform.as_independent(s, as_Add=False)[1])
    count, most = n, 4 * n + _SPARE_TERMS
    has_tail = any(x.base.has(s) and not x.exp.is_integer for x in transform.atoms(sympy.Pow))
    while True:
        expansion = expansion_at_origin(transform, count)
        terms = [x for x in expansion.terms if not (x.order.is_integer and x.order >= 0)]
        is_complete = expansion.remainder is sympy.oo or (not has_tail and expansion.remainder >= 0)
        if len(terms) >= n or is_complete or count >= most:
            return sympy.Add(*map(_in_time, terms[:n])).xreplace({t: t - lag})
        count = min(2 * count, most)
