import io

import matplotlib
import numpy as np
import pytest
from matplotlib.backend_bases import MouseEvent

import fracsym as fs
from fracsym.cli import main


def mouse(figure, name, ax, x):
    pixel = ax.transData.transform((x, 0.5))
    figure.canvas.callbacks.process(name, MouseEvent(name, figure.canvas, *pixel, button=1))


def test_a_drag_moves_the_curves_and_the_verdict():
    figure = fs.plot.explore("K exp(-L s)/s^1.5", K=1, L=(0, 2, 0), approximation="oustaloup")
    step, slider = figure.axes[0], figure.sliders["L"]
    assert list(figure.sliders) == ["L"] and figure.status.startswith("closed loop stable")
    times, exact = step.lines[0].get_data()
    assert exact == pytest.approx(1 - fs.mittag_leffler(-(times**1.5), 1.5), abs=1e-4)
    assert 1e-5 < np.abs(step.lines[1].get_ydata() - exact).max() < 0.05

    before = np.array(figure.canvas.buffer_rgba())
    mouse(figure, "button_press_event", slider.ax, 0.7)
    assert figure.status.startswith("closed loop stable")  # up to pi/4
    mouse(figure, "motion_notify_event", slider.ax, 0.8)
    assert figure.model == fs.tf("exp(-0.8 s)/s^1.5") and "not stable" in figure.status
    assert (before != np.array(figure.canvas.buffer_rgba())).any()

    mouse(figure, "button_release_event", slider.ax, 0.8)
    figure.savefig(io.BytesIO(), format="svg")
    assert step.get_ylim()[1] > step.lines[0].get_ydata().max() > 2


def test_values_without_an_answer_leave_a_remark():
    figure = fs.plot.explore("1/(a s^b + a)", a=(0, 2), closed_loop=False)
    assert (figure.status[:12], figure.sliders["b"].val) == ("model stable", 0.8)
    figure.sliders["a"].set_val(0)
    assert figure.model is None and "not finite" in figure.axes[4].texts[1].get_text()


def test_a_notebook_gets_its_own_widgets(monkeypatch):
    shown = []
    monkeypatch.setattr(matplotlib, "get_backend", lambda: "inline")
    monkeypatch.setattr("IPython.display.display", shown.append)
    figure = fs.plot.explore("K/s^1.5")
    image, controls = shown[0].children
    before, controls.children[0].value = image.value, 100
    assert figure.model == fs.tf("100/s^1.5") and image.value != before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--over", "K=3..1"], "low < high"),
        (["--over", "K=1..2@5"], "outside"),
        (["--over", "Q=1"], "does not name"),
        (["--over", "K=1.."], "--over takes"),
        (["--over", "K=1,K=2"], "two ranges"),
        (["--over", "K=0.1..10"], "no window"),
    ],
)
def test_the_command_names_what_is_wrong(words, message, capsys):
    assert main(["explore", "K/s", *words]) == 2
    assert message in capsys.readouterr().err
