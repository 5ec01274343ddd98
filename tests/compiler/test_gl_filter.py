import copy
import math
import pickle
import tracemalloc
from fractions import Fraction
from functools import cache

import mpmath
import numpy as np
import pytest
import sympy
from flint import arb
from hypothesis import given
from hypothesis import strategies as st

import fracsym as fs
from fracsym.numerics.precision import working_precision

NOISE = np.random.default_rng(0).standard_normal(3000)
ORDERS = [0.5, -0.5, 1e-9, -1e-9, 0.999999, -0.999999, -1.000001, 1.5, -2.3, 7.25, 40.5, 0, 3, -2]


@cache
def weights(order, count=NOISE.size):
    with working_precision(128):
        values = [arb(1)]
        for k in range(1, count):
            values.append(values[-1] * (k - 1 - arb(order)) / k)
    return np.array([float(value) for value in values])


def assert_is_the_sum(y, x, w):
    exact, size = (np.convolve(a, b)[: len(x)] for a, b in ((x, w), (abs(x), abs(w))))
    assert (abs(y - exact) <= 1e-12 * size).all()


def in_chunks(stream, x, cuts):
    return np.concatenate([stream.process(chunk) for chunk in np.split(x, cuts)])


@pytest.mark.parametrize("order", ORDERS)
def test_each_output_is_the_weighted_sum(order, variant):
    for x in (NOISE, np.eye(1, NOISE.size)[0], NOISE * 0.8 ** np.arange(NOISE.size)):
        assert_is_the_sum(fs.gl_filter(x, order, 0.25), x, weights(order) * 4.0**order)


@pytest.mark.parametrize("order", [0.5, -0.5, -0.99, 2.7, -1.5])
def test_weights_and_their_sums_hold_at_long_lags(order):
    impulse, step = (fs.gl_filter(x, order) for x in (np.eye(1, 10**6)[0], np.ones(10**6)))
    with mpmath.workdps(30):
        for k in (5000, 77_777, 10**6 - 1):
            weight, total = (mpmath.binomial(k - mpmath.mpf(order) - n, k) for n in (1, 0))
            assert abs(impulse[k] / weight - 1) < 1e-12
            assert abs(step[k] - total) < 1e-12 * max(abs(total), 2)


def test_the_highest_orders():
    for order, count in ((499.5, 1400), (-499.5, 400)):
        x = NOISE[:count]
        assert_is_the_sum(fs.gl_filter(x, order), x, weights(order, count))


@pytest.mark.parametrize("order", [0.5, -1.5, 2, 5.5])
def test_chunks_and_shorter_runs_give_the_same_bits(order, variant):
    whole, stream = fs.gl_filter(NOISE, order), fs.GLFilter(order)
    assert np.array_equal(in_chunks(stream, NOISE, [0, 1, 7, 40, 447, 449, 512, 1500]), whole)
    stream.reset()
    assert [stream.process(value) for value in NOISE[:1100]] == whole[:1100].tolist()
    for count in (1, 9, 100, 448, 449, 600):
        assert np.array_equal(fs.gl_filter(NOISE[:count], order), whole[:count])


@pytest.mark.parametrize("spoiler", [np.nan, np.inf, 1e300])
@pytest.mark.parametrize("order", [0.5, -1.5, 1])
def test_a_sample_never_touches_earlier_outputs(order, spoiler, variant):
    clean = fs.gl_filter(NOISE[:1200], order)
    for at in (*range(12), *range(443, 453), *range(500, 550), 1199):
        x = NOISE[:1200].copy()
        x[at] = spoiler
        y = fs.gl_filter(x, order)
        assert np.array_equal(y[:at], clean[:at])
        assert not abs(y[at]) < 1e290


@pytest.mark.parametrize("dtype", ["f4", ">f8", "i1", "u8", "?", "c8", "c16", "g", "O"])
def test_input_of_any_type(dtype):
    x = (np.arange(700) % 5).astype(dtype)
    scale = 1 + 2j if x.dtype.kind == "c" else 1
    y = fs.gl_filter(x * scale if scale != 1 else x, 0.5)
    assert y.dtype == (complex if scale != 1 else float)
    assert np.array_equal(y, scale * fs.gl_filter(x.real.astype(float), 0.5))


@pytest.mark.parametrize("axis", [0, 1, -1])
@pytest.mark.parametrize("workers", [1, 2, -1])
def test_any_axis_stride_and_number_of_workers(axis, workers):
    x = np.resize(NOISE, (2200, 2, 7))[::-2, :, 1::3]
    expected = np.apply_along_axis(lambda row: fs.gl_filter(row.copy(), -0.5), axis, x)
    assert np.array_equal(fs.gl_filter(x, -0.5, axis=axis, workers=workers), expected)
    stream = fs.GLFilter(-0.5)
    parts = [stream.process(part, axis=axis, workers=workers) for part in np.split(x, [2], axis)]
    assert np.array_equal(np.concatenate(parts, axis), expected)


def test_unaligned_read_only_repeated_and_empty_arrays():
    unaligned = np.frombuffer(b"\0" + NOISE.tobytes(), offset=1)
    assert np.array_equal(fs.gl_filter(unaligned, 0.5), fs.gl_filter(NOISE, 0.5))
    assert np.array_equal(fs.gl_filter(np.broadcast_to(1.0, 5), -1), [1, 2, 3, 4, 5])
    for shape in ((0,), (0, 4), (3, 0)):
        assert fs.gl_filter(np.empty(shape), 0.5).shape == shape


def test_a_stream_that_turns_complex():
    stream, x = fs.GLFilter(0.5), np.r_[NOISE[:5], 1j, NOISE[:5]]
    y = np.r_[stream.process(NOISE[:5]), stream.process(1j), stream.process(NOISE[:5])]
    assert np.array_equal(y, fs.gl_filter(x, 0.5))


@pytest.mark.parametrize("clone", [copy.copy, lambda x: pickle.loads(pickle.dumps(x))])
@pytest.mark.parametrize("memory", [None, 30])
def test_a_copy_goes_on_by_itself(clone, memory):
    stream = fs.GLFilter(0.5, 0.1, memory=memory)
    stream.process(NOISE[:700])
    other = clone(stream)
    assert repr(other) == repr(stream)
    assert np.array_equal(stream.process(NOISE), other.process(NOISE))


def test_extra_memory_does_not_grow_with_the_length():
    x, stream = np.ones(2 * 10**6, np.float32), fs.GLFilter(0.5)
    tracemalloc.start()
    fs.gl_filter(x, 0.5)
    stream.process(x)
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 1e5 and peak - 8 * x.size < 5e6


def test_orders_of_any_number_type():
    for half in (Fraction(1, 2), sympy.Rational(1, 2), np.float32(0.5), mpmath.mpf(0.5)):
        assert fs.gl_filter([1, 0], half, dt=sympy.Integer(4)).tolist() == [0.5, -0.25]


@given(st.floats(-1.5, 1.5), st.floats(-1.5, 1.5))
def test_orders_add(first, second):
    twice = fs.gl_filter(fs.gl_filter(NOISE[:900], first), second)
    once = fs.gl_filter(NOISE[:900], first + second)
    assert abs(twice - once).max() < 1e-9 * abs(once).max()


@pytest.mark.parametrize(("order", "lags"), [(0.5, 3), (0.5, 700), (1.5, 200), (2, 1), (3.5, 2)])
def test_short_memory_and_its_bound(order, lags, variant):
    stream = fs.GLFilter(order, 0.1, memory=lags / 10)
    w = weights(order) * 10.0**order
    assert_is_the_sum(in_chunks(stream, NOISE, [1, 50]), NOISE, w[: lags + 1])
    impulse = np.eye(1, NOISE.size)[0]
    assert_is_the_sum(fs.gl_filter(impulse, order, 0.1, memory=lags / 10), impulse, w[: lags + 1])
    worst = np.sign(w[::-1])
    error = fs.gl_filter(worst, order, 0.1) - fs.gl_filter(worst, order, 0.1, memory=lags / 10)
    assert 0.4 * stream.error_bound() < error[-1] <= stream.error_bound() * (1 + 1e-12)


def test_the_bound_is_the_published_one_up_to_order_one():
    bound = fs.GLFilter(0.3, 0.01, memory=2).error_bound(peak=5)
    assert bound == pytest.approx(5 * 2**-0.3 / math.gamma(0.7), rel=1e-14)
    assert fs.GLFilter(0.3).error_bound() == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"order": np.nan}, "order must be a finite real"),
        ({"order": 1j}, "order must be a finite real"),
        ({"order": 501}, "limit"),
        ({"dt": 0}, "dt must be positive"),
        ({"order": 100, "dt": 1e-9}, "range of a double"),
        ({"x": 1.0}, "sequence"),
        ({"x": ["1"]}, "must hold numbers"),
        ({"axis": 1}, "axis 1"),
        ({"workers": 0}, "workers"),
        ({"order": -0.5, "memory": 5}, "positive order"),
        ({"memory": 0.5}, "at least dt"),
        ({"memory": 1e9}, "limit"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(fs.FracsymError, match=message):
        fs.gl_filter(**{"x": NOISE, "order": 0.5, **arguments})


def test_a_stream_keeps_its_channels():
    stream = fs.GLFilter(0.5)
    stream.process(np.ones((2, 5)))
    with pytest.raises(fs.InputError, match="reset"):
        stream.process(1.0)


@pytest.mark.parametrize("name", ["axis", "workers"])
@pytest.mark.parametrize("value", [np.ones((2, 2)), -1.0, "1", True])
def test_an_option_of_the_wrong_type(name, value):
    with pytest.raises(fs.InputError, match=name):
        fs.gl_filter(np.ones(3), 0.5, **{name: value})
    with pytest.raises(fs.InputError, match=name):
        fs.GLFilter(0.5).process(np.ones(3), **{name: value})
