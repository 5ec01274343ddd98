import numpy as np
import pytest
import scipy.special
from flint import acb
from mittag_leffler_table import VALUES

import fracsym as fs
from fracsym.numerics.mittag_leffler_balls import mittag_leffler_ball
from fracsym.numerics.precision import nearest_double


def precise(*arguments):
    return nearest_double(lambda: mittag_leffler_ball(*(acb(complex(x)) for x in arguments)), 128)


def assert_accurate(value, z, alpha, beta, gamma):
    expected = precise(z, alpha, beta, gamma)
    if not np.isfinite(expected):
        assert np.isinf(value)
    elif not abs(value - expected) <= 1e-12 * abs(expected) + 1e-305:
        slope = z * gamma * precise(z, alpha, alpha + beta, gamma + 1)
        assert abs(value - expected) <= 1e-12 * abs(slope), (z, alpha, beta, gamma)


@pytest.mark.parametrize("row", VALUES)
def test_reference_values(row):
    value = fs.mittag_leffler(*row[:4])
    assert value == pytest.approx(row[4], rel=1e-13, abs=0)
    assert np.iscomplexobj(value) == isinstance(row[0], complex)


def test_seeded_sweep_against_high_precision():
    rng = np.random.default_rng(2)
    for _ in range(1500):
        alpha = rng.choice([0.05 * 160 ** rng.random(), rng.choice([0.05, 0.5, 1, 1 + 1e-9, 2, 6])])
        beta = rng.choice([1, alpha, rng.uniform(-5, 5), rng.uniform(-30, 60), rng.integers(-9, 9)])
        gamma = rng.choice([1, 1, 2, 3, rng.uniform(0.01, 20)])
        modulus = rng.choice([np.exp(alpha * rng.uniform(-3, 7)), 10 ** rng.uniform(-20, 20)])
        angle = rng.choice([rng.uniform(-np.pi, np.pi), alpha * np.pi / 2, alpha * np.pi])
        z = [-modulus, modulus, modulus * np.exp(1j * angle)][rng.integers(3)]
        if np.log(modulus) / alpha < 25 or (alpha < 1 and z == -modulus):  # else no phase is left
            assert_accurate(fs.mittag_leffler(z, alpha, beta, gamma), z, alpha, beta, gamma)


@pytest.mark.parametrize(
    ("direction", "parameters"),
    [(-1, (0.8, 1, 1)), (-1, (1.9, 2.9, 1)), (1, (0.6, -1.5, 2)), (-0.3 + 1j, (0.5, 1.5, 1))],
)
def test_long_arrays_along_a_ray(variant, direction, parameters):
    z = direction * np.linspace(0, 100, 20_001) ** parameters[0]
    values = fs.mittag_leffler(z, *parameters)
    for k in range(0, z.size, 487):
        assert_accurate(values[k], z[k], *parameters)


@pytest.mark.parametrize(
    ("alpha", "beta"),
    [(0.05, 1), (0.5, 1), (0.8, 0.8), (1, 1), (1.3, -2.5), (2, 5), (2.7, 21), (6, 1)],
)
def test_scattered_complex_points(variant, alpha, beta):
    rng = np.random.default_rng(3)
    angles = np.r_[rng.uniform(-1, 1, 36), np.repeat([0, 1, alpha / 2, alpha], 3)] * np.pi
    z = np.exp(alpha * rng.uniform(-2, 5, angles.size) + 1j * angles)
    for point, value in zip(z, fs.mittag_leffler(z, alpha, beta), strict=True):
        assert_accurate(value, point, alpha, beta, 1)


def test_order_one_half_over_the_plane_is_the_faddeeva_function():
    z = np.random.default_rng(4).uniform(-15, 15, 10**5).view(complex)
    expected = scipy.special.wofz(-1j * z)
    scale = np.maximum(abs(expected), abs(2 * z * (z * expected + np.pi**-0.5)))
    assert (abs(fs.mittag_leffler(z, 0.5) - expected) < 2e-13 * scale).all()


def test_workers_give_the_same_bits():
    rng = np.random.default_rng(5)
    scattered, real = rng.uniform(-9, 9, 30_002).view(complex), -rng.exponential(9, 600_001)
    for z, alpha in (
        (scattered, 0.8),
        (real, 0.8),
        (scattered, rng.choice([0.5, 1, 2, 3], 15_001)),
    ):
        one, two = (fs.mittag_leffler(z, alpha, workers=n) for n in (1, 2))
        assert one.tobytes() == two.tobytes()
    with pytest.raises(fs.InputError, match="workers"):
        fs.mittag_leffler(1, 0.5, workers=0)


def test_points_that_the_survey_for_a_table_skips():
    x = np.column_stack((np.linspace(0, 1, 12_000), np.linspace(2, 900, 12_000), np.ones(12_000)))
    np.testing.assert_allclose(fs.mittag_leffler(-x, 0.5), scipy.special.erfcx(x), rtol=1e-12)


def test_extreme_parameters_get_an_answer_or_a_limit():
    assert fs.mittag_leffler(1, 1e300) == 1
    for parameters in [(1e-300,), (0.5, 1e300), (0.5, -1e9), (0.5, 1, 1e9)]:
        with pytest.raises(fs.LimitError, match="terms"):
            fs.mittag_leffler(1, *parameters)


def test_order_one_half_is_the_scaled_error_function():
    x = np.linspace(-25, 1000, 50_001)
    error = np.abs(fs.mittag_leffler(-x, 0.5) / scipy.special.erfcx(x) - 1)
    assert (error < 1e-12 * np.maximum(1, 2 * x.clip(max=0) ** 2)).all()


def test_order_zero_is_the_geometric_series():
    assert fs.mittag_leffler([-3, 0.5], 0, 3, 2) == pytest.approx([1 / 32, 2], rel=1e-15)


def test_all_arguments_broadcast():
    z, alpha = np.array([[-1.0], [2.0]]), np.array([0.5, 1, 2])
    expected = [[fs.mittag_leffler(x, a) for a in alpha] for x in z[:, 0]]
    assert fs.mittag_leffler(z, alpha) == pytest.approx(np.array(expected), rel=1e-13)
    assert fs.mittag_leffler(np.empty((0, 3)), 0.5).shape == (0, 3)


def test_values_that_are_not_finite():
    values = fs.mittag_leffler([np.nan, -np.inf, np.inf, 1e3], 0.5)
    np.testing.assert_array_equal(values, [np.nan, 0, np.inf, np.inf])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, -0.5), "alpha"),
        ((1, 0.5j), "alpha must be real"),
        ((1, 1, np.nan), "beta"),
        ((1, 1, 1, 0), "gamma"),
        (("1", 1), "z must hold numbers"),
        (([1, 2], [1, 2, 3]), "shapes"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(fs.InputError, match=message):
        fs.mittag_leffler(*arguments)
