"""A Laplace pair as two expressions in one variable."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import sympy
from flint import acb

from fracsym.analysis.verification.corners import corners_of, valid_throughout
from fracsym.analysis.verification.evaluation import AtPoint
from fracsym.analysis.verification.region import name_of
from fracsym.calculus.symbols import s, t
from fracsym.errors import FracsymError, InputError, NoClosedFormError
from fracsym.numerics.precision import log2_size, working_precision

_LATE_TIMES = (37.3, 41.9, 149.1, 163.7)
_MAX_RATE = 1e4


def names_in(expression: sympy.Expr) -> set[str]:
    return set(map(name_of, expression.free_symbols))


def looks_like_pair(lhs: sympy.Expr, rhs: sympy.Expr, ranges: Mapping[str, Any]) -> bool:
    variables = sorted(sorted(names_in(side) & {"s", "t"}) for side in (lhs, rhs))
    return variables == [["s"], ["t"]] and not {"s", "t"} <= set(ranges)


def in_one_domain(
    lhs: sympy.Expr, rhs: sympy.Expr, ranges: dict[str, Any], is_identity: bool
) -> tuple[sympy.Expr, sympy.Expr, str]:
    """The sides in their order, and how they were made alike. May add a range for s."""
    from fracsym.analysis.laplace import inverse_laplace, laplace

    order = -1 if "s" in names_in(lhs) or "t" in names_in(rhs) else 1
    signal, transform = (lhs, rhs)[::order]
    if "s" in names_in(signal) or "t" in names_in(transform):
        raise InputError("a Laplace pair has one side in t and the other in s")
    parameters = {name: given for name, given in ranges.items() if name not in ("s", "t")}
    if "t" in ranges and "s" not in ranges:
        try:
            sides = signal, valid_throughout(inverse_laplace, transform, parameters)
            if not any(side.has(sympy.DiracDelta) for side in sides):  # samples miss an impulse
                return *sides[::order], "compared in t, after inverting the transform"  # type: ignore[return-value]
        except NoClosedFormError as error:
            if not is_identity:
                raise NoClosedFormError(f"{error}; or verify over a range of s") from None
    signal = signal.xreplace({x: t for x in signal.free_symbols if name_of(x) == "t"})
    try:
        found = valid_throughout(laplace, signal, parameters)
        method = "compared in s, after transforming the signal"
    except NoClosedFormError:
        found = sympy.Integral(signal * sympy.exp(-s * t), (t, 0, sympy.oo))
        method = "compared in s, by quadrature of the Laplace integral"
    if "s" not in ranges:
        start = math.ceil(1.1 * _growth_rate(signal, parameters)) + 1
        ranges["s"] = (start, 10 * start)
    return *(found, transform)[::order], method  # type: ignore[return-value]


def _growth_rate(signal: sympy.Expr, ranges: Mapping[str, Any]) -> float:
    """About the abscissa of convergence, or 0, at the corners of the parameters' ranges."""
    rate = 0.0
    for values, time in itertools.product(corners_of(signal, ranges), _LATE_TIMES):
        with working_precision(128):
            try:
                value = AtPoint({**values, t: acb(time)})(signal)
            except FracsymError:
                continue
            rate = max(rate, log2_size(value) * math.log(2) / time if value.is_finite() else 0)
    if rate > _MAX_RATE:
        raise InputError("the signal grows too fast to choose a range for s; give one in over")
    return rate
