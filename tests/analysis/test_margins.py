import math
import pickle

import control
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import fracsym as fs

MOTOR = "(0.8080585359 + 28.3334255148/s^(4/3)) * 1.6862 exp(-0.025 s)/(1 + 0.0583 s)"


def random_loop(seed):
    rng = np.random.default_rng(seed)
    num, den = [round(rng.lognormal(0, 2), 3) * rng.choice([1, 1, -1])], [1.0]
    for _ in range(rng.integers(1, 4)):
        corner = rng.lognormal()
        den = np.polymul(den, [1, 2 * rng.uniform(0.01, 1) * corner, corner**2])
    num = np.polymul(num, [1, rng.normal()])
    return list(np.round(num, 5)), list(np.round(np.polymul(den, [1, seed % 2]), 5))


@pytest.mark.parametrize("seed", range(12))
def test_integer_orders_agree_with_python_control(seed):
    num, den = random_loop(seed)
    peer = control.tf(num, den)
    assert fs.margin(fs.tf(num, den)) == pytest.approx(control.margin(peer), rel=1e-8, nan_ok=True)
    gains, phases, _, phase_crossovers, gain_crossovers, _ = control.stability_margins(peer, True)
    report = fs.all_margins(fs.tf(num, den))
    assert report.gain_crossovers == pytest.approx(gain_crossovers, rel=1e-8)
    assert report.phase_margins == pytest.approx(phases, rel=1e-8)
    assert report.phase_crossovers == pytest.approx(phase_crossovers[np.isfinite(gains)], rel=1e-8)


def test_caponettos_design_meets_its_specification():
    found = fs.margin(MOTOR)
    assert (found.pm, found.wcp) == pytest.approx((60, 15), rel=1e-9)
    assert fs.tf(MOTOR)(1j * found.wcg) * found.gm == pytest.approx(-1, rel=1e-13)


@given(st.floats(0.3, 1.9), st.floats(0.01, 0.3), st.floats(-30, 30))
def test_bodes_loop_with_a_delay_at_any_time_scale(order, lag, decades):
    order, scale = round(order, 4), 10.0**decades
    report = fs.all_margins(fs.tf(scale**order / fs.s**order, delay=lag / scale))
    angle = math.remainder(math.pi - order * math.pi / 2 - lag, 2 * math.pi)
    first = (math.pi - order * math.pi / 2) / lag
    assert report.gain_crossover == pytest.approx(scale, rel=1e-12)
    assert report.phase_margin == pytest.approx(math.degrees(angle), abs=1e-9)
    assert report.delay_margin == pytest.approx(angle % (2 * math.pi) / scale, rel=1e-9)
    assert report.phase_slope == pytest.approx(-math.degrees(lag) * math.log(10), rel=1e-10)
    crossovers = scale * (first + 2 * np.pi / lag * np.arange(100))
    assert report.phase_crossovers == pytest.approx(crossovers, rel=1e-11)
    assert report.has_more_phase_crossovers


def test_crossovers_inside_a_narrow_resonance():
    report = fs.all_margins("1e-6/(s^2 + 1e-9 s + 1)")
    with mpmath.workdps(50):
        damping, gain = mpmath.mpf("1e-18"), mpmath.mpf("1e-12")
        squares = mpmath.polyroots([1, damping - 2, 1 - gain], extraprec=200)
        expected = sorted(float(mpmath.sqrt(x)) for x in squares)
    assert report.gain_crossovers == pytest.approx(expected, rel=1e-13)


def test_a_gain_that_barely_passes_one_or_touches_it():
    assert len(fs.all_margins("2.000001 s/(s + 1)^2").gain_crossovers) == 2
    assert fs.all_margins("1.999999 s/(s + 1)^2").gain_crossovers == ()
    assert fs.all_margins("2 s/(s + 1)^2").gain_crossovers == pytest.approx([1], rel=1e-4)


def test_the_critical_phase_crossover_lies_hundreds_of_turns_up():
    def loop(omega):
        return 5e4 * np.exp(-1j * omega) / (25e6 - omega**2 + 20j * omega)

    found = fs.margin("5e4 exp(-s)/(s^2 + 20 s + 25e6)")
    grid = np.linspace(4950, 5050, 2001)
    crossings = [
        brentq(lambda x: loop(x).imag, grid[k], grid[k + 1], xtol=1e-12)
        for k in np.flatnonzero(np.diff(loop(grid).imag > 0) & (loop(grid).real[1:] < 0))
    ]
    best = max(crossings, key=lambda x: abs(loop(x)))
    assert (found.gm, found.wcg) == pytest.approx((1 / abs(loop(best)), best), rel=1e-10)


@pytest.mark.parametrize(
    ("loop", "expected"),
    [
        ("1/s^2", (math.inf, 0, math.nan, 1)),
        ("0.5 exp(-s)", (2, math.inf, math.pi, math.nan)),
        ("exp(-s)", (1, 0, math.pi, math.pi)),
        ("-0.25/(s^0.01 + 1)", (4, math.inf, 0, math.nan)),
        ("0.5 (1 - s)/(1 + s)", (2, math.inf, math.inf, math.nan)),
        ("0.4 (s + 1) exp(-s)/(s + 2)", (2.5, math.inf, math.inf, math.nan)),
        ("0", (math.inf, math.inf, math.nan, math.nan)),
        ("1e-40/s^0.25", (math.inf, 157.5, math.nan, 1e-160)),
    ],
)
def test_limits_and_degenerate_loops(loop, expected):
    assert fs.margin(loop) == pytest.approx(expected, rel=1e-12, abs=1e-300, nan_ok=True)


def test_a_pole_on_the_axis_is_no_phase_crossover():
    assert fs.all_margins("1/((s^2 + 1)(s + 1))").phase_crossovers == ()


def test_implicit_terms():
    crossover = math.tan(math.pi / 2.5)
    assert fs.margin("2/(1 + s)^2.5")[::2] == pytest.approx(
        ((1 + crossover**2) ** 1.25 / 2, crossover)
    )
    assert fs.margin("exp(-sqrt(s))")[::2] == pytest.approx((math.exp(math.pi), 2 * math.pi**2))


def test_a_delay_inside_the_open_loop():
    # The phase is -90° - omega/2, and the gain 2 sin(omega/2)/omega^2.
    found = fs.margin("(1 - exp(-s))/s^2")
    crossover = brentq(lambda x: 2 * math.sin(x / 2) - x**2, 0.5, 2, xtol=1e-15)
    expected = math.pi**2 / 2, 90 - math.degrees(crossover / 2), math.pi, crossover
    assert found == pytest.approx(expected, rel=1e-12)


def test_an_advanced_loop_has_no_gain_margin_and_no_delay_margin():
    report = fs.all_margins("(1 + 1/s + 0.1 s^1.02) exp(-0.1 s)/(s + 1)")
    assert report.gain_crossovers[1] == pytest.approx(1e50, rel=1e-9)
    assert (report.gain_margin, report.delay_margin) == pytest.approx((1, 0))
    assert report.gain_crossover < 2
    assert math.isnan(report.phase_margins[1])


def test_the_report_tells_an_unstable_loop_with_good_margins():
    report = fs.all_margins("exp(-6.2 s)/s")
    assert report.phase_margin > 45
    assert not report.stable
    assert "not stable" in repr(report)
    assert pickle.loads(pickle.dumps(report)).gain_margins == report.gain_margins


def test_discrete_loops():
    num, den = [0, 0.1, 0.08], [1, -1.6, 0.6]
    expected = control.stability_margins(control.tf(num, den, 0.1), method="poly")
    assert fs.margin(fs.dtf(num, den, 0.1)) == pytest.approx([expected[k] for k in (0, 1, 3, 4)])
    assert fs.margin(fs.dtf([0, 0.5], [1, -1], 0.1))[::2] == pytest.approx((4, 10 * math.pi))


def test_a_state_space():
    assert fs.margin(fs.ss("1/(s^1.5 + s^0.5)")) == pytest.approx(
        fs.margin("1/(s^1.5 + s^0.5)"), nan_ok=True
    )


def test_bandwidth():
    peer = control.tf([2, 1], [1, 0.4, 3, 1])
    assert fs.bandwidth(fs.tf([2, 1], [1, 0.4, 3, 1])) == pytest.approx(peer.bandwidth(), rel=1e-9)
    assert fs.bandwidth("-3/(1 + 2 s)^0.7", dbdrop=-7) == pytest.approx(1.5, rel=1e-13)
    assert fs.bandwidth("(s + 1)/(s + 1.2)") == math.inf
    assert math.isnan(fs.bandwidth("1/s^0.5"))
    angle = 2 * math.acos(10**-0.15)
    assert fs.bandwidth(fs.dtf([1, 1], [1], 0.5)) == pytest.approx(angle / 0.5, rel=1e-13)


def test_bandwidth_stops_at_a_narrow_notch():
    assert fs.bandwidth("(s^2 + 1)/((s^2 + 1e-8 s + 1)(s/100 + 1))") == pytest.approx(1, rel=1e-7)


def test_bandwidth_far_up_in_the_ripple():
    def gain(omega):
        return np.abs((1.1 - 0.1 * np.exp(-1j * omega)) / (1 + 1j * omega / 1000))

    grid = np.linspace(1, 1500, 150_000)
    k = np.argmax(gain(grid) < 10**-0.15)
    expected = brentq(lambda x: gain(x) - 10**-0.15, grid[k - 1], grid[k], xtol=1e-12)
    assert fs.bandwidth("(1.1 - 0.1 exp(-s))/(1 + s/1000)") == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fs.margin("K/s"), "symbols K"),
        (lambda: fs.margin([["1/s", 1]]), "one input and one output"),
        (lambda: fs.bandwidth("1/(s + 1)", dbdrop=3), "negative"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(fs.InputError, match=message):
        call()
