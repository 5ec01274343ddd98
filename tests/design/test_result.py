import control
import pytest

import fracsym as fs
from fracsym import design


def test_the_figures_are_those_of_python_control():
    found = design.assess(fs.ss("1/(s + 1)^3"), "1.5 + 0.4/s")
    loop = control.tf([1.5, 0.4], [1, 3, 3, 1, 0])
    gain, phase, distance, _, crossover, _ = control.stability_margins(loop)
    figures = found.gain_margin, found.phase_margin, found.sensitivity_peak, found.crossover
    assert figures == pytest.approx((gain, phase, 1 / distance, crossover))


def test_a_hidden_unstable_pole_counts():
    with pytest.warns(design.DesignWarning, match="hides an unstable pole of the plant") as caught:
        assert design.assess("1/(s - 1)", "(s - 1)/s").stable is False
    assert caught[0].filename == __file__


def test_matrices_and_discrete_loops():
    found = design.assess("[[1/s, 0], [0, 1/s^1.5]]", "[[1, 0], [0, 1]]")
    assert (found.stable, found.crossover) == (True, None)
    assert found.sensitivity_peak == pytest.approx(2**0.5)
    assert design.assess(fs.dtf([0, 1], [1, -1], 0.1), 0.5).gain_margin == pytest.approx(4)
