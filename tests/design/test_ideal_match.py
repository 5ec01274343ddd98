import math
import pickle

import numpy as np
import pytest
from scipy.integrate import quad

import fracsym as fs
from fracsym import design
from fracsym.design.pid_loops import PidLoops
from fracsym.design.plant_curve import PlantCurve


@pytest.mark.parametrize(
    ("lags", "order", "crossover", "gains", "ise"),
    [
        (2, 1.5, 0.6, (0.450857, 0.445662, 1.046487), 0.06968032),
        (3, 1.5, 0.6, (1.154536, 1.023360, 1.100711), 0.04019515),
        (4, 1.5, 0.6, (1.690647, 1.425240, 1.557507), 0.03759077),
        (3, 1.5, 0.8, (1.911111, 1.143708, 0.901866), 0.01823312),
        (4, 4 / 3, 0.5, (1.375113, 1.705109, 1.717542), 0.03704964),
    ],
)
def test_the_optima_of_barbosa(lags, order, crossover, gains, ise):
    found = design.match_ideal_loop(f"1/(s + 1)^{lags}", order, crossover)
    assert tuple(found.parameters.values()) == pytest.approx(gains, abs=1e-6)
    assert found.details["ISE"] == pytest.approx(ise, abs=1e-8)
    assert found.stable


@pytest.mark.parametrize(
    ("lags", "order", "crossover", "printed", "figures"),
    [
        (2, 1.5, 0.6, (0.4519, 0.4452, 1.0510), (0.6278, 44.68)),
        (4, 4 / 3, 0.5, (1.3774, 1.7030, 1.7187), (0.4732, 55.55)),
    ],
)
def test_the_printed_gains_are_near_the_optima(lags, order, crossover, printed, figures):
    found, (K, Ti, Td) = design.match_ideal_loop(f"1/(s + 1)^{lags}", order, crossover), printed
    assert tuple(found.parameters.values()) == pytest.approx(printed, rel=0.005)
    theirs = design.assess(found.plant, fs.pid(kp=K, ki=K / Ti, kd=K * Td))
    assert (theirs.crossover, theirs.phase_margin) == pytest.approx(figures, rel=2e-4)


def test_an_inner_delay_limits_the_derivative():
    curve = PlantCurve(fs.tf("exp(-s)/(s + 1 + 0.5 exp(-s))"))
    assert PidLoops(curve, 0.5, 1.4).highest_derivative == 1


def test_the_optimum_follows_the_plants_gain_and_time_scale():
    found = design.match_ideal_loop("-5/(1e-4 s + 1)^3", 1.5, 8000, workers=2)
    expected = {"K": -1.911111 / 5, "Ti": 1.143708e-4, "Td": 0.901866e-4}
    assert found.parameters == pytest.approx(expected, rel=2e-6)
    assert pickle.loads(pickle.dumps(found)) == found


def test_a_fractional_pid_finds_the_exact_match():
    found = design.match_ideal_loop("1/(s (s + 1))", 1.4, 2, fractional=True)
    expected = {"kp": 0, "ki": 2**1.4, "kd": 2**1.4, "lam": 0.4, "mu": 0.6}
    assert found.parameters == pytest.approx(expected, abs=1e-6)


def test_an_unstable_plant_with_a_delay():
    found = design.match_ideal_loop("exp(-0.2 s)/(s - 1)", 1.4, 2.5)

    def ise(K, Ti, Td):
        def square(omega):
            s = 1j * omega
            loop = K * (1 + 1 / (Ti * s) + Td * s) * np.exp(-0.2 * s) / (s - 1)
            return abs(1 / (1 + loop) - 1 / (1 + (2.5 / s) ** 1.4)) ** 2 / omega**2 / math.pi

        turn, echo = 10 * math.pi, (K * Td) ** 2
        head = sum(quad(square, k * turn, (k + 1) * turn)[0] for k in range(40))
        return head + echo / (1 - echo) / (40 * turn * math.pi)

    best = np.array(list(found.parameters.values()))
    assert found.stable
    assert found.details["ISE"] == pytest.approx(ise(*best), rel=1e-5)
    assert min(ise(*best * (1 + x)) for x in 0.01 * np.vstack((np.eye(3), -np.eye(3)))) > ise(*best)


@pytest.mark.parametrize("plant", ["1/s^2", "(1 - 0.5 s)/(s + 1)^2"])
def test_an_optimum_on_the_edge_of_stability_stays_inside(plant):
    assert design.match_ideal_loop(plant, 1.33, 0.28, fractional=True).stable


def test_a_derivative_that_a_delay_forbids_is_left_out():
    found = design.match_ideal_loop("exp(-0.5 s)/(1 + s^0.5)", 1.4, 1)
    assert found.stable
    assert found.parameters["Td"] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("1/(s + 1)", 2, 1), "order must lie between"),
        (("1/(s + 1)", 1.5, 0), "crossover must be positive"),
        (("K/(s + 1)", 1.5, 1), "symbols K"),
        (("0", 1.5, 1), "plant is zero"),
        (("exp(s)/s", 1.5, 1), "not causal"),
        (([["1/s", "1/s"]], 1.5, 1), "one input and one output"),
        (("s/(s + 1)^3", 1.5, 1), "zero at s = 0"),
        (("(s - 1)/((s - 2)(s + 1))", 1.5, 1), "no PID"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(fs.InputError, match=message):
        design.match_ideal_loop(*arguments)
