import pickle
from functools import cache

import mpmath
import numpy as np
import pytest
import scipy.signal
import sympy
from filter_oracle import peak_error, precise_output
from hypothesis import given
from hypothesis import strategies as st

import fracsym as fs
from fracsym import z

NOISE = np.random.default_rng(1).standard_normal(60_000)
NANO = sympy.Rational(1, 10**9)


def model(expression):
    return fs.dtf(expression, 1, dt=1)


def from_sections(rows):
    return model(sympy.Mul(*(fs.dtf(row[:3], row[3:], 1).expr for row in rows)))


def oustaloup(order, poles, dt):
    return fs.discretize(fs.approximate(fs.s**order, band=(1e-3, 1e3), n=poles), dt)


MODELS = {
    "gain": lambda: model(3),
    "delay": lambda: model(z**-70),
    "few taps": lambda: fs.dtf(NOISE[:5], 1, 1),
    "lag": lambda: fs.dtf([1], [1, -0.5], 1),
    "integrators": lambda: model((z - 1) ** -4),
    "poles near 1": lambda: model(1 / sympy.prod(z - 1 + k * NANO for k in (1, 2, 3))),
    "poles past doubles": lambda: model(1 / (z - 1 + NANO**5) / (z - 1)),
    "repeated": lambda: model((100 - 99 / z) ** -12),
    "oscillators": lambda: fs.dtf([1], [1, -1.2, 1], 1) ** 3,
    "unstable": lambda: fs.dtf([1, 2], [1, -1.01], 1),
    "taps and integrators": lambda: fs.dtf(NOISE[:150], [1, -2, 1], 1),
    "echo": lambda: model(1 + z**-2 + z**-9 / (2 - 1 / z) ** 3),
    "oustaloup": lambda: oustaloup(-0.5, 20, 1e-5),
    "bandpass": lambda: from_sections(scipy.signal.butter(8, [0.01, 0.02], "band", output="sos")),
    "hold": lambda: fs.discretize("exp(-0.0025 s)/(s (s + 1)^2 (s^2 + s + 4))", 1e-3, "zoh"),
    "loop": lambda: fs.feedback(oustaloup(-0.5, 8, 0.01) * fs.dtf([0, 0.01], [1, -1], 0.01)),
}


@cache
def case(name):
    Gd = MODELS[name]()
    x = NOISE[:600] + 1
    return Gd, x, precise_output(Gd, x, digits=250)


@pytest.mark.parametrize("name", MODELS)
def test_the_output_is_that_of_a_precise_run(name, variant):
    Gd, x, expected = case(name)
    peaks = np.maximum.accumulate(abs(expected))
    assert (abs(fs.Filter(Gd).process(x) - expected) <= 1e-12 * peaks).all()


@pytest.mark.parametrize("name", ["lag", "oscillators", "oustaloup", "bandpass", "hold"])
def test_a_recursion_gives_the_same_bits_in_any_chunks(name, variant):
    Gd, x, _ = case(name)
    whole, stream = fs.Filter(Gd).process(x), fs.Filter(Gd)
    assert [stream.process(value) for value in x] == whole.tolist()
    stream.reset()
    parts = [stream.process(chunk) for chunk in np.split(x, [0, 3, 32, 200, 201])]
    assert np.array_equal(np.concatenate(parts), whole)


def test_expanded_coefficients_fail_where_the_filter_does_not():
    Gd, x, expected = case("oustaloup")
    with pytest.warns(fs.AccuracyWarning):
        num, den = Gd.coefficients(dtype=float)
    assert not peak_error(scipy.signal.lfilter(num, den, x), expected) < 1


def test_order_200():
    Gd, x = model(1 / (1 - 0.9 * z**-200)), NOISE[:2000]
    expected = scipy.signal.lfilter([1], np.r_[1, np.zeros(199), -0.9], x)
    assert peak_error(fs.Filter(Gd).process(x), expected) < 1e-13


def test_a_continued_fraction_of_high_order_starts_as_its_series():
    y = fs.Filter(fs.discretize("s^0.5", 1, "euler", n=60)).process(NOISE[:121])
    assert peak_error(y, fs.gl_filter(NOISE[:121], 0.5)) < 1e-13


def test_a_cascade_wider_than_the_registers(variant):
    step = fs.Filter(model((2 - 1 / z) ** -70)).process(np.ones(300))
    assert peak_error(step, scipy.special.betainc(70, np.arange(1, 301), 0.5)) < 1e-13


def test_slow_poles_and_oscillations_do_not_drift():
    count = 3 * 10**6
    slow = fs.Filter(model(1 / (1 - (1 - NANO) / z))).process(np.ones(count))
    turning = fs.Filter(fs.dtf([1], [1, -1.2, 1], 1)).process(np.eye(1, count)[0])
    with mpmath.workdps(40):
        assert abs(slow[-1] / (10**9 * (1 - (1 - mpmath.mpf("1e-9")) ** count)) - 1) < 1e-14
        assert abs(turning[-1] - mpmath.sin(count * mpmath.acos("0.6")) / 0.8) < 1e-12


def test_a_cancelled_unstable_pole_stays_out():
    Gd = model((1 - 2 / z**2) / (1 - sympy.sqrt(2) / z) / (1 - 0.5 / z))
    expected = scipy.signal.lfilter([1, 2**0.5], [1, -0.5], NOISE[:5000])
    assert peak_error(fs.Filter(Gd).process(NOISE[:5000]), expected) < 1e-14


@pytest.mark.parametrize("length", [1, 31, 64, 128, 129, 300, 1024, 5000])
def test_a_finite_filter_of_any_length(length, variant):
    taps = np.round(NOISE[-length:] * 64) + 0.5
    stream = fs.Filter(fs.dtf(taps, 1, 1) / z**3)
    parts = [stream.process(chunk) for chunk in np.split(NOISE, [1, 2, 40, 3000, 59_000])]
    expected = scipy.signal.fftconvolve(NOISE, np.r_[0, 0, 0, taps])[: NOISE.size]
    assert peak_error(np.concatenate(parts), expected) < 1e-13


@pytest.mark.parametrize("spoiler", [np.nan, np.inf, 1e200])
@pytest.mark.parametrize("name", ["oustaloup", "bandpass", "few taps", "taps and integrators"])
def test_a_sample_never_spoils_earlier_outputs(name, spoiler, variant):
    Gd = case(name)[0]
    clean = fs.Filter(Gd).process(NOISE[:9000])
    for at in (1, 31, 130, 133, 8999):
        x = NOISE[:9000].copy()
        x[at] = spoiler
        assert peak_error(fs.Filter(Gd).process(x)[:at], clean[:at]) < 1e-12


@pytest.mark.parametrize("name", ["oustaloup", "taps and integrators"])
def test_channels_complex_samples_workers_and_pickling(name):
    Gd = case(name)[0]
    x = (NOISE[:30_000] + 1j * NOISE[30_000:]).reshape(-1, 2, 5)
    one = lambda row: fs.Filter(Gd).process(row.real) + 1j * fs.Filter(Gd).process(row.imag)  # noqa: E731
    stream = fs.Filter(Gd)
    first = stream.process(x[:77], axis=0)
    other = pickle.loads(pickle.dumps(stream))
    rest = stream.process(x[77:], axis=0)
    assert other.model == Gd
    assert np.array_equal(other.process(x[77:], axis=0, workers=2), rest)
    assert peak_error(np.r_[first, rest], np.apply_along_axis(one, 0, x)) < 1e-12


tenths = st.lists(st.integers(-9, 9).map(lambda k: k / 10), min_size=1, max_size=5)


@given(tenths, tenths)
def test_small_filters_agree_with_scipy(num, poles):
    den = np.poly(poles).round(10)
    expected = scipy.signal.lfilter(num, den, NOISE[:200])
    y = fs.Filter(fs.dtf(num, den, 1)).process(NOISE[:200])
    assert abs(y - expected).max() <= 1e-10 * abs(expected).max()


def test_overflow_warns():
    stream = fs.Filter(fs.dtf([1], [1, -2], 1))
    for x in (np.ones(2000), 1.0, [1, 1]):
        with pytest.warns(fs.AccuracyWarning, match="outside the unit circle"):
            stream.process(x)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: fs.tf("1/s"), "call discretize"),
        (lambda: [[model(1)]], "each entry"),
        (lambda: model("K/z"), "symbols K"),
        (lambda: model(z), "not causal"),
        (lambda: model(1 / (z - 10**12)), "range of a double"),
        (lambda: model((2 * z - 1) ** -600), "limit"),
    ],
)
def test_a_model_that_cannot_run_is_named(build, message):
    with pytest.raises(fs.FracsymError, match=message):
        fs.Filter(build())


def test_a_nan_spoils_exactly_the_sums_that_hold_it(variant):
    taps, x = np.cos(np.arange(700)), np.random.default_rng(0).standard_normal(30_000)
    x[[0, 9_001, 9_760, 29_999]] = np.nan
    y = fs.Filter(fs.dtf(taps, 1, 1)).process(x)
    np.testing.assert_allclose(y, np.convolve(x, taps)[: x.size], rtol=0, atol=1e-11)
