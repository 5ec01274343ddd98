import mpmath
import pytest
import sympy

import fracsym as fs
from fracsym import ideal_loop

FIGURES = ("overshoot", "peak_time", "rise_time", "time_constant", "settling_time")


# From the power series at 70 digits.
@pytest.mark.parametrize(
    ("order", "values"),
    [
        (1.1, (0.0278761434368, 4.39836622460, 1.77941243572, 0.989698115597, 6.29608637264)),
        (4 / 3, (0.159101595944, 3.12033772275, 1.33382371922, 1.00688591216, 6.79868549133)),
        (1.9, (0.820750374996, 3.06604021952, 1.03957946657, 1.15964024875, 47.5626974941)),
    ],
)
def test_figures(order, values):
    found = [float(getattr(ideal_loop, name)(order)) for name in FIGURES]
    assert found == pytest.approx(values, rel=1e-11)


def test_sixty_digits_against_the_series():
    with mpmath.workdps(80):
        order = mpmath.mpf(13) / 10

        def series(t, beta):
            return sum((-(t**order)) ** k * mpmath.rgamma(order * k + beta) for k in range(90))

        time = mpmath.findroot(lambda t: series(t, order), 3.19)
        assert abs(ideal_loop.peak_time(1.3).evalf(60) - time) < 1e-58
        assert abs(ideal_loop.overshoot(1.3).evalf(60) + series(time, 1)) < 1e-59


def test_the_settling_time_jumps_when_a_lobe_leaves_the_band():
    times = [float(ideal_loop.settling_time(order)) for order in (1.48635, 1.486351)]
    assert times == pytest.approx([5.523, 6.801], abs=0.01)


def test_inverses():
    order = ideal_loop.order_for_overshoot(0.210787354135)
    assert float(order) == pytest.approx(1.4, abs=1e-11)
    orders = ideal_loop.orders_for(lambda g: ideal_loop.settling_time(g, 2), 7.16858719305 / 2)
    assert [float(x) for x in orders][1] == pytest.approx(1.3, abs=1e-10)
    assert len(orders) == 3


def test_symbols_stay_in():
    g = sympy.Symbol("g")
    time = ideal_loop.rise_time(g, 10)
    assert sympy.lambdify(g, time)([1.5]) == pytest.approx([0.119253813680])
    assert time.subs(g, 1) == sympy.log(9) / 10


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("overshoot", [2.5], "at most 2"),
        ("peak_time", [1.5, 0], "positive"),
        ("order_for_overshoot", [20], "not a percentage"),
        ("fit", [11, 1.5], "12 to 17"),
    ],
)
def test_bad_input(name, arguments, message):
    with pytest.raises(fs.InputError, match=message):
        getattr(ideal_loop, name)(*arguments)
