import numpy as np
import pytest
from scipy import special

import fracsym as fs

loop = fs.simulate.sampled_loop
DT = 0.1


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


@pytest.mark.parametrize(
    "C",
    [
        fs.dtf(1, "1 - 1/z^20", DT),
        fs.discretize("1 + 1/s + s/(s^2 + 1) + s/(s^2 + 9) + s/(s^2 + 25)", DT),
    ],
)
def test_many_resonances_do_not_wind_up(C):
    def released(guard):
        resonance = np.angle(np.array(C.zpk(15)[1], complex))
        reference = np.cos(resonance[resonance > 0].min() * np.arange(4000))
        reference[3000:] = 0
        return loop(C, 0, reference=reference, limits=(-1, 1), anti_windup=guard).control[-500:]

    # An undamped pole rings on. Clipped a quarter of the time, a sine is 8 % above the limit.
    assert np.mean(abs(released(True)) == 1) < 0.25 < 0.75 < np.mean(abs(released(False)) == 1)


@pytest.mark.parametrize(
    "C", ["1/(s + 1)^5", "1/((s^2 + 0.5 s + 1)(s^2 + 1.9 s + 1))", "(1 + 1/s)/(s + 2)^4"]
)
def test_a_controller_with_much_lag_comes_to_rest_after_saturation(C):
    reference = np.repeat([50.0, 0], 1000)
    run = loop(fs.discretize(C, DT), 0, reference=reference, limits=(-1, 1))
    assert run.control[999] == 1 and np.ptp(run.control[-300:]) < 1e-6


def test_limits_that_are_not_reached_cost_a_chain_of_integrators_no_digits():
    C, expected = fs.dtf(1, "(1 - 1/z)^5", 1), 0.1 * special.comb(np.arange(2000) + 5, 5)
    for controller in (C, [C]):  # in the kernel, and in Python
        run = loop(controller, 0, 1999, reference=0.1, limits=(None, 1e30))
        assert run.control == pytest.approx(expected, rel=1e-12)


def test_a_truncated_integral_does_not_wind_up():
    C = fs.discretize("1 + 1/s^0.8", DT, "euler", expansion="maclaurin", n=400)
    reference = np.r_[np.full(500, 5.0), -0.1]
    assert loop(C, 0, reference=reference, limits=(-1, 1)).control[-1] < 1
