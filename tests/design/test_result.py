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


def test_z_is_a_parameter_of_a_continuous_model():
    found = design.assess("1/(s^2 + 2 z s + 1)", 1)
    assert found.stable is None
    assert "it has symbols" in repr(found)


def test_parameters_beside_a_formula_can_all_be_substituted():
    found = design.loop_shaping_pi("K/(s + 1)", 1, 60)
    values = {name: float(x.subs("K", 2)) for name, x in found.parameters.items()}
    assert values == pytest.approx(design.loop_shaping_pi("2/(s + 1)", 1, 60).parameters)


def test_a_method_warns_at_the_line_that_called_it():
    with pytest.warns(design.DesignWarning) as caught:
        design.ziegler_nichols_frequency((100, 1), "p", plant="1/(s + 1)^3")
    assert caught[0].filename == __file__


def test_a_missing_controller_is_refused():
    with pytest.raises(fs.InputError, match="both a plant and a controller"):
        design.assess("1/s", None)


def test_matrices_and_discrete_loops():
    found = design.assess("[[1/s, 0], [0, 1/s^1.5]]", "[[1, 0], [0, 1]]")
    assert (found.stable, found.crossover) == (True, None)
    assert found.sensitivity_peak == pytest.approx(2**0.5)
    assert "[[1, 0], [0, 1]]\n" in repr(found)
    assert design.assess(fs.dtf([0, 1], [1, -1], 0.1), 0.5).gain_margin == pytest.approx(4)
