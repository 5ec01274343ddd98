"""Poles and transmission zeros of a transfer matrix whose minors have no common order.

A pole has the highest multiplicity that it has in any minor. A zero has the lowest that it has in
the largest minors, each taken over the pole polynomial.
"""

import math

import sympy

from fracsym.analysis.dominant import (
    DEFAULT_COUNT,
    MAX_POLES,
    Listing,
    first_few,
    has_rightmost_poles,
    leading_poles,
)
from fracsym.analysis.spectrum.ends import Region
from fracsym.analysis.spectrum.points import Pole
from fracsym.analysis.spectrum.survey import nearest_first, rightmost_first
from fracsym.errors import InputError
from fracsym.models.building import without_parameters
from fracsym.models.multivariable import minors
from fracsym.models.quasipolynomials import is_nil
from fracsym.models.transfer_matrix import TransferMatrix

_MAX_ROUNDS = 4


def matrix_poles(model: TransferMatrix, sign: int, region: Region, count: int | None) -> list[Pole]:
    """The dominant poles for a sign of 1, and the dominant zeros for -1."""
    sizes = [[x for x in size if not is_nil(x)] for size in minors(without_parameters(model))]
    if not (sizes := [size for size in sizes if size]):
        raise InputError("the model is zero everywhere")
    every, largest = [x for size in sizes for x in size], sizes[-1] if sign < 0 else []
    models = list(dict.fromkeys([*every, *(1 / x for x in largest)]))
    is_rightmost = all(map(has_rightmost_poles, models))
    key = rightmost_first if is_rightmost else nearest_first
    wanted = count or (DEFAULT_COUNT if region == Region() else MAX_POLES)
    asked = count if region == Region() else wanted
    for attempt in range(1, _MAX_ROUNDS + 1):
        lists = {
            x: leading_poles(x, region, asked, is_rightmost_first=is_rightmost) for x in models
        }
        # Past the end of a list that was cut short, multiplicities are not known.
        cut = [[p for p in x.poles if p.value != 0] for x in lists.values() if not x.is_whole]
        frontier = min((key(poles[-1].value) for poles in cut), default=(math.inf,))
        found = [x for x in _merged(lists, every, largest) if key(x.value) <= frontier]
        if not cut or sum(pole.multiplicity for pole in found) >= wanted:
            break
        asked = min(wanted << attempt, MAX_POLES)
    found.sort(key=lambda pole: key(pole.value))
    return first_few(found, wanted) if cut else found


def _merged(
    lists: dict[sympy.Expr, Listing], every: list[sympy.Expr], largest: list[sympy.Expr]
) -> list[Pole]:
    orders = {x: {pole.value: pole.order for pole in found.poles} for x, found in lists.items()}
    points = {pole.value: pole.point for found in lists.values() for pole in found.poles}
    merged = []
    for value, point in points.items():
        order = min(orders[minor].get(value, sympy.S.Zero) for minor in every)
        if largest:
            order += max(orders[1 / x].get(value, 0) - orders[x].get(value, 0) for x in largest)
        if order < 0:
            merged.append(Pole(point, order))
    return merged
