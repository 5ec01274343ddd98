import math
import pickle

import control
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import fracsym as fs

loop = fs.simulate.sampled_loop
Converter, Encoder = fs.simulate.Converter, fs.simulate.Encoder
DT = 0.1
PI = fs.dtf([0.6, -0.5], [1, -1], DT)
OPEN = fs.dtf([0], [1], DT)


def test_an_integer_loop_matches_python_control(variant):
    plant = control.c2d(control.tf([1, 2], [1, 2, 3, 1]), DT) * control.tf(1, [1, 0, 0], DT)
    C, rng = control.tf([0.6, -0.5], [1, -1], DT), np.random.default_rng(1)
    r, d, offset, noise = rng.normal(size=(4, 150))

    def through(system, x):
        return control.forced_response(system, U=x).outputs

    advanced = control.feedback(plant, C) * control.tf([1, 0, 0], 1, DT)
    expected = through(control.feedback(C * plant), r - noise - offset) + through(advanced, d)
    signals = {"reference": r, "disturbance": d, "output_disturbance": offset, "noise": noise}
    run = loop(PI, "(s + 2)/(s^3 + 2s^2 + 3s + 1)", computation_delay=0.2, **signals)
    assert run.outputs == pytest.approx(expected + offset, abs=1e-9)
    assert run.measurement == pytest.approx(run.outputs + noise)


@pytest.mark.parametrize(
    "C",
    [
        fs.discretize(fs.approximate("1 + 2/s^0.7", band=(1e-3, 1e3), n=11), DT),
        fs.discretize("1 + 1/s^1.3 + s^0.4", DT, n=5) / fs.z**3,
        fs.discretize("s^0.5", DT, "euler", expansion="maclaurin", n=700),
        fs.discretize("1/s + s^0.5", DT, "euler", expansion="maclaurin", n=30),
        fs.dtf([1, 2], "(1 - 1/z)^3", DT),
        fs.dtf(1, "1 - 0.9/z^40", DT),  # repetitive
        fs.discretize("(1 + 1/s)/(1 + (1 - exp(-5 s))/s)", DT),  # a Smith predictor
    ],
)
def test_the_controller_is_its_filter(C):
    x = np.random.default_rng(2).normal(size=1500)
    expected = fs.Filter(C).process(x)
    for limits in (None, (-1e30, 1e30)):
        control_ = loop(C, 0, reference=x, limits=limits).control
        assert abs(control_ - expected).max() < 1e-10 * abs(expected).max()


def test_hardware_matches_a_loop_written_out(variant):
    noise, y, integral, rows = np.random.default_rng(3).normal(0, 0.05, 200), 0.0, 0.0, []
    for k in range(200):
        seen = np.clip(round((round(y * 50) / 50 + noise[k]) * 32), -64, 63) / 32
        wanted = 2 * ((1.4 if k < 100 else 0.3) - seen) + integral
        limited = np.clip(wanted, 0, 1.25)
        integral += 0.13 * (limited - integral)
        rows.append((y, seen, round(limited * 16) / 16))
        y += (1 - math.exp(-DT)) * (rows[-1][2] - y)
    run = loop(
        fs.dtf([2, -1.74], [1, -1], DT),
        "1/(s + 1)",
        reference=lambda t: 1.4 if t < 10 else 0.3,
        noise=noise,
        encoder=Encoder(50),
        adc=Converter(7, -2, 2),
        dac=Converter(5, 0, 2),
        limits=(None, 1.3),
    )
    assert pytest.approx(np.array(rows)) == np.array([run.outputs, run.measurement, run.control]).T


@pytest.mark.parametrize("order", [1, 0.5])
def test_a_speed_encoder_counts_the_distance(order):
    run = loop(OPEN, f"exp(-0.03 s)/s^{order}", 30, disturbance=1, encoder=Encoder(7, speed=True))
    elapsed = np.maximum(run.time - 0.03, 0)
    counts = np.rint(7 * elapsed ** (order + 1) / math.gamma(order + 2))
    assert run.measurement == pytest.approx(np.diff(counts, prepend=0) / (7 * DT))
    assert run.outputs == pytest.approx(elapsed**order / math.gamma(order + 1))


def test_noise_is_seeded():
    first, longer, other = (
        loop(PI, "1/s", time, noise=0.2, seed=seed) for time, seed in [(300, 4), (400, 4), (300, 5)]
    )
    assert (first.outputs == longer.outputs[:3001]).all()
    assert (first.outputs != other.outputs).any()
    assert np.std(first.measurement - first.outputs) == pytest.approx(0.2, rel=0.05)


@settings(max_examples=6)
@given(st.integers(0, 35), st.integers(0, 25), st.integers(1, 3), st.booleans(), st.integers(0, 2))
def test_the_kernel_and_both_python_loops_agree(delay, lag, substeps, speed, late):
    options = {
        "disturbance": lambda t: math.sin(3 * t),
        "output_disturbance": 0.1,
        "noise": 0.05,
        "limits": (-0.2, 0.8),
        "adc": Converter(9, -2, 2),
        "dac": Converter(8, -1, 1),
        "encoder": Encoder(321.7, speed=speed),
        "computation_delay": lag / 100,
        "substeps": substeps,
    }
    C, linear = PI / fs.z**late, fs.tf("2/(s + 1)", delay=delay / 100)
    written = fs.simulate.NonlinearPlant(lambda t, x, u: 2 * u - x, 0, delay=delay / 100)
    first = loop(C, linear, 3.5, **options)
    for other in (loop([C], linear, 3.5, **options), loop(C, written, 3.5, **options)):
        for name in ("outputs", "measurement", "control"):
            assert getattr(other, name) == pytest.approx(getattr(first, name), abs=1e-7)


def test_a_function_as_controller():
    run = loop(lambda t, r, y: 0.7 * (r - y), "1/s", 3, dt=DT, reference=2)
    assert run.outputs == pytest.approx(signal.lfilter([0, 0.07], [1, -0.93], [2] * 31))


def test_the_result_unpacks_prints_and_pickles():
    run = pickle.loads(pickle.dumps(loop(PI, "1/(s + 1)", np.float32(0.5))))
    t, y = run
    assert t == pytest.approx(np.arange(6) / 10)
    assert y.shape == run.reference.shape == (6,)
    assert "6 values from 0 to 0.5 s" in repr(run)


def test_a_controller_that_rounds_worse_than_the_tolerance_warns():
    with pytest.warns(fs.AccuracyWarning, match="rounding moves the controller"):
        loop(fs.dtf(1, "1 - 1/z^60", DT), 0, 100, limits=(-1, 1), tolerance=1e-12)


def test_an_unstable_controller_in_a_stable_loop_does_not_warn():
    C = fs.dtf([0.5], [1, -1.2], DT) * fs.dtf([1, 0, 0.01], [1, 0, 0.02], DT)
    gain = 0.5 / -0.2 * 1.01 / 1.02
    assert loop(C, fs.dtf([0, 1], [1], DT), 1000).outputs[-1] == pytest.approx(gain / (1 + gain))


def test_an_overflow_warns():
    with pytest.warns(fs.AccuracyWarning, match="not stable"):
        loop(100 * PI, "1/s", 500)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"controller": "1 + 1/s"}, "call discretize"),
        ({"controller": fs.tf("1/s")}, "call discretize"),
        ({"controller": PI * fs.z}, "not causal"),
        ({"controller": PI * sympy.Symbol("K")}, "symbols K"),
        ({"controller": PI * sympy.I}, "real coefficients"),
        ({"controller": fs.dtf([1], [1], "T")}, "sampling period"),
        ({"controller": lambda t, r, y: 0}, "needs its sampling period"),
        ({"controller": lambda t, r, y: [0, 1], "dt": 1}, "must return 1 real number"),
        ({"controller": [PI, PI]}, "2 for 1 and 1"),
        ({"controller": lambda e: e, "dt": 1}, "function of .t, reference, measurement"),
        ({"dt": 0.2}, "different sampling periods"),
        ({"plant": "s + 1"}, "improper"),
        ({"plant": "s^0.5"}, "improper"),
        ({"plant": "exp(s)/s"}, "not causal"),
        ({"plant": "K/s"}, "symbols K"),
        ({"plant": "[[1/s, 1]]"}, "one input and one output"),
        ({"plant": lambda t, x, u: u}, "NonlinearPlant"),
        ({"plant": PI}, "within the same sample"),
        ({"plant": PI / fs.z, "substeps": 2}, "between samples"),
        ({"plant": "1/(s^0.5 - 2 + exp(-s))", "duration": 99}, "unstable"),
        ({"duration": None}, "give a duration"),
        ({"duration": -1}, "positive"),
        ({"duration": 1e300}, "the limit is"),
        ({"reference": [1, 2]}, r"shape \(11,\)"),
        ({"reference": "t"}, "function of time"),
        ({"reference": lambda: 1}, "function of .t."),
        ({"limits": ("a", "b")}, "finite real"),
        ({"disturbance": math.nan}, "finite"),
        ({"noise": -1}, "not be negative"),
        ({"noise": 1, "seed": "x"}, "seed"),
        ({"limits": 1}, "a pair"),
        ({"limits": (1, -1)}, "below"),
        ({"limits": (5, 6), "dac": Converter(8, 0, 1)}, "fewer than two levels"),
        ({"adc": 12}, "Converter"),
        ({"anti_windup": "clamp"}, "True or False"),
        ({"computation_delay": -0.1}, "not be negative"),
        ({"substeps": 0}, "whole number"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(fs.FracsymError, match=message):
        loop(**({"controller": PI, "plant": "1/s", "duration": 1} | arguments))
