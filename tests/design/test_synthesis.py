import pickle

import numpy as np
import pytest
import sympy
from scipy.linalg import solve_continuous_are

import fracsym as fs
from fracsym import design

# Valério (2005), eqs. 6.112 to 6.118. The weights lack their factor 1/0.01, as his norms do.
HEATER = "1/(39.69 s^1.25 + 0.598)"
WEIGHTS = {
    "disturbance_weight": "(0.1 s^0.25 + 10)/(s^0.25 + 1.25)",
    "noise_weight": "(1429 s^0.25 + 5000)/(s^0.25 + 1000)",
}
PRINTED_H2 = "5.704/(s^1.25 + 10 s + 10 s^0.75 + 9.999 s^0.5 + 9.422 s^0.25 - 5.399)"
PRINTED_HINF = "7.448/(s^1.25 + 9.383 s + 8.642 s^0.75 - 2.316 s^0.5 + 9.227 s^0.25 - 4.736)"
OMEGA = np.geomspace(1e-40, 1e40, 40001)

LAG = [[-1]], [[1]], [[1]]
PENDULUM = [[0, 1], [1, -0.2]], [[0], [1]], [[1, 0]]
COUPLED = [[-1, 0], [0, 1]], [[1, 0.5], [0, 2]], np.eye(2)


def riccati_pair(A, B, C, gamma=np.inf):
    """For unit weights, the worst disturbance only undoes a share 1/gamma^2 of the control."""
    A, B, C = (np.array(x, float) for x in (A, B, C))
    return [
        solve_continuous_are(a, b, c.T @ c, np.eye(b.shape[1]) / (1 - gamma**-2.0))
        for a, b, c in ((A, B, C), (A.T, C.T, B.T))
    ]


def lqg_norm(A, B, C):
    (X, Y), B = riccati_pair(A, B, C), np.array(B)
    return np.sqrt(np.trace(B.T @ X @ B) + np.trace(B.T @ X @ Y @ X @ B))


def least_gamma(A, B, C):
    """The coupling condition of the two Riccati equations, for an optimum above 1."""
    low, high = 1.0, 100.0
    while high - low > 1e-9:
        X, Y = riccati_pair(A, B, C, gamma := (low + high) / 2)
        is_met = np.abs(np.linalg.eigvals(X @ Y)).max() < gamma**2
        low, high = (low, gamma) if is_met else (gamma, high)
    return high


def plant_of(A, B, C):
    return fs.tf(fs.ss(A, B, C, np.zeros((len(C), len(B[0]))), 1))


def heater_norms(controller):
    G, K, W1, W2 = (
        sympy.lambdify(fs.s, fs.tf(x).expr)(1j * OMEGA)
        for x in (HEATER, controller, *WEIGHTS.values())
    )
    matrix = np.array([[G * W1, -G * K * W2], [K * G * W1, K * W2]]) / (1 + G * K)
    values = np.linalg.svd(matrix.transpose(2, 0, 1), compute_uv=False)
    squares = (values**2).sum(axis=1) * OMEGA
    return np.sqrt(np.trapezoid(squares, np.log(OMEGA)) / np.pi), values.max()


def heater_is_stable(controller):
    """Matignon's test on the characteristic polynomial in w = s^(1/4)."""
    w = sympy.Symbol("w", positive=True)
    (a, b), (c, d) = (
        sympy.fraction(sympy.together(fs.tf(x).expr.subs(fs.s, w**4))) for x in (HEATER, controller)
    )
    roots = np.roots(np.array(sympy.Poly(a * c + b * d, w).all_coeffs(), float))
    return np.abs(np.angle(roots)).min() > np.pi / 8


def test_h2_reaches_an_lqg_optimum_that_is_itself_unstable():
    model = [[0, 1], [2, 1]], [[0], [1]], [[-1, 1]]  # (s - 1)/((s - 2) (s + 1))
    found = design.h2_synthesis(plant_of(*model))
    assert found.stable and not fs.is_stable(found.controller)
    assert found.details["norm"] == pytest.approx(lqg_norm(*model), rel=1e-5)


def test_an_integrating_weight_gets_an_integrator():
    """For C = k (1 + 1/s), the squared gain goes from 1/k^2 + 0.09 to 1/4 + 0.09 k^2."""
    weights = {"noise_weight": 0, "output_weight": "0.5 + 1/s", "control_weight": 0.3}
    found = design.hinf_synthesis("1/(s + 1)", disturbance_model=1, degree=1, **weights)
    square = np.roots([0.09, 0.16, -1]).max()
    assert "a0" not in found.parameters
    assert found.details["norm"] == pytest.approx(np.sqrt(1 / square + 0.09), rel=1e-5)


def test_hinf_reaches_the_riccati_optimum():
    found = design.hinf_synthesis(plant_of(*PENDULUM))
    assert found.stable and found.details["norm"] == pytest.approx(least_gamma(*PENDULUM), rel=1e-3)


def test_several_outputs_reach_the_lqg_optimum():
    model = [[1]], [[1]], [[1], [2]]
    found = design.h2_synthesis(plant_of(*model))
    assert found.controller.shape == (1, 2)
    assert found.stable and found.details["norm"] == pytest.approx(lqg_norm(*model), rel=1e-5)


def test_a_decentralised_controller_for_a_coupled_unstable_plant():
    template, bounds = [["a", 0], [0, "b"]], {"a": (0, 5), "b": (0, 5)}
    found = design.hinf_synthesis(plant_of(*COUPLED), template, noise_weight=0, bounds=bounds)
    (A, B, _), gains = COUPLED, np.diag([found.parameters[x] for x in "ab"])
    closed = A - B @ gains
    states = np.linalg.solve(1j * OMEGA[::10, None, None] * np.eye(2) - closed, B)
    peak = np.linalg.svd(np.hstack([states, gains @ states]), compute_uv=False).max()
    assert found.stable and np.linalg.eigvals(closed).real.max() < 0
    assert found.details["norm"] == pytest.approx(peak, rel=1e-6)


@pytest.mark.parametrize(("printed", "norm"), [(PRINTED_H2, 1.79065), (PRINTED_HINF, 6.8701)])
def test_the_published_heater_controllers_do_not_stabilise(printed, norm):
    controller = -fs.tf(printed)  # eq. 5.85 has positive feedback
    assert heater_norms(controller)[printed == PRINTED_HINF] == pytest.approx(norm, abs=1e-4)
    assert not heater_is_stable(controller)
    with pytest.warns(design.DesignWarning):
        assert design.assess(HEATER, controller).stable is False


def test_the_heater_is_stabilised_with_a_lower_h2_norm_than_in_print():
    found = design.h2_synthesis(HEATER, degree=3, **WEIGHTS)
    assert found.stable and heater_is_stable(found.controller)
    assert found.details["norm"] == pytest.approx(heater_norms(found.controller)[0], rel=1e-6)
    assert found.details["norm"] < 1.32


def test_the_heater_is_stabilised_in_hinf():
    found = design.hinf_synthesis(HEATER, "k/(s^0.25 + a)", **WEIGHTS)
    assert found.stable and heater_is_stable(found.controller)
    assert found.details["norm"] == pytest.approx(heater_norms(found.controller)[1], rel=1e-5)
    assert found.details["norm"] < 6.98


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_optimum_does_not_depend_on_the_unit_of_time(scale):
    found = design.h2_synthesis(1 / (scale * fs.s + 1))
    assert found.details["norm"] * scale**0.5 == pytest.approx(lqg_norm(*LAG), rel=1e-6)


def test_workers_change_nothing_and_results_pickle():
    alone, shared = (design.hinf_synthesis("exp(-s)/s", "k", workers=k) for k in (1, 2))
    assert pickle.loads(pickle.dumps(shared)) == alone


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"template": "k"}, "norm is infinite"),
        ({"plant": "1/s^2", "template": "k/(s + 1)"}, "stabilises the plant"),
        ({"disturbance_model": 1}, "fall off faster"),
        ({"template": "1/s"}, "no free symbols"),
        ({"template": [["a", "b"]]}, "must be 1.*1"),
        ({"template": "k/s", "degree": 2}, "either a template"),
        ({"degree": -1}, "whole number"),
        ({"order": 2}, "between 0 and 2"),
        ({"plant": "K/s"}, "K"),
        ({"plant": "exp(s)/(s + 1)"}, "causal"),
        ({"plant": 0}, "plant is zero"),
        ({"output_weight": 0, "control_weight": 0}, "norm is zero"),
        ({"output_weight": [[1, 1]]}, "output_weight"),
        ({"workers": 0}, "workers"),
        ({"seed": "x"}, "seed"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(fs.InputError, match=message):
        design.h2_synthesis(**{"plant": "1/(s + 1)"} | change)
