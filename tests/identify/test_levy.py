import pickle

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fracsym as fs
from fracsym.identify import levy, levy_search

OMEGA = np.geomspace(0.01, 100, 25)
THREE, FIVE = [0.1, 1, 10], [0.01, 0.1, 1, 10, 100]
NINE = [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100]


def ratio(omega, order, upper, lower):
    x = (1j * np.asarray(omega)) ** order
    return np.polyval(upper[::-1], x) / np.polyval(lower[::-1], x)


def noisy(values, size=0.01):
    return values * (1 + [size, size * 1j] @ np.random.default_rng(0).normal(size=(2, len(values))))


NOISY = noisy(ratio(OMEGA, 0.5, [4, 5], [1, 2, 3]))


@pytest.mark.parametrize("method", [{}, {"weights": "vinagre"}, {"iterations": 100}])
@pytest.mark.parametrize(
    ("omega", "order", "upper", "lower"),
    [
        (THREE, 1, [1, 0], [1, 1]),
        (THREE, 1, [1, 0, 0], [1, 1, 0]),
        (THREE, 0.5, [1, 0, 0], [1, 0, 1]),
        (FIVE, 0.25, [1, 0, 0, 0, 0], [1, 0, 0, 0, 1]),
        (FIVE, 0.25, [1, 0, 0, 0, 0, 0], [1, 0, 0, 0, 1, 0]),
        (THREE, 0.5, [1, 0], [1, 1]),
        (THREE, 0.25, [1, 0, 0], [1, 0, 1]),
        (NINE, 0.25, [1, 0, 0, 0], [1, 0, 1, 0]),
        (THREE, 0.5, [4, 5, 6], [1, 2, 3]),
        (np.geomspace(1e-3, 1e3, 50), 0.5, [4, 5, 6, 0], [1, 2, 3, 0]),
    ],
)
def test_valerio_table_4_1_without_its_stray_common_factors(omega, order, upper, lower, method):
    degree = len(lower) - 1
    fit = levy(omega, ratio(omega, order, upper, lower), order, degree, degree, **method)
    np.testing.assert_allclose([fit.numerator, fit.denominator], [upper, lower], atol=1e-9)
    assert fit.rms_error**2 < 1e-23


def normal_equations(omega, response, weights):
    """Valério's 4.49 and 4.51, at 50 digits, for order 1/2 and degrees 1 and 2."""
    with mpmath.workdps(50):
        matrix, side = mpmath.zeros(4), mpmath.zeros(4, 1)
        for w, g, weight in zip(omega, map(mpmath.mpc, response), weights, strict=True):
            root = mpmath.sqrt(mpmath.mpc(0, w))
            u = mpmath.matrix([1, root, -g * root, -g * root**2])
            matrix += (u * u.H).apply(mpmath.re) * weight
            side += (u * g.conjugate()).apply(mpmath.re) * weight
        return np.array(mpmath.lu_solve(matrix, side).tolist(), float).ravel()


def vector(fit):
    return np.append(fit.numerator, fit.denominator[1:])


def test_noisy_data_give_the_solution_of_the_printed_equations():
    widths = np.r_[OMEGA[1] - OMEGA[0], OMEGA[2:] - OMEGA[:-2], OMEGA[-1] - OMEGA[-2]] / 2
    plain = normal_equations(OMEGA, NOISY, np.ones(25))
    once = abs(ratio(OMEGA, 0.5, [1], [1, *plain[2:]])) ** 2
    for options, weights in (
        ({}, np.ones(25)),
        ({"weights": "vinagre"}, widths / OMEGA**2),
        ({"weights": "modulus"}, abs(NOISY) ** -2),
        ({"iterations": 1}, once),
    ):
        fit = levy(OMEGA[::-1], NOISY[::-1], 0.5, 1, 2, **options)
        np.testing.assert_allclose(vector(fit), normal_equations(OMEGA, NOISY, weights), 1e-11)
    np.testing.assert_allclose(fs.frequency_response(fit.model, OMEGA[::-1]), fit.fitted, 1e-13)


@given(st.permutations(range(25)), st.integers(3, 24), st.sampled_from([None, "modulus"]))
def test_the_recursion_ends_where_the_batch_does(shuffled, first, weights):
    fit = levy(OMEGA[shuffled[:first]], NOISY[shuffled[:first]], 0.5, 1, 2, weights=weights)
    fit = fit.update(OMEGA[shuffled[first:]], NOISY[shuffled[first:]])
    batch = levy(OMEGA, NOISY, 0.5, 1, 2, weights=weights)
    np.testing.assert_allclose(vector(fit), vector(batch), 1e-11)


@pytest.mark.parametrize("options", [{"weights": "vinagre"}, {"iterations": 9}])
def test_one_point_at_a_time_stays_near_the_batch(options):
    fit = pickle.loads(pickle.dumps(levy(OMEGA[:20], NOISY[:20], 0.5, 1, 2, **options)))
    for point in zip(OMEGA[20:], NOISY[20:], strict=True):
        fit = fit.update(*point)
    np.testing.assert_allclose(vector(fit), vector(levy(OMEGA, NOISY, 0.5, 1, 2, **options)), 0.02)


def test_coefficients_that_span_twenty_decades():
    omega, lower = np.geomspace(1e2, 1e12, 40), np.poly([-1e2, -1e4, -1e6, -1e8])[::-1] / 1e20
    fit = levy(omega, ratio(omega, 0.75, [7], lower), "3/4", 0, 4, weights="modulus", iterations=3)
    np.testing.assert_allclose(vector(fit), [7, *lower[1:]], 1e-10)


def test_the_search_finds_the_structure():
    ranking = levy_search(OMEGA, ratio(OMEGA, 0.5, [4, 5], [1, 2, 3]), [0.25, 0.5, 1], 3, workers=2)
    assert ranking[0][:3] == (0.5, 1, 2) and ranking[0].score < ranking[1].score
    assert "bic" in repr(pickle.loads(pickle.dumps(ranking)))


@pytest.mark.parametrize("order", [1.26, 0.437, 2**0.5, np.pi / 4])
def test_rounding_does_not_raise_the_degrees_of_a_freed_order(order):
    best = levy_search(OMEGA, ratio(OMEGA, order, [1], [0.598, 39.69]), max_degree=1).best
    assert (best.numerator.size, best.order) == (1, pytest.approx(order, abs=1e-7))


def test_the_score_is_the_information_criterion_of_the_relative_errors():
    *_, score, fit = levy_search(OMEGA, NOISY, 0.5, 2, criterion="aic")[0]
    size = fit.numerator.size + fit.denominator.size - 1
    assert score == pytest.approx(50 * np.log(fit.relative_error**2 / 2) + 2 * size)


def test_the_search_can_keep_to_stable_models():
    response = ratio(OMEGA, 1, [1], [1, -1])
    assert not fs.is_stable(levy_search(OMEGA, response, 1, 1).best.model)
    assert fs.is_stable(levy_search(OMEGA, response, 1, 1, stable=True).best.model)


def test_doubts_and_refusals():
    with pytest.warns(fs.AccuracyWarning, match="do not determine"):
        levy(OMEGA, NOISY, 0.1, 20, 20)
    for arguments, message in (
        ((OMEGA[:2], NOISY[:2], 0.5, 3, 3), "at least 4 frequencies"),
        ((OMEGA, NOISY, -1, 1, 1), "order must be positive"),
        ((OMEGA, NOISY, 0.5, 1.5, 1), "num_degree"),
        ((OMEGA, NOISY, 90, 1, 9), "overflow"),
        ((OMEGA, 0 * NOISY, 1, 1, 1), "zero at every frequency"),
    ):
        with pytest.raises(fs.InputError, match=message):
            levy(*arguments)
