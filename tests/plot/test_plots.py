import numpy as np
import pytest
import scipy.special
from matplotlib import pyplot

import fracsym as fs
from fracsym.plot.nichols_chart import damping_level

DISCRETE = fs.dtf([0, 0.3, 0.2], [1, -1.5, 0.5], 0.1)


def points(line):
    return line.get_xdata() + 1j * line.get_ydata()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_bode_has_a_continuous_phase_and_the_margins():
    gain, phase = fs.plot.bode({"loop": "exp(-0.1 s)/s^1.5"}, margins=True).axes
    omega = gain.lines[0].get_xdata()
    assert gain.lines[0].get_ydata() == pytest.approx(-30 * np.log10(omega), abs=1e-9)
    assert phase.lines[0].get_ydata() == pytest.approx(-135 - np.degrees(0.1 * omega))
    assert legend(gain) == ["loop, GM 26.9 dB at 7.85 rad/s, PM 39.3° at 1 rad/s"]
    assert (gain.get_xscale(), phase.get_xlabel()) == ("log", "frequency (rad/s)")


def test_bode_resolves_a_narrow_peak_and_stops_at_nyquist():
    gain, _ = fs.plot.bode("1/(s^2 + 0.00002 s + 1.1)", DISCRETE).axes
    assert gain.lines[0].get_ydata().max() == pytest.approx(93.565, abs=0.1)
    assert 30 < gain.lines[1].get_xdata().max() <= 10 * np.pi


def test_a_second_call_adds_to_the_same_axes():
    figure, ax = pyplot.subplots()
    assert fs.plot.bode("1000/(s + 1)", ax=ax) is figure
    fs.plot.bode("0.001/(s + 1)", ax=ax)
    assert [len(x.lines) for x in figure.axes] == [2, 2]
    assert ax.get_ylim()[0] < -60 < 60 < ax.get_ylim()[1]


def test_nyquist_of_a_lag_is_a_circle_and_an_integrator_keeps_the_view_near():
    (ax,) = fs.plot.nyquist("2/(s + 1)", "1/s^1.5").axes
    for half in ax.lines[:2]:
        assert np.abs(points(half) - 1) == pytest.approx(1)
    assert -4 < ax.get_xlim()[0] < -1


def test_nichols_and_its_damping_curves():
    (ax,) = fs.plot.nichols("1/s^1.5").axes
    assert ax.lines[0].get_xdata() == pytest.approx(-135)
    # The closed ideal loop has its poles at the angle pi/order.
    assert damping_level(-np.cos(np.pi / 1.5)) == pytest.approx(abs(1 + 1j**-1.5) ** 2 / 2)


def test_singular_values_of_a_diagonal_matrix():
    (ax,) = fs.plot.singular_values([[10, 0], [0, "1/s^0.5"]], omega=(1, 100)).axes
    assert ax.lines[0].get_ydata() == pytest.approx(20)
    assert ax.lines[1].get_ydata() == pytest.approx(
        -10 * np.log10(ax.lines[1].get_xdata()), abs=1e-9
    )


def test_time_responses():
    (line,) = fs.plot.step("1/(s^0.5 + 1)", times=9).axes[0].lines
    expected = 1 - scipy.special.erfcx(np.sqrt(line.get_xdata()))
    assert line.get_xdata()[-1] == 9 and line.get_ydata() == pytest.approx(expected, abs=1e-7)
    times = np.linspace(0, 2, 21)
    ramp = fs.plot.forced("1/s", times=times, u=times).axes[0].lines[1]
    assert ramp.get_ydata() == pytest.approx(times**2 / 2, abs=1e-7)
    (ax,) = fs.plot.impulse([["1/(s + 1)", "1/(s^0.5 + 1)"]], times=5).axes
    assert legend(ax) == ["u1 → y1", "u2 → y1"] and ax.get_ylim()[1] < 10


def test_the_ideal_loop_has_one_overshoot_for_all_gains():
    (ax,) = fs.plot.family(fs.feedback("K/s^1.5"), "K", [0.5, 1, 4]).axes
    assert legend(ax) == ["K = 0.5", "K = 1", "K = 4"]
    assert [x.get_ydata().max() for x in ax.lines] == pytest.approx([1.3002] * 3, abs=1e-3)


def test_pole_map_shows_matignons_sector():
    (ax,) = fs.plot.pole_map("(s^0.5 + 2)/(s - s^0.5 + 1)").axes
    assert points(ax.lines[0]) == pytest.approx(np.exp([-1j * np.pi / 3, 1j * np.pi / 3]))
    assert points(ax.lines[1]) == pytest.approx([-2])
    assert (ax.patches[0].theta1, ax.patches[0].theta2) == (-45, 45)


@pytest.mark.parametrize(
    ("loop", "plane", "value", "member"),
    [
        ("1/s^1.5", "s", lambda x: x**-1.5, np.exp(2j * np.pi / 3)),
        ("1/(s (s + 2))", None, lambda x: 1 / (x * (x + 2)), -0.5),
        ("exp(-s)/s", None, lambda x: np.exp(-x) / x, 0.5j * np.pi),
        ("1/(s^1.5 + 1)", "w", lambda x: 1 / (x + 1), -1.5),
        (DISCRETE, None, lambda x: (0.3 * x + 0.2) / (x**2 - 1.5 * x + 0.5), 0.6 + 0.34**0.5 * 1j),
    ],
)
def test_the_loop_is_real_and_negative_on_its_root_locus(loop, plane, value, member):
    locus = points(fs.plot.root_locus(loop, plane=plane).axes[0].lines[0])
    locus = locus[np.isfinite(locus)]
    assert np.abs(np.angle(-value(locus))).max() < 0.04
    assert np.abs(locus - member).min() < 0.03


def test_stability_region():
    region = fs.stability_region("1/(s + 1)^2", "kp + ki/s", {"kp": (-2, 2), "ki": (0, 5)})
    (ax,) = fs.plot.stability_region(region).axes
    shape = ax.collections[0].get_paths()[0]
    assert shape.contains_point((1, 3)) and not shape.contains_point((0, 3))  # ki < 2 (1 + kp)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("kp", "ki")


def test_approximation_shows_the_relative_error():
    error = fs.plot.approximation("1/s", "1/(s + 1)", omega=(0.1, 10)).axes[2].lines[0]
    assert error.get_ydata() == pytest.approx(1 / np.hypot(1, error.get_xdata()))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fs.plot.bode(), "no system"),
        (lambda: fs.plot.bode("K/s"), "symbols K"),
        (lambda: fs.plot.bode("1/s", omega=(0, 1)), "positive"),
        (lambda: fs.plot.step("1/s", np.arange(3.0)), "keyword"),
        (lambda: fs.plot.nichols("1/s", grid="none"), "grid"),
        (lambda: fs.plot.pole_map("1/s", DISCRETE), "z-plane"),
        (lambda: fs.plot.root_locus("exp(-s)/s", plane="w"), "no w-plane"),
        (lambda: fs.plot.family("K/s", "k", [1]), "'k' does not name"),
        (lambda: fs.plot.family("K/s", "K", [1], kind="bode", times=3), "no meaning"),
    ],
)
def test_bad_input_leaves_no_figure_behind(call, message):
    with pytest.raises(fs.InputError, match=message):
        call()
    assert not pyplot.get_fignums()
