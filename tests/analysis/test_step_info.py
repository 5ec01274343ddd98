import math

import control
import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import erfcx

import fracsym as fs

LAG, TANK, HEAT = "exp(-0.1 s)/(1 + s)", "1/(4.32 s^2 + 19.1801 s + 1)", "exp(-0.5 s)/(1 + s^0.5)"


def figures(G, *keys, **options):
    info = fs.step_info(G, **options)
    return [info[key] for key in keys]


@pytest.mark.parametrize(
    ("order", "row"),
    [
        (1.1, [2.78761434368, 4.39836622460, 1.77941243572, 6.29608637264, 2.26313929821]),
        (1.5, [30.0195395167, 2.95335212112, 1.19253813680, 7.34377439122, 5.13129686621]),
        (1.9, [82.0750374996, 3.06604021952, 1.03957946657, 47.5626974941, 35.1989719424]),
    ],
)
def test_the_ideal_loop_against_its_power_series(order, row):
    G = f"1/(s^{order} + 1)"
    found = figures(G, "Overshoot", "PeakTime", "RiseTime", "SettlingTime")
    found += figures(G, "SettlingTime", SettlingTimeThreshold=0.05)
    assert found == pytest.approx(row, rel=1e-10)


@pytest.mark.parametrize(
    ("controller", "plant", "row"),
    [
        ("(0.4448 + 0.5158/s^1.4277 + 0.2045 s^1.0202)/(1 + s/1000)", LAG, "3.01 36.5 20.1"),
        ("1.2507 + 1.3106/s^1.123 - 0.2589 s^0.1533", LAG, "1.33 8.6 4.65"),
        ("12 + 60/s + 0.6 s", LAG, "0.02 97 0.65"),
        ("0.088 + 6.5185/s^0.6751 + 2.5881 s^0.6957", TANK, "2.55 36.0 15.14"),
        ("6.9928 + 12.4044/s^0.6 + 4.1066 s^0.7805", TANK, "1.49 18.7 5.85"),
        ("6.9928 + 12.4044/s^0.6 - 4.1066 s^0.7805", TANK, "0.95 42.6 7.06"),
        ("120 + 300/s + 12 s", TANK, "0.26 39.7 1.84"),
        ("1.4098 + 1.6486/s^1.1011 - 0.2139 s^0.1855", HEAT, "1.09 8.1 5.60"),
    ],
)
def test_valerio_tables_6_7_to_6_9_as_recomputed(controller, plant, row):
    loop = fs.feedback(fs.tf(controller) * fs.tf(plant))
    found = figures(loop, "RiseTime", "Overshoot", "SettlingTime", SettlingTimeThreshold=0.05)
    for value, printed in zip(found, row.split(), strict=True):
        assert abs(value - float(printed)) < 10.0 ** -len(printed.partition(".")[2])


@pytest.mark.parametrize(
    "G",
    [
        "1/s",
        "1/(s^2 + 1)",
        fs.feedback(f"(0.6021 + 0.6187/s^1.3646 + 0.3105 s^1.0618) {HEAT}"),
        fs.dtf([1], [1, -1], 1),
    ],
)
def test_a_model_that_is_not_stable_has_no_figures(G):
    with pytest.raises(fs.InputError, match="not stable"):
        fs.step_info(G)


def test_an_algebraic_tail():
    def when(gap):
        return brentq(lambda x: erfcx(x) - gap, 0, 100, xtol=1e-14) ** 2

    found = figures("1/(s^0.5 + 1)", "RiseTime", "SettlingTime", "Overshoot", "PeakTime")
    assert found == pytest.approx([when(0.1) - when(0.9), when(0.02), 0, math.inf], rel=1e-10)


def test_a_tail_of_tiny_order():
    (time,) = figures("1/(s^0.03 + 1)", "SettlingTime")
    assert fs.mittag_leffler(-(time**0.03), 0.03) == pytest.approx(0.02, rel=1e-9)


def test_a_late_echo_is_not_missed():
    found = figures("1/(s + 1) + 0.5 exp(-1000 s)/(s + 1)", "SettlingTime")
    assert found == pytest.approx([1000 + math.log(0.5 / 0.03)], rel=1e-12)


def test_jumps():
    found = figures(fs.feedback("0.5 exp(-s)"), "RiseTime", "Overshoot", "PeakTime", "SettlingTime")
    assert found == pytest.approx([0, 50, 1, 6])


def test_a_cancelled_unstable_pole():
    assert figures("(s - 1)/(s^2 - 1)", "RiseTime") == pytest.approx([math.log(9)], rel=1e-10)


def test_integer_orders_agree_with_python_control():
    ours = fs.step_info("(s - 3)/(s^2 + s + 1)")
    theirs = control.step_info(control.tf([1, -3], [1, 1, 1]), np.linspace(0, 12, 6001))
    assert list(ours) == list(theirs)
    assert ours == pytest.approx(theirs, rel=3e-3)


def test_discrete_models():
    theirs = control.step_info(control.tf([1, 0], [1, -1.5, 0.9], 0.1), np.arange(400) / 10)
    assert fs.step_info(fs.dtf([0, 1], [1, -1.5, 0.9], 0.1)) == pytest.approx(theirs)
    assert figures(fs.dtf([0, 0.5], [1, -0.5], 1), "PeakTime") == [math.inf]
    assert figures(fs.dtf([0, 0.5, 0.5], [1], 1), "PeakTime") == [2]


def test_matrices_and_a_final_value_of_zero():
    ((first, second),) = fs.step_info("[[s/(s + 1)^2, 2]]")
    assert math.isnan(first["RiseTime"])
    assert [first["Peak"], first["PeakTime"], second["Peak"]] == pytest.approx([1 / math.e, 1, 2])


@pytest.mark.parametrize("options", [{"SettlingTimeThreshold": 2}, {"RiseTimeLimits": (0.9, 0.1)}])
def test_bad_options(options):
    with pytest.raises(fs.InputError, match=next(iter(options))):
        fs.step_info("1/(s + 1)", **options)
