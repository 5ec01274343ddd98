import numpy as np
import pytest
import sympy

import fracsym as fs
from fracsym import design
from fracsym.design.crone.uncertainty import Family, exact_figure

MOTOR, LAGS = "1/(s (T s + 1))", (1, 0.5, 2)
JW = 1j * np.geomspace(1e-3, 1e3, 20001)

# Valério (2005), eqs. 5.12 to 5.17.
TRANSMISSIONS = [
    ([0, 0, 0, 0.28261, 0.50666], [1, -1.41833, 1.58939, -1.31608, 0.88642]),
    ([0, 0, 0, 0.10276, 0.18123], [1, -1.99185, 2.20265, -1.84083, 0.89413]),
    ([0, 0, 0, 0.06408, 0.10407], [1, -2.09679, 2.31962, -1.93353, 0.87129]),
]
N = [0.4105249593, -0.8704306516, -0.2081961813, 1.603182672]
N += [-0.8034704435, -0.5801126047, 0.6076390925, -0.1461419891]
D = [1, -0.7349137439, -1.686052320, 1.324106971]
D += [0.5887788033, -0.5418714841, 0.1032290834, -0.0532773097]


def figures(penalty, controller):
    """Eq. 5.9, or 5.10 at its least, on a dense grid."""
    loops = sympy.lambdify(fs.s, controller.expr)(JW) / (JW * (np.outer(LAGS, JW) + 1))
    if penalty == "peak":
        return np.abs(loops / (1 + loops)).max(axis=1)
    size, angle = np.abs(loops), np.angle(loops)
    argument = ((1 + size**2 + 2 * size * np.cos(angle)) / (2 * size) - 1).min(axis=1)
    return -np.cos(np.pi**2 / (2 * np.arccos(argument)))


@pytest.mark.parametrize("penalty", ["peak", "damping"])
def test_the_third_generation_beats_the_second(penalty):
    third = design.crone3(MOTOR, 1, 45, {"T": (0.5, 2)}, penalty=penalty)
    second = design.crone2(third.plant, 1, 45, band=third.details["band"])
    ours, theirs = (figures(penalty, x.controller) for x in (third, second))
    penalties = [np.sum((x[1:] - x[0]) ** 2) for x in (ours, theirs)]
    assert penalties[0] < 0.7 * penalties[1]
    assert ours.max() < theirs.max() if penalty == "peak" else ours.min() > theirs.min()
    assert third.details["penalty"] == pytest.approx(penalties[0], rel=1e-4)
    assert third.details[f"{penalty}_range"] == pytest.approx((ours.min(), ours.max()), rel=1e-5)
    assert (third.crossover, third.phase_margin) == pytest.approx((1, 45), rel=1e-6)
    assert third.phase_slope == pytest.approx(third.parameters["slope"], abs=3)


def test_a_steep_slope_leaves_gain_below_the_band():
    found = design.crone3(MOTOR, 1, 45, {"T": (0.5, 2)}, band=(0.3, 3), n=6)
    omega = np.geomspace(1e-3, 0.3, 50)
    gains = np.abs(fs.frequency_response(found.plant * found.controller, omega))
    assert found.parameters["slope"] < -90 and (gains > 0.9 * omega**-0.45).all()


def test_an_uncertain_gain_wants_a_flat_phase():
    found = design.crone3("K/s^1.5", 1, 45, {"K": (0.5, 2)}, realization="recursive")
    assert found.parameters["slope"] == 0
    assert found.details["peak_range"] == pytest.approx((2**0.5, 2**0.5))


@pytest.mark.parametrize(
    ("plant", "peak", "sensitivity"),
    list(zip(TRANSMISSIONS, [1.57, 0, 0], [4.74, 4.36, 5.09], strict=True)),
)
def test_the_published_benchmark_misses_1_db_for_the_first_plant(plant, peak, sensitivity):
    plant, controller = fs.dtf(*plant, 0.05), fs.dtf(N, D, 0.05)
    found = design.assess(plant, controller)
    assert found.stable
    assert 20 * np.log10(found.sensitivity_peak) == pytest.approx(sensitivity, abs=0.005)
    assert 20 * np.log10(exact_figure("peak", plant * controller)) == pytest.approx(peak, abs=0.005)


@pytest.mark.parametrize(
    ("loop", "damping"),
    [("1/s^1.5", 0.5), ("1/(s (s + 0.2))", 0.106), ("1/(s (s + 1))", 0.558)],
)
def test_the_damping_of_equation_5_10(loop, damping):
    assert exact_figure("damping", fs.tf(loop)) == pytest.approx(damping, abs=5e-4)


def test_a_family_has_extremes_and_corners():
    family = Family.of("K/(s + a)", {"K": (1, 4), "a": (-1, 2, 3)})
    assert family.nominal == fs.tf("2/(s + 2)")
    assert family.extremes == [*map(fs.tf, ["1/(s + 2)", "4/(s + 2)", "2/(s - 1)", "2/(s + 3)"])]
    assert family.corners == [*map(fs.tf, ["1/(s - 1)", "1/(s + 3)", "4/(s - 1)", "4/(s + 3)"])]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"uncertainty": {}}, "must be a dict"),
        ({"uncertainty": {"Q": (1, 2)}}, "Q"),
        ({"uncertainty": {"T": (2, 1)}}, "must rise"),
        ({"uncertainty": {"T": 1}}, r"\(low, high\)"),
        ({"uncertainty": {"T": (1, (2, 3))}}, "T"),
        ({"plant": "K/(T s + 1)"}, "no range for K"),
        ({"plant": "1/s", "uncertainty": [fs.dtf([0, 1], [1, -1], 1)]}, "all be continuous"),
        ({"plant": "1/s", "uncertainty": ["-1/s"]}, "opposite signs"),
        ({"plant": "1/s", "uncertainty": ["exp(-50 s)/s"], "n": 1}, "stabilises every variant"),
        ({"plant": "T/s", "uncertainty": {"T": (0, 1)}}, "at T = 0 the plant is zero"),
        ({"penalty": "overshoot"}, "peak, damping"),
        ({"realization": "recursive", "n": 4}, "no meaning"),
    ],
)
def test_refusals(change, message):
    given = {"plant": MOTOR, "uncertainty": {"T": (0.5, 2)}, "band": (0.5, 2)} | change
    with pytest.raises(fs.InputError, match=message):
        design.crone3(crossover=1, phase_margin=45, **given)
