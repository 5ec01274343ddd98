"""Checks a formula from the package's own tables at the corners of the parameters' ranges."""

import itertools
import random
from collections.abc import Callable, Mapping
from typing import Any

import sympy
from flint import acb

from fracsym.analysis.verification.evaluation import AtPoint
from fracsym.analysis.verification.region import Region, name_of, range_of
from fracsym.analysis.verification.verdict import Values
from fracsym.calculus.exact import substitute
from fracsym.calculus.operators import FractionalOperator
from fracsym.errors import InputError, LimitError, NoClosedFormError
from fracsym.numerics.precision import working_precision

_MAX_CORNERS = 16


def corners_of(expression: sympy.Basic, ranges: Mapping[str, Any]) -> list[dict]:
    """Values of the parameters in the middle of their ranges, and just inside the corners."""
    given = sorted(expression.free_symbols, key=str)
    region = Region({x: range_of(x, ranges[name_of(x)]) for x in given if name_of(x) in ranges})
    ends = [[axis.at(u, 0.0005) for u in (0.001, 0.999)] for axis in region.axes]
    corners = list(itertools.product(*ends))
    if len(corners) > _MAX_CORNERS:
        corners = [corners[0], corners[-1], *random.Random(0).sample(corners, _MAX_CORNERS)]
    points = dict.fromkeys([tuple(axis.at(0.37, 0.005) for axis in region.axes), *corners])
    return [region.values(point) for point in points]


def valid_throughout(rule: Callable, side: sympy.Basic, ranges: Mapping[str, Any]) -> sympy.Expr:
    """Tables take symbols to be positive and integrals to converge, which ranges may belie."""
    formula = rule(side)
    if formula.has(FractionalOperator):
        return formula
    for values in filter(None, corners_of(side, ranges)):
        try:
            gap = rule(substitute(side, values)) - substitute(formula, values)
        except InputError as error:
            raise NoClosedFormError(f"at {Values(values)}, {error}") from None
        except (NoClosedFormError, LimitError):
            continue
        with working_precision(128):
            probe = {
                x: acb(41.3, 0.7) if name_of(x) == "s" else acb(1.37) for x in gap.free_symbols
            }
            if not AtPoint(probe)(gap).contains(0):
                raise NoClosedFormError(f"the tables' formula fails at {Values(values)}")
    return formula
