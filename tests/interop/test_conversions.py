import sys

import control
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from sympy.physics import control as symbolic

import fracsym as fs
from fracsym.interop import (
    fotf,
    from_control,
    from_scipy,
    from_sympy,
    to_control,
    to_scipy,
    to_sympy,
)

OMEGA = np.geomspace(1e-5, 1e5, 21)
MATRIX = [["1/(s + 1)", "2"], ["0", "(s + 3)/(s^2 + s + 4)"]]


def close(found, expected, rel=1e-10):
    return np.allclose(found, expected, rtol=rel, atol=0)


def test_forty_poles_over_twelve_decades_survive():
    G = fs.approximate("s^0.5", band=(1e-6, 1e6), n=40)
    exact = fs.frequency_response(G, OMEGA)
    assert close(to_control(G)(1j * OMEGA), exact, 1e-9)
    assert close(signal.freqresp(to_scipy(G), OMEGA)[1], exact, 1e-13)
    assert close(fs.frequency_response(from_scipy(to_scipy(G)), OMEGA), exact, 1e-13)


def test_a_sampled_controller_keeps_poles_that_polynomials_lose():
    G = fs.discretize(fs.approximate("2 + 3/s^0.7", band=(1e-3, 1e3), n=11), 1e-3)
    omega = np.geomspace(1e-4, 3e3, 15)
    block = to_control(G)
    assert block.dt == 1e-3 and np.abs(block.poles()).max() < 1
    assert close(block(np.exp(1e-3j * omega)), fs.frequency_response(G, omega), 1e-8)
    with pytest.warns(fs.AccuracyWarning, match="expanded polynomials"):
        to_control(G, form="tf")


@pytest.mark.parametrize("expansion", ["cfe", "maclaurin"])
def test_a_block_in_interconnect(expansion):
    C = fs.discretize("1 + 2/s^0.5", 0.05, "euler", expansion=expansion, n=7)
    P = control.c2d(control.ss(-1, 1, 1, 0, inputs="u", outputs="y"), 0.05)
    parts = [to_control(C, inputs="e", outputs="u"), P, control.summing_junction(["r", "-y"], "e")]
    loop = control.interconnect(parts, inputs="r", outputs="y")
    found = control.step_response(loop, 0.05 * np.arange(100)).outputs
    expected = fs.Filter(fs.feedback(C * from_control(P))).process(np.ones(100))
    assert found == pytest.approx(expected, abs=1e-12)


roots = st.lists(st.tuples(st.integers(-9, 3), st.sampled_from([0, 0, 1, 5])), max_size=4)


@given(roots, roots)
def test_any_arrangement_of_roots(zeros, poles):
    upper, lower = (
        sympy.Mul(*((fs.s - a) ** 2 + b**2 if b else fs.s - a for a, b in x))
        for x in (zeros, poles)
    )
    G, points = fs.tf(-3 * upper / lower), np.array([0.3j, 0.5 + 2.5j, 11j])
    for form in (None, "tf"):
        system = to_control(G, form=form)
        assert close(system(points), G(points), 1e-9)
    assert close(from_control(system)(points), G(points), 1e-9)


def test_matrices_and_state_spaces():
    expected = fs.frequency_response(MATRIX, [0.7])
    for form in ("ss", "tf"):
        system = to_control(MATRIX, form=form)
        assert close(system([0.7j]), expected)
        assert close(fs.frequency_response(from_control(system), [0.7]), expected)
    assert close(fs.frequency_response(from_scipy(to_scipy(MATRIX)), [0.7]), expected)
    model = fs.ss([[0, 1], [-2, -0.3]], [0, 1], [1, 0], 0, 1)
    for there, back in ((to_control, from_control), (to_scipy, from_scipy), (to_sympy, from_sympy)):
        assert back(there(model)) == model
    assert from_control(control.ss([], [], [], 2)) == fs.tf(2)


def test_scipy_forms_agree_with_scipy():
    times = np.linspace(0, 5, 11)
    for form in ("zpk", "ss", "tf"):
        _, y = signal.step(to_scipy("2/(s^2 + 3 s + 2)", form=form), T=times)
        assert y == pytest.approx((1 - np.exp(-times)) ** 2, abs=1e-12)
        system = to_scipy(fs.dtf([0, 1], [1, -0.5], 0.1), form=form)
        assert from_scipy(system).coefficients() == ([0, 1], [1, -sympy.S.Half])
        assert system.dt == 0.1
    assert to_scipy("(1e-20 s + 1e-19)/(s^2 + 1)", form="tf").num.tolist() == [1e-20, 1e-19]


def test_sympy_keeps_symbols_orders_and_delays():
    for model in (fs.tf("K exp(-0.1 s)/(s^a + 1.26)"), fs.tf(MATRIX)):
        assert from_sympy(to_sympy(model)) == model
    discrete = fs.dtf([1, 2], [1, -0.5], 0.1)
    assert from_sympy(to_sympy(discrete), dt=0.1).coefficients() == discrete.coefficients()
    p = sympy.Symbol("p")
    loop = symbolic.Feedback(symbolic.TransferFunction(2, p + 1, p))
    assert from_sympy(loop)(1) == sympy.S.Half


def test_fotf_takes_the_denominator_first():
    expected = fs.tf("(2 s^0.3 + 1) exp(-0.5 s)/(39.69 s^1.26 + 0.598)")
    assert fotf(np.array([[39.69, 0.598]]), [1.26, 0], (2, 1), [0.3, 0], 0.5) == expected


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: to_control("1/s^0.5"), "approximate"),
        (lambda: to_scipy("exp(-s)"), "approximate"),
        (lambda: to_scipy("K/s"), "symbols K"),
        (lambda: to_scipy("1/(s + 1j)"), "complex"),
        (lambda: to_control("s + 1", form="ss"), "improper"),
        (lambda: to_control("1/s", form="zpk"), "form must be"),
        (lambda: to_control("1/s", inputs=["e", "r"]), "one name for each"),
        (lambda: to_control("1/s", name=3), "name must be text"),
        (lambda: from_control(control.tf(1, [1, 2], True)), "pass dt"),
        (lambda: from_control(control.tf(1, [1, 2]), dt=0.1), "continuous"),
        (lambda: from_scipy(control.tf(1, [1, 2])), "not control.TransferFunction"),
        (lambda: from_sympy(to_sympy(fs.dtf([1], [1, 2], 1))), "dt"),
        (lambda: fotf([1, 2], [1], 1, 0), "one length"),
        (lambda: fs.tf(control.tf(1, [1, 2])), "interop"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(fs.InputError, match=message):
        call()


def test_without_python_control(monkeypatch):
    monkeypatch.setitem(sys.modules, "control", None)
    with pytest.raises(ImportError, match=r"fracsym\[control\]"):
        to_control("1/s")
