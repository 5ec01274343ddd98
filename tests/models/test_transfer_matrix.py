"""Transfer matrices, against NumPy at a point."""

import pickle

import numpy as np
import pytest
import sympy

import fracsym as fs

POINT = 0.3 + 1.1j
G = fs.tf([["1/(s^0.5 + 1)", "2 exp(-s)/(s + 2)"], ["s^0.3", "1/(s^1.5 + 1)"]])
H = fs.tf([[1, "1/s"], [0, "s^0.5"]])


@pytest.mark.parametrize(
    "operation",
    [
        lambda g, h: g + h,
        lambda g, h: np.eye(2) - g,
        lambda g, h: g @ h,
        lambda g, h: np.array([[1, 2]]) @ g.T,
        lambda g, h: g * 2.5 - h / 4,
        lambda g, h: g[1, 0] * h[:, [1]],
        lambda g, h: g[-1:, :],
    ],
)
def test_arithmetic(operation):
    np.testing.assert_allclose(operation(G, H)(POINT), operation(G(POINT), H(POINT)), rtol=1e-13)


def test_inverse_and_feedback():
    g, h, unit = G(POINT), H(POINT), np.eye(2)
    for model, expected in [
        (G**-1, np.linalg.inv(g)),
        (G / H, g @ np.linalg.inv(h)),
        (H**3, h @ h @ h),
        (fs.feedback(G), np.linalg.solve(unit + g, g)),
        (fs.feedback(G, H, 1), np.linalg.solve(unit - g @ h, g)),
        (fs.feedback(G[:1, :], H[:, 1]), g[:1] / (1 + g[:1] @ h[:, 1])),
    ]:
        np.testing.assert_allclose(model(POINT), expected, rtol=1e-13)


def test_poles_and_zeros_are_those_of_the_matrix_and_not_of_its_entries():
    rank_one, diagonal = fs.tf([[1, 1], [1, 1]], "s + 1"), fs.tf([[1, 0], [0, 1]], "s + 1")
    assert (fs.poles(rank_one), fs.poles(diagonal)) == ([-1], [-1, -1])
    # The determinant is (1 - s)/((s + 1)^2 (s + 3)).
    assert fs.zeros([["1/(s + 1)", "2/(s + 3)"], ["1/(s + 1)", "1/(s + 1)"]]) == [1]


def test_it_is_a_sympy_object():
    model = fs.tf("[[k/(s^q + 1), 0]]")
    assert model.func(*model.args) == pickle.loads(pickle.dumps(model)) == model
    assert model.subs({"k": 0.1, "q": 0.5})(4) == sympy.Matrix([[sympy.Rational(1, 30), 0]])
    assert G(np.array([1j, 2j, 3j])).shape == (2, 2, 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fs.tf([[1, 2], [3]]), "different lengths"),
        (lambda: fs.tf([[1, "s^"]]), r"entry \[0, 1\]"),
        (lambda: G + 1, "ambiguous"),
        (lambda: G * G[0, :], "in series"),
        (lambda: fs.tf([["s", "s^0.5"], ["s^0.5", 1]]) ** -1, "no inverse"),
        (lambda: G**0.5, "whole"),
        (lambda: fs.feedback(G[0, :]), "H must be 2×1"),
        (lambda: fs.feedback(-np.eye(2)), "no solution"),
        (lambda: fs.margin(G), "pick an entry"),
        *((lambda key=key: G[key], "index it") for key in (0, (2, 0), (0, "a"), (0, slice(0)))),
    ],
)
def test_refusals(call, message):
    with pytest.raises(fs.InputError, match=message):
        call()
