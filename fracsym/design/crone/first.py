"""First-generation CRONE control: Valério (2005), eq. 5.1."""

import cmath
import math
from typing import Any

import sympy

from fracsym.analysis.bode_formulas import magnitude_formula, phase_formula
from fracsym.calculus.symbols import s
from fracsym.design.arguments import (
    between,
    plant_of,
    positive,
    rounded,
    simple_order,
    with_positive_symbols,
)
from fracsym.design.crone.plane import band_of
from fracsym.design.plant_curve import PlantCurve
from fracsym.design.result import Design, achieved
from fracsym.errors import InputError
from fracsym.numerics.calls import guarded

_DEFAULT_WIDTH = 1000


@guarded
def crone1(plant: Any, crossover: Any, phase_margin: Any, *, band: Any = None) -> Design:
    """The controller K s^order with this crossover, in rad/s, and phase margin, in degrees.

    It suits a plant whose phase is already flat. With `band` = (low, high) it is
    K ((1 + s/low)/(1 + s/high))^order. That is also the default, three decades to each side, where
    s^order would cancel a root of the plant at s = 0. With symbols the parameters are formulas.

    >>> import fracsym as fs
    >>> fs.design.crone1("1/s", 4, 45).controller
    8/s**0.5
    """
    model, omega = plant_of(plant), positive(crossover, "crossover")
    margin = between(phase_margin, "phase_margin", 0, 180, "°")
    if band is not None:
        band = band_of(band, float(omega) if omega.is_number else None)
    if model.free_symbols <= {s} and omega.is_number and margin.is_number:
        curve = PlantCurve(model)
        log = curve.at(float(omega))[0]
        lead = math.radians(margin - 180) - log.imag
        if band is None and lead * curve.integrators > 1e-12:
            band = float(omega / _DEFAULT_WIDTH), float(omega * _DEFAULT_WIDTH)
        unit = cmath.log(complex(_base(band).subs(s, sympy.I * omega)))
        order = simple_order(lead / unit.imag, 1000)
        gain = rounded(curve.sign * math.exp(-log.real - float(order) * unit.real))
    else:
        gain, order = with_positive_symbols(_formulas, model.expr, _base(band), omega, margin)
    if order.is_number and not abs(order) < 2:
        raise InputError(
            f"the controller would need the order {float(order):.4g}, outside the limits -2 and 2; "
            "change the crossover, or use crone2"
        )
    return achieved("CRONE 1", model, gain * _base(band) ** order, {"K": gain, "order": order})


def _base(band: Any) -> sympy.Expr:
    return s if band is None else (1 + s / rounded(band[0])) / (1 + s / rounded(band[1]))


def _formulas(plant: Any, base: Any, omega: Any, margin: Any) -> list[sympy.Expr]:
    sign = -1 if plant.as_independent(s, as_Add=False)[0].is_negative else 1
    lead = sympy.pi * (margin / 180 - 1) - phase_formula(sign * plant, omega)
    order = sympy.expand(lead / phase_formula(base, omega))
    size = magnitude_formula(plant, omega) * magnitude_formula(base, omega) ** order
    return [sympy.powsimp(sign / size), order]
