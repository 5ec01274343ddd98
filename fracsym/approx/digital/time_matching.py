"""Filters that follow a fractional model's impulse or step response (Valério 2005, section 3.3.7).

The printed eqs. 3.105 to 3.107 and 3.110 lack a factor dt on the impulse response, without which
the filter does not approach the operator. With y the step response, the taps here are

    a[0] = y(dt) - dt y'(dt),  then  a[k] = dt y'(k dt),  or those whose partial sums are y(k dt).
"""

import contextlib
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy
from flint import acb

from fracsym.analysis.time_formulas import impulse_formula, step_formula
from fracsym.approx.digital.delays import by_delay, in_samples
from fracsym.approx.digital.expansion import Expansion
from fracsym.calculus.computed import computed
from fracsym.calculus.enclosure import Enclosure, enclose
from fracsym.calculus.exact import exact, substitute
from fracsym.calculus.printing import decimal_text
from fracsym.calculus.symbols import s, t, z
from fracsym.errors import LimitError, NoClosedFormError
from fracsym.numerics.precision import log2_size, working_precision

_Response = Callable[[int], Any]


def time_matched(G: sympy.Expr, dt: sympy.Expr, expansion: Expansion, is_step: bool) -> sympy.Expr:
    """The filter for the model as a whole. Its responses are sampled after each delay."""
    total = []
    for delay, branch in by_delay(G).items():
        whole, offset = in_samples(delay, dt)
        gain, rest = branch.as_independent(s, as_Add=False)
        if rest.has(s):
            rest = 1 / rest if expansion.inverted else rest
            _doubt_singular(rest, expansion, is_step)
            rest = expansion.of_series(_taps_of(rest, dt, offset, expansion, is_step))
        total.append(gain * z**-whole * rest)
    return sympy.Add(*total)


def _taps(step: _Response, slope: _Response, n: int, is_step: bool, is_late: bool) -> list:
    """`slope` is the impulse response times dt. If `is_late`, sample 0 comes after t = 0."""
    first = step(0) if is_step and is_late else step(1) - slope(1)
    if not is_step:
        return [first, *map(slope, range(1, n + 1))]
    levels = [first, *map(step, range(1, n + 1))]
    return [first, *(after - before for before, after in itertools.pairwise(levels))]


def _taps_of(
    G: sympy.Expr, dt: sympy.Expr, offset: sympy.Expr, expansion: Expansion, is_step: bool
) -> list[sympy.Expr]:
    n = expansion.last_term
    try:
        step, impulse = _formulas(G)
    except (NoClosedFormError, LimitError):
        if (G * dt).free_symbols - {s}:
            raise
        return _numeric_taps(G, dt, offset, expansion, is_step)
    if not (G * dt).free_symbols - {s}:
        with contextlib.suppress(LimitError):
            return computed(_enclose_taps, step, impulse, dt, offset, n, int(is_step))

    def at(formula: sympy.Expr) -> _Response:
        return lambda k: sympy.powsimp(substitute(formula, {t: (k + offset) * dt}))

    return _taps(at(step), at(dt * impulse), n, is_step, offset != 0)


def _formulas(G: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """The step and impulse responses for t > 0."""
    step, impulse = (
        formula(G).replace(lambda x: isinstance(x, sympy.DiracDelta), lambda _: sympy.S.Zero)
        for formula in (step_formula, impulse_formula)
    )
    return step, impulse


def _enclose_taps(
    step: sympy.Expr, impulse: sympy.Expr, dt: sympy.Expr, offset: sympy.Expr, n: int, is_step: int
) -> list[acb]:
    interval, start = enclose(dt), enclose(offset)

    def at(formula: sympy.Expr) -> _Response:
        return lambda k: Enclosure({t: (k + start) * interval})(formula)

    return _taps(at(step), at(dt * impulse), int(n), bool(is_step), offset != 0)


def _numeric_taps(
    G: sympy.Expr, dt: sympy.Expr, offset: sympy.Expr, expansion: Expansion, is_step: bool
) -> list[sympy.Expr]:
    expansion.doubts.append(
        f"the responses of {decimal_text(G)} have no closed form, so the filter comes from a "
        'simulation, which is good to about 8 digits of its peak; form="piecewise" is exact'
    )
    n = expansion.last_term
    from fracsym.analysis.time_response import impulse_response, step_response

    times = float(dt) * (np.arange(n + 2) + float(offset))
    step = step_response(G, times).outputs
    impulse = impulse_response(G, times[1 : 2 if is_step else None]).outputs
    taps = _taps(step.__getitem__, lambda k: float(dt) * impulse[k - 1], n, is_step, offset != 0)
    return [exact(tap) for tap in taps]


def _doubt_singular(G: sympy.Expr, expansion: Expansion, is_step: bool) -> None:
    """Samples miss the weight of a response that is not integrable at t = 0."""
    if G.free_symbols - {s}:
        return
    with working_precision(256):
        low, high = (log2_size(Enclosure({s: acb(2) ** bits})(G)) for bits in (1000, 2000))
    if (high - low) / 1000 > (1 - 1e-9 if is_step else 1e-9):
        name, other = ("step", 'the rule "euler"') if is_step else ("impulse", 'the rule "step"')
        expansion.doubts.append(
            f"the {name} response of {decimal_text(G)} is not integrable at t = 0, so the filter "
            f"diverges from the model as dt falls; use {other}"
        )
