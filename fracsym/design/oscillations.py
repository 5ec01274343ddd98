"""The relay experiment, and the point of the Nyquist curve that it identifies."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from fracsym.design.arguments import nonzero, plant_of, positive
from fracsym.design.plant_curve import PlantCurve
from fracsym.design.relay_simulation import limit_cycle
from fracsym.design.result import plain
from fracsym.errors import InputError
from fracsym.numerics.arrays import finite_real, positive_real
from fracsym.numerics.calls import guarded
from fracsym.reports import Report

_THRESHOLD = 0.1  # of the output that the relay alone would hold, as in Nașcu's simulations
_LAG = math.radians(150)  # at which an integrating plant is made to oscillate


@dataclass(frozen=True, repr=False)
class Oscillation(Report):
    """What a relay experiment showed: the output's `period` and `amplitude`, half its range.

    The relay gives ±`relay_amplitude`, which is negative for a plant of negative gain, and switches
    at errors of ±`hysteresis`. Any of these may be a symbol.

    >>> import fracsym as fs
    >>> fs.design.Oscillation(period=150, amplitude=3.1, relay_amplitude=0.2, hysteresis=2).point
    (-9.3012...-7.8539...j)
    """

    period: Any
    amplitude: Any
    relay_amplitude: Any
    hysteresis: Any = 0

    @guarded
    def __post_init__(self) -> None:
        for name, value in zip(self.__dataclass_fields__, exact_figures(self), strict=True):
            object.__setattr__(self, name, plain(value))

    @property
    @guarded
    def frequency(self) -> Any:
        """In rad/s."""
        return plain(identified(self)[0])

    @property
    @guarded
    def point(self) -> Any:
        """The plant's response at `frequency`, as the relay's describing function estimates it."""
        _, real, imaginary = identified(self)
        point = real + sympy.I * imaginary
        return complex(point) if point.is_number else point

    def _rows(self) -> list[tuple[str, Any]]:
        names = [*self.__dataclass_fields__, "frequency", "point"]
        return [(name.replace("_", " "), getattr(self, name)) for name in names]


def exact_figures(test: Oscillation) -> tuple[sympy.Expr, ...]:
    period, amplitude = positive(test.period, "period"), positive(test.amplitude, "amplitude")
    hysteresis = positive(test.hysteresis, "hysteresis", or_zero=True)
    if (amplitude - hysteresis).is_negative:
        raise InputError(
            f"an amplitude of {test.amplitude} cannot switch a relay with a hysteresis of "
            f"{test.hysteresis}; the hysteresis is half the width of the band"
        )
    return period, amplitude, nonzero(test.relay_amplitude, "relay_amplitude"), hysteresis


def identified(test: Oscillation) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
    """The frequency, and the real and imaginary parts of the point (Nașcu, eq. 11)."""
    period, amplitude, relay, hysteresis = exact_figures(test)
    root = sympy.sqrt(amplitude**2 - hysteresis**2) if hysteresis != 0 else amplitude
    return 2 * sympy.pi / period, *(-sympy.pi * x / (4 * relay) for x in (root, hysteresis))


@guarded
def relay_experiment(
    plant: Any,
    relay_amplitude: float = 1,
    hysteresis: float = 0,
    *,
    describing_function: bool = False,
) -> Oscillation:
    """The steady oscillation of `plant` in a loop with a relay, simulated from rest.

    The relay gives ±`relay_amplitude` and switches at errors of ±`hysteresis`. With
    `describing_function` it is instead the oscillation whose `.point` lies on the Nyquist curve.

    >>> import fracsym as fs
    >>> test = fs.design.relay_experiment("2/((270 s + 1)(30 s + 1))", 0.1, 0.02)
    >>> round(test.period, 3), round(test.amplitude, 6)
    (211.848, 0.024629)
    """
    model, relay = plant_of(plant), positive_real(relay_amplitude, "relay_amplitude")
    level = (
        float(positive(finite_real(hysteresis, "hysteresis"), "hysteresis", or_zero=True)) / relay
    )
    curve = PlantCurve(model)
    omega = _described(curve, level) if level else curve.ultimate_frequency()
    if omega is None and not level:
        raise InputError("the plant's phase never falls through -180°, so a relay needs hysteresis")
    if not describing_function:
        span = math.pi / (omega or _guess(curve))
        kick = not (level or curve.delay)
        period, amplitude = limit_cycle(curve.sign * model.expr, level, span, kick)
    elif omega is None:
        raise InputError(
            "the Nyquist curve does not meet the relay's describing function; lower the hysteresis"
        )
    else:
        period, amplitude = math.tau / omega, 4 / math.pi * math.exp(curve.at(omega)[0].real)
    peak = amplitude * relay if amplitude > level * (1 + 1e-9) else hysteresis
    return Oscillation(period, peak, curve.sign * relay, hysteresis)


def usual_hysteresis(plant: Any) -> float:
    """For a relay of unit amplitude."""
    curve = PlantCurve(plant_of(plant))
    if not curve.integrators:
        return _THRESHOLD * math.exp(curve.at(curve.omega[0])[0].real)
    if not (found := curve.crossings(lambda logs: logs.imag + _LAG)):
        raise InputError("the plant has no DC gain to scale the relay by; give a hysteresis")
    return 4 / math.pi * math.sin(_LAG) * math.exp(curve.at(found[0])[0].real)


def _described(curve: PlantCurve, level: float) -> float | None:
    """Where the Nyquist curve, left of the origin, rises through the relay's line."""

    def depth(logs: Any) -> Any:
        return -np.exp(logs).imag * 4 / (math.pi * level) - 1

    for omega in curve.crossings(depth):
        log, slope = curve.at(omega)
        if np.exp(log).real <= 1e-12 * math.exp(log.real) and (np.exp(log) * slope).imag > 0:
            return omega
    return None


def _guess(curve: PlantCurve) -> float:
    """A frequency at which the plant is no longer at rest."""
    start = curve.logs(curve.omega[:1])[0].imag
    moved = curve.crossings(lambda logs: np.abs(logs.imag - start) - 0.1)
    return moved[0] if moved else 1.0
