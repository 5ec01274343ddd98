import json
import shlex
from pathlib import Path

import numpy as np
import pytest

import fracsym as fs
from fracsym.cli import main

MODEL = '--model "K/(1 + T s^a)"'


@pytest.fixture
def fit(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hertz, t = np.geomspace(0.001, 10, 20), np.linspace(0, 9, 40)
    z = -2 / (1 + 3 * (2j * np.pi * hertz) ** 0.7)
    np.savetxt("bare.csv", np.c_[hertz, z.real, z.imag], delimiter=",")
    np.savetxt("named.png", np.c_[z.imag, z.real, hertz, hertz], header="Im Re f/Hz time")
    np.savetxt("step.txt", np.c_[t, t * 0 + 1, 7 - 2 * np.expm1(-t / 3)], header="t heat probe")

    def run(line):
        return main(["fit", *shlex.split(line)]), *capsys.readouterr()

    return run


def test_a_spectrum_as_text_with_a_plot(fit):
    status, out, err = fit(f"named.png {MODEL} --guess a=1/2 --bounds T=0:,a=:1 --plot fit.svg")
    assert (status, err) == (0, "")
    assert fs.tf(out.split("\nmodel")[1]) == fs.tf("-2/(1 + 3 s^0.7)")
    assert "frequency from 'f/Hz'" in out and "<svg" in Path("fit.svg").read_text()


def test_json_is_strict_even_with_infinite_errors(fit):
    line = "bare.csv --model 'J K/(1 + 3 s^a)' --frequency-unit hz --validate named.png --json"
    document = json.loads(fit(line)[1], parse_constant=pytest.fail)
    assert document["undetermined"] == ["J", "K"] and document["standard_errors"]["K"] == "inf"
    assert document["parameters"]["a"] == 0.7 and document["validation"]["rms_error"] < 1e-10


def test_a_record(fit):
    document = json.loads(fit(f"step.txt {MODEL} --fixed a=1 --columns u=heat,y=2 --json")[1])
    assert document["parameters"] == pytest.approx({"K": 2, "T": 3, "a": 1}, 1e-6)
    assert (document["domain"], document["output_offset"]) == ("time", pytest.approx(7))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("bare.csv", "--frequency-unit hz"),
        ("step.txt", "--columns time,input,output or --columns input=1,output=2"),
        ("absent.csv", "cannot read absent.csv"),
        ("named.png --plot ./named.png --force", "never replaced"),
        ("named.png --hold zoh", "--hold is not for frequency data"),
        ("named.png --guess a", "NAME=VALUE"),
        ("named.png --guess a=b", "finite real"),
        ("named.png --bounds a=1", "LOW:HIGH"),
    ],
)
def test_errors_are_one_line_in_the_terms_of_the_command(fit, line, message):
    status, out, err = fit(f"{line} {MODEL}")
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err
