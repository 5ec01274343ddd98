"""The closed-form fractional PI of Caponetto, Tomasello, Lino and Maione (2016, eqs. 5 to 7).

The paper's formulas are for a first-order lag with a delay. Here they are written in the plant's
response at the crossover, so they serve any plant, and the paper's missing guard is added.
"""

import math
from typing import Any

import sympy

from fracsym.analysis.axis.limits import origin_term
from fracsym.analysis.margins import all_margins
from fracsym.calculus.exact import exact
from fracsym.calculus.symbols import s
from fracsym.design.arguments import (
    between,
    crossover_of,
    plant_of,
    positive,
    rounded,
    symbolic_gain,
    with_positive_symbols,
)
from fracsym.design.loop_figures import measured
from fracsym.design.plant_curve import PlantCurve
from fracsym.design.result import Design, achieved
from fracsym.errors import InputError
from fracsym.models.building import pid, tf
from fracsym.numerics.calls import guarded


@guarded
def loop_shaping_pi(plant: Any, crossover: Any, phase_margin: Any, *, lam: Any = None) -> Design:
    """The controller kp + ki/s^lam with this crossover, in rad/s, and phase margin, in degrees.

    Unless given, `lam` is 2 - phase_margin/90, less the order to which the plant integrates: at
    low frequency the loop is then Bode's ideal loop. With symbols the gains are formulas.

    >>> import fracsym as fs
    >>> design = fs.design.loop_shaping_pi("1.6862 exp(-0.025 s)/(0.0583 s + 1)", 15, 60)
    >>> design.controller
    0.80805853... + 28.33342551.../s**(4/3)
    """
    model, omega = plant_of(plant), positive(crossover, "crossover")
    margin = between(phase_margin, "phase_margin", 0, 180, "°")
    gain, core = symbolic_gain(model.expr)
    curve = PlantCurve(tf(core)) if core.free_symbols <= {s} else None
    if lam is None:
        integrators = exact(curve.integrators) if curve else _integrators(model.expr)
        lam = 2 - margin / 90 - integrators
        if lam.is_number and not 0 < lam < 2:
            raise InputError(
                f"the plant integrates to order {float(integrators):g}, so this phase margin asks "
                f"for an integral of order {float(lam):.4g}, which is not between 0 and 2; give "
                "lam, or use fopid_from_specs"
            )
    order = between(lam, "lam", 0, 2)
    if curve and all(x.is_number for x in (omega, margin, order)):
        gains = _gains(curve, crossover_of(omega), float(margin), float(order))
        kp, ki = map(rounded, gains)
        _check_other_crossovers(
            tf(core) * pid(kp=kp, ki=ki, lam=order), float(omega), float(margin)
        )
        kp, ki = kp / gain, ki / gain
    else:
        kp, ki = with_positive_symbols(_formulas, model.expr, omega, margin, order)
    parameters = {"kp": kp, "ki": ki, "lam": order}
    return achieved("loop shaping", model, pid(**parameters), parameters)


def _integrators(plant: sympy.Expr) -> sympy.Expr:
    return -with_positive_symbols(origin_term, plant)[1]


def _gains(curve: PlantCurve, omega: float, margin: float, lam: float) -> tuple[float, float]:
    log, turn = curve.at(omega)[0], lam * math.pi / 2
    lag = math.pi - math.radians(margin) + log.imag  # which the controller must add
    if not 1e-12 < lag < turn + 1e-12:
        raise InputError(_complaint(curve, omega, margin, lam, lag <= 1e-12))
    size = curve.sign * math.exp(-log.real) / math.sin(turn)
    return size * max(math.sin(turn - lag), 0), size * math.sin(lag) * omega**lam


def _check_other_crossovers(loop: Any, omega: float, margin: float) -> None:
    """The formulas fix one point of the loop, and a resonance may bring another nearer to -1."""
    found = measured(lambda: all_margins(loop))
    if found and abs(found.phase_margin) < margin - 1e-6:
        raise InputError(
            f"the fractional PI with {margin:g}° at {omega:g} rad/s crosses over "
            f"again at {found.gain_crossover:.4g} rad/s, with {found.phase_margin:.4g}° of phase "
            "margin; lower the crossover, or use fopid_from_specs"
        )


def _complaint(curve: PlantCurve, omega: float, margin: float, lam: float, is_late: bool) -> str:
    limit = 180 - margin - (0 if is_late else 90 * lam)
    edges = curve.crossings(lambda logs: logs.imag + math.radians(limit))
    remedy = "no crossover will do; use fopid_from_specs"
    if edges:
        edge = min(edges, key=lambda x: abs(math.log(x / omega)))
        remedy = f"the crossover must be {'below' if edge < omega else 'above'} {edge:.6g} rad/s"
    return (
        f"the plant lags by {-math.degrees(curve.at(omega)[0].imag):.4g}° at {omega:g} rad/s, but "
        f"a fractional PI with {margin:g}° of phase margin needs {'less' if is_late else 'more'} "
        f"than {limit:.4g}°; {remedy}"
    )


def _formulas(plant: Any, omega: Any, margin: Any, lam: Any) -> list[sympy.Expr]:
    """From kp s^lam + ki = s^lam L/G at the crossover."""
    turn = sympy.pi * lam / 2
    inverse = (1 / plant).replace(
        lambda x: x.is_Pow and x.base == s and not x.exp.is_Integer,
        lambda x: omega**x.exp * sympy.exp(sympy.I * sympy.pi * x.exp / 2),
    )
    wanted = sympy.exp(sympy.I * sympy.expand(sympy.pi * (margin / 180 - 1) + turn))
    real, imaginary = (wanted * inverse.subs(s, sympy.I * omega)).as_real_imag()
    gains = imaginary / sympy.sin(turn), omega**lam * (real - imaginary * sympy.cot(turn))
    return [sympy.factor_terms(x) for x in gains]
