import control
import numpy as np
import pytest

import fracsym as fs


def test_against_python_control():
    A, B, C = [[-0.1, 2], [-2, -0.3]], [[1, 0, 1], [0.5, 2, 0]], [[1, 1], [0, 3]]
    D, omega = np.ones((2, 3)), np.geomspace(0.1, 10, 7)
    model, peer = fs.ss(A, B, C, D, 1), control.ss(A, B, C, D)
    assert fs.frequency_response(model, omega) == pytest.approx(peer(1j * omega), rel=1e-12)
    expected = control.singular_values_response(peer, omega).frdata[:, 0].real
    assert fs.singular_values(model, omega) == pytest.approx(expected, rel=1e-12)


def test_small_values_keep_their_digits():
    # The determinant is 1e-25/s^0.5, and the larger value is 2 to 25 digits.
    values = fs.singular_values([[1, 1], [1, "1 + 1e-25/s^0.5"]], 4)
    assert values == pytest.approx([2, 2.5e-26], rel=1e-12, abs=0)
    assert fs.singular_values([["1/(s + 3)", "2/(s + 3)"], [1, 2]], 1)[1] == 0


def test_one_channel_and_a_pole():
    assert fs.singular_values("1/s^0.5", [0, 4]).tolist() == [[np.inf, pytest.approx(0.5)]]
    assert fs.singular_values(fs.dtf([1, 1], [1], 1), [np.pi / 2]) == pytest.approx(np.sqrt([[2]]))
