import inspect
import json

import numpy as np
import pytest

import fracsym as fs
from fracsym.cli import main
from fracsym.cli.tune import _figure
from fracsym.cli.tune_options import METHODS, OPTIONS

LAG = "exp(-0.1 s)/(s + 1)"


def report(capsys, *words):
    assert main(["tune", *words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_json_holds_the_controller_and_what_it_achieves(capsys):
    specifications = "--crossover", "1/2", "--phase-margin", "57", "--noise", "10", "-20"
    found = report(capsys, LAG, "--method", "specs", *specifications)
    assert (found["crossover"], found["phase_margin"]) == pytest.approx((0.5, 57))
    assert found["stable"] is True
    assert found["details"]["noise_db"] < -20
    assert fs.tf(found["controller"]) == fs.pid(**found["parameters"])


def test_symbols(capsys):
    found = report(capsys, "K/(T s + 1)", "--method", "imc", "--filter-time", "T_B")
    assert (found["parameters"]["kp"], found["stable"]) == ("T/(K*T_B)", None)


def test_measurements_stand_in_for_the_plant(capsys, tmp_path):
    tests = ["--oscillation", "150", "3.1", "0.2", "2", "--oscillation", "270", "3.5", "0.2", "3"]
    found = report(capsys, "--method", "nps", *tests)
    assert found["parameters"]["Ti"] == pytest.approx(69.832, abs=1e-3)
    t, path = np.arange(-1, 20, 0.1).round(1), tmp_path / "step.csv"
    np.savetxt(path, np.transpose([t, -np.expm1(-np.maximum(t - 1, 0) / 2), t >= 0]))
    found = report(capsys, "--method", "zn-step", "--record", str(path), "--columns", "0,2,1")
    assert found["parameters"] == pytest.approx({"K": 2.4, "Ti": 2, "Td": 0.5}, rel=1e-3)


def test_the_ultimate_point_and_the_unit_of_a_record(capsys, tmp_path):
    found = report(capsys, "--method", "zn-frequency", "--ultimate", "8", "4")
    assert found["parameters"] == pytest.approx({"K": 4.8, "Ti": 2, "Td": 0.5})
    t, path = np.arange(0, 20, 0.1), tmp_path / "step.csv"
    np.savetxt(path, np.transpose([t, 1 + 0 * t, -np.expm1(-np.maximum(t - 1, 0) / 2)]))
    record = "--record", str(path), "--columns", "0,1,2", "--time-unit", "min"
    found = report(capsys, "--method", "zn-step", *record)
    assert found["details"]["T"] == pytest.approx(120, rel=1e-3)


@pytest.mark.parametrize(
    "words",
    [
        "1/(s+1)^3 ideal-loop --order 1.5 --crossover 0.8",
        "1/(s+1) loop-shaping --crossover 2 --phase-margin 50 --lam 1",
        "1/(s+1)^3 np1 --damping 0.6 --hysteresis 0.1",
        "1/(s+1)^2 rules2",
        "1/s crone1 --crossover 4 --phase-margin 45",
        "1/(s^2+s) crone2 --crossover 2 --phase-margin 50 --band 1 4 --dt 0.02",
        "1/s hinf --template k --bounds k=0:5",
        "1/(s+1) template --template k/s --criterion ise --overshoot 5",
    ],
)
def test_each_family_is_reached(capsys, words):
    plant, method, *options = words.split()
    assert report(capsys, plant, "--method", method, *options)["stable"] is True


def test_symbols_are_not_drawn(capsys, tmp_path):
    words = "K/(s + 1)", "--method", "imc", "--filter-time", "1", "--plot", str(tmp_path / "a.png")
    assert main(["tune", *words]) == 2
    assert tuple(capsys.readouterr()) == ("", "fracsym: error: --plot needs numbers for K\n")


@pytest.mark.filterwarnings("default::fracsym.design.DesignWarning")
def test_the_plot_leaves_out_unstable_gains(capsys, tmp_path):
    plot = "--plot", str(path := tmp_path / "gains.svg"), "--gains", "0.5", "1", "3"
    assert main(["tune", "1/(s + 1)^3", "--method", "zn-frequency", "--structure", "p", *plot]) == 0
    text, errors = capsys.readouterr()
    assert "gain margin       2\n" in text
    assert errors == "fracsym: warning: the plot leaves out the unstable loops, at the gains 3\n"
    assert [f"plant gain × {x}" in path.read_text() for x in (0.5, 1, 3)] == [True, True, False]


def test_a_matrix_gets_a_panel_for_each_channel():
    found = fs.design.assess("[[1/s, 0], [1/(s + 1), 1/s^1.5]]", "[[1, 0], [0, 1]]")
    grid = _figure(found, [1, 2], 3.0).axes
    assert [len(x.get_lines()) for x in grid] == [2] * 4
    assert grid[2].get_title() == "reference 1 → output 2"
    t, y = grid[0].get_lines()[1].get_data()
    assert (t[-1], y) == (3, pytest.approx(-np.expm1(-2 * t), abs=1e-7))


def test_every_argument_has_its_option():
    used = set()
    for name, fixed in METHODS.values():
        _, *arguments = inspect.signature(getattr(fs.design, name)).parameters
        used |= set(arguments) - {"plant", *fixed}
    assert used == set(OPTIONS)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"{LAG}|--method|specs|--crossover|1", "specs needs --phase-margin"),
        (f"{LAG}|--method|rules1|--crossover|1", "rules1 has no use for --crossover"),
        (f"{LAG}|--method|loop-shaping|--crossover|9|--phase-margin|60", "must be below"),
        (f"{LAG}|--method|imc|--filter-time|1/", "--filter-time"),
        (f"{LAG}|--method|imc|--filter-time|1|--record|x.csv", "--record is for"),
        (f"{LAG}|--method|template|--template|k|--bounds|k", "NAME="),
        (f"{LAG}|--method|template|--template|k|--guess|k=1|--guess|k=2", "a symbol twice"),
        (f"{LAG}|--method|specs|--crossover|1|--phase-margin|200", "--phase-margin must lie"),
        (f"{LAG}|--method|zn-step|--time-unit|ms", "--time-unit is for --record"),
        (f"{LAG}|--method|zn-step|--until|3", "--until is for --plot"),
        ("exp(-s)/(s + 1)|--method|rules2", "use --method specs"),
        ("--method|nps|--oscillation|1|1|1|0.1", "--oscillation twice"),
        ("--method|zn-step", "a PLANT is needed"),
    ],
)
def test_bad_input_is_one_line(capsys, words, message):
    assert main(["tune", *words.split("|")]) == 2
    text, errors = capsys.readouterr()
    assert (text, errors.count("\n")) == ("", 1)
    assert message in errors
