import math

import numpy as np
import pytest
import sympy
from scipy import optimize, signal

import fracsym as fs
from fracsym import design

JW = 1j * np.geomspace(1e-4, 1e3, 200001)


def margins_of(found):
    """The phase margin and the sensitivity peak, on a dense grid."""
    loop = sympy.lambdify(fs.s, found.plant.expr * found.controller.expr)(JW)
    crossing = np.flatnonzero(np.diff(np.abs(loop) > 1))
    return np.angle(-loop[crossing], deg=True).min(), np.abs(1 / (1 + loop)).max()


def test_a_delayed_integrator_has_the_known_least_ise():
    """With x = k L, the ISE is L cos(x)/(2 x (1 - sin(x))), which is least where x = cos(x)."""
    delay, x = 1e-6, optimize.brentq(lambda x: x - math.cos(x), 0, 1)
    found = design.tune_template(sympy.exp(-delay * fs.s) / fs.s, "k", horizon=math.inf)
    assert found.parameters["k"] * delay == pytest.approx(x, rel=1e-3)
    assert found.details["ISE"] / delay == pytest.approx(0.5 / (1 - math.sin(x)), rel=1e-6)


@pytest.mark.parametrize(
    ("criterion", "power", "weight"), [("ISE", 2, 0), ("IAE", 1, 0), ("ITSE", 2, 1), ("ITAE", 1, 1)]
)
def test_each_criterion_against_a_search_on_partial_fractions(criterion, power, weight):
    times = np.linspace(0, 30, 6001)

    def cost(gains):
        den = np.polyadd([1, 3, 3, 1, 0], gains)
        residues, poles, _ = signal.residue([1, 3, 3, 1], den)
        errors = np.abs(np.exp(np.outer(times, poles)) @ residues)
        return np.trapezoid(errors**power * times**weight, times)

    found = design.tune_template("1/(s + 1)^3", "kp + ki/s", criterion, horizon=30)
    gains = [found.parameters[x] for x in ("kp", "ki")]
    assert found.details[criterion] == pytest.approx(cost(gains), rel=1e-4)
    assert cost(gains) < 1.001 * optimize.minimize(cost, [1, 0.3], method="Nelder-Mead").fun


def test_tilt_integral_derivative_under_a_sensitivity_limit():
    plant, template = "exp(-0.5 s)/(s + 1)^2", "kt/s^(1/n) + ki/s + kd s"
    found = design.tune_template(plant, template, "IAE", sensitivity_peak=1.6, bounds={"n": (2, 3)})
    assert found.stable and 2 <= found.parameters["n"] <= 3
    assert 1.595 < margins_of(found)[1] <= 1.6


def test_fractional_lead_under_a_phase_margin():
    plant, template = "1/(s (s + 1) (0.1 s + 1))", "K ((1 + T s)/(1 + 0.05 T s))^a"
    found = design.tune_template(plant, template, phase_margin=55, bounds={"a": (0, 0.8)})
    assert found.stable and found.details["at_bounds"] == ["a"]
    assert margins_of(found)[0] == pytest.approx(55, abs=0.1) and found.phase_margin >= 55


def test_limits_with_known_gains():
    """The second-order loop overshoots by exp(-pi) at k = 1/2; the other is critical at k = 2."""
    found = design.tune_template("1/(s (s + 1))", "k", overshoot=100 * math.exp(-math.pi))
    assert 0.499 < found.parameters["k"] <= 0.5
    found = design.tune_template("-1/(s (s + 1)^2)", "k", gain_margin=10)
    assert -0.2 <= found.parameters["k"] < -0.1998


def test_no_overshoot_means_critical_damping_or_nearly():
    k = design.tune_template("1/(s (s + 1))", "k", overshoot=0).parameters["k"]
    assert k > 0.25 and math.exp(-math.pi / math.sqrt(4 * k - 1)) <= 1e-5


def test_a_narrow_notch_on_an_undamped_pole_cannot_hide_a_peak():
    template = "kp + ki/s + 9 s/(1 + 0.1 s)"
    found = design.tune_template("1/(s^2 + 1)", template, "IAE", sensitivity_peak=1.5)
    near = 1j * (1 + np.outer([-1, 1], np.geomspace(1e-9, 0.9, 2000)))
    loop = sympy.lambdify(fs.s, found.controller.expr)(near) / (near**2 + 1)
    assert found.stable and np.abs(1 / (1 + loop)).max() <= 1.5


def test_a_faint_integral_term_keeps_a_stable_sign():
    """A negative one would trim the gain, at the price of an unstable pole near s = 1e-200."""
    found = design.tune_template("exp(-s)/s", "0.75 + ki/s^0.01", bounds={"ki": (-0.01, 1)})
    assert found.stable and found.parameters["ki"] >= 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"phase_margin": 70}, "phase_margin = 70°"),
        ({"plant": "exp(-3 s)/(s - 1)"}, "stabilises the plant"),
        ({"horizon": math.inf}, "ISE is infinite"),
        ({"horizon": 0.1}, "longer than the delay"),
        ({"horizon": math.inf, "criterion": "IAE"}, "horizon"),
        ({"criterion": "MSE"}, "ise, iae"),
        ({"sensitivity_peak": 0.5}, "at least 1"),
        ({"bounds": {"q": (0, 1)}}, "q"),
        ({"bounds": {"k": (2, 1)}}, "leave no value"),
        ({"bounds": {"k": 1}}, r"\(low, high\)"),
        ({"bounds": {"k": (0, 1)}, "guess": {"k": 2}}, "outside"),
        ({"plant": "exp(s)"}, "causal"),
        ({"template": sympy.I * sympy.Symbol("k")}, "real coefficients"),
        ({"plant": "s/(s + 1)^3", "overshoot": 5}, "settles at 0"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(fs.InputError, match=message):
        design.tune_template(**{"plant": "exp(-0.2 s)/(s - 1)", "template": "k"} | change)
