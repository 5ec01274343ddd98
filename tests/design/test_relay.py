import math
from functools import cache

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import fracsym as fs
from fracsym import design
from fracsym.design import Oscillation

TWO_LAGS = "2/((270 s + 1)(30 s + 1))"
CLOSE_LAGS = "2/((270 s + 1)(200 s + 1))"
THREE_LAGS = "2/((270 s + 1)(200 s + 1)(90 s + 1))"
IRON = [Oscillation(150, 3.1, 0.2, 2), Oscillation(270, 3.5, 0.2, 3)]


def gains(found):
    return tuple(found.parameters.values())


@pytest.mark.parametrize(("T", "L", "level"), [(1, 0.1, 0), (1e4, 3e4, 0.2), (-1e-4, 4e-5, 0.1)])
def test_the_cycle_of_a_first_order_plant(T, L, level):
    test = design.relay_experiment(f"-2 exp(-{L} s)/({T} s + 1)", 3, 6 * level)
    sign = math.copysign(1, T)
    peak = sign * (1 - (1 - sign * level) * math.exp(-L / T))
    half = T * math.log((1 + sign * peak) / (1 - sign * peak))
    assert (test.period, test.amplitude) == pytest.approx((2 * half, 6 * peak), rel=1e-7)
    assert test.relay_amplitude == -3 * sign


@pytest.mark.parametrize("plant", ["(1 - s)/(s + 1)^4", "exp(-0.3 s)/(s^1.4 (s + 1)^0.6 + s^0.4)"])
def test_the_cycle_agrees_with_the_fourier_series(plant):
    test, odd = design.relay_experiment(plant), np.arange(1, 4001, 2)

    def output(omega, angles):
        terms = fs.frequency_response(plant, odd * omega) / odd
        return 4 / math.pi * (np.exp(1j * np.outer(angles, odd)) @ terms).imag

    omega = brentq(lambda x: output(x, [0])[0], 0.9 * test.frequency, 1.1 * test.frequency)
    assert test.frequency == pytest.approx(omega, rel=1e-6)
    peak = np.abs(output(omega, np.linspace(0, math.pi, 300))).max()
    assert test.amplitude == pytest.approx(peak, rel=1e-4)


@cache
def experiments(plant, is_ideal):
    return [
        design.relay_experiment(plant, 0.1, x, describing_function=is_ideal) for x in (0.02, 0.04)
    ]


@pytest.mark.parametrize(
    ("plant", "cycles"),
    [
        (TWO_LAGS, (211.848, 0.024629, 319.882, 0.043921)),
        (CLOSE_LAGS, (536.369, 0.030473, 717.880, 0.050913)),
        (THREE_LAGS, (824.631, 0.050892, 978.353, 0.069306)),
    ],
)
def test_the_cycles_of_nascus_examples(plant, cycles):
    found = [x for test in experiments(plant, False) for x in (test.period, test.amplitude)]
    assert found == pytest.approx(cycles, rel=2e-5)


@pytest.mark.parametrize(
    ("plant", "damping", "method", "ideal", "simulated"),
    [
        (TWO_LAGS, 0.7, "np1", (2.1805, 59.352, 14.838), (2.1435, 60.213, 15.053)),
        (TWO_LAGS, 0.7, "nps", (2.1805, 88.814, 8.277), (2.1435, 176.653, 2.609)),
        (TWO_LAGS, 0.7, "np2", (2.4653, 300, 27, 31.043), None),
        (TWO_LAGS, 0.5, "np1", (2.8301, 52.129, 13.032), (2.7932, 52.926, 13.231)),
        (TWO_LAGS, 0.5, "nps", (2.8301, 70.326, 7.206), (2.7932, 116.168, 1.538)),
        (TWO_LAGS, 0.5, "np2", (3.7459, 300, 27, 40.043), (3.0553, 418.50, 6.998, 12.931)),
        (CLOSE_LAGS, 0.7, "np1", (1.7280, 194.018, 48.504), (1.7313, 192.304, 48.076)),
        (CLOSE_LAGS, 0.7, "nps", (1.7280, 374.310, 30.146), (1.7313, 643.207, 21.511)),
        (CLOSE_LAGS, 0.7, "np2", (1.5388, 470, 114.894, 77.916), (1.4374, 318.57, 181.47, 121.50)),
        (THREE_LAGS, 0.5, "np1", (1.3751, 348.477, 87.119), (1.3279, 357.398, 89.349)),
        (THREE_LAGS, 0.5, "nps", (1.3751, 202.024, 122.156), (1.3279, 239.470, 113.084)),
        (THREE_LAGS, 0.5, "np2", (1.3678, 427.011, 80.777, 2.325), (1.2892, 493.57, 89.842, 12.19)),
    ],
)
def test_the_gains_for_nascus_examples(plant, damping, method, ideal, simulated):
    for is_ideal, expected in ((True, ideal), (False, simulated))[: 2 if simulated else 1]:
        found = design.relay_tuning(experiments(plant, is_ideal), method, damping=damping)
        assert gains(found)[: len(expected)] == pytest.approx(expected, rel=5e-5, abs=5e-4)


def test_a_plant_is_tested_as_nascu_does():
    found = design.relay_tuning(THREE_LAGS, "np2", damping=0.5)
    assert gains(found) == pytest.approx((1.2892, 493.57, 89.842, 12.190), rel=5e-5)
    assert found.stable


def test_an_integrating_plant_has_a_usual_hysteresis():
    found = design.relay_tuning("exp(-s)/s", "nps")
    level = 6 / math.pi**2  # at 150° of lag, omega is pi/3
    assert found.details["period"] == pytest.approx([4 + 4 * level, 4 + 8 * level])
    assert found.stable


def test_two_exact_points_cancel_two_lags():
    tests = [design.relay_experiment(TWO_LAGS, 1, x, describing_function=True) for x in (0.2, 0.4)]
    assert tests[0].point == pytest.approx(fs.frequency_response(TWO_LAGS, tests[0].frequency))
    found = design.relay_tuning(tests, "NP2", plant=TWO_LAGS)
    assert gains(found)[1:3] == pytest.approx((300, 27), rel=1e-9)
    assert found.sensitivity_peak == pytest.approx(1.27644, abs=1e-5)


def test_measurements_on_the_soldering_iron():
    found = design.relay_tuning(IRON[0])
    assert gains(found) == pytest.approx((0.033974, 54.582, 13.646, 2.729), rel=5e-5)
    assert found.stable is None
    assert "no plant" in repr(found)
    assert gains(design.relay_tuning(IRON, "nps"))[1:3] == pytest.approx((69.832, 11.365), rel=5e-5)


@pytest.mark.parametrize(("source", "value"), [(IRON, "-72.05"), (TWO_LAGS, "-21.71")])
def test_negative_time_constants_are_refused(source, value):
    with pytest.raises(fs.InputError, match=f"Td = {value}"):
        design.relay_tuning(source, "np2")


@settings(max_examples=8)
@given(st.floats(1e-4, 1e4), st.floats(0, 0.8), st.floats(0.3, 0.9))
def test_one_point_lands_on_the_second_order_loop(period, share, zeta):
    test = Oscillation(period, 2, -0.5, 2 * share)
    K, Ti, Td, _ = gains(design.relay_tuning(test, damping=zeta))
    s, x = 1j * test.frequency, 1j * math.sqrt((1 + math.sqrt(1 + 8 * zeta**2)) / 2)
    assert K * (1 + 1 / (Ti * s) + Td * s) * test.point == pytest.approx(1 / (x * (x + 2 * zeta)))


def test_a_symbolic_gain_scales_the_frequency_rule():
    found = design.ziegler_nichols_frequency("g/(s + 1)^3")
    assert found.details["Ku"] == 8 / sympy.Symbol("g")


def test_symbols_give_formulas():
    found = design.relay_tuning(Oscillation("P", 3.1, "d", 2))
    values = {sympy.Symbol("P"): 150, sympy.Symbol("d"): 0.2}
    expected = gains(design.relay_tuning(IRON[0]))
    assert [float(x.subs(values)) for x in gains(found)] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("structure", "shares"),
    [("pid", (0.6, 0.5, 0.125)), ("pi", (0.45, 1 / 1.2, 0)), ("p", (0.5, math.inf, 0))],
)
def test_the_frequency_rule(structure, shares):
    period = math.tau / math.sqrt(3)
    for source in (
        "-1/(s + 1)^3",
        (-8, period),
        np.array([-8, period]),
        Oscillation(period, 1 / math.pi, -2),
    ):
        found = design.ziegler_nichols_frequency(source, structure)
        assert gains(found) == pytest.approx(np.multiply(shares, (-8, period, period)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: design.relay_experiment("1/(s + 1)^2"), "needs hysteresis"),
        (lambda: design.relay_experiment("1/(s + 1)", 1, 2), "stops switching"),
        (lambda: design.relay_experiment("exp(-0.9 s)/(s - 1)"), "stops switching"),
        (lambda: design.relay_experiment("(s + 2)/(s + 1)", 1, 0.1), "chatters"),
        (lambda: design.relay_experiment("s exp(-s)", 1, 0.1), "improper"),
        (lambda: design.ziegler_nichols_frequency("1/(s^2 + 1)"), "no ultimate gain"),
        (lambda: design.relay_tuning("1/s^1.5"), "give a hysteresis"),
        (lambda: design.relay_tuning((150, 3.1)), "a plant or one Oscillation"),
        (lambda: design.relay_tuning(IRON, "nps", alpha=0.1), "alpha is for np1"),
        (lambda: design.ziegler_nichols_frequency(design.ReactionCurve(1, 2)), "needs a plant"),
        (lambda: design.relay_tuning(IRON[0], "nps"), "two Oscillations"),
        (lambda: design.relay_tuning([IRON[0]] * 2, "np2"), "periods that differ"),
        (lambda: design.relay_tuning(IRON[0], damping=1), "damping must lie"),
        (lambda: Oscillation(150, 1, 0.2, 2), "cannot switch"),
        (lambda: Oscillation(-1, 1, 1), "period must be positive"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(fs.InputError, match=message):
        call()
