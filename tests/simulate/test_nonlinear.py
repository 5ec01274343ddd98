import numpy as np
import pytest

import fracsym as fs

loop, Plant = fs.simulate.sampled_loop, fs.simulate.NonlinearPlant
GAIN = fs.dtf([2], [1], 0.25)


@pytest.mark.parametrize("options", [{}, {"method": "DOP853"}, {"method": "Radau"}, {"steps": 40}])
@pytest.mark.parametrize("scale", [1, 1e-12])
def test_logistic_growth_matches_its_closed_form(options, scale):
    plant = Plant(lambda t, x, u: x * (u - x) / scale, 0.1 * scale, **options)
    expected = [0.1]
    for _ in range(12):
        x, u = expected[-1], 2 * (1 - expected[-1])
        expected.append(u / (1 + (u / x - 1) * np.exp(-u / 4)))
    run = loop(GAIN, plant, 3, reference=scale)
    assert run.outputs / scale == pytest.approx(expected, abs=2e-8)
    assert (run.states[0] == run.outputs).all()


def test_channels_are_separate_loops():
    controllers, limits = [fs.discretize("1 + 1/s", 0.25), GAIN], [(0, 1.2), None]
    plant = Plant(lambda t, x, u: u - [1, 3] * x, [0, 0], inputs=2)
    run = loop(controllers, plant, 5, reference=[1, 2], limits=limits, disturbance=[0, 0.5])
    first = loop(controllers[0], "1/(s + 1)", 5, limits=limits[0])
    second = loop(GAIN, "1/(s + 3)", 5, reference=2, disturbance=0.5)
    assert run.outputs == pytest.approx(np.array([first.outputs, second.outputs]), abs=1e-7)


def test_an_output_sees_the_input_before_it_changes():
    plant = Plant(lambda t, x, u: 0, 0, lambda t, x, u: u / 4)
    assert loop(GAIN, plant, 0.75).outputs == pytest.approx([0, 0.5, 0.25, 0.375])


def test_a_stiff_plant_and_dry_friction_name_their_cures():
    def sliding(t, x, u):
        return [u - 3 * np.sign(x[0])]

    with pytest.raises(fs.LimitError, match="steps if its dynamics jump"):
        loop(GAIN, Plant(sliding, 0.1), 1)
    assert abs(loop(GAIN, Plant(sliding, 0.1, steps=100), 1).outputs[-1]) < 0.02
    stiff = Plant(lambda t, x, u: 1e9 * (u / 4 - x), 0, method="Radau")
    assert loop(GAIN, stiff, 0.5).outputs == pytest.approx([0, 0.5, 0.25])


@pytest.mark.parametrize(
    ("plant", "message"),
    [
        (lambda: Plant("x", 0), "must be a function"),
        (lambda: Plant(lambda x, u: u, 0), "function of .t, x, u"),
        (lambda: Plant(max, []), "must be a vector"),
        (lambda: Plant(max, 0, delay=-1), "negative"),
        (lambda: Plant(max, 0, method="Euler"), "one of"),
        (lambda: Plant(lambda t, x, u: None, 0), "returned None"),
        (lambda: Plant(lambda t, x, u: [u, u], 0), "must return 1 real number"),
        (lambda: Plant(lambda t, x, u: np.nan, 0), "not finite at t = 0"),
        (lambda: Plant(lambda t, x, u: x**2, 2), "stalls at t = 0.5"),
        (lambda: Plant(lambda t, x, u: x, [0, 0]), "1 for 1 and 2"),
    ],
)
def test_bad_plants_name_their_cause(plant, message):
    with pytest.raises(fs.FracsymError, match=message):
        loop(GAIN, plant(), 1)
