import math

import numpy as np
import pytest

import fracsym as fs

CRITERIA = ("ISE", "IAE", "ITSE", "ITAE")


@pytest.mark.parametrize(
    ("G", "reference", "values"),
    [
        ("1/(1e6 s + 1)", 1, [5e5, 1e6, 2.5e11, 1e12]),
        (fs.feedback("0.25 exp(-s)"), 0.2, [16 / 375, 4 / 15, 136 / 5625, 2 / 9]),
        (fs.dtf([0, 0.5], [1, -0.5], 0.1), 1, [2 / 15, 0.2, 1 / 225, 0.02]),
    ],
)
def test_exponential_and_geometric_errors(G, reference, values):
    found = [fs.error_integral(G, name, reference=reference) for name in CRITERIA]
    assert found == pytest.approx(values, rel=1e-10)


@pytest.mark.parametrize("a", [0.51, 1.5])
def test_the_ise_includes_the_algebraic_tail(a):
    expected = -1 / (a * math.tan(a * math.pi / 2) * math.sin(math.pi / a))
    assert fs.error_integral(f"1/(s^{a} + 1)") == pytest.approx(expected, rel=1e-10)


def test_the_iae_of_an_error_that_changes_sign():
    # The error is exp(-t) cos(t), and each lobe is exp(-pi) times the last.
    expected = 0.5 + math.exp(-math.pi / 2) / -math.expm1(-math.pi)
    assert fs.error_integral("(s + 2)/(s^2 + 2s + 2)", "IAE") == pytest.approx(expected, rel=1e-10)


def test_the_ise_of_a_delayed_loop_obeys_parseval():
    G = fs.feedback("(1.2507 + 1.3106/s^1.123 - 0.2589 s^0.1533) exp(-0.1 s)/(1 + s)")
    assert fs.error_integral(G) == pytest.approx(float(fs.h2_norm((1 - G) / fs.s)) ** 2, rel=1e-9)


def test_barbosa_table_1_against_the_ideal_loop():
    G = fs.feedback("1.1562 (1 + 1/(1.0216 s) + 1.1034 s)/(s + 1)^3")
    found = fs.error_integral(G, reference="1/((s/0.6)^1.5 + 1)")
    assert found == pytest.approx(0.04020175, abs=5e-9)


@pytest.mark.parametrize(
    ("G", "name"),
    [
        ("1/(s^0.5 + 1)", "ISE"),
        ("1/(s^0.99 + 1)", "IAE"),
        ("1/(s^1.9 + 1)", "ITAE"),
        ("1/(s + 2)", "ISE"),
        ("-1/(s - 1)", "ISE"),
    ],
)
def test_divergence(G, name):
    assert fs.error_integral(G, name) == math.inf


def test_a_horizon():
    found = fs.error_integral("-1/(s - 1)", "ITAE", horizon=3)
    assert found == pytest.approx(2 * math.exp(3) + 1, rel=1e-10)
    with pytest.raises(fs.LimitError, match="floating point"):
        fs.error_integral("1/(s - 1)", horizon=3000)


def test_a_matrix():
    found = fs.error_integral("[[1/(s + 1), s/(s + 2)], [0, 1]]")
    assert found == pytest.approx(np.array([[0.5, 0.25], [0, 0]]))


@pytest.mark.parametrize(
    "options", [{"criterion": "MSE"}, {"horizon": np.ones(2)}, {"reference": "[[1, 1]]"}]
)
def test_bad_options(options):
    with pytest.raises(fs.InputError, match=next(iter(options))):
        fs.error_integral("1/(s + 1)", **options)
