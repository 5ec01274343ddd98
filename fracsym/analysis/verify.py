"""Checks a formula, an approximation or a Laplace pair over ranges of its symbols."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from fracsym.analysis.verification.claim import Claim
from fracsym.analysis.verification.judgement import judge
from fracsym.analysis.verification.laplace_pair import in_one_domain, looks_like_pair, names_in
from fracsym.analysis.verification.region import Region, name_of, range_of, right_half_plane
from fracsym.analysis.verification.sides import on_frequency_axis, paired, unified
from fracsym.analysis.verification.verdict import Verdict
from fracsym.errors import InputError, LimitError
from fracsym.models.transfer_function import expression_of
from fracsym.numerics.arrays import is_whole_number, positive_real
from fracsym.numerics.calls import guarded
from fracsym.numerics.precision import bits_for

__all__ = ["Verdict", "verify"]

_MAX_DIGITS = 2000
_SEVERITY = ("proved", "holds", "undecided", "refuted")


@guarded
def verify(
    lhs: Any,
    rhs: Any,
    over: Mapping[Any, Any] | None = None,
    *,
    rtol: Any = None,
    atol: Any = None,
    laplace: bool | None = None,
    digits: int | None = None,
    seconds: float = 4,
    seed: int = 0,
) -> Verdict:
    """Whether `lhs` equals `rhs`, or with a tolerance whether |lhs - rhs| <= atol + rtol |rhs|.

    The sides are text, SymPy expressions or conditions, models, or equal arrays of those. `over`
    maps each symbol, or its name, to (low, high), a SymPy `Interval`, a set of values or one value.
    Without a range, s covers the right half-plane, or is j omega if "omega" has one.

    One side in t and one in s are taken for a Laplace pair; `laplace` overrides that guess.
    An identity is tested to `digits` digits: 60, or 30 where it takes a quadrature. The search
    aims to end within `seconds` of processor time, and `seed` picks its random points.

    >>> import fracsym as fs
    >>> fs.verify("sqrt(x^2)", "x", {"x": (0, 100)}).status
    'proved'
    >>> fs.verify("(1 - cos(x))/x^2", "2 sin(x/2)^2/x^2 + 1e-20", {"x": (0, 1)}).status
    'refuted'
    >>> fs.verify("(3 s + 1)/(s + 3)", "s^0.5", {"omega": (0.5, 2)}, rtol=0.4).status
    'holds'
    """
    ranges = _ranges_by_name(over)
    tolerances = _tolerance(rtol, "rtol"), _tolerance(atol, "atol")
    if digits is not None and bits_for(digits) > bits_for(_MAX_DIGITS):
        raise LimitError(f"digits is {digits}; the limit for verify is {_MAX_DIGITS}")
    if not is_whole_number(seed):
        raise InputError(f"seed must be an integer, not {seed!r}")
    if laplace is not None and not isinstance(laplace, numbers.Integral | np.bool_):
        raise InputError(f"laplace must be True, False or None, not {laplace!r}")
    is_endless = isinstance(seconds, float | sympy.Number) and seconds == math.inf
    pairs = paired(lhs, rhs, ranges)
    share = (math.inf if is_endless else positive_real(seconds, "seconds")) / len(pairs)
    verdicts = {}
    for index, (left, right) in pairs.items():
        known, method = dict(ranges), ""
        if laplace or (laplace is None and looks_like_pair(left, right, known)):
            left, right, method = in_one_domain(left, right, known, not any(tolerances))
        verdict = judge(_claim(left, right, known, tolerances, digits), share, int(seed))
        verdicts[index] = (
            replace(verdict, reason=f"{verdict.reason} ({method})") if method else verdict
        )
    return _combined(verdicts)


def _ranges_by_name(over: Any) -> dict[str, Any]:
    if over is not None and not isinstance(over, Mapping):
        raise InputError(f"over must map symbols to ranges, as {{'x': (0, 1)}} does, not {over!r}")
    ranges = {}
    for key, given in (over or {}).items():
        if not isinstance(key, str | sympy.Symbol):
            raise InputError(f"a key of over must be a symbol or its name, not {key!r}")
        if name_of(key) in ranges:
            raise InputError(f"over gives {key} two ranges")
        range_of(sympy.Symbol(name_of(key)), given)  # checked even where the symbol cancels
        ranges[name_of(key)] = given
    return ranges


def _tolerance(value: Any, name: str) -> sympy.Expr:
    number = expression_of(0 if value is None else value, name)
    if not (number.is_number and number.is_nonnegative):
        raise InputError(f"{name} must be a finite number that is not negative, not {value}")
    return number


def _claim(
    lhs: sympy.Expr, rhs: sympy.Expr, ranges: dict, tolerances: tuple, digits: int | None
) -> Claim:
    if "omega" in ranges and "s" not in ranges:
        lhs, rhs = (on_frequency_axis(side, sympy.Symbol("omega")) for side in (lhs, rhs))
    symbols = unified([lhs, rhs])
    lhs, rhs = lhs.xreplace(symbols), rhs.xreplace(symbols)
    defaults = {"s": right_half_plane()}
    if not any(tolerances):  # an identity in z extends from there to the unit circle
        defaults["z"] = right_half_plane(1)
    if missing := (names_in(lhs) | names_in(rhs)) - set(ranges) - set(defaults):
        raise InputError(f"no range is given for {', '.join(sorted(missing))}")
    region = Region({
        x: range_of(x, ranges[name]) if (name := name_of(x)) in ranges else defaults[name]
        for x in symbols.values()
    })  # fmt: skip
    return Claim(lhs, rhs, region, tolerances[0], tolerances[1], digits)


def _combined(verdicts: dict[tuple[int, ...], Verdict]) -> Verdict:
    """The verdict of the entry that fares worst, with the points of all."""
    index, worst = max(
        verdicts.items(), key=lambda item: (_SEVERITY.index(item[1].status), item[1].max_error or 0)
    )
    if len(verdicts) == 1:
        return worst
    which = "every entry" if worst.status == "proved" else f"entry {list(index)}"
    reason = (
        "the entries are equal, one by one"
        if which == "every entry"
        else f"{which}: {worst.reason}"
    )
    sampled = [verdict for verdict in verdicts.values() if verdict.points]
    return replace(
        worst,
        reason=reason,
        points=sum(verdict.points for verdict in sampled),
        digits=min((verdict.digits for verdict in sampled), default=0),
        skipped=sum(verdict.skipped for verdict in sampled),
    )
