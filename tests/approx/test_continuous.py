import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fracsym as fs
from fracsym import s

BAND = (0.01, 100)


def error(result, exact, band=BAND):
    """Against a NumPy formula, on a grid of its own."""
    points = 1j * np.geomspace(*band, 4000)
    return np.abs(sympy.lambdify(s, result.expr)(points) / exact(points) - 1).max()


def roots(product):
    found = []
    for base, count in (x.as_base_exp() for x in sympy.Mul.make_args(product) if x.has(s)):
        found += [*np.roots(np.array(sympy.Poly(base, s).all_coeffs(), float))] * count
    return np.sort_complex(found)


def value(result, point):
    exact = result(sympy.Rational(point))
    return mpmath.mpf(exact.p) / exact.q


@pytest.mark.parametrize("order", [0.3, -0.5])
def test_oustaloup_follows_the_recursion_and_has_the_right_gain_on_any_band(order):
    result = fs.approximate(s**order, band=(10, 1e4), n=5)
    alpha, eta = 1e3 ** (abs(order) / 5), 1e3 ** ((1 - abs(order)) / 5)
    first = 10 * eta**0.5 * (alpha * eta) ** np.arange(4, -1, -1)
    leading, trailing = (result.num, result.den)[:: 1 if order > 0 else -1]
    assert_allclose(roots(leading), -first, 1e-13)
    assert_allclose(roots(trailing), -first * alpha, 1e-13)
    assert abs(result(1j * 1e5**0.5)) == pytest.approx(1e5 ** (order / 2), 1e-13)


def test_corners_have_the_digits_asked_for():
    result = fs.approximate("s^0.3", band=(1, 10), n=1, digits=80)
    with mpmath.workdps(100):
        zero, pole, gain = (10 ** (mpmath.mpf(k) / 100) for k in (35, 65, 30))
        assert abs(value(result, 1) * (1 + pole) / (1 + zero) / gain - 1) < 1e-79


@pytest.mark.parametrize("order", [0.5, -0.8])
def test_the_refined_filter_repairs_the_edges(order):
    plain, refined = (
        error(fs.approximate(s**order, method, band=BAND, n=9), lambda x: x**order)
        for method in ("oustaloup", "refined-oustaloup")
    )
    assert refined < 0.15 < 0.4 < plain


def test_carlson_gives_the_published_iterate():
    upper = 9 * s**4 + 84 * s**3 + 126 * s**2 + 36 * s + 1
    lower = s**4 + 36 * s**3 + 126 * s**2 + 84 * s + 9
    result = fs.approximate("s^0.5", "carlson", band=BAND, n=12)
    assert sympy.cancel(result.expr - upper / lower) == 0
    moved = fs.approximate("s^0.5", "carlson", band=(1, 1e4), n=4)
    assert sympy.cancel(moved.expr - 10 * (upper / lower).subs(s, s / 100)) == 0


@pytest.mark.parametrize("form", ["piecewise", "lumped"])
def test_matsuda_interpolates(form):
    result = fs.approximate("1/(s^0.3 + 2)", "matsuda", band=BAND, n=2, form=form)
    with mpmath.workdps(40):
        for node in ("1/100", "1/10", "1", "10", "100"):
            assert (
                abs(value(result, node) * (mpmath.mpf(node) ** mpmath.mpf("0.3") + 2) - 1) < 1e-28
            )


def test_charef_places_poles_and_zeros_by_its_error_in_decibels():
    m, decibels = 0.5, 2.5
    a, b = 10 ** (decibels / (10 * (1 - m))), 10 ** (decibels / (10 * m))
    poles = 0.5 * b**0.5 * (a * b) ** np.arange(3, -1, -1)
    result = fs.approximate("1/(1 + 2 s)^0.5", "charef", band=(0.01, 500), n=3)
    assert_allclose(roots(result.den), -poles, 1e-13)
    assert_allclose(roots(result.num), -a * poles[1:], 1e-13)
    assert result(0.0) == pytest.approx(1, 1e-14)


@pytest.mark.parametrize("form", ["piecewise", "lumped"])
@pytest.mark.parametrize(("method", "sign"), [("cfe-high", 1), ("cfe-low", -1)])
def test_continued_fractions_are_pade_approximants(method, sign, form):
    result = fs.approximate("s^0.3", method, band=(2, 50), n=4, form=form)
    with mpmath.workdps(40):
        order, edge = mpmath.mpf("0.3"), mpmath.mpf(2 if sign > 0 else 50)
        series = [mpmath.binomial(sign * order, k) for k in range(9)]
        x = (7 / edge) ** sign
        upper, lower = (sum(c * x**k for k, c in enumerate(p)) for p in mpmath.pade(series, 4, 4))
        assert abs(value(result, 7) / (edge**order * upper / lower) - 1) < 1e-27


def test_aaa_beats_the_others_and_its_error_equioscillates():
    result = fs.approximate("s^0.5", "aaa", band=BAND, n=8)
    points = 1j * np.geomspace(*BAND, 2000)
    errors = np.abs(fs.frequency_response(result, points.imag) / points**0.5 - 1)
    assert errors.max() < error(fs.approximate("s^0.5", "matsuda", band=BAND, n=8), np.sqrt) / 3
    assert min(part.max() for part in np.split(errors, 5)) > 0.8 * errors.max()


@pytest.mark.parametrize(
    ("text", "exact", "bound"),
    [
        ("tanh(sqrt(s))/sqrt(s)", lambda x: np.tanh(x**0.5) / x**0.5, 1e-10),
        ("1/(1 + s^0.6)^0.8", lambda x: (1 + x**0.6) ** -0.8, 1e-3),
        ("exp(-0.03 s)/(s^1.5 + 1)", lambda x: np.exp(-0.03 * x) / (x**1.5 + 1), 1e-2),
        ("s^2.5", lambda x: x**2.5, 3e-3),
    ],
)
def test_aaa_fits_whole_models_with_stable_poles(text, exact, bound):
    result = fs.approximate(text, "aaa", band=BAND, n=8)
    assert error(result, exact) < bound
    assert len(roots(result.den)) <= 8
    assert roots(result.den).real.max() < 0


def test_aaa_with_less_than_a_pole_a_decade():
    band = (1e-8, 1e8)
    fit, other = (fs.approximate("s^0.5", name, band=band, n=12) for name in ("aaa", "matsuda"))
    assert error(fit, np.sqrt, band) < error(other, np.sqrt, band) / 2


def test_a_coarse_aaa_fit_does_not_depend_on_rounding():
    bands = [(1e-8, 1e8 * (1 + k * 1e-9)) for k in range(4)]
    errors = [error(fs.approximate("s^0.5", "aaa", band=x, n=12), np.sqrt, x) for x in bands]
    assert max(errors) < 1.01 * min(errors) < 0.105


def test_aaa_keeps_poles_on_the_axis_and_unstable_ones():
    result = fs.approximate("1/(s (s^2 + 4) (s^0.5 - 1))", "aaa", band=BAND, n=10)
    assert {s, s**2 + 4} <= set(result.den.args)
    assert roots(result.den)[-1] == pytest.approx(1, 1e-3)


@pytest.mark.parametrize(
    "method", ["oustaloup", "refined-oustaloup", "carlson", "matsuda", "charef", "cfe-low", "aaa"]
)
def test_a_tolerance_is_met_on_all_the_band(method):
    result = fs.approximate("1/(s^1.5 + 1)", method, band=(0.3, 3), tol=0.08)
    assert error(result, lambda x: 1 / (x**1.5 + 1), (0.3, 3)) < 0.08


@pytest.mark.parametrize("method", ["matsuda", "aaa"])
def test_a_tolerance_gives_the_least_n(method):
    n = len(roots(fs.approximate("s^0.3", method, band=BAND, tol=0.02).den))
    below, at = (
        error(fs.approximate("s^0.3", method, band=BAND, n=k), lambda x: x**0.3) for k in (n - 1, n)
    )
    assert at < 0.02 < below


def test_a_tolerance_gives_a_short_delay_a_low_degree():
    result = fs.approximate("exp(-0.001 s)/s^0.5", "matsuda", band=BAND, tol=0.01)
    assert error(result, lambda x: np.exp(-0.001 * x) / x**0.5) < 0.01
    assert (roots(result.num).real > 0).sum() == 1


def test_a_tolerance_out_of_reach():
    with pytest.raises(fs.LimitError, match=r"least error found is 2\.2e-05"):
        fs.approximate("s^0.5", "carlson", band=BAND, tol=1e-9)


@pytest.mark.parametrize(
    ("text", "exact", "bound"),
    [
        ("1/(s^2 + 0.2 s + 1)^0.5", lambda x: (x**2 + 0.2 * x + 1) ** -0.5, 1e-5),
        ("(s^2 - 0.2 s + 2)^1.3", lambda x: (x**2 - 0.2 * x + 2) ** 1.3, 1e-4),
        ("((1 + s)/(1 + 10 s))^0.4", lambda x: ((1 + x) / (1 + 10 * x)) ** 0.4, 1e-9),
        ("(3/(s (s + 2)))^0.3", lambda x: (3 / (x * (x + 2))) ** 0.3, 1e-2),
    ],
)
def test_powers_of_integer_order_models(text, exact, bound):
    assert error(fs.approximate(text, "matsuda", band=BAND, n=10), exact) < bound


def test_lumped_carlson_takes_the_root_of_a_model():
    result = fs.approximate("((1 + s)/(1 + 10 s))^0.5", "carlson", band=BAND, n=4, form="lumped")
    assert error(result, lambda x: ((1 + x) / (1 + 10 * x)) ** 0.5) < 3e-5


def test_the_integer_part_of_an_order():
    def approximated(text, **options):
        return fs.approximate(text, band=BAND, n=3, **options)

    assert approximated("s^-1.3") == approximated("s^-0.3") / s
    assert approximated("s^-0.3", split="floor") == approximated("s^0.7") / s
    assert approximated("s^-1.3", split=False)(0.0) == pytest.approx(100**1.3)
    controller = approximated("2 + 3/s^1.3")
    assert controller(0.7j) == pytest.approx(2 + 3 * approximated("s^-1.3")(0.7j), 1e-13)
    assert len(roots(controller.den)) == 4


@pytest.mark.parametrize(("method", "form"), [("charef", None), ("cfe-high", "lumped")])
def test_the_inverted_form(method, form):
    options = {"band": BAND, "n": 3, "form": form}
    inverted = fs.approximate("s^-0.4", method, inverted=True, **options)
    assert inverted(2j) * fs.approximate("s^0.4", method, **options)(2j) == pytest.approx(1, 1e-13)


@settings(max_examples=10)
@given(st.integers(1, 99), st.integers(1, 8), st.sampled_from(["oustaloup", "matsuda", "cfe-low"]))
def test_poles_and_zeros_interlace_on_the_negative_axis(percent, n, method):
    result = fs.approximate(s ** sympy.Rational(percent, 100), method, band=(0.1, 1000), n=n)
    merged = np.column_stack((roots(result.den), roots(result.num))).ravel()
    assert merged.size == 2 * n
    assert not merged.imag.any()
    assert (np.diff(merged.real, append=0) > 0).all()


def test_delays_become_pade_approximants():
    result = fs.approximate("exp(-2 s)/(s + 1)", pade=2)
    assert sympy.cancel(result.expr - (s**2 - 3 * s + 3) / (s**2 + 3 * s + 3) / (s + 1)) == 0


def test_symbols_matrices_and_state_spaces():
    numbers, options = {"kp": 2, "lam": 0.4, "L": 0.1}, {"band": BAND, "n": 2}
    model = fs.tf("(kp + 1/s^lam) exp(-L s)")
    late, early = fs.approximate(model, **options), fs.approximate(model.subs(numbers), **options)
    assert late.subs(numbers)(3j) == pytest.approx(early(3j), 1e-13)
    lag = fs.approximate("1/(s^0.5 + 1)", **options)
    assert fs.approximate("[[1/(s^0.5 + 1), 0]]", **options) == fs.tf([[lag, 0]])
    assert fs.approximate(fs.ss([[-1]], [[1]], [[1]], [[0]], 0.5), **options) == lag
    assert fs.approximate("2/(s + 1)", tol=1e-3) == fs.tf("2/(s + 1)")


def test_doubtful_results_warn():
    with pytest.warns(fs.AccuracyWarning, match="right half-plane"):
        fs.approximate("s^2.5", "matsuda", band=BAND, n=4, split=False)
    with pytest.warns(fs.AccuracyWarning, match="the model has an unstable pole"):
        fs.approximate("1/(s^0.5 - 0.001)", band=BAND, n=3)
    with pytest.warns(fs.AccuracyWarning, match="the fit has a relative error"):
        fs.approximate("exp(-s)/(s^0.5 + 1)", "aaa", band=BAND, n=2)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("s^0.5", {"method": "pade"}, "no method"),
        ("s^0.5", {"band": (10, 1)}, "low < high"),
        ("s^0.5", {"band": (0, 1)}, "positive"),
        ("s^0.5", {"n": 2.5}, "positive integer"),
        ("s^0.5", {"n": 3, "tol": 0.1}, "not both"),
        ("s^0.5", {"tol": 1e-4, "digits": 2}, "raise digits"),
        ("s^0.5", {"form": "lumped"}, "no lumped form"),
        ("s^0.5", {"split": np.ones(2)}, "split must"),
        ("s^0.3", {"method": "carlson"}, "1/2 or -1/3"),
        ("s^(0.5 + 1j)", {}, "real"),
        ("exp(-sqrt(s))", {}, "aaa"),
        ("1/(s - 1)^0.5", {}, "branch cut"),
        ("1/(s^0.5 + a)", {"method": "aaa"}, "subs"),
    ],
)
def test_refusals(model, options, message):
    with pytest.raises(fs.InputError, match=message):
        fs.approximate(model, **options)
