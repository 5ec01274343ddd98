import cmath
import math

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import fracsym as fs
from fracsym import design
from fracsym.design.pid_loops import PidLoops, responses
from fracsym.design.plant_curve import PlantCurve

MOTOR = "1.6862 exp(-0.025 s)/(0.0583 s + 1)"


def loop_of(found):
    function = sympy.lambdify(fs.s, (found.plant * found.controller).expr, "mpmath")
    return lambda omega: function(1j * omega)


def assert_crosses(found, crossover, margin):
    wanted = -cmath.exp(1j * math.radians(margin))
    assert complex(loop_of(found)(crossover)) == pytest.approx(wanted, abs=1e-9)
    assert (found.crossover, found.phase_margin) == pytest.approx((crossover, margin), rel=1e-9)
    assert found.stable


@pytest.mark.parametrize(
    ("plant", "crossover", "margin", "structure"),
    [
        ("exp(-0.2 s)/(s - 1)", 2.5, 55, "pid"),
        ("-3 (1 - 1e4 s)/(1e4 s + 1)^3", 2.5e-5, 45, "pid"),
        ("exp(-s)", 0.5, 55, "pid"),
        ("1/(39.69 s^1.26 + 0.598)", 0.1, 55, "pi"),
        ("1/(s (0.4 s + 1))", 10, 70, "pd"),
    ],
)
def test_crossover_margin_and_flat_phase(plant, crossover, margin, structure):
    found = design.fopid_from_specs(plant, crossover, margin, structure=structure)
    assert_crosses(found, crossover, margin)
    loop = loop_of(found)
    assert abs(mpmath.diff(lambda x: mpmath.arg(loop(crossover * x)), 1)) < 1e-9
    assert fs.pid(**found.parameters) == found.controller


@settings(max_examples=6)
@given(st.floats(-6, 6), st.floats(0.02, 0.3), st.floats(0.7, 1.5), st.floats(40, 70))
def test_specifications_are_met_at_any_time_scale(decades, delay, order, margin):
    T = float(f"{10**decades:.2g}")
    plant = f"3 exp(-{delay * T:.2g} s)/(({T} s)^{order:.2f} + 1)"
    assert_crosses(found := design.fopid_from_specs(plant, 1.5 / T, margin), 1.5 / T, margin)
    loop = loop_of(found)
    assert abs(mpmath.diff(lambda x: mpmath.arg(loop(1.5 / T * x)), 1)) < 1e-9


@pytest.mark.parametrize("structure", ["pid", "pi"])
@pytest.mark.parametrize(("margin", "controller"), [(90, "1"), (60, "1/s^(1/3)")])
def test_a_flat_plant_gets_the_simplest_controller(margin, controller, structure):
    found = design.fopid_from_specs("1/s", 1, margin, structure=structure)
    assert found.controller == fs.tf(controller)
    assert found.parameters.get("mu", 1) == 1


@pytest.mark.parametrize("method", [design.fopid_from_specs, design.loop_shaping_pi])
def test_gains_cannot_underflow(method):
    with pytest.raises(fs.LimitError, match="1e-100"):
        method("1/(s + 1)", 1e-300, 60)


def test_bounds_on_noise_and_disturbances():
    bounds = {"noise": (10, -26), "disturbance": (0.01, -40)}
    found = design.fopid_from_specs("exp(-0.1 s)/(s + 1)", 0.5, 57, **bounds)
    assert_crosses(found, 0.5, 57)
    loop = loop_of(found)
    noise, error = (20 * math.log10(abs(x)) for x in (1 - 1 / (1 + loop(10)), 1 / (1 + loop(0.01))))
    assert noise <= -26
    assert error <= -40
    assert found.details == pytest.approx({"noise_db": noise, "disturbance_db": error})


@pytest.mark.parametrize(
    ("crossover", "options", "message"),
    [
        (0.5, {"noise": (1, -60)}, r"noise gain at 1 rad/s gets down to -\d"),
        (40, {}, r"must add 194.8° .* unstable"),
        (0.5, {"structure": "pd"}, "no fractional PD"),
        (0.5, {"noise": (10, 0.1)}, "in dB"),
        (0.5, {"noise": -20}, "a frequency and a gain"),
        (0.5, {"disturbance": (10, -20)}, "below the crossover"),
    ],
)
def test_specifications_that_cannot_be_met(crossover, options, message):
    with pytest.raises(fs.InputError, match=message):
        design.fopid_from_specs("exp(-0.1 s)/(s + 1)", crossover, 57, **options)


@pytest.mark.parametrize("plant", ["(1 - s)/(s + 1)^2", "-1/(s^1.3 - 1)", "exp(-s/2)/(s^2 + s)"])
def test_the_quick_stability_test_agrees_with_the_proof(plant):
    loops, rng = PidLoops(PlantCurve(fs.tf(plant)), 1.0, 1.5), np.random.default_rng(1)
    columns = rng.uniform([-0.2, 0.1, -0.3, 0.2, 0.2], [1.5, 1, 0.8, 1.5, 1.6], (8, 5)).T.round(1)
    with np.errstate(all="ignore"):
        quick = loops.crossovers(columns, responses(columns, loops.omega)).is_stable
    assert list(quick) == [loops.stabilises(fs.tf(plant), x) for x in columns.T]
    assert 0 < quick.sum() < quick.size


def test_the_pi_of_caponetto():
    found = design.loop_shaping_pi(MOTOR, 15, 60)
    expected = {"kp": 0.8080585359, "ki": 28.3334255148, "lam": 4 / 3}
    assert found.parameters == pytest.approx(expected, abs=1e-10)
    assert_crosses(found, 15, 60)
    assert design.loop_shaping_pi(MOTOR, 37.93, 60).parameters["kp"] > 0


@pytest.mark.parametrize("crossover", [37.94, 250])  # at 250 the phase has come round again
def test_loop_shaping_names_the_highest_crossover(crossover):
    with pytest.raises(fs.InputError, match=r"must be below 37\.93"):
        design.loop_shaping_pi(MOTOR, crossover, 60)


@pytest.mark.parametrize(
    ("plant", "crossover", "lam"),
    [("exp(-0.2 s)/s", 1, 0.5), ("1/(s - 1)", 4, 1.5), ("-2/(1 + s^0.8)^2", 1, 1.5)],
)
def test_loop_shaping_serves_other_plants(plant, crossover, lam):
    found = design.loop_shaping_pi(plant, crossover, 45)
    assert found.parameters["lam"] == lam
    assert_crosses(found, crossover, 45)


def test_loop_shaping_refuses_a_second_crossover_with_less_margin():
    with pytest.raises(fs.InputError, match=r"crosses over again at 1\.2"):
        design.loop_shaping_pi("exp(-0.45 s)/(s^2.22 + 0.9 s^0.82 + 1)", 1.08, 65)


def test_loop_shaping_formulas_are_equations_5_to_7():
    found = design.loop_shaping_pi("K exp(-L s)/(tau s + 1)", "w", "phi")
    K, L, tau, w, phi = sympy.symbols("K L tau w phi")
    nu, u, tangent = 2 - phi / 90, w * tau, sympy.tan(w * L)
    C, S = sympy.cos(nu * sympy.pi / 2), sympy.sin(nu * sympy.pi / 2)
    x = (u + tangent) / (S - u * C - (C + u * S) * tangent)
    ki = w**nu / K * sympy.sqrt((1 + u**2) / (1 + 2 * x * C + x**2))
    values = {K: 2, L: 0.1, tau: 0.7, w: 1.3, phi: 50}
    for name, formula in {"kp": ki * x / w**nu, "ki": ki, "lam": nu}.items():
        assert float((found.parameters[name] / formula).subs(values)) == pytest.approx(1)
    assert found.stable is None
