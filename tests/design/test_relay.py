import math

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


@pytest.mark.parametrize(
    ("method", "exact", "simulated"),
    [
        ("np1", (1.3751, 348.477, 87.119), (1.3279, 357.398, 89.349)),
        ("nps", (1.3751, 202.024, 122.156), (1.3279, 239.470, 113.084)),
        ("np2", (1.3678, 427.011, 80.777, 2.325), (1.2892, 493.57, 89.842, 12.190)),
    ],
)
def test_the_third_example_of_nascu(method, exact, simulated):
    tests = [
        design.relay_experiment(THREE_LAGS, 1, x, describing_function=True) for x in (0.2, 0.4)
    ]
    for source, expected in ((tests, exact), (THREE_LAGS, simulated)):
        found = design.relay_tuning(source, method, damping=0.5)
        assert gains(found)[: len(expected)] == pytest.approx(expected, rel=5e-5)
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
    for source in ("-1/(s + 1)^3", (-8, period), Oscillation(period, 1 / math.pi, -2)):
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
        (lambda: design.relay_tuning("1/(s^2 + s)"), "give a hysteresis"),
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
