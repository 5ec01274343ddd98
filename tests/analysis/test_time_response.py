import math
import pickle

import control
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from response_oracle import exact, inverse, loop_step
from scipy.special import erfc, gammainc, i0, j0, sici

import fracsym as fs

MOTOR = "(0.8081 + 28.3334/s^(4/3)) * 1.6862 exp(-0.025 s)/(1 + 0.0583 s)"
LAG = "(1.2507 + 1.3106/s^1.123 - 0.2589 s^0.1533) exp(-0.1 s)/(1 + s)"


def check(response, expected, tolerance=1e-8):
    gap = np.abs(response.outputs - expected).max()
    assert gap <= response.error <= tolerance * np.abs(expected).max()


@pytest.mark.parametrize(
    ("G", "values"),
    [
        ("1/(s^1.5 + 1)", {1: 0.6033706346819119, 10: 1.015300515030893}),
        ("1/(39.69 s^1.26 + 0.598)", {10: 0.367258173513039, 100: 1.851105970915358}),
        ("1/(s^2 + 0.5 s^1.5 + 0.5)", {1: 0.3690729850048726, 10: 1.365876139305381}),
        ("1/(s^0.5 + 1)^3", {1: 0.144832847688386, 10: 0.5338898904891029}),
        ("1/(0.8 s^2.2 + 0.5 s^0.9 + 1)", {1: 0.423976252450147, 10: 0.8203325185879344}),
        (
            "1/(14994 s^1.31 + 6009.5 s^0.97 + 1.69)",
            {100: 0.009149129699856255, 10000: 0.5079439556696261},
        ),
        ("1/(s^(pi/2) + s^(sqrt(2)/2) + 1)", {1: 0.4052310222849639, 10: 0.9349351031953367}),
        ("1/(1 + 2s)^0.7", {1: 0.5575152928771886, 10: 0.9969537579688733}),
        ("exp(-sqrt(s))", {1: 0.4795001221869535, 10: 0.8230632737581215}),
        (
            fs.feedback(MOTOR),
            {0.04: 0.3242941581062986, 0.2: 1.167445545663656, 0.5: 0.9955911121224101},
        ),
        (fs.feedback(LAG), {0.25: 0.1326145000188801, 1: 0.6767008370075722, 3: 1.084685491757703}),
    ],
)
def test_reference_steps(G, values):
    check(fs.step_response(G, list(values)), list(values.values()))


@pytest.mark.parametrize(
    ("G", "horizon", "formula"),
    [
        ("1/(s^2 + 1)", 1e4, lambda t: 1 - np.cos(t)),
        ("1/(s^4 + 2s^2 + 1)", 300, lambda t: 1 - np.cos(t) - t * np.sin(t) / 2),
        ("1/(s - 1)", 600, np.expm1),
        ("1/s^2.5", 1e6, lambda t: t**2.5 / math.gamma(3.5)),
        ("1/(1e-12 s + 1)", 1e-11, lambda t: -np.expm1(-1e12 * t)),
        ("1e-30/(s^2 + 1e-30)", 1e17, lambda t: 1 - np.cos(t / 1e15)),
        ("1/(s + 1)^200", 400, lambda t: gammainc(200, t)),
        ("(1 - exp(-s))/s", 30, lambda t: np.minimum(t, 1)),
        ("exp(-100 sqrt(s))", 1e4, lambda t: erfc(50 / np.sqrt(t + 1e-300))),
        ("exp(-1/s)", 200, lambda t: j0(2 * np.sqrt(t))),
        ("atan(1/s)", 50, lambda t: sici(t)[0]),
        ("atan(s)", 50, lambda t: np.pi / 2 - sici(t)[0]),
        ("s/sqrt(s^2 + 1)", 200, j0),
        ("s/sqrt((1 - s) (-1 - s))", 9, i0),
        ("s/sqrt(s^2 - 1.6 s + 1)", 9, lambda t: np.exp(0.8 * t) * j0(0.6 * t)),
        ("(s - 1)/(s^2 - 1)", 100, lambda t: -np.expm1(-t)),
    ],
)
def test_known_steps(G, horizon, formula):
    times = np.linspace(0, horizon, 61)
    check(fs.step_response(G, times), formula(times))


@pytest.mark.parametrize(
    ("G", "transform"),
    [
        ("cos(0.3 log(s/2))/(s + 1)", lambda s: (exact(0.3) * (s / 2).log()).cos() / (s + 1)),
        (
            "(1 + s)^(-0.5 + 0.2j) + (1 + s)^(-0.5 - 0.2j)",
            lambda s: 2 * (exact(0.2) * (1 + s).log()).cos() / (1 + s).sqrt(),
        ),
        (
            "sqrt((s - 1) (s + 4))/(s + 1)^3",
            lambda s: (s - 1) ** 0.5 * (s + 4) ** 0.5 / (s + 1) ** 3,
        ),
        ("tanh(sqrt(s))/sqrt(s)", lambda s: s.sqrt().tanh() / s.sqrt()),
    ],
)
def test_implicit_terms(G, transform):
    times = [1e-3, 1, 6]
    check(fs.step_response(G, times), inverse(lambda s: transform(s) / s, times))
    check(fs.impulse_response(G, times), inverse(transform, times))


@pytest.mark.parametrize("seed", range(6))
def test_the_error_bounds_random_models_and_loops(seed):
    rng = np.random.default_rng(seed)
    top = rng.uniform(0.5, 3)
    a, b, c, d, delay = *rng.uniform(0, top - 0.4, 2), *rng.uniform(-0.5, 0.5, 2), rng.uniform(1, 2)
    tolerance, times = (1e-4, 1e-8, 1e-6)[seed % 3], [1e-4, 1.0001 * delay, 1.999 * delay, 5]
    G = fs.tf((1 + c * fs.s**a) / (fs.s**top + d * fs.s**b + 0.5))

    def gain(s):
        return (1 + exact(c) * s ** exact(a)) / (s ** exact(top) + exact(d) * s ** exact(b) + 0.5)

    check(fs.impulse_response(G, times, tolerance=tolerance), inverse(gain, times), tolerance)
    loop = fs.feedback(fs.tf(G, delay=delay))
    check(
        fs.step_response(loop, times, tolerance=tolerance), loop_step(gain, delay, times), tolerance
    )


def test_the_error_counts_echoes_that_are_left_out():
    def gain(s):
        return 1 / (s**3 + s ** exact(2.7) - 2.5 * s ** exact(1.6) + exact(0.3))

    loop = fs.feedback("exp(-0.125 s)/(s^3 + s^2.7 - 2.5 s^1.6 + 0.3)")
    check(fs.step_response(loop, [0.8], tolerance=1e-4), loop_step(gain, 0.125, [0.8]), 1e-4)


def test_a_neutral_loop_has_the_value_after_each_jump():
    trips = np.arange(60)
    for times in (0.1 * trips, np.linspace(0, 5.9, 60), 0.1 * trips + 0.1 - 1e-12):
        check(fs.step_response(fs.feedback("0.5 exp(-0.1 s)"), times), (1 - (-0.5) ** trips) / 3)


@pytest.mark.parametrize(("lag", "count"), [(1e-4, 1), (1, 12)])
def test_loops_whose_gain_is_larger_left_of_the_axis(lag, count):
    times, k = np.append(np.linspace(0.1, 60, 90), np.arange(9) * 1.0001), np.arange(1, 61)[:, None]
    expected = -((-0.9) ** k * gammainc(count * k, np.maximum(times - k, 0) / lag)).sum(axis=0)
    check(fs.step_response(fs.feedback(f"0.9 exp(-s)/({lag} s + 1)^{count}"), times), expected)


def test_an_advanced_loop_warns_and_holds_between_its_echoes():
    def gain(s):
        return (1 + s ** exact(1.2)) / (4 * (s + 1))

    with pytest.warns(fs.AccuracyWarning, match="advanced") as caught:
        response = fs.step_response(fs.feedback("(1 + s^1.2) exp(-s)/(4 s + 4)"), [1.5, 3.2])
    check(response, loop_step(gain, 1, [1.5, 3.2]))
    assert caught[0].filename == __file__


def test_the_start():
    assert fs.step_response("(2s + 1)/(s + 1)", [-1, 0]).outputs == pytest.approx([0, 2], abs=1e-14)
    assert fs.step_response("exp(-s)/s^0.1", [0, 1]).outputs.tolist() == [0, 0]
    assert fs.step_response("s^0.5", [0]).outputs[0] == math.inf
    starts = [fs.impulse_response(f"-1/(s^{a} + 1)", [0]).outputs[0] for a in (0.5, 1, 1.5)]
    assert starts == [-math.inf, -1, 0]


def test_impulses_are_left_out_with_one_warning():
    times = np.linspace(0, 5, 1001)
    with pytest.warns(fs.AccuracyWarning, match="impulses"):
        check(fs.impulse_response("(s + 2)/(s + 1)", times), np.exp(-times))
    with pytest.warns(fs.AccuracyWarning, match="impulses"):
        assert np.abs(fs.impulse_response("exp(-s)").outputs).max() < 1e-9


def test_lost_accuracy_is_never_silent():
    with pytest.warns(fs.AccuracyWarning, match="range of floating point"):
        assert fs.step_response("1/(s - 1)", [1, 800]).error == math.inf
    with pytest.warns(fs.AccuracyWarning, match="may reach") as caught:
        response = fs.step_response("((1 - exp(-s))/s)^3", [1e4])
    assert abs(response.outputs[0] - 1) <= response.error
    assert caught[0].filename == __file__


@settings(max_examples=3)
@given(st.lists(st.floats(1e-9, 1e4), max_size=5))
def test_a_value_does_not_depend_on_the_other_times(others):
    alone = fs.step_response(fs.feedback(LAG), [0.73]).outputs[0]
    assert abs(fs.step_response(fs.feedback(LAG), [*others, 0.73]).outputs[-1] - alone) < 1e-15


@pytest.mark.parametrize(
    ("respond", "G", "least", "most"),
    [
        (fs.step_response, "1/(s^1.5 + 1)", 7.4, 25),
        (fs.step_response, "exp(-50 s)/(s + 1)", 54, 100),
        (fs.step_response, "1/(1e-6 s + 1)", 4e-6, 1e-5),
        (fs.step_response, "1/(s - 100)", 0.02, 0.1),
        (fs.impulse_response, "1/(s^0.5 + 1)", 3, 15),
        (fs.impulse_response, "s^1.5/(s + 1)", 1, 100),
    ],
)
def test_default_horizon(respond, G, least, most):
    assert least <= respond(G).time[-1] <= most


def test_state_spaces_equal_python_control():
    rng, times = np.random.default_rng(0), np.linspace(0, 4, 41)
    A, B, C, D, x0 = (rng.normal(size=shape) for shape in [(3, 3), (3, 2), (2, 3), (2, 2), 3])
    ours = fs.step_response(fs.ss(A, B, C, D, 1), times, initial_state=x0)
    check(ours, control.step_response(control.ss(A, B, C, D), times, x0).outputs)
    ours = fs.impulse_response(fs.ss(A, B, C, 0, 1), times)
    check(ours, control.impulse_response(control.ss(A, B, C, 0), times).outputs)


def test_initial_derivatives():
    G = fs.ss([[-1]], [[0]], [[1]], 0, 1.5)
    response = fs.step_response(G, [2], initial_state=[1], initial_derivatives=[[3]])
    check(response, inverse(lambda s: (s**0.5 + 3 / s**0.5) / (s**1.5 + 1), [2]))


def test_discrete_models_equal_python_control():
    ours, theirs = (
        fs.dtf([0, 1, 0.3], [1, -1.5, 0.7], 0.1),
        control.tf([1, 0.3], [1, -1.5, 0.7], 0.1),
    )
    times = fs.step_response(ours).time
    check(fs.step_response(ours), control.step_response(theirs, times).outputs)
    check(fs.impulse_response(ours, times), control.impulse_response(theirs, times).outputs)
    with pytest.raises(fs.InputError, match="samples every"):
        fs.step_response(ours, [0.05])


def test_the_result():
    t, y = response = pickle.loads(pickle.dumps(fs.step_response("1/(s + 1)", sympy.pi)))
    assert (t[-1], y.shape) == (math.pi, (1001,))
    assert "1001 values" in repr(response)
    assert fs.step_response("1/(s + 1)", []).outputs.size == 0


@pytest.mark.parametrize(
    ("G", "arguments", "cause"),
    [
        ("K/s", {}, "symbols K"),
        ("exp(s)", {}, "not causal"),
        ("1/(s + 0.001j)", {}, "not real"),
        ("1/sqrt(1 - s)", {}, "not real"),
        ("exp(-s^1.5)", {}, "no response"),
        ("erf(s)", {}, "erf"),
        ("1/sqrt(1 + exp(-s))", {}, "delay inside"),
        ("1/s", {"times": [[1, 2]]}, "vector"),
        ("1/s", {"times": [1, math.nan]}, "finite"),
        ("1/s", {"times": -1}, "positive"),
        ("1/s", {"tolerance": 1e-20}, "tolerance"),
        ("1/s", {"initial_state": [1]}, "state space"),
    ],
)
def test_bad_input(G, arguments, cause):
    with pytest.raises(fs.InputError, match=cause):
        fs.step_response(G, **arguments)
