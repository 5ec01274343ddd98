import re

import numpy as np
import pytest
import scipy.signal
from c_programs import compiled

import fracsym as fs

LOW_PASS = scipy.signal.butter(5, 0.3)
X = np.sin(np.arange(100.0) ** 2)


def biquad_cascade(coefficients, x):
    """The difference equation of CMSIS-DSP, in which the feedback terms are added."""
    for b0, b1, b2, a1, a2 in coefficients.reshape(-1, 5).astype(float):
        x = scipy.signal.lfilter([b0, b1, b2], [1, -a1, -a2], x)
    return x


@pytest.mark.parametrize(("dtype", "tolerance"), [("float", 1e-6), ("double", 1e-13)])
@pytest.mark.parametrize("gain", [1, 1e-60])
def test_cmsis_layout_runs_the_filter(dtype, tolerance, gain):
    model = gain * fs.dtf(*LOW_PASS, 1) * fs.dtf("z^-3", 1, 1)
    expected = scipy.signal.lfilter(np.r_[0, 0, 0, LOW_PASS[0]], LOW_PASS[1], X)
    output = biquad_cascade(fs.export.cmsis_coefficients(model, dtype), X)
    np.testing.assert_allclose(output / gain, expected, atol=tolerance)


def test_cmsis_source_holds_the_same_numbers(tmp_path):
    model = fs.dtf(*LOW_PASS, 1)
    library = compiled(tmp_path, fs.export.to_cmsis(model, "low"))
    stored = (np.ctypeslib.as_ctypes_type(np.float32) * 15).in_dll(library, "low_coefficients")
    assert list(stored) == list(fs.export.cmsis_coefficients(model))


def test_float_biquads_warn_where_they_fail():
    pi = fs.discretize(fs.approximate("2 + 3/s^0.5", band=(1e-3, 1e3), n=11), 1e-3)
    with pytest.warns(fs.AccuracyWarning, match="to_c"):
        coefficients = fs.export.cmsis_coefficients(pi)
    exact = fs.Filter(pi).process(step := np.ones(10**5))
    assert abs(biquad_cascade(coefficients, step) - exact).max() > 1e-3 * exact.max()


def test_too_many_sections():
    with pytest.raises(fs.LimitError, match="255"):
        fs.export.cmsis_coefficients(fs.dtf("z^-600", 1, 1))


def variables(script):
    found = re.findall(r"^G_(\w+) = \[?(.*?)\]?;", script.replace("...\n", ""), re.M | re.S)
    return {
        name: np.array([complex(x.replace("i", "j")) for x in text.replace(",", " ").split()])
        for name, text in found
    }


def test_matlab_script_has_the_filter_in_both_forms():
    model = fs.dtf(*LOW_PASS, 0.25) * fs.dtf("1/z", 1, 0.25)
    made = variables(fs.export.to_matlab(model, "G"))
    z = np.exp(0.7j)
    expected = scipy.signal.freqz(*LOW_PASS, [0.7])[1] / z
    assert made["dt"] == 0.25
    factored = made["gain"] * np.prod(z - made["zeros"]) / np.prod(z - made["poles"])
    sections = scipy.signal.sosfreqz(made["sos"].real.reshape(-1, 6), [0.7])[1]
    np.testing.assert_allclose([factored, sections], [expected] * 2, rtol=1e-12)


def test_matlab_script_has_long_taps_with_their_delay():
    taps = np.r_[0, 0, -1e-5 / np.arange(1, 50)]
    made = variables(fs.export.to_matlab(fs.dtf(taps, [1], 1), "G"))
    np.testing.assert_allclose(made["taps"], taps, rtol=1e-15)


@pytest.mark.parametrize("name", ["end", "zpk", "a;b", "a'"])
def test_bad_matlab_names(name):
    with pytest.raises(fs.InputError, match="name"):
        fs.export.to_matlab(fs.dtf([1], [1], 1), name)
