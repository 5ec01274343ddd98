import math

import mpmath
import numpy as np
import pytest
import sympy
from scipy import special

import fracsym as fs

loop = fs.simulate.sampled_loop
DT = 0.1
PI = fs.dtf([0.6, -0.5], [1, -1], DT)
OPEN = fs.dtf([0], [1], DT)


def by_convolution(step, num, den, count, number=float):
    """The ideal loop, with every past input summed anew. `step(k)` is the plant's at sample k."""
    levels = [0 * number(0), *(step(k) for k in range(1, count))]
    pulses, y, e, u = np.diff(levels), [], [], []
    for _ in range(count):
        y.append(np.dot(pulses[: len(u)], u[::-1]) if u else number(0))
        e.append(1 - y[-1])
        past = sum(a * x for a, x in zip(den[1:], u[::-1], strict=False))
        u.append(sum(b * x for b, x in zip(num, e[::-1], strict=False)) - past)
    return np.array(y, float), np.array(u, float)


def half_order_step(t):
    return 1 - special.erfcx(math.sqrt(max(t, 0)))


def bessel_step(t):
    """The integral of J0."""
    j0, j1, h0, h1 = special.j0(t), special.j1(t), special.struve(0, t), special.struve(1, t)
    return t * (j0 + math.pi / 2 * (j1 * h0 - j0 * h1))


@pytest.mark.parametrize("delay", [0, 0.03, 0.1, 0.47, 4.05])
def test_a_fractional_plant_with_any_delay_matches_its_closed_form(delay, variant):
    gains = [0.12, -0.1]
    run = loop(fs.dtf(gains, [1, -1], DT), fs.tf("1/(s^0.5 + 1)", delay=delay), 19.9)
    y, u = by_convolution(lambda k: half_order_step(round(k * DT - delay, 9)), gains, [1, -1], 200)
    assert abs(run.outputs - y).max() < run.plant_error < 1e-9
    assert abs(run.control - u).max() < 1e-9


@pytest.mark.parametrize(
    ("plant", "step"),
    [
        ("1/s^2.5", lambda t: t**2.5 / math.gamma(3.5)),
        ("1/s^0.5", lambda t: t**0.5 / math.gamma(1.5)),
        ("1/(1 + 2s)^0.7", lambda t: special.gammainc(0.7, t / 2)),
        ("1/(s^1.9 + 1)", lambda t: 1 - fs.mittag_leffler(-(t**1.9), 1.9)),
        ("1/(s^1.5 + 1)^2", lambda t: t**3 * fs.mittag_leffler(-(t**1.5), 1.5, 4, 2)),
        ("exp(-sqrt(s))", lambda t: special.erfc(0.5 / np.sqrt(t))),
        ("1/(s^2 + 1)^2", lambda t: 1 - np.cos(t) - t * np.sin(t) / 2),
        ("1/((1e-7 s + 1)(1e7 s + 1))", lambda t: -np.expm1(-1e-7 * t) - 1e-14),
    ],
)
def test_the_plant_keeps_its_reported_accuracy_over_a_long_run(plant, step):
    run = loop(OPEN, plant, 20_000, disturbance=1)
    k = np.unique(np.geomspace(1, 200_000, 40).astype(int))
    exact = step(k * DT)
    assert abs(run.outputs[k] - exact).max() < max(run.plant_error, 1e-10) * abs(exact).max()
    assert abs(run.outputs[k] - exact)[:9].max() < 1e-9 * abs(exact[:9]).max()
    assert run.plant_error < 1e-8


def test_an_unstable_fractional_plant_is_held_for_long():
    def step(k):
        return mpmath.exp(k * mpmath.mpf("0.1")) * mpmath.erfc(-mpmath.sqrt(k / mpmath.mpf(10))) - 1

    with mpmath.workdps(25):
        y, _ = by_convolution(step, [2], [1], 150, mpmath.mpf)
    run = loop(fs.dtf([2], [1], DT), "1/(s^0.5 - 1)", 10_000)
    assert abs(run.outputs[:150] - y).max() < 1e-9
    assert run.outputs[-1] == pytest.approx(2 - 2 / math.sqrt(math.pi * 1e4), abs=1e-4)


def test_a_plant_that_grows_much_within_a_few_samples_reports_what_it_loses():
    pole = math.exp(1.5)
    run = loop(fs.dtf([15 * (pole - 0.5) / (pole - 1)], [1], DT), "1/(s - 15)", 20)
    expected = (pole - 0.5) * 2 * (1 - 0.5 ** np.arange(201))
    sensitivity = expected[-1] - 1  # of the output to the plant's gain
    assert run.outputs == pytest.approx(expected, rel=sensitivity * run.plant_error)
    assert run.plant_error < 1e-12
    with pytest.warns(fs.AccuracyWarning, match="relative error may reach"):
        loop(OPEN, "1/(s - 60)", 1)


@pytest.mark.parametrize(
    ("plant", "step"),
    [
        ("1/sqrt(s^2 + 1)", bessel_step),
        (
            "(1 - exp(-0.25 s))/(s^0.5 + 1)",
            lambda t: half_order_step(t) - half_order_step(t - 0.25),
        ),
    ],
)
def test_a_plant_without_modes_is_summed_in_full(plant, step):
    y, _ = by_convolution(lambda k: step(k * DT), [0.6, -0.5], [1, -0.9], 600)
    C = fs.dtf([0.6, -0.5], [1, -0.9], DT)
    assert abs(loop(C, plant, 59.9).outputs - y).max() < 1e-10
    assert abs(loop([C], plant, 59.9).outputs - y).max() < 1e-10


def test_a_plant_with_thirty_resonances_matches_its_partial_fractions():
    plant = sympy.prod(k**2 / (fs.s**2 + fs.s / 10 + k**2) for k in range(1, 31))
    run = loop(OPEN, plant, 20, disturbance=1)
    with mpmath.workdps(30):
        roots = [
            mpmath.sqrt(k**2 - mpmath.mpf(1) / 400) * 1j - mpmath.mpf(1) / 20 for k in range(1, 31)
        ]
        roots += [0, *map(mpmath.conj, roots)]
        residues = {
            p: mpmath.factorial(30) ** 2 / mpmath.fprod(p - q for q in roots if q != p)
            for p in roots
        }
        exact = [
            float(sum(r * mpmath.exp(p * t) for p, r in residues.items()).real) for t in range(21)
        ]
    assert abs(run.outputs[::10] - exact).max() < run.plant_error * max(exact)


def test_a_discrete_plant_is_the_held_one():
    plant = fs.tf("exp(-0.25 s)/(s^2 + s + 1)")
    held = loop(PI, fs.discretize(plant, DT, "zoh"), 9, computation_delay=DT).outputs
    assert held == pytest.approx(loop(PI, plant, 9, computation_delay=DT).outputs, abs=1e-12)


def test_a_direct_term_is_read_before_the_hold_changes():
    assert loop(fs.dtf([0.25], [1], DT), 2, 0.3).outputs == pytest.approx([0, 0.5, 0.25, 0.375])


def test_outputs_between_samples_are_the_response_to_the_held_control():
    run = loop(PI, "exp(-0.02 s)/(s^0.5 + 1)", 6, substeps=4, computation_delay=0.11)
    jumps = np.diff(run.control[::4], prepend=0)
    steps = [[half_order_step(t - k * DT - 0.13) for k in range(61)] for t in run.time]
    assert run.outputs == pytest.approx(steps @ jumps, abs=1e-10)
    assert run.time[-1] == pytest.approx(6)


def test_outputs_between_samples_hold_for_an_unstable_plant(variant):
    C, options = fs.dtf([3], [1], DT), {"noise": 0.1, "disturbance": 0.3, "limits": (-9, 9)}
    coarse, fine = (loop(C, "1/(s - 1)", 500, substeps=n, **options).outputs for n in (1, 3))
    assert fine[::3] == pytest.approx(coarse, abs=1e-11)
