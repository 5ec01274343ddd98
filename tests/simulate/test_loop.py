import math
import pickle

import control
import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, special

import fracsym as fs
from fracsym._core import kernel

loop = fs.simulate.sampled_loop
Converter, Encoder = fs.simulate.Converter, fs.simulate.Encoder
DT = 0.1
PI = fs.dtf([0.6, -0.5], [1, -1], DT)
OPEN = fs.dtf([0], [1], DT)


def by_convolution(step, num, den, count, number=float):
    """The ideal loop, with every past input summed anew. `step(k)` is the plant's at sample k."""
    levels = [0 * number(0), *(step(k) for k in range(1, count))]
    pulses, y, e, u = np.diff(levels), [], [], []
    for _ in range(count):
        y.append(np.dot(pulses[: len(u)], u[::-1]) if u else number(0))
        e.append(1 - y[-1])
        past = sum(a * x for a, x in zip(den[1:], u[::-1], strict=False))
        u.append(sum(b * x for b, x in zip(num, e[::-1], strict=False)) - past)
    return np.array(y, float), np.array(u, float)


def half_order_step(t):
    return 1 - special.erfcx(math.sqrt(max(t, 0)))


def bessel_step(t):
    """The integral of J0."""
    j0, j1, h0, h1 = special.j0(t), special.j1(t), special.struve(0, t), special.struve(1, t)
    return t * (j0 + math.pi / 2 * (j1 * h0 - j0 * h1))


@pytest.fixture(params=kernel.variants())
def variant(request):
    before = kernel.active_variant()
    kernel.use_variant(request.param)
    yield
    kernel.use_variant(before)


@pytest.mark.parametrize("delay", [0, 0.03, 0.1, 0.47, 4.05])
def test_a_fractional_plant_with_any_delay_matches_its_closed_form(delay, variant):
    gains = [0.12, -0.1]
    run = loop(fs.dtf(gains, [1, -1], DT), fs.tf("1/(s^0.5 + 1)", delay=delay), 19.9)
    y, u = by_convolution(lambda k: half_order_step(round(k * DT - delay, 9)), gains, [1, -1], 200)
    assert abs(run.outputs - y).max() < run.plant_error < 1e-9
    assert abs(run.control - u).max() < 1e-9


@pytest.mark.parametrize(
    ("plant", "step"),
    [
        ("1/s^2.5", lambda t: t**2.5 / math.gamma(3.5)),
        ("1/s^0.5", lambda t: t**0.5 / math.gamma(1.5)),
        ("1/(1 + 2s)^0.7", lambda t: special.gammainc(0.7, t / 2)),
        ("1/(s^1.9 + 1)", lambda t: 1 - fs.mittag_leffler(-(t**1.9), 1.9)),
        ("1/(s^1.5 + 1)^2", lambda t: t**3 * fs.mittag_leffler(-(t**1.5), 1.5, 4, 2)),
        ("exp(-sqrt(s))", lambda t: special.erfc(0.5 / np.sqrt(t))),
        ("1/(s^2 + 1)^2", lambda t: 1 - np.cos(t) - t * np.sin(t) / 2),
        ("1/((1e-7 s + 1)(1e7 s + 1))", lambda t: -np.expm1(-1e-7 * t) - 1e-14),
    ],
)
def test_the_plant_keeps_its_reported_accuracy_over_a_long_run(plant, step):
    run = loop(OPEN, plant, 20_000, disturbance=1)
    k = np.unique(np.geomspace(1, 200_000, 40).astype(int))
    exact = step(k * DT)
    assert abs(run.outputs[k] - exact).max() < max(run.plant_error, 1e-10) * abs(exact).max()
    assert abs(run.outputs[k] - exact)[:9].max() < 1e-9 * abs(exact[:9]).max()
    assert run.plant_error < 1e-8


def test_an_unstable_fractional_plant_is_held_for_long():
    def step(k):
        return mpmath.exp(k * mpmath.mpf("0.1")) * mpmath.erfc(-mpmath.sqrt(k / mpmath.mpf(10))) - 1

    with mpmath.workdps(25):
        y, _ = by_convolution(step, [2], [1], 150, mpmath.mpf)
    run = loop(fs.dtf([2], [1], DT), "1/(s^0.5 - 1)", 10_000)
    assert abs(run.outputs[:150] - y).max() < 1e-9
    assert run.outputs[-1] == pytest.approx(2 - 2 / math.sqrt(math.pi * 1e4), abs=1e-4)


def test_a_plant_that_grows_much_within_a_few_samples_reports_what_it_loses():
    pole = math.exp(1.5)
    run = loop(fs.dtf([15 * (pole - 0.5) / (pole - 1)], [1], DT), "1/(s - 15)", 20)
    expected = (pole - 0.5) * 2 * (1 - 0.5 ** np.arange(201))
    sensitivity = expected[-1] - 1  # of the output to the plant's gain
    assert run.outputs == pytest.approx(expected, rel=sensitivity * run.plant_error)
    assert run.plant_error < 1e-12
    with pytest.warns(fs.AccuracyWarning, match="relative error may reach"):
        loop(OPEN, "1/(s - 60)", 1)


@pytest.mark.parametrize(
    ("plant", "step"),
    [
        ("1/sqrt(s^2 + 1)", bessel_step),
        (
            "(1 - exp(-0.25 s))/(s^0.5 + 1)",
            lambda t: half_order_step(t) - half_order_step(t - 0.25),
        ),
    ],
)
def test_a_plant_without_modes_is_summed_in_full(plant, step):
    y, _ = by_convolution(lambda k: step(k * DT), [0.6, -0.5], [1, -0.9], 600)
    C = fs.dtf([0.6, -0.5], [1, -0.9], DT)
    assert abs(loop(C, plant, 59.9).outputs - y).max() < 1e-10
    assert abs(loop([C], plant, 59.9).outputs - y).max() < 1e-10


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
    ],
)
def test_the_controller_is_its_filter(C):
    x = np.random.default_rng(2).normal(size=1500)
    expected = fs.Filter(C).process(x)
    for limits in (None, (-1e30, 1e30)):
        control_ = loop(C, 0, reference=x, limits=limits).control
        assert abs(control_ - expected).max() < 1e-10 * abs(expected).max()


def test_a_discrete_plant_is_the_held_one():
    plant = fs.tf("exp(-0.25 s)/(s^2 + s + 1)")
    held = loop(PI, fs.discretize(plant, DT, "zoh"), 9, computation_delay=DT).outputs
    assert held == pytest.approx(loop(PI, plant, 9, computation_delay=DT).outputs, abs=1e-12)


def test_a_direct_term_is_read_before_the_hold_changes():
    assert loop(fs.dtf([0.25], [1], DT), 2, 0.3).outputs == pytest.approx([0, 0.5, 0.25, 0.375])


def test_outputs_between_samples_are_the_response_to_the_held_control():
    run = loop(PI, "exp(-0.02 s)/(s^0.5 + 1)", 6, substeps=4, computation_delay=0.11)
    jumps = np.diff(run.control[::4], prepend=0)
    steps = [[half_order_step(t - k * DT - 0.13) for k in range(61)] for t in run.time]
    assert run.outputs == pytest.approx(steps @ jumps, abs=1e-10)
    assert run.time[-1] == pytest.approx(6)


def test_outputs_between_samples_hold_for_an_unstable_plant(variant):
    C, options = fs.dtf([3], [1], DT), {"noise": 0.1, "disturbance": 0.3, "limits": (-9, 9)}
    coarse, fine = (loop(C, "1/(s - 1)", 500, substeps=n, **options).outputs for n in (1, 3))
    assert fine[::3] == pytest.approx(coarse, abs=1e-11)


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


def test_anti_windup_ends_the_saturation_when_the_reference_falls():
    C = fs.discretize(fs.approximate("1 + 2/s^1.2", band=(1e-3, 1e2), n=7), DT)
    options = {"reference": lambda t: 5 if t < 30 else 0.5, "limits": (-1, 1)}
    guarded, plain = (loop(C, "1/(s + 1)", 60, anti_windup=x, **options) for x in (True, False))
    assert guarded.control[299] == 1 > guarded.control[300]
    assert (plain.control[300:] == 1).all()
    assert guarded.outputs[-1] == pytest.approx(0.5, abs=1e-2)


def test_anti_windup_leaves_a_derivative_alone():
    C = fs.discretize("4 + 3 s/(1 + 0.1 s)", DT)
    runs = [loop(C, "1/s^2", 20, reference=9, limits=(-1, 1), anti_windup=x) for x in (True, False)]
    assert (runs[0].outputs == runs[1].outputs).all()


@pytest.mark.parametrize(
    "C", ["2 + 3/s", "(1 - s)/s", "1/s", "1 + 5/s + s/(1 + 0.2 s)", "1 + s/(s^2 + 4)", "1/s^2"]
)
def test_no_controller_remembers_how_long_it_was_saturated(C):
    def release(seconds):
        reference = np.r_[np.full(seconds * 10, 50.0), np.zeros(30)]
        return loop(fs.discretize(C, DT), 0, reference=reference, limits=(-1, 1)).control[-30:]

    assert release(100) == pytest.approx(release(1000), abs=1e-9)


def test_a_truncated_integral_does_not_wind_up():
    C = fs.discretize("1 + 1/s^0.8", DT, "euler", expansion="maclaurin", n=400)
    reference = np.r_[np.full(500, 5.0), -0.1]
    assert loop(C, 0, reference=reference, limits=(-1, 1)).control[-1] < 1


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
