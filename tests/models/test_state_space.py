"""State spaces, against NumPy's linear algebra and the matrix power series."""

import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.special
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import fracsym as fs

a, b, c, d, k, q = sympy.symbols("a b c d k q")
POINT = 0.3 + 1.1j
FORMS = ["controllable", "observable", "diagonal", "jordan"]
SISO = fs.ss([[0, 1], [-2, -3]], [0, 1], [1, 4], 2, 0.5)
MIMO = fs.ss(
    [[-1, 1, 0], [0, -2, 1], [-1, 0, -3]],
    [[1, 0], [0, 1], [1, 1]],
    [[1, 0, 2], [0, 1, 0]],
    [[0, 1], [0, 0]],
    0.5,
)


def numeric(matrix):
    return np.array(matrix.evalf(20), complex).reshape(matrix.shape)


def resolvent(system):
    A, B, C, D = map(numeric, system.args[:4])
    return C @ np.linalg.solve(POINT ** float(system.order) * np.eye(len(A)) - A, B) + D


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-11, atol=1e-12)


def matrix_series(A, order, beta, time):
    power, total = np.eye(len(A)), 0
    for n in range(120):
        total, power = (
            total + power * scipy.special.rgamma(order * n + beta),
            power @ A * time**order,
        )
    return total


def matrices(rows, columns):
    row = st.lists(st.integers(-2, 2), min_size=columns, max_size=columns)
    return st.lists(row, min_size=rows, max_size=rows)


@settings(max_examples=8)
@given(matrices(3, 3), matrices(3, 2), matrices(2, 3))
def test_conversion_both_ways_and_minimality(A, B, C):
    system = fs.ss(A, B, C, 0, 0.7)
    assert_close(fs.tf(system)(POINT), resolvent(system))
    powers = [np.linalg.matrix_power(A, n) for n in range(3)]
    reach, sight = np.hstack([x @ B for x in powers]), np.vstack([C @ x for x in powers])
    assert system.controllability_matrix().tolist() == reach.tolist()
    assert system.observability_matrix().tolist() == sight.tolist()
    assert system.is_controllable() == (np.linalg.matrix_rank(reach) == 3)
    assert system.is_observable() == (np.linalg.matrix_rank(sight) == 3)
    for minimal in (system.minimal_realization(), fs.ss(fs.tf(system), order=0.7)):
        assert minimal.A.rows == np.linalg.matrix_rank(sight @ reach)
        assert_close(resolvent(minimal), resolvent(system))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("system", [SISO, MIMO, fs.ss([[0, 1], [-1, -1]], [1, 2], [1, 0], 0, 1.2)])
def test_each_form_is_similar_by_its_transformation(system, form):
    new, T = system.canonical_form(form)
    (A, B, C), (A1, B1, C1), T = (
        map(numeric, system.args[:3]),
        map(numeric, new.args[:3]),
        numeric(T),
    )
    assert_close(A1 @ T, T @ A)
    assert_close(B1, T @ B)
    assert_close(C1 @ T, C)
    assert fs.tf(new) == fs.tf(system)
    if form in ("diagonal", "jordan"):
        assert new.A.is_diagonal()


@pytest.mark.parametrize(
    ("model", "form", "A", "B", "C"),
    [
        ("(c s^q + d)/(s^(2q) + a s^q + b)", "controllable", [[-a, -b], [1, 0]], [1, 0], [c, d]),
        ("(c s^q + d)/(s^(2q) + a s^q + b)", "observable", [[0, -b], [1, -a]], [d, c], [0, 1]),
        ("3/(s^q + 1) + k/(s^q + 2)", "diagonal", [[-1, 0], [0, -2]], [1, 1], [3, k]),
        ("c/(s^q + a)^2 + d/(s^q + a)", "jordan", [[-a, 1], [0, -a]], [0, 1], [c, d]),
    ],
)
def test_the_layout_of_each_form(model, form, A, B, C):
    assert fs.ss(model, form=form) == fs.ss(A, B, C, 0, q)


def test_a_jordan_form_with_two_blocks_for_one_eigenvalue():
    J, P = sympy.Matrix([[-1, 1, 0], [0, -1, 0], [0, 0, -1]]), sympy.Matrix(MIMO.A)
    system = fs.ss(P * J * P.inv(), MIMO.B, MIMO.C, 0, 0.5)
    new, T = system.canonical_form("jordan")
    assert new.A == J == T * system.A * T.inv()
    with pytest.raises(fs.InputError, match="jordan"):
        system.canonical_form("diagonal")


@pytest.mark.parametrize("form", FORMS)
def test_a_transformation_with_symbols(form):
    system = fs.ss([[a, b], [c, d]], [1, 0], [0, 1], 0, q)
    new, T = system.canonical_form(form)
    assert (new.A * T - T * system.A).subs({a: 1, b: 2, c: 3, d: 5}).expand().is_zero_matrix


def test_a_hidden_zero_is_no_pivot():
    system = fs.ss([[-1, 0], [0, -2]], [1, sympy.sin(a) ** 2 + sympy.cos(a) ** 2 - 1], [1, 1], 0, q)
    assert not system.is_controllable()
    assert system.minimal_realization().A.tolist() == [[-1]]
    with pytest.raises(fs.InputError, match="minimal_realization"):
        system.canonical_form("controllable")


def test_stability_comes_from_the_eigenvalues():
    A = [[1, 2], [-2, 1]]  # at 63.4 degrees
    assert [fs.is_stable(fs.ss(A, [0, 1], [1, 0], 0, x)) for x in (0.7, 0.71)] == [True, False]
    hidden = fs.ss([[-1, 0], [0, 1]], [1, 0], [1, 1], 0, 0.9)
    assert not fs.is_stable(hidden) and fs.is_stable(fs.tf(hidden))


@pytest.mark.parametrize(
    "A", [SISO.A, MIMO.A, [[0, 1], [-1, 0]], [[-1, 1], [0, -1]], [[0, 1], [0, 0]]], ids=str
)
def test_the_transition_matrix(A):
    A = np.array(A, float)
    system = fs.ss(A, np.ones(len(A)), np.ones(len(A)), 0, 0.8)
    assert system.transition_matrix().subs(fs.t, 0) == sympy.eye(len(A))
    assert_close(numeric(system.transition_matrix().subs(fs.t, 0.5)), matrix_series(A, 0.8, 1, 0.5))


def test_other_definitions_and_orders():
    A, system = numeric(SISO.A), fs.ss(*SISO.args[:4], q)
    other = system.transition_matrix(definition="riemann-liouville").subs({q: 0.75, fs.t: 0.5})
    assert_close(numeric(other), 0.5**-0.25 * matrix_series(A, 0.75, 0.75, 0.5))
    integer = system.subs(q, 1).transition_matrix()
    assert not integer.has(fs.MittagLeffler)
    assert_close(numeric(integer.subs(fs.t, 2)), scipy.linalg.expm(2 * A))


def test_the_response_to_initial_values():
    A, C, system = numeric(MIMO.A), numeric(MIMO.C), MIMO.subs(MIMO.order, 1.5)
    x0, v0 = [1, -2, 0.5], [0, 1, 3]
    expected = C @ (matrix_series(A, 1.5, 1, 2) @ x0 + 2 * matrix_series(A, 1.5, 2, 2) @ v0)
    response = system.initial_response(x0, derivatives=[v0])
    assert_close(numeric(response.subs(fs.t, 2))[:, 0], expected)
    states = np.linalg.solve(POINT**1.5 * np.eye(3) - A, POINT**0.5 * (x0 + np.divide(v0, POINT)))
    assert_close(system.initial_transform(x0, derivatives=[v0])(POINT)[:, 0], C @ states)


def test_connections_keep_the_states():
    other = fs.ss(MIMO.A.T, MIMO.C.T, MIMO.B.T, [[1, 0], [2, 1]], 0.5)
    G, H, unit = resolvent(MIMO), resolvent(other), np.eye(2)
    for system, expected in [
        (MIMO * other, G @ H),
        (MIMO - other, G - H),
        (sum([MIMO, other]), G + H),
        (SISO * MIMO / 2, resolvent(SISO) * G / 2),
        (np.array([[1, 2]]) @ -MIMO, [[-1, -2]] @ G),
        (fs.feedback(MIMO, other), np.linalg.solve(unit + G @ H, G)),
        (fs.feedback(MIMO, 3, 1), np.linalg.solve(unit - 3 * G, G)),
        (MIMO[1, 0], G[1:, :1]),
        (MIMO[:, [1, 0]], G[:, ::-1]),
    ]:
        assert_close(resolvent(system), expected)
    assert_close((MIMO**-1)(POINT), np.linalg.inv(G))
    assert_close((SISO * fs.tf("1/s^0.3"))(POINT), resolvent(SISO)[0, 0] / POINT**0.3)


def test_a_gain_has_no_states():
    gain = fs.ss([[2, 3]])
    assert gain.A.shape == (0, 0) and fs.is_stable(gain)
    assert fs.tf(gain[0, 1]) == fs.tf(3)


def test_it_is_a_sympy_object():
    system = fs.ss([[0, 1], [-k, -3]], np.array([0, 1]), np.float32([0.1, 0]), 0, "q")
    assert system.C[0] == sympy.Rational(1, 10) and system.free_symbols == {k, q}
    assert system.func(*system.args) == pickle.loads(pickle.dumps(system)) == system
    assert len({system, system.subs("k", k)}) == 1
    assert sympy.latex(system).startswith(r"\begin{aligned}D^{q} x")


@pytest.mark.parametrize(
    "function",
    [fs.dc_gain, fs.h2_norm, fs.hinf_norm, fs.is_stable, fs.step_formula, fs.poles, fs.zeros],
)
@pytest.mark.parametrize("system", [SISO, MIMO[:, 0]], ids=["siso", "simo"])
def test_analyses_agree_with_those_of_the_transfer_function(function, system):
    assert function(system) == function(fs.tf(system))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fs.ss([[1, 2]], 1, 1, 0, 1), "A must be square"),
        (lambda: fs.ss(SISO.A, [1, 2, 3], [1, 0], 0, 1), "B needs 2 rows"),
        (lambda: fs.ss(*MIMO.args[:3], 1, 1), "D must be 2×2"),
        (lambda: fs.ss(-1, 1, 1, 0), "order"),
        (lambda: fs.ss(-1, 1, 1, 0, -0.5), "positive"),
        (lambda: fs.ss("s", 1, 1, 0, 1), "must not depend on s"),
        (lambda: fs.ss(np.nan, 1, 1, 0, 1), "finite"),
        (lambda: fs.ss("s^0.5"), "improper"),
        (lambda: fs.ss("exp(-s)/(s + 1)"), "delay"),
        (lambda: fs.ss("1/(s^pi + s + 1)"), "not multiples"),
        (lambda: fs.ss("1/(s^1.5 + 1)", order=0.4), "no multiple"),
        (lambda: fs.ss(SISO, form="modal"), "form must be"),
        (lambda: SISO.initial_response([1]), "2 values"),
        (lambda: SISO.initial_response([1, 0], derivatives=[[0, 1]]), "0 initial derivatives"),
        (lambda: fs.ss("t", 1, 1, 0, 1).transition_matrix(), "named t"),
        (lambda: fs.feedback(fs.ss(-1, 1, 1, 1, 1), sign=1), "singular"),
        (lambda: MIMO[2, 0], "2×2"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(fs.FracsymError, match=message):
        call()
