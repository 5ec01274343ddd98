"""Rules that give a controller from an S-shaped step response."""

import numbers
from typing import Any

import sympy

from fracsym.calculus.exact import exact
from fracsym.design.arguments import one_of, plant_of, rounded
from fracsym.design.reaction import ReactionCurve, exact_figures, is_record, reaction_curve
from fracsym.design.result import Design, achieved
from fracsym.design.standard_form import standard_pid
from fracsym.errors import InputError
from fracsym.models.building import pid
from fracsym.numerics.calls import guarded

# K L/T for a plant of unit gain, Ti/L and Td/L.
_ZIEGLER_NICHOLS = {"p": (1, 0, 0), "pi": (0.9, 10 / 3, 0), "pid": (1.2, 2, 0.5)}
# Valério (2005), tables 5.1 and 5.2: the coefficients of 1, L, T, L^2, T^2 and L T.
_FIRST_UP_TO_5 = {
    "kp": (-0.0048, 0.2664, 0.4982, 0.0232, -0.0720, -0.0348),
    "ki": (0.3254, 0.2478, 0.1429, -0.1330, 0.0258, -0.0171),
    "kd": (0.0662, -0.2528, 0.1081, 0.0702, 0.0328, 0.2202),
    "lam": (1.5766, -0.2098, -0.1313, 0.0713, 0.0016, 0.0114),
    "mu": (0.8736, 0.2746, 0.1489, -0.1557, -0.0250, -0.0323),
}
_FIRST_FROM_5 = {
    "kp": (2.1187, -3.5207, -0.1563, 1.5827, 0.0025, 0.1824),
    "ki": (-0.5201, 2.6643, 0.3453, -1.0944, 0.0002, -0.1054),
    "kd": (1.1421, -1.3707, 0.0357, 0.5552, -0.0002, 0.2630),
    "lam": (1.0645, -0.3268, -0.0229, 0.2018, 0.0003, 0.0028),
    "mu": (1.2902, -0.5371, -0.0381, 0.2208, 0.0007, -0.0014),
}
_SECOND = {
    "kp": (-1.0574, 24.5420, 0.3544, -46.7325, -0.0021, -0.3106),
    "ki": (0.6014, 0.4025, 0.7921, -0.4508, 0.0018, -1.2050),
    "kd": (0.8793, -15.0846, -0.0771, 28.0388, 0.0, 1.6711),
    "lam": (1.1851, -0.3464, -0.0492, 1.7317, 0.0006, 0.0380),
    "mu": (0.2778, -2.1522, 0.0675, 2.4387, -0.0013, 0.0021),
}
_LONGEST_DELAYS = {1: 2, 2: 0.5}  # eqs. 5.43 and 5.50


@guarded
def ziegler_nichols_step(source: Any, structure: str = "pid", *, plant: Any = None) -> Design:
    """K (1 + 1/(Ti s) + Td s) by Ziegler and Nichols' rule for a step response.

    `source` is a plant, a step record or a `ReactionCurve`; see `reaction_curve`. `structure` is
    "p", "pi" or "pid". The loop is checked on `plant`, on a plant as `source`, or else on the
    curve's first-order model.

    >>> import fracsym as fs
    >>> fs.design.ziegler_nichols_step("exp(-0.1 s)/(s + 1)").controller
    0.6*s + 12 + 60/s
    """
    gain, Ti, Td = map(exact, _ZIEGLER_NICHOLS[one_of(structure, "structure", _ZIEGLER_NICHOLS)])
    (L, T, K), plant, details = _reading(source, plant)
    if L.is_zero:
        raise InputError("the step response has no apparent delay, so the rule's gain is infinite")
    controller = standard_pid(gain * T / (K * L), Ti * L, Td * L)
    return achieved("Ziegler-Nichols", plant, *controller, details)


@guarded
def fopid_from_rules(source: Any, rule: int = 2, *, plant: Any = None) -> Design:
    """kp + ki/s^lam + kd s^mu by Valério's (2005) first or second set of tuning rules.

    `rule` 1 aims at 38° of phase margin and holds for L <= 2 s; rule 2 aims at 57° and holds for
    L <= 0.5 s. Both need 0.1 s <= T <= 50 s. For `source` and `plant` see `ziegler_nichols_step`.

    >>> import fracsym as fs
    >>> design = fs.design.fopid_from_rules("exp(-0.1 s)/(s + 1)", 2)
    >>> {name: round(x, 3) for name, x in design.parameters.items()}
    {'kp': 1.251, 'ki': 1.311, 'kd': -0.259, 'lam': 1.123, 'mu': 0.153}
    """
    if isinstance(rule, bool) or not isinstance(rule, numbers.Real) or rule not in (1, 2):
        raise InputError(f"rule must be 1 or 2, not {rule!r}")
    rule = int(rule)
    (L, T, K), plant, details = _reading(source, plant)
    for name, value, low, high in (("L", L, 0, _LONGEST_DELAYS[rule]), ("T", T, 0.1, 50)):
        if value.is_number and not exact(low) <= value <= exact(high):
            raise InputError(
                f"rule {rule} holds for {low:g} s <= {name} <= {high:g} s, but {name} is "
                f"{float(value):.6g} s; use fopid_from_specs"
            )

    def entry(table: dict[str, tuple[float, ...]], name: str) -> sympy.Expr:
        terms = zip(table[name], (1, L, T, L**2, T**2, L * T), strict=True)
        return sympy.Add(*(exact(c) * x for c, x in terms)) / (K if name[0] == "k" else 1)

    tables = [(_FIRST_UP_TO_5, T <= 5), (_FIRST_FROM_5, True)] if rule == 1 else [(_SECOND, True)]
    parameters = {
        name: rounded(sympy.Piecewise(*((entry(table, name), case) for table, case in tables)))
        for name in _SECOND
    }
    return achieved(f"tuning rule {rule}", plant, pid(**parameters), parameters, details)


def _reading(source: Any, plant: Any) -> tuple[tuple[Any, Any, Any], Any, dict[str, Any]]:
    """(L, T, K), the plant to check the loop on, and the details of the result."""
    curve = reaction_curve(source)
    details = {"L": curve.L, "T": curve.T, "plant_gain": curve.K}
    if plant is None and (isinstance(source, ReactionCurve) or is_record(source)):
        plant = details["checked_on"] = curve.model
    return exact_figures(curve), plant_of(source if plant is None else plant), details
