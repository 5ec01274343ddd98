"""PID controllers from relay experiments, by Nașcu's three methods."""

import numbers
from typing import Any, NamedTuple

import sympy

from fracsym.design.arguments import between, one_of, plant_of, positive, rounded
from fracsym.design.oscillations import (
    Oscillation,
    exact_figures,
    identified,
    relay_experiment,
    usual_hysteresis,
)
from fracsym.design.result import Design, achieved
from fracsym.design.standard_form import standard_pid
from fracsym.errors import InputError
from fracsym.numerics.arrays import positive_real
from fracsym.numerics.calls import guarded

_FILTER = sympy.Rational(1, 5)  # Tf/Td, as in Nașcu's simulations


class _Move(NamedTuple):
    """At `omega` the plant is a + jb, and the controller must be x + jy."""

    omega: Any
    a: Any
    b: Any
    x: Any
    y: Any


@guarded
def relay_tuning(
    source: Any,
    method: str = "np1",
    *,
    damping: Any = 0.7,
    alpha: Any = 0.25,
    relay_amplitude: float = 1,
    hysteresis: float | None = None,
    plant: Any = None,
) -> Design:
    """K (1 + 1/(Ti s) + Td s)/(Tf s + 1), which gives the loop about this `damping` (Nașcu).

    `method` "np1" places one point of the Nyquist curve, with Td = `alpha` Ti; "nps" also sets the
    slope there, and "np2" places two points. `source` is a measured `Oscillation`, or a list of two
    for the last two methods; the loop is then checked if there is a `plant`. If `source` is itself
    a plant, the experiments are simulated with `relay_amplitude` and `hysteresis`, which is doubled
    for the second; by default it is a tenth of the relay's amplitude times the DC gain, or for an
    integrating plant that which aims at 150° of lag.

    >>> import fracsym as fs
    >>> design = fs.design.relay_tuning("2/((270 s + 1)(30 s + 1))")
    >>> {name: round(x, 3) for name, x in design.parameters.items()}
    {'K': 2.143, 'Ti': 60.213, 'Td': 15.053, 'Tf': 3.011}
    """
    method = one_of(method, "method", ("np1", "nps", "np2"))
    zeta, alpha = between(damping, "damping", 0, 1), positive(alpha, "alpha")
    count = 1 if method == "np1" else 2
    if count == 2 and alpha != sympy.Rational(1, 4):
        raise InputError(f"alpha is for np1; {method} finds Td/Ti itself")
    tests = list(source) if isinstance(source, list | tuple) else [source]
    if not any(isinstance(x, Oscillation | numbers.Real) for x in tests) and tests:
        plant = source if plant is None else plant
        tests = _experiments(source, relay_amplitude, hysteresis, count)
    elif not (count <= len(tests) <= 2 and all(isinstance(x, Oscillation) for x in tests)):
        wanted = "one Oscillation" if count == 1 else "two Oscillations"
        raise InputError(f"{method} needs a plant or {wanted}")
    elif hysteresis is not None or relay_amplitude != 1:
        raise InputError("an Oscillation has its own relay_amplitude and hysteresis")
    values = _parameters(method, tests[:count], zeta, alpha)
    details = {key: [getattr(x, key) for x in tests[:count]] for key in ("period", "amplitude")}
    model = None if plant is None else plant_of(plant)
    return achieved(f"relay, {method.upper()}", model, *standard_pid(**values), details)


def _experiments(plant: Any, relay: Any, hysteresis: Any, count: int) -> list[Oscillation]:
    if hysteresis is None:
        hysteresis = usual_hysteresis(plant) * positive_real(relay, "relay_amplitude")
    first = relay_experiment(plant, relay, hysteresis)
    return [first] if count == 1 else [first, relay_experiment(plant, relay, 2 * hysteresis)]


def _parameters(method: str, tests: list[Oscillation], zeta: Any, alpha: Any) -> dict[str, Any]:
    """Nașcu reads omega/omega_n at the point nearest to -1 from a figure; this is its formula."""
    nearest = _decimal(sympy.sqrt((1 + sympy.sqrt(1 + 8 * zeta**2)) / 2))
    points = [[*map(_decimal, identified(test))] for test in tests]
    if len(points) == 2 and (points[0][0] - points[1][0]).is_zero:
        raise InputError(f"{method} needs two periods that differ, and so two hystereses")
    moves = [_move(omega, a, b, nearest * omega / points[0][0], zeta) for omega, a, b in points]
    if method == "np1":
        K, Ti, Td, Tf = _one_point(moves[0], alpha)
    else:
        slope = _target(nearest, zeta)[1] / (1 + _target(nearest, zeta)[0])
        first, second = moves
        K, ki, kd, Tf = (
            _point_and_slope(first, second, slope)
            if method == "nps"
            else _two_points(first, second)
        )
        Ti, Td = K / ki, kd / K
    values = {"K": K, "Ti": Ti, "Td": Td, "Tf": Tf}
    for name, value in {**values, "K": K / exact_figures(tests[0])[2]}.items():
        if value.is_number and not (value.is_finite and value.evalf() > 0):
            shown = f"{float(values[name]):.4g}" if value.is_finite else "no finite value"
            raise InputError(
                f"{method} gives {name} = {shown}, which is refused: the oscillations do not fit "
                f"the method; {'change the hysteresis' if method == 'np1' else 'use np1'}, or "
                "change the damping"
            )
    return {name: rounded(x) if x.is_number else x for name, x in values.items()}


def _decimal(value: sympy.Expr) -> sympy.Expr:
    return value.evalf(15) if value.is_number else value


def _target(ratio: Any, zeta: Any) -> tuple[Any, Any]:
    """The open loop of a second-order system, at omega/omega_n = `ratio` (eqs. 16 and 17)."""
    c = -1 / (ratio**2 + 4 * zeta**2)
    return c, 2 * zeta * c / ratio


def _move(omega: Any, a: Any, b: Any, ratio: Any, zeta: Any) -> _Move:
    (c, d), size = _target(ratio, zeta), a**2 + b**2
    return _Move(omega, a, b, (c * a + d * b) / size, (d * a - c * b) / size)


def _one_point(move: _Move, alpha: Any) -> tuple[Any, ...]:
    """Eq. 20."""
    tangent = move.y / move.x
    Ti = (tangent + sympy.sqrt(4 * alpha + tangent**2)) / (2 * alpha * move.omega)
    return move.x, Ti, alpha * Ti, _FILTER * alpha * Ti


def _point_and_slope(first: _Move, second: _Move, slope: Any) -> tuple[Any, ...]:
    """Eqs. 25 to 28, solved for kd + ki/omega^2 and kd - ki/omega^2."""
    omega, a, b, x, y = first
    u, v = (second.b - b) / (second.omega - omega), (a - second.a) / (second.omega - omega)
    total = (slope * (u * x - v * y) - (u * y + v * x)) / (b - slope * a)
    kd = (total + y / omega) / 2
    return x, (total - kd) * omega**2, kd, _FILTER * kd / x


def _two_points(first: _Move, second: _Move) -> tuple[Any, ...]:
    """Eq. 29, with the second target on the same second-order loop as the first."""
    Tf = (first.x - second.x) / (first.omega * first.y - second.omega * second.y)
    p, q = (m.omega * (m.y + m.omega * Tf * m.x) for m in (first, second))
    kd = (p - q) / (first.omega**2 - second.omega**2)
    return first.x - first.omega * Tf * first.y, kd * first.omega**2 - p, kd, Tf
