import numpy as np
import pytest
from scipy import signal
from scipy.optimize import curve_fit
from scipy.special import erfcx

import fracsym as fs
from fracsym.identify import fit_time

TIME = np.linspace(0, 20, 121)
NOISE = np.random.default_rng(0).normal(size=TIME.size)


def half_order_step(t, gain, constant):
    """Of gain/(1 + constant sqrt(s))."""
    return gain * (1 - erfcx(np.sqrt(np.maximum(t, 0)) / constant))


def test_uneven_times_over_four_decades():
    t = np.append(0, np.geomspace(1e-8, 1e-4, 40))
    fit = fit_time(t, 1, half_order_step(t, -5e4, 2e-3), "K/(1 + T s^a)")
    assert fit.parameters == pytest.approx({"K": -5e4, "T": 2e-3, "a": 0.5}, 1e-6)
    assert (fit.data.input_offset, fit.data.output_offset, fit.notes) == (0, 0, ())


def test_a_delay_and_an_operating_point_against_scipy():
    def output(t, gain, delay, constant, level):
        return level + 10 * half_order_step(t - 3 - delay, gain, constant)

    u, y = 50 + 10 * (TIME >= 3), output(TIME, 2, 1.25, 3, 80) + 0.05 * NOISE
    fit = fit_time(TIME + 1000, u, y, "K exp(-L s)/(1 + T sqrt(s))", hold="zoh")
    best, covariance = curve_fit(output, TIME, y, [2, 1.25, 3, 80])
    errors = np.sqrt(covariance.diagonal())
    assert fit.data.input_offset == 50
    assert (abs([*fit.parameters.values(), fit.data.output_offset] - best) < 0.2 * errors).all()
    np.testing.assert_allclose([*fit.standard_errors.values()], errors[:3], 0.1)
    assert fit.fit_percent == pytest.approx(
        100 * (1 - np.std(y - output(TIME, *best)) / y.std()), 1e-4
    )
    lower = fit.validate(
        TIME, u - 50, y - 7, input_offset=0, output_offset=fit.data.output_offset - 7
    )
    assert lower.fit_percent == pytest.approx(fit.fit_percent)
    np.testing.assert_allclose(fit.plot().axes[1].lines[0].get_ydata(), fit.residuals)


def test_feedthrough_with_a_held_input_and_a_rest_before_the_record():
    u = np.sign(NOISE) + 4
    y = signal.lsim(([1.5, 2.5], [3, 1]), u - 3.5, TIME, interp=False)[1]
    fit = fit_time(TIME, u, y, "D + K/(1 + T s)", hold="zoh", output_offset=0)
    assert fit.parameters == pytest.approx({"D": 0.5, "K": 2, "T": 3}, 1e-6)
    assert fit.data.input_offset == pytest.approx(3.5, 1e-6)


def test_a_record_that_grows_by_six_decades():
    fit = fit_time(TIME, 1, np.expm1(0.7 * TIME) / 0.7, "K/(s + p)")
    assert fit.parameters == pytest.approx({"K": 1, "p": -0.7}, 1e-6)


def test_a_record_that_starts_at_zero_gets_no_offset_to_hide_a_misfit():
    y = half_order_step(TIME - 3, 2, 3) + 0.001 * NOISE
    fit = fit_time(TIME, 1, y, "K/(1 + T s)")
    assert fit.data.output_offset == 0 and "pattern" in fit.notes[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"t": TIME[::-1]}, r"t\[1\]"),
        ({"u": 0}, "input_offset"),
        ({"u": NOISE * 1j}, "u must be real"),
        ({"y": np.ones(121)}, "constant"),
        ({"y": np.ones((121, 2))}, "vector"),
        ({"hold": "cubic"}, "zoh"),
        ({"output_offset": "auto"}, "output_offset"),
        ({"weights": -TIME}, "negative"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(fs.InputError, match=message):
        fit_time(**{"t": TIME, "u": 1, "y": NOISE, "template": "K/(1 + T s)"} | change)
