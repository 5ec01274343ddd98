import math
import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import fracsym as fs
from fracsym import feedback, is_stable, pid, s, stability, tf

# Valério 2005, eqs. 6.96 and 6.104
LAG, DIFFUSION = "exp(-0.1 s)/(1 + s)", "exp(-0.5 s)/(1 + sqrt(s))"


def closed(controller, plant):
    return feedback(tf(controller) * tf(plant))


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("1/(s - s^0.5 + 1)", True),
        ("1/(s - 2 s^0.5 + 2)", False),
        ("1/(s - 1.5 s^0.5 + 1)", False),
        ("1/(0.8 s^2.2 + 0.5 s^0.9 + 1)", True),
        ("1/(s^1.5 - 0.7937 s^0.5 + 1)", True),
        ("1/(s^1.5 - 2^(-1/3) s^0.5 + 1)", False),
        ("1/(s^1.5 - 0.7938 s^0.5 + 1)", False),
        ("1/(s - (2 - 1e-40) s^0.5 + 2)", True),
        ("1/(s^2 + 1)", False),
        ("1/(s^1.9999999999 + 1)", True),
        ("1/(s^2.0000000001 + 1)", False),
        ("1/(s^pi + 1)", False),
        ("1/(s^0.001 - 2)", False),
        ("(s^0.5 - 1)/((s - 1)(s + 2))", True),
        ("(s - 2 s^0.5 + 2)/(s^2 + 4)", True),
        ("(s^0.5 - 1)/(s - 1)^2", False),
        ("(1 - exp(-s))/s", True),
        ("(1 - exp(-2 pi s))/(s^2 + 1)", True),
        ("(1 - exp(-6.28 s))/(s^2 + 1)", False),
        ("K exp(-L s)/(s^0.5 + 1)", True),
        (0, True),
    ],
)
def test_matignons_test_is_exact_on_the_boundary_and_cancels(model, expected):
    assert is_stable(model) is expected


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (feedback("exp(-0.7853981633974483 s)/s^1.5"), True),
        (feedback("exp(-0.7853981633974484 s)/s^1.5"), False),
        ("1/(s + (pi/2) exp(-s))", False),
        ("1/(s^(pi/2) + s^(sqrt(2)/2) + 1)", True),
        (feedback("23.14 exp(-sqrt(s))"), True),  # up to a gain of exp(pi)
        (feedback("23.15 exp(-sqrt(s))"), False),
        (feedback("11.59/cosh(sqrt(s))"), True),  # up to cosh(pi)
        (feedback("11.6/cosh(sqrt(s))"), False),
        (feedback("18.8/(1 + s)^2.5"), True),  # up to cos(pi/2.5)^-2.5 = 18.838
        (feedback("18.9/(1 + s)^2.5"), False),
        (feedback("1.57e-8 exp(-1e8 s)/s"), True),
        ("1/(1 + 0.999999 exp(-s))", True),
        ("1/(1 + 0.6 exp(-s) + 0.6 exp(-2 s))", True),
        ("1/(1 + 0.6 exp(-s) + 0.6 exp(-sqrt(2) s))", False),
        ("(s + exp(-2 s))/(s^2 + s + (s + 1) exp(-2 s))", True),
        (closed(pid(kp=1, ki=0.5, lam=1.234e-14), LAG), True),
        (closed(pid(kp=1, ki=-1e-18, lam=0.0123), LAG), False),
        (closed(pid(kp=1, kd=0.2, mu=1 - 1e-13), LAG), True),
        (closed(pid(kp=1, kd=0.2, mu=1 + 1e-13), LAG), False),
    ],
    ids=str,
)
def test_known_limits_of_delays_and_implicit_terms(model, expected):
    assert is_stable(model) is expected


@pytest.mark.parametrize(
    ("model", "reason", "count"),
    [
        ("s^0.5", "improper", 0),
        ("exp(s)/(s + 1)", "not causal", 0),
        ("1/(s + 1 - exp(-s))", "unbounded at s = 0", 1),
        ("exp(-s^1.5)", "grows exponentially", 0),
        ("1/(s - 1)^0.5", "branch point", 1),
        ("1/(1 + 2 exp(-s))", "neutral type", math.inf),
        ("1/(s + 200 exp(-s))", "a pole on or right", 64),  # a pair for each 2 pi past pi/2
        ([["1/(s + 1)", "1/(s^0.5 - 1)"]], "in entry [0, 1]", 1),
    ],
)
def test_reasons(model, reason, count):
    report = stability(model)
    assert not report
    assert reason in report.reason
    assert report.count == count
    assert pickle.loads(pickle.dumps(report)) == report


@pytest.mark.parametrize(
    ("controller", "plant", "kind"),
    [
        ("1.2507 + 1.3106/s^1.123 - 0.2589 s^0.1533", LAG, "retarded"),
        ("12 + 60/s + 0.6 s", LAG, "neutral"),
        ("1.4098 + 1.6486/s^1.1011 - 0.2139 s^0.1855", DIFFUSION, "retarded"),
    ],
    ids=["6.98", "6.99", "6.106"],
)
def test_valerios_stable_loops(controller, plant, kind):
    report = stability(closed(controller, plant))
    assert (report.stable, report.delay_type) == (True, kind)


def test_valerios_advanced_loops():
    report = stability(closed("0.6021 + 0.6187/s^1.3646 + 0.3105 s^1.0618", DIFFUSION))
    assert (report.stable, report.delay_type, report.count) == (False, "advanced", math.inf)
    assert report.poles[1] == pytest.approx(0.749 + 20.68j, abs=5e-3)
    report = stability(closed("0.4448 + 0.5158/s^1.4277 + 0.2045 s^1.0202", LAG))
    assert (report.stable, report.delay_type) == (False, "advanced")
    assert report.onset == pytest.approx(0.2045 ** (-1 / 0.0202), rel=1e-9)
    assert "1.33e+34 rad/s" in str(report)


@pytest.mark.parametrize("seed", range(4))
def test_the_verdict_turns_at_the_gain_margin(seed):
    rng = np.random.default_rng(seed)
    kp, ki, lam, order, lag = rng.uniform([0.5, 0.05, 0.4, 0.6, 0.1], [1, 0.2, 1, 1.4, 0.5])
    plant = tf(1 / (s**order + 1) if seed % 2 else (s + 1) ** -order, delay=lag)
    loop = pid(kp=kp, ki=ki, lam=lam) * plant
    gain = fs.margin(loop).gm
    assert is_stable(feedback(loop * (gain * (1 - 1e-11))))
    assert not is_stable(feedback(loop * (gain * (1 + 1e-11))))


@given(st.lists(st.integers(-3, 9).filter(bool), min_size=2, max_size=5), st.integers(2, 18))
def test_counting_agrees_with_the_angles_of_roots(coefficients, tenths):
    order = sympy.Rational(tenths, 10)
    clearance = np.abs(np.angle(np.roots(coefficients[::-1]))).min() - float(order) * np.pi / 2
    polynomial = sum(c * s ** (k * order) for k, c in enumerate(coefficients))
    if abs(clearance) > 1e-4:
        assert is_stable(1 / polynomial) == (clearance > 0)
        assert is_stable(1 / (polynomial + 1e-20 * sympy.exp(-s))) == (clearance > 0)


def test_a_state_space_is_judged_by_its_hidden_modes_too():
    system = fs.ss([[-1, 0], [0, 1]], [[1], [0]], [[1, 1]], 0, 0.5)
    assert is_stable(tf(system))
    assert stability(system).poles == (1,)


def test_a_matrix_loop_has_the_gain_limit_of_its_eigenvalues():
    def loop(gain):  # the limit of exp(-s)/s is pi/2
        return feedback(tf([[2, 1], [1, 2]]) * tf("exp(-s)/s") * gain)

    assert is_stable(loop(0.523))
    assert not is_stable(loop(0.524))


@pytest.mark.parametrize(
    ("model", "message"),
    [("1/(s + exp(-L s))", "depends on L"), ("1/(s^a + 1)", "depends on a"), ("erfc(s)", "erfc")],
)
def test_no_proof_is_an_error(model, message):
    with pytest.raises(fs.UndecidedError, match=message):
        is_stable(model)


@pytest.mark.parametrize(
    ("plant", "controller", "reason"),
    [
        ("1/(s^0.5 - 1)", "(s^0.5 - 1)/s^0.5", "pole of the plant"),
        ("exp(-0.1 s)/(s^1.123456789012 - 1)", "(s^1.123456789012 - 1)/(s + 1)^2", "of the plant"),
        ("(s - 1)/(s + 1)^2", "1/(s - 1)", "pole of the controller"),
        ("s/(s + 1)^2", "1/s", "pole of the controller"),
        (LAG, 20, "closed loop is not stable"),
        (LAG, "12 + 60/s + 0.6 s", None),
        ("exp(-0.1 s)/(s^0.9 - 1)", 3, None),
        ([["1/(s - 1)", 0], [0, "1/s"]], [["(s - 1)/s", 0], [0, 1]], "pole of the plant"),
    ],
)
def test_internal_stability(plant, controller, reason):
    report = fs.internal_stability(plant, controller)
    assert report.stable == (reason is None)
    assert (reason or "is stable") in report.reason


def test_the_region_of_a_pi_controller_is_rouths():
    region = fs.stability_region("1/(s + 1)^3", "kp + ki/s", {"kp": (-2, 9), "ki": (-1, 3)})
    kp, ki = np.meshgrid(region.x, region.y)
    clearance = np.minimum(ki, (1 + kp) * (8 - kp) / 9 - ki)
    is_proportional = (ki == 0) & (kp > -1) & (kp < 8)
    assert (region.stable == ((clearance > 1e-12) | is_proportional)).all()


def test_the_region_of_a_gain_and_a_delay():
    over = {"K": (0.5, 2), "L": (0.3, 1.2)}
    region = fs.stability_region("exp(-L s)/s^1.5", "K", over, points=5)
    gain, lag = np.meshgrid(region.x, region.y)
    assert (region.stable == (lag * gain ** (2 / 3) < np.pi / 4)).all()


@pytest.mark.parametrize(
    ("over", "message"),
    [
        ({"kp": (0, 1)}, "two ranges"),
        ({"kp": (0, 1), "kd": (0, 1)}, "free symbols"),
        ({"kp": (1, 0), "ki": (0, 1)}, "must rise"),
    ],
)
def test_bad_ranges(over, message):
    with pytest.raises(fs.InputError, match=message):
        fs.stability_region(LAG, "kp + ki/s", over)
