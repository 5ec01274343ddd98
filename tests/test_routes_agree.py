"""Independent routes to one answer, on random systems."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import integrate
from sympy import Rational as R

import fracsym as fs
from fracsym import s, t
from fracsym.analysis import matignon, verdicts

ORDERS = st.sampled_from([R(1, 3), R(2, 5), R(1, 2), R(7, 10), R(9, 10), R(1), R(5, 4), R(3, 2)])
POSITIVE = st.integers(1, 40).map(lambda k: R(k, 10))
SIGNED = st.integers(-30, 40).map(lambda k: R(k, 10))
SCALES = st.sampled_from([R(1, 10**6), R(1, 1000), R(1, 7), R(30), R(10**6)])
few = settings(max_examples=settings().max_examples // 3)


@st.composite
def systems(draw, coefficients=SIGNED):
    """Strictly proper and commensurate, with poles of any kind."""
    w = s ** draw(ORDERS)
    lower = [draw(coefficients) for _ in range(draw(st.integers(1, 4)))]
    upper = [draw(POSITIVE)] + [draw(SIGNED) for _ in range(draw(st.integers(0, len(lower) - 1)))]
    return _polynomial(upper, w) / _polynomial([*lower, 1], w)


@st.composite
def stable_systems(draw):
    """Built from roots outside Matignon's sector, some repeated, and falling at least as 1/s."""
    order = draw(ORDERS)
    w, lower, degree = s**order, sympy.S.One, 0
    while degree * order < 1 + order or (degree < 4 and draw(st.booleans())):
        size = draw(POSITIVE)
        if draw(st.booleans()):
            lower, degree = lower * (w + size), degree + 1
        else:
            least = math.ceil(-20 * math.cos(order * math.pi / 2)) + 1
            damping = R(draw(st.integers(least, 20)), 10)
            lower, degree = lower * (w**2 + damping * size * w + size**2), degree + 2
    return (draw(POSITIVE) + draw(SIGNED) * w) / lower


def _polynomial(coefficients, w):
    return sum(c * w**k for k, c in enumerate(coefficients))


def scaled_in_time(G, rate):
    return fs.tf(G).subs(s, s / rate)


@few
@given(systems())
def test_closed_form_against_numeric_inversion(G):
    reach = max([1, *(abs(complex(pole)) for pole in fs.poles(G))])
    times = np.array([0.05, 1, 6]) / reach
    formula, response = fs.step_formula(G), fs.step_response(G, times)
    expected = np.array([complex(formula.evalf(20, subs={t: R(x)})) for x in times]).real
    peak = abs(expected).max()
    assert response.outputs == pytest.approx(expected, abs=1e-8 * peak)
    assert fs.compile(formula, t)(times) == pytest.approx(expected, abs=1e-10 * peak)


@few
@given(stable_systems())
def test_residues_against_quadrature(G):
    value = sympy.lambdify(s, G)

    def density(x):
        return abs(value(1j * math.exp(x))) ** 2 * math.exp(x) / math.pi

    corners = [math.log(abs(complex(pole))) for pole in fs.poles(G)]
    energy, _ = integrate.quad(
        density, -45, 45, points=[-9, *corners, 9], epsabs=0, epsrel=1e-11, limit=500
    )
    norm = fs.h2_norm(G)
    assert not isinstance(norm, sympy.Float)
    assert float(norm) == pytest.approx(math.sqrt(energy), 1e-9)


@given(systems(SIGNED | POSITIVE))
def test_matignon_against_the_argument_principle(G):
    model = fs.tf(G).expr
    is_stable = matignon.instability(model) is None
    assert fs.is_stable(G) == is_stable
    try:
        assert (verdicts._by_argument_principle(model).fault is None) == is_stable
    except fs.UndecidedError:  # allowed only for a pole on the axis
        assert any(abs(complex(pole).real) < 1e-12 for pole in fs.poles(G))


@given(
    alpha=st.floats(0.3, 2.5),
    beta=st.floats(-1, 3),
    reach=st.floats(0.001, 40),
    angle=st.sampled_from([0, math.pi]) | st.floats(-math.pi, math.pi),
)
def test_the_mittag_leffler_kernel_against_its_series(alpha, beta, reach, angle):
    z = reach**alpha * complex(math.cos(angle), math.sin(angle))
    z = z.real if angle in (0, math.pi) else z
    with mpmath.workdps(70):
        x, a = mpmath.mpmathify(z), mpmath.mpf(alpha)
        terms = [x**k * mpmath.rgamma(a * k + beta) for k in range(int((3 * reach + 60) / alpha))]
        value, slope = mpmath.fsum(terms), mpmath.fsum(k * x for k, x in enumerate(terms))
        bound = 1e-12 * float(max(abs(value), abs(slope)))
    assert abs(fs.mittag_leffler(z, alpha, beta) - complex(value)) <= bound


@given(st.floats(-2.5, 2.5), st.integers(1, 1500), st.integers(0, 99))
def test_the_filter_kernel_against_its_sum(order, length, seed):
    x = np.random.default_rng(seed).normal(size=length)
    with mpmath.workdps(30):
        weight, terms = mpmath.mpf(1), []
        for k, sample in enumerate(x[::-1].tolist()):
            terms.append(weight * sample)
            weight *= (k - mpmath.mpf(order)) / (k + 1)
        total, size = float(mpmath.fsum(terms)), float(mpmath.fsum(terms, absolute=True))
    assert abs(fs.gl_filter(x, order)[-1] - total) <= 1e-12 * size


@few
@given(stable_systems(), SCALES, SCALES)
def test_scaling_of_time_and_gain(G, rate, gain):
    scaled, k, a = gain * scaled_in_time(G, rate), float(gain), float(rate)
    times = np.array([0.1, 1, 10])
    step = fs.step_response(G, times).outputs
    assert fs.is_stable(scaled)
    assert fs.step_response(scaled, times / a).outputs / k == pytest.approx(
        step, abs=2e-8 * abs(step).max()
    )
    assert float(fs.hinf_norm(scaled)) / k == pytest.approx(float(fs.hinf_norm(G)), 1e-9)
    assert float(fs.h2_norm(scaled)) / k / a**0.5 == pytest.approx(float(fs.h2_norm(G)), 1e-9)
    assert fs.bandwidth(scaled) / a == pytest.approx(fs.bandwidth(G), 1e-8)


@few
@given(stable_systems(), POSITIVE, SCALES)
def test_the_gain_margin_is_where_a_delayed_loop_turns_unstable(G, delay, rate):
    loop = scaled_in_time(
        G * sympy.exp(-delay * s) / (100 * float(f"{float(fs.hinf_norm(G)):.2g}")), rate
    )
    margin = fs.margin(loop)[0]
    assume(margin < math.inf)
    assert fs.is_stable(fs.feedback(round(0.999 * margin, 3) * loop))
    assert not fs.is_stable(fs.feedback(round(1.001 * margin, 3) * loop))
