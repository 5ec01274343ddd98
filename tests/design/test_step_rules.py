import math

import numpy as np
import pytest
import sympy
from scipy.special import erfcx, gammainc

import fracsym as fs
from fracsym import design
from fracsym.design import ReactionCurve

THREE_LAGS = (4.5 - math.e**2 / 2, math.e**2 / 2)  # L and T of 1/(s + 1)^3
TIMES = np.linspace(0, 15, 300)


def figures(source):
    curve = design.reaction_curve(source)
    return curve.L, curve.T, curve.K


@pytest.mark.parametrize(
    ("source", "rule", "printed", "tolerance"),
    [
        ("exp(-0.1 s)/(s + 1)", 2, (1.2507, 1.3106, -0.2589, 1.1230, 0.1533), 2e-4),
        ("1/(4.32 s^2 + 19.1801 s + 1)", 1, (0.0880, 6.5185, 2.5881, 0.6751, 0.6957), 0.02),
        ("1/(4.32 s^2 + 19.1801 s + 1)", 2, (6.9928, 12.4044, 4.1066, 0.6000, 0.7805), 0.02),
        (ReactionCurve(0.1, 1.5), 2, (1.4098, 1.6486, -0.2139, 1.1011, 0.1855), 2e-4),
    ],
)
def test_the_controllers_of_valerio(source, rule, printed, tolerance):
    found = design.fopid_from_rules(source, rule)
    assert tuple(found.parameters.values()) == pytest.approx(printed, abs=tolerance)
    assert found.stable


def test_an_unstable_loop_is_announced():
    with pytest.warns(design.DesignWarning, match="advanced type"):
        found = design.fopid_from_rules("-2 exp(-0.1 s)/(s + 1)", 1)
    printed = -0.4448 / 2, -0.5158 / 2, -0.2045 / 2, 1.4277, 1.0202  # eq. 6.97
    assert tuple(found.parameters.values()) == pytest.approx(printed, abs=1e-4)
    assert (found.stable, found.sensitivity_peak) == (False, math.inf)
    assert "NOT STABLE" in repr(found)


def test_the_sign_of_the_derivative_in_valerios_second_example():
    found = design.fopid_from_rules(ReactionCurve(0.2, 20), 2)
    assert found.parameters["kd"] == pytest.approx(4.1263, abs=1e-4)
    loops = [
        design.assess(found.plant, f"6.9928 + 12.4044/s^0.6 {x} 4.1066 s^0.7805") for x in "+-"
    ]
    assert [x.phase_margin for x in loops] == pytest.approx([58.7, 35.1], abs=0.05)


@pytest.mark.parametrize("rule", [1, 2])
def test_a_record_gives_the_controller_of_its_plant(rule):
    plant = "1/(4.32 s^2 + 19.1801 s + 1)"
    record = fs.step_response(plant, np.linspace(0, 120, 1500))
    found = design.fopid_from_rules(record, rule, plant=plant)
    expected = design.fopid_from_rules(plant, rule).parameters
    assert found.parameters == pytest.approx(expected, abs=2e-3)


def test_valerios_third_example_is_not_stable_on_the_exact_plant():
    curve, plant = ReactionCurve(0.1, 1.5), "exp(-0.5 s)/(1 + s^0.5)"
    with pytest.warns(design.DesignWarning):
        found = design.fopid_from_rules(curve, 1, plant=plant)
    printed = 0.6021, 0.6187, 0.3105, 1.3646, 1.0618  # eq. 6.105
    assert tuple(found.parameters.values()) == pytest.approx(printed, abs=2e-4)
    with pytest.warns(design.DesignWarning):
        found = design.ziegler_nichols_step(curve, plant=plant)
    assert found.controller == fs.tf("18 + 90/s + 0.9 s")  # eq. 6.107


def test_a_symbolic_gain_and_delay_pass_through_the_tangent():
    curve, (K, L) = design.reaction_curve("K exp(-L s)/(s + 1)^3"), sympy.symbols("K L")
    assert (float(curve.L - L), curve.T) == pytest.approx(THREE_LAGS)
    assert curve.K == K


def test_rules_in_symbols():
    plant = "K exp(-L s)/(T s + 1)"
    K, L, T = sympy.symbols("K L T")
    expected = {"K": 9 * T / (10 * K * L), "Ti": 10 * L / 3, "Td": 0}
    assert design.ziegler_nichols_step(plant, "pi").parameters == expected
    kp = design.fopid_from_rules(plant, 1).parameters["kp"]
    assert [float(kp.subs({K: 1, L: 0, T: x})) for x in (1, 10)] == pytest.approx([0.4214, 0.8057])


def test_the_tangent_of_a_plant():
    L, T = THREE_LAGS
    expected = 1e4 * L + 7, 1e4 * T, -3
    assert figures("-3 exp(-7 s)/(1e4 s + 1)^3") == pytest.approx(expected, rel=1e-9)
    L, T, _ = figures("exp(-0.5 s)/(1 + s^0.5)")
    assert (L, erfcx(math.sqrt(T))) == pytest.approx((0.5, 1 / math.e))


def test_a_clean_record():
    assert figures((TIMES, gammainc(3, TIMES))) == pytest.approx((*THREE_LAGS, 1), rel=1e-3)
    overshooting = "exp(-s)/(s^2 + 1.4 s + 1)"
    assert figures(fs.step_response(overshooting, TIMES)) == pytest.approx(
        figures(overshooting), rel=2e-3
    )


def test_a_noisy_record_with_offsets():
    t = 100 + np.linspace(0, 30, 1200)
    u = np.where(t < 103, 40, 30)
    clean = 20 - 5 * np.expm1(-np.maximum(t - t[u.argmin()] - 0.4, 0) / 3)
    y = np.round(clean + np.random.default_rng(0).normal(0, 0.03, t.size), 1)
    assert figures((t, u, y)) == pytest.approx((0.4, 3, -0.5), rel=0.03)
    found = design.ziegler_nichols_step((t, u, y))
    assert found.stable
    assert found.plant == found.details["checked_on"]


@pytest.mark.parametrize(
    ("source", "rule", "message"),
    [
        (ReactionCurve(0.6, 1), 2, "L <= 0.5 s, but L is 0.6"),
        (ReactionCurve(2.1, 1), 1, "L <= 2 s"),
        (ReactionCurve(0.1, 51), 1, "T <= 50 s"),
        ("exp(-0.01 s)/(0.09 s + 1)", 2, "0.1 s <= T"),
        (ReactionCurve(0.1, 1), 3, "1 or 2"),
        ((0.1, 1), 1, r"use ReactionCurve\(L, T, K\)"),
        ("exp(-s)/s", 1, "integrates"),
        ("1/(s - 1)", 1, "not stable"),
        ("1/(s^2 + 0.5 s + 1)", 1, "overshoots by 44%"),
        ("(s + 2)/(s + 1)", 1, "jumps"),
        ((TIMES, gammainc(3, TIMES / 5)), 1, "before the output has settled"),
        ((TIMES, np.sin(TIMES), TIMES), 1, "one step"),
        ((TIMES, -np.expm1(-50 * TIMES)), 1, "higher rate"),
        ((TIMES, 0 * TIMES), 1, "no gain"),
        ((TIMES[:5], TIMES[:5]), 1, "10 samples"),
    ],
)
def test_refusals(source, rule, message):
    with pytest.raises(fs.InputError, match=message):
        design.fopid_from_rules(source, rule)


def test_ziegler_and_nichols_need_a_delay():
    with pytest.raises(fs.InputError, match="no apparent delay"):
        design.ziegler_nichols_step("1/(s + 1)")
