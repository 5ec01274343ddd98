import json
import re
import subprocess
import sys

import pytest

from fracsym.cli import main

HEATER = "1/(39.69 s^1.26 + 0.598)"


def report(capsys, *words):
    assert main(["analyze", *words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_text_has_every_part(capsys):
    assert main(["analyze", HEATER]) == 0
    lines = dict(re.split(r"\s{2,}", x, maxsplit=1) for x in capsys.readouterr().out.splitlines())
    assert lines["stable"] == "yes"
    assert lines["poles"] == "-0.02854399224-0.02162123392j, -0.02854399224+0.02162123392j"
    assert lines["DC gain"] == "1.672240803 = 500/299"
    assert lines["H2 norm"] == "0.238654891"
    assert "MittagLeffler(" in lines["step response"]


def test_json_is_strict_and_keeps_exact_values(capsys):
    found = report(capsys, "-1/(s^0.5 (s + 3))")
    assert (found["stable"], found["dc_gain"], found["h2_norm"]) == (False, "-inf", "inf")
    assert found["poles"] == [{"real": 0, "imag": 0}, {"real": -3, "imag": 0}]
    assert report(capsys, "1/(s + 3)")["exact"]["dc_gain"] == "1/3"


def test_a_loop_with_a_delay(capsys):
    found = report(capsys, "exp(-0.1 s)", "--controller", "s^-1.5")
    assert (found["stable"], found["delay_type"], found["dc_gain"]) == (True, "retarded", 1)
    assert found["phase_margin"] == pytest.approx(45 - 5.729577951308232, rel=1e-10)
    assert found["step_formula"] is None and "delay" in found["remarks"]["step_formula"]


def test_a_cancelled_unstable_pole_is_not_stable(capsys):
    assert report(capsys, "1/(s - 1)", "--controller", "(s - 1)/s")["stable"] is False


def test_step_figures_of_a_second_order_system(capsys):
    found = report(capsys, "1/(s^2 + s + 1)")
    assert found["overshoot"] == pytest.approx(16.303353482158, rel=1e-7)


def test_latex(capsys):
    assert main(["analyze", "K/(s^1.5 + 2)", "--latex"]) == 0
    out = capsys.readouterr().out
    assert r"\frac{K}{s^{1.5} + 2}" in out and "E_{1.5,2.5}" in out


def test_plot_replaces_only_its_own_figures(tmp_path, capsys):
    path = tmp_path / "page.png"
    path.write_bytes(b"a photograph")
    assert main(["analyze", HEATER, "--plot", str(path)]) == 2
    assert path.read_bytes() == b"a photograph" and "--force" in capsys.readouterr().err
    assert main(["analyze", HEATER, "--plot", str(path), "--force"]) == 0
    assert main(["analyze", "1/(s + 1)", "--plot", str(path)]) == 0
    assert path.read_bytes().startswith(b"\x89PNG") and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["s^1/2"], "column 4"),
        (["1/s", "--controller", "1 +"], "in the controller"),
        (["1/s", "--plot", "page.doc"], "format"),
        (["1/s", "--plot", "no/such/page.png"], "does not exist"),
        (["K/s", "--plot", "page.png"], "symbols K"),
        (["1/s", "--json", "--latex"], "not allowed"),
        ([], "model"),
    ],
)
def test_bad_input_gives_one_line(words, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["analyze", *words]) == 2
    out, err = capsys.readouterr()
    assert not out and message in err and err.count("\n") == 1 and not list(tmp_path.iterdir())


def test_python_dash_m():
    run = subprocess.run([sys.executable, "-m", "fracsym", "analyze", "1/("], capture_output=True)
    assert run.returncode == 2 and b"Traceback" not in run.stderr
