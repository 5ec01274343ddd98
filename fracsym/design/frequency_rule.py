"""Ziegler and Nichols' rule for the point at which a proportional loop just oscillates."""

import math
from typing import Any

import numpy as np
import sympy

from fracsym.calculus.exact import exact
from fracsym.design.arguments import nonzero, one_of, plant_of, positive, rounded, symbolic_gain
from fracsym.design.oscillations import Oscillation, exact_figures
from fracsym.design.plant_curve import PlantCurve
from fracsym.design.result import Design, achieved
from fracsym.design.standard_form import standard_pid
from fracsym.errors import InputError
from fracsym.models.building import tf
from fracsym.numerics.calls import guarded

# K/Ku, Ti/Tu and Td/Tu.
_SHARES = {"p": (0.5, 0, 0), "pi": (0.45, 1 / 1.2, 0), "pid": (0.6, 0.5, 0.125)}


@guarded
def ziegler_nichols_frequency(source: Any, structure: str = "pid", *, plant: Any = None) -> Design:
    """K (1 + 1/(Ti s) + Td s) from the gain Ku and period Tu at which a P loop just oscillates.

    `source` is a plant, a relay's `Oscillation`, or the pair (Ku, Tu), in numbers or symbols.
    `structure` is "p", "pi" or "pid". The loop is checked on `plant`, or on a plant as `source`.

    >>> import fracsym as fs
    >>> fs.design.ziegler_nichols_frequency(("K_u", "T_u")).parameters
    {'K': 3*K_u/5, 'Ti': T_u/2, 'Td': T_u/8}
    """
    K, Ti, Td = map(exact, _SHARES[one_of(structure, "structure", _SHARES)])
    if isinstance(source, list | tuple | np.ndarray) and np.array(source, object).shape == (2,):
        gain, period = nonzero(source[0], "Ku"), positive(source[1], "Tu")
    elif isinstance(source, Oscillation):
        period, amplitude, relay, _ = exact_figures(source)
        gain = 4 * relay / (sympy.pi * amplitude)
    else:
        plant = source if plant is None else plant
        gain, period = _ultimate(plant_of(source).expr)
    controller = standard_pid(K * gain, Ti * period, Td * period)
    model = None if plant is None else plant_of(plant)
    return achieved("Ziegler-Nichols", model, *controller, {"Ku": gain, "Tu": period})


def _ultimate(plant: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    gain, rest = symbolic_gain(plant)
    curve = PlantCurve(tf(rest))
    if (omega := curve.ultimate_frequency()) is None:
        raise InputError("the plant's phase never falls through -180°, so it has no ultimate gain")
    ultimate = curve.sign * math.exp(-curve.at(omega)[0].real)
    return rounded(ultimate) / gain, rounded(math.tau / omega)
