import math

import numpy as np
import pytest
from scipy.special import rgamma

import fracsym as fs

DEFINITIONS = ["riemann-liouville", "caputo"]


def by_power_rule(slopes, order, t, definition):
    """The derivative of the function with these derivatives at 0."""
    first = max(math.ceil(order), 0) if definition == "caputo" else 0
    terms = (c * t ** (k - order) * rgamma(k + 1 - order) for k, c in enumerate(slopes))
    return sum(list(terms)[first:])


@pytest.mark.parametrize("definition", DEFINITIONS)
@pytest.mark.parametrize("order", [-2.5, -1, -0.5, 0.01, 0.5, 0.99, 1, 1.5, 2, 2.7])
def test_third_order_from_the_first_sample_on(order, definition):
    def error(steps):
        t = np.arange(steps + 1) / steps
        y = fs.fracdiff_samples(np.exp(-4 * t), order, 1 / steps, definition=definition)
        return abs(y[1:] - by_power_rule((-4.0) ** np.arange(40), order, t[1:], definition)).max()

    assert math.log2(error(100) / error(200)) > 2.85


@pytest.mark.parametrize("definition", DEFINITIONS)
@pytest.mark.parametrize("order", [-3.5, -0.5, 0.5, 1.5])
def test_a_cubic_is_exact_however_long_the_run(order, definition):
    t = np.arange(20_000.0)
    y = fs.fracdiff_samples(5 + t + t**2 + t**3, order, 1, definition=definition)
    assert abs(y[1:] / by_power_rule([5, 1, 2, 6], order, t[1:], definition) - 1).max() < 1e-10


def test_a_long_sine_settles_on_its_phase_lead():
    t = np.arange(200_000) * 0.01
    y = fs.fracdiff_samples(np.sin(t), 0.5, 0.01)
    expected = np.sin(t[-100:] + np.pi / 4) + t[-100:] ** -1.5 * rgamma(-0.5)
    assert y[-100:] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("function", "order", "limit"),
    [
        (np.cos, 0.5, np.inf),
        (np.cos, 1.5, -np.inf),
        (np.sin, 0.5, 0),
        (np.sin, 1.5, np.inf),
        (lambda t: np.cos(t) - 1, 1.5, 0),
        (lambda t: t**6, 1.5, 0),
        (np.cos, -0.5, 0),
    ],
)
def test_the_limit_at_zero(function, order, limit):
    x = function(np.arange(20) * 0.01)
    assert fs.fracdiff_samples(x, order, 0.01)[0] == limit
    assert fs.fracdiff_samples(x, order, 0.01, definition="caputo")[0] == 0


def test_whole_orders_and_few_samples():
    assert fs.fracdiff_samples([1, 4, 9], 1, 1) == pytest.approx([2, 4, 6])
    assert fs.fracdiff_samples([1, 4, 9], 0, 1).tolist() == [1, 4, 9]
    assert fs.fracdiff_samples([1, 3], -1, 0.5) == pytest.approx([0, 1])
    assert fs.fracdiff_samples([], 0.5, 1).size == 0


def test_complex_channels_along_any_axis():
    x = np.exp(1j * np.outer(np.arange(200) * 0.01, [1, 2]))
    before, y = x.copy(), fs.fracdiff_samples(x, 1.5, 0.01, definition="caputo", axis=0)
    t = np.arange(1, 200) * 0.01
    assert y[1:, 1] == pytest.approx(by_power_rule(2j ** np.arange(40), 1.5, t, "caputo"), abs=1e-5)
    assert np.array_equal(x, before)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"definition": "riesz"}, "caputo"),
        ({"order": 11}, "limit"),
        ({"order": 2.5}, "needs 4 samples"),
        ({"dt": -1}, "positive"),
        ({"x": 3}, "sequence"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(fs.FracsymError, match=message):
        fs.fracdiff_samples(**{"x": [1, 2, 3], "order": 0.5, "dt": 1, **arguments})
