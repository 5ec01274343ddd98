import numpy as np
import pytest
from c_programs import filters

import fracsym as fs
from fracsym.cli import main


def test_from_text_to_a_c_file(tmp_path):
    file = tmp_path / "speed.c"
    options = "--dt 0.001 --approximate oustaloup --band 0.01 100 -n 4 --dtype float --limits -9 3"
    assert main(["export", "2 + 3/s^0.5", *options.split(), "-o", str(file)]) == 0
    model = fs.discretize(fs.approximate("2 + 3/s^0.5", band=(0.01, 100), n=4), 0.001)
    output = filters(tmp_path, {"speed": file.read_text()})["speed"](step := np.ones(500))
    np.testing.assert_allclose(output, fs.Filter(model).process(step).clip(max=3), rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", "double controller_step("),
        ("--name lag --format cmsis", "1.0f, 0.0f, 0.0f, 0.5f, 0.0f,"),
        ("--format matlab", "Gd_poles = [0.5];"),
    ],
)
def test_a_discrete_controller_in_each_format(capsys, options, expected):
    assert main(["export", "z/(z - 0.5)", "--dt", "1", *options.split()]) == 0
    assert expected in capsys.readouterr().out


def test_a_file_is_replaced_only_by_force(tmp_path):
    file = tmp_path / "my-lag.h"
    file.write_text("mine")
    words = ["export", "1/(s + 1)", "--dt", "0.1", "-o", str(file)]
    assert main(words) == 2 and file.read_text() == "mine"
    assert main([*words, "--force"]) == 0
    assert "controller_init(controller_state *state);" in file.read_text()
    assert "return" not in file.read_text()


def test_a_matlab_script_sets_no_variable_of_its_own_name(tmp_path):
    words = ["export", "1/(s + 1)", "--dt", "0.1", "-o", str(file := tmp_path / "Gd.m")]
    assert main([*words, "--name", "Gd"]) == 2 and not file.exists()
    assert main(words) == 0 and "controller_dt = 0.1;" in file.read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("1/s", "--dt"),
        ("K/s --dt 1", "symbols K"),
        ("[[1,2]] --dt 1", "one input"),
        ("1/s --dt 1 --name a;b", "name"),
        ("1/s --dt 1 --band 1 2", "--approximate"),
        ("1/z --dt 1 --rule euler", "discrete already"),
        ("1/s --dt 1 --limits 1 0", "low < high"),
        ("1/s --dt 1 --limits 0 1 --format cmsis", "--limits"),
    ],
)
def test_bad_input_is_one_line(capsys, words, message):
    assert main(["export", *words.split()]) == 2
    out, error = capsys.readouterr()
    assert not out and message in error and error.count("\n") == 1
