import math
import pickle

import control
import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

import fracsym as fs

FOPID = "0.6021 + 0.6187/s^1.3646 + 0.3105 s^0.7618"


def doubles(Gd):
    return [np.array(part, float) for part in Gd.coefficients(20)]


def taps(Gd, count):
    return signal.lfilter(*doubles(Gd), np.eye(1, count)[0])


def precise_taps(Gd, count):
    upper, lower = Gd.coefficients(60)
    known = []
    for k in range(count):
        memory = sum(c * y for c, y in zip(lower[1:], known[::-1], strict=False))
        known.append((upper[k] if k < len(upper) else 0) - memory)
    return known


def assert_digits(values, expected, digits=40):
    for value, wanted in zip(values, expected, strict=True):
        assert abs(value - wanted) <= abs(wanted) * mpmath.mpf(10) ** -digits


@pytest.fixture
def precise():
    with mpmath.workdps(60):
        yield


@pytest.mark.parametrize(
    ("rule", "scale"), [("euler", 1), ("bdf3", 11 / 6), ("tustin", 2), ("al-alaoui", 8 / 7)]
)
def test_an_operator_is_its_scaled_coefficients(rule, scale):
    gain = (scale / 0.01) ** 0.3
    upper, lower = (np.array(part, float) for part in fs.cfe(0.3, 4, rule))
    assert_allclose(doubles(fs.discretize("s^0.3", 0.01, rule, n=4)), [gain * upper, lower])
    fir = fs.discretize("s^0.3", 0.01, rule, expansion="maclaurin", n=9)
    assert_allclose(doubles(fir)[0], gain * np.array(fs.maclaurin(0.3, 9, rule), float))
    iir = fs.discretize("s^0.3", 0.01, rule, expansion="maclaurin", n=9, inverted=True)
    assert_allclose(doubles(iir)[1], np.array(fs.maclaurin(-0.3, 9, rule), float))
    assert_allclose(doubles(iir)[0], [gain])


def test_symbols_stay():
    K, a, T = sympy.symbols("K a T")
    upper, lower = fs.discretize("K s^a", T, n=1).coefficients()
    assert [sympy.simplify(c / (K * (2 / T) ** a)) for c in upper] == [1, -a]
    assert lower == [1, a]
    general = fs.discretize("K/(tau s + 1)", T, "zoh").subs({"K": 2, "tau": 3, "T": 0.1})
    assert_allclose(doubles(general), doubles(fs.discretize("2/(3 s + 1)", 0.1, "zoh")))
    lumped = fs.discretize("1/(s^0.5 + K)", 0.5, n=1, form="lumped").subs({"K": 3})
    assert_allclose(taps(lumped, 3), [0.2, 0.08, -0.008])


MODELS = {
    FOPID: lambda s, q: (
        q("0.6021") + q("0.6187") / s ** q("1.3646") + q("0.3105") * s ** q("0.7618")
    ),
    "1/(s^(pi/2) + 1)": lambda s, q: 1 / (s ** (mpmath.pi / 2) + 1),
    "((1 + 2 s)/(1 + s/5))^0.7": lambda s, q: ((1 + 2 * s) / (1 + s / 5)) ** q("0.7"),
    "exp(-sqrt(s))/(s + 1)": lambda s, q: mpmath.exp(-mpmath.sqrt(s)) / (s + 1),
    "tanh(sqrt(s))/sqrt(s)": lambda s, q: mpmath.tanh(mpmath.sqrt(s)) / mpmath.sqrt(s),
}


@pytest.mark.filterwarnings("ignore::fracsym.AccuracyWarning")
@pytest.mark.parametrize("model", MODELS)
def test_every_form_starts_with_the_true_series(model, precise):
    true = mpmath.taylor(lambda x: MODELS[model](20 * (1 - x) / (1 + x), mpmath.mpf), 0, 4)
    for form in ("piecewise", "lumped"):
        for expansion, n in (("cfe", 2), ("maclaurin", 4)):
            for inverted in (False, True):
                Gd = fs.discretize(
                    model, 0.1, expansion=expansion, n=n, form=form, inverted=inverted
                )
                assert_digits(precise_taps(Gd, 5), true)
                assert form == "piecewise" or max(map(len, Gd.coefficients(5))) == n + 1


def test_a_long_lumped_filter_is_the_implicit_scheme():
    Gd = fs.discretize("1/(s^0.5 + 1)", 0.1, "bdf2", expansion="maclaurin", n=1200, form="lumped")
    lower = np.array(fs.maclaurin(0.5, 1200, "bdf2", digits=17), float) * 15**0.5
    lower[0] += 1
    assert_allclose(doubles(Gd)[0], signal.lfilter([1], lower, np.eye(1, 1201)[0]), rtol=1e-10)
    assert pickle.loads(pickle.dumps(Gd)) == Gd


def test_the_integer_part_is_split_off():
    def integrators(order, **options):
        return fs.discretize(fs.s**order, 0.01, n=3, **options).zpk(10)[1].count(1)

    assert [integrators(-4 / 3), integrators(-0.5), integrators(-0.5, split="floor")] == [1, 0, 1]


def test_a_rule_of_the_users():
    assert fs.discretize("s^0.5", 0.1, "2 (z - 1)/(z + 1)") == fs.discretize("s^0.5", 0.1)
    assert_allclose(doubles(fs.discretize("1/(s + 1)", 0.1, "z - 1")), [[0, 0.1], [1, -0.9]])


@pytest.mark.parametrize(
    ("rule", "method"),
    [("tustin", "bilinear"), ("euler", "backward_diff"), ("zoh", "zoh"), ("step", "zoh"),
     ("impulse", "impulse")],
)  # fmt: skip
@pytest.mark.parametrize(
    "model",
    [([2], [1, 3]), ([1, 2], [1, 1, 4]), ([1], [1, 3, 3, 1]), ([1], [1, 0, 0, 0]),
     ([1, -1, 2], [1, 2, 3, 1, 0])],
)  # fmt: skip
def test_integer_order_against_scipy(rule, method, model):
    upper, lower, _ = signal.cont2discrete(model, 0.3, method)
    wanted = signal.lfilter(upper[0], lower, np.eye(1, 12)[0])
    assert_allclose(taps(fs.discretize(fs.tf(*model), 0.3, rule), 12), wanted, atol=1e-11)


@settings(max_examples=10)
@given(st.integers(0, 45), st.sampled_from(["(s + 2)/(s + 1)", "1/(s^2 + s + 3)", "s/(s + 1)^3"]))
def test_a_hold_is_exact_for_any_delay(hundredths, model):
    delay = hundredths / 100
    upper, lower = ([float(c) for c in sympy.Poly(p, fs.s).all_coeffs()] for p in
                    (fs.tf(model).num, fs.tf(model).den))  # fmt: skip
    fine = np.concatenate(
        [np.zeros(hundredths), signal.step((upper, lower), T=np.arange(200) / 100)[1]]
    )
    Gd = fs.discretize(fs.tf(model, delay=delay), 0.2, "zoh")
    assert_allclose(np.cumsum(taps(Gd, 10)), fine[:200:20], atol=1e-12)


def test_a_hold_of_branches_with_different_delays():
    Gd = fs.discretize("(1 - exp(-0.25 s))/s", 0.1, "zoh")
    assert_allclose(np.cumsum(taps(Gd, 6)), [0, 0.1, 0.2, 0.25, 0.25, 0.25], atol=1e-15)


def test_a_hold_of_poles_far_past_the_sampling_frequency(precise):
    Gd = fs.discretize("10^13/((s + 1) (s + 10^6) (s + 10^7))", 1, "zoh")
    slow = mpmath.mpf(10**13) / ((10**6 - 1) * (10**7 - 1))
    assert_digits(
        np.cumsum(precise_taps(Gd, 4))[1:], [1 - slow * mpmath.exp(-k) for k in (1, 2, 3)]
    )


def test_matched_poles():
    upper, lower = [1, 3, 5], [1, 2, 3, 1]
    wanted = control.sample_system(control.tf(upper, lower), 0.2, "matched")
    assert_allclose(fs.discretize(fs.tf(upper, lower), 0.2, "matched")(0.3j), wanted(0.3j))
    zeros, poles, _ = fs.discretize("5/(s (s + 1)^2)", 0.2, "matched").zpk()
    assert zeros == [-1, -1]
    assert sorted(poles) == [sympy.exp(-sympy.Rational(1, 5))] * 2 + [1]
    slow = fs.frequency_response(fs.discretize("5/(s (s + 1)^2)", 0.2, "matched"), [1e-6])
    assert_allclose(abs(slow), 5e6)


def test_prewarping_keeps_one_frequency():
    Gd = fs.discretize("1/(s^2 + 0.1 s + 100)", 0.1, prewarp=10)
    assert_allclose(Gd(np.exp(1j)), 1 / 1j)
    assert_allclose(fs.discretize("s^0.5", 0.1, n=20, prewarp=10)(np.exp(1j)), 10j**0.5, rtol=1e-8)


@pytest.mark.parametrize("delay", [0.03, 0.17, 0.3, 1.25])
def test_a_delay_under_a_rule_is_all_pass(delay):
    omega = np.array([1e-3, 20])
    response = fs.frequency_response(fs.discretize(fs.tf(1, delay=delay), 0.1), omega)
    assert_allclose(abs(response), 1)
    assert_allclose(-np.angle(response[0]) / omega[0], delay, rtol=1e-8)


def test_time_matched_filters_as_corrected():
    def fir(model, rule):
        return doubles(fs.discretize(model, 0.01, rule, expansion="maclaurin", n=100))[0]

    times = 0.01 * np.arange(1, 101)
    impulse, step = fir("s^-0.5", "impulse"), fir("s^0.5", "step")
    assert_allclose(impulse[1:], 0.01 / np.sqrt(np.pi * times))
    assert_allclose(np.cumsum(step)[1:], 1 / np.sqrt(np.pi * times))
    assert_allclose(impulse[0] + impulse[1], 0.1 / math.gamma(1.5))
    assert round(impulse.sum(), 3) == 1.105  # the step response at t = 1
    assert round(step @ (1 - np.r_[0, times]), 4) == 1.1278  # the ramp response at t = 1


@pytest.mark.parametrize(("expansion", "n"), [("maclaurin", 20), ("cfe", 10)])
def test_a_step_matched_model(expansion, n, precise):
    Gd = fs.discretize("exp(-0.25 s)/(s^0.5 + 1)", 0.1, "step", expansion=expansion, n=n)
    times = [(mpmath.mpf(k) - 2.5) / 10 for k in range(3, 24)]
    wanted = [0, 0, 0] + [1 - mpmath.exp(t) * mpmath.erfc(mpmath.sqrt(t)) for t in times]
    assert_digits(np.cumsum(precise_taps(Gd, 24)), wanted)


def test_inverted_and_piecewise_time_matching():
    options = {"expansion": "maclaurin", "n": 8}
    integral = fs.discretize("s^-0.5", 0.1, "impulse", **options)
    assert_allclose(
        fs.discretize("s^0.5", 0.1, "impulse", inverted=True, **options)(2j), 1 / integral(2j)
    )
    piecewise = fs.discretize("s/(s^0.5 + 1)", 0.1, "step", form="piecewise", **options)
    half = fs.discretize("s^0.5", 0.1, "step", **options)
    assert_allclose(piecewise(2j), 10 * (1 - 1 / 2j) / (half(2j) + 1))


def test_step_matching_without_a_closed_form():
    with pytest.warns(fs.AccuracyWarning, match="simulation"):
        Gd = fs.discretize("exp(-sqrt(s))", 0.25, "step", expansion="maclaurin", n=40)
    wanted = [math.erfc(0.5 / math.sqrt(0.25 * k)) for k in range(1, 41)]
    assert_allclose(np.cumsum(doubles(Gd)[0])[1:], wanted, atol=1e-8)


@pytest.mark.parametrize("rule", ["tustin", "zoh", "matched"])
def test_forty_poles_stay_factored(rule):
    G = fs.approximate("s^0.5", band=(1e-3, 1e3), n=40)
    Gd = fs.discretize(G, 1e-4, rule)
    assert len(Gd.args[0].args) > 40
    omega = np.array([1e-3, 1.0])
    assert_allclose(fs.frequency_response(Gd, omega), fs.frequency_response(G, omega), rtol=2e-3)


def test_several_inputs_and_a_state_space():
    assert fs.discretize([["1/s", "s^0.5"]], 0.1) == [
        [fs.discretize(G, 0.1) for G in ("1/s", "s^0.5")]
    ]
    system = fs.ss([[-1]], [[1]], [[1]], [[0]], 0.5)
    assert fs.discretize(system, 0.1) == fs.discretize("1/(s^0.5 + 1)", 0.1)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("s^0.5", {"rule": "simpson"}, "diverges"),
        ("s^0.05", {"rule": "simpson", "expansion": "maclaurin", "n": 2}, "diverges"),
        ("1/(s + 1)", {"rule": "simpson"}, "unstable"),
        ("1/(s + 30)", {"rule": "z - 1"}, "unstable"),
        ("1/(s - 1)", {"rule": "zoh"}, "unstable"),
        ("s^1.5", {"split": False}, "unstable"),
        ("s^1.5", {}, "z = -1"),
        ("s^1.5", {"expansion": "maclaurin"}, "still grow"),
        ("s^0.5", {"rule": "impulse"}, "not integrable"),
        ("s + s^0.5", {"rule": "step"}, "not integrable"),
        ("1/(s^0.5 + exp(-2 s))", {"form": "lumped"}, "delay of 20 samples"),
    ],
)
def test_warnings(model, options, words):
    with pytest.warns(fs.AccuracyWarning, match=words) as caught:
        fs.discretize(model, 0.1, **options)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("s^0.5", {"dt": 0}, "dt must be positive"),
        ("s^0.5", {"dt": 1j}, "dt must be positive"),
        ("s^0.5", {"rule": "zoh"}, "call approximate"),
        ("s^0.5", {"rule": "foh"}, "choose from .* zoh"),
        ("s^0.5", {"rule": "z - 1"}, "not causal"),
        ("s^0.5", {"expansion": "taylor"}, "expansion must be"),
        ("s^0.5", {"form": "whole"}, "form must be"),
        ("s^0.5", {"n": -1}, "n must be"),
        ("s^0.5", {"rule": "euler", "prewarp": 1}, "tustin"),
        ("s^0.5", {"prewarp": 40}, "Nyquist"),
        ("(1 - s)^0.5", {}, "branch cut"),
        ("(s - 20)^0.5", {}, "no series at s = 20"),
        ("1/(s - 20)", {}, "not causal"),
        ("s + 1", {"rule": "zoh"}, "improper"),
        ("exp(s)", {}, "not causal"),
        ("exp(-L s)", {}, "substitute numbers"),
        ("1/(s + exp(-s))", {"rule": "zoh"}, "open loop"),
        ("1/(s^2 + 400 pi^2)", {"rule": "matched"}, "another dt"),
    ],
)
def test_refusals(model, options, words):
    with pytest.raises(fs.InputError, match=words):
        fs.discretize(model, **{"dt": 0.1, **options})
