import math

import control
import numpy as np
import pytest
import scipy.signal
from scipy.special import erfcx

import fracsym as fs

GRIDS = {
    "even": np.linspace(0, 10, 300),
    "added up": np.cumsum(np.full(300, 0.03)),
    "random": np.sort(np.random.default_rng(0).uniform(-3, 7, 300)),
    "geometric": np.append(0, np.geomspace(1e-6, 10, 299)),
}


def check(response, expected):
    gap = np.abs(response.outputs - expected).max()
    assert gap <= response.error <= 1e-8 * np.abs(expected).max()


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("hold", ["linear", "zoh"])
def test_a_lightly_damped_model_equals_its_exact_recursion(grid, hold):
    times, pole = GRIDS[grid], complex(-0.05, 6)
    u = np.random.default_rng(1).normal(size=times.size)
    states = [0]
    for step, start, change in zip(np.diff(times), u, np.diff(u), strict=False):
        x = pole * step
        ramp = sum(x**k / math.factorial(k + 2) for k in range(40)) * (hold == "linear")
        states.append(np.exp(x) * states[-1] + start * np.expm1(x) / pole + step * change * ramp)
    check(fs.forced_response("6/((s + 0.05)^2 + 36)", times, u, hold=hold), np.imag(states))


@pytest.mark.parametrize("grid", ["even", "random"])
def test_a_delayed_fractional_model_equals_a_sum_of_steps(grid):
    times, u = GRIDS[grid], np.cos(3 * GRIDS[grid])
    lags = np.maximum(np.subtract.outer(times, times) - 0.5, 0)
    expected = (1 - erfcx(np.sqrt(lags))) @ np.diff(u, prepend=0)
    check(fs.forced_response("exp(-0.5 s)/(s^0.5 + 1)", times, u, hold="zoh"), expected)


def test_a_neutral_loop_at_uneven_times():
    times, u = GRIDS["random"], np.cos(3 * GRIDS["random"])
    echoes = (-((-0.1) ** k) * np.interp(times - k, times, u, left=0) for k in range(1, 11))
    check(fs.forced_response(fs.feedback("0.1 exp(-s)"), times, u), sum(echoes))


def test_times_over_many_decades():
    times = np.append(0, np.geomspace(1e-12, 1e12, 100))
    check(fs.forced_response("1/(s^0.5 + 1)", times, 1), 1 - erfcx(np.sqrt(times)))


def test_a_long_record_equals_scipy():
    times, u = np.arange(20_000) / 100, np.random.default_rng(2).normal(size=20_000)
    num, den, _ = scipy.signal.cont2discrete(([1, 2], [1, 3]), 0.01)
    expected = scipy.signal.lfilter(num[0], den, u)
    check(fs.forced_response("(s + 2)/(s + 3)", times, u, hold="zoh"), expected)


def test_an_unstable_model_keeps_its_early_digits():
    times = np.linspace(0, 60, 1000)
    outputs = fs.forced_response("1/(s - 1)", times, times).outputs
    assert outputs[1:] == pytest.approx((np.expm1(times) - times)[1:], rel=1e-8)


def test_a_state_space_equals_python_control():
    rng, times = np.random.default_rng(3), np.linspace(2, 6, 41)
    A, B, C, D, x0, u = (rng.normal(size=n) for n in [(2, 2), (2, 2), (2, 2), (2, 2), 2, (2, 41)])
    expected = control.forced_response(control.ss(A, B, C, D), times, u, x0).outputs
    check(fs.forced_response(fs.ss(A, B, C, D, 1), times, u, initial_state=x0), expected)


def test_an_improper_controller_follows_a_ramp():
    times = np.linspace(0, 1000, 5000)
    expected = sum(times**a / math.gamma(1 + a) for a in (1, 1.5, 0.3))
    controller = fs.pid(kp=1, ki=1, kd=1, lam=0.5, mu=0.7)
    check(fs.forced_response(controller, times, times), expected)
    assert fs.forced_response(controller, times, np.sin(times)).error < 1e-8


def test_a_discrete_model():
    u = np.random.default_rng(4).normal(size=50)
    response = fs.forced_response(fs.dtf([1, 2], [1, -0.5], 0.1), np.arange(50) / 10, u)
    check(response, scipy.signal.lfilter([1, 2], [1, -0.5], u))


@pytest.mark.parametrize(
    ("G", "times", "u", "hold", "cause"),
    [
        ("1/s", [0, 1, 1], [0, 1, 2], "linear", "rise strictly"),
        ("1/s", [0, 1], [0, 1, 2], "linear", "shape"),
        ("1/s", [0, 1], [0, math.nan], "linear", "finite"),
        ("1/s", [0, 1], [0, 1], "cubic", "hold"),
        ("s^0.5", [0, 1], [0, 1], "zoh", "improper"),
        (fs.feedback("s exp(-s)"), [0, 1], [0, 1], "linear", "advanced"),
    ],
)
def test_bad_input(G, times, u, hold, cause):
    with pytest.raises(fs.InputError, match=cause):
        fs.forced_response(G, times, u, hold=hold)
