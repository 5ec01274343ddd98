import csv
import os
import shlex
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from scipy.special import binom

from fracsym.cli import main
from fracsym.io import tables, text_rows

X = np.random.default_rng(0).normal(size=700)
TABLE = "Time (ms);x\n" + "".join(f"{250 * k};{x}\n".replace(".", ",") for k, x in enumerate(X))


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(text_rows, "HEAD_LINES", 100)
    monkeypatch.setattr(tables, "_CHUNK_CELLS", 1)

    def command(line, table=TABLE):
        if table is not None:
            Path("in.csv").write_text(table, "utf-8")
        return main(["filter", "in.csv", *shlex.split(line)]), *capsys.readouterr()

    return command


def test_the_operator_in_chunks_is_the_whole_sum(run):
    status, out, err = run("--order -1/2 -o out.csv --progress")
    assert (status, out) == (0, "") and err.startswith("filtering: 256 rows, ")
    assert Path("out.csv").read_text().startswith("Time (ms),x,x filtered\n")
    weights = (-1) ** np.arange(700) * binom(-0.5, np.arange(700)) * 0.25**0.5
    expected = np.c_[250 * np.arange(700), X, np.convolve(X, weights)[:700]]
    np.testing.assert_allclose(np.loadtxt("out.csv", delimiter=",", skiprows=1), expected, 0, 1e-11)


def test_a_model_on_a_bare_column(run):
    out = run("--model 2/(3s+1) --dt 0.1", "\n".join(map(str, X)))[1]
    expected = signal.lfilter(*signal.bilinear([2], [3, 1], fs=10), X)
    np.testing.assert_allclose(
        np.loadtxt(out.split("\n")[1:], delimiter=",")[:, 1], expected, 0, 1e-13
    )


def test_memory_does_not_grow_with_the_file(run):
    peaks = []
    for rows in (600, 600, 6000):
        Path("in.csv").write_text("1.5\n" * rows)
        tracemalloc.start()
        run("--order 0.5 --dt 1 -o out.csv --force", None)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 30_000 and len(Path("out.csv").read_text().split()) > 6000


@pytest.mark.parametrize("name", ["=A()", "+A()", "-A()", "@A()", "\t=A()", "a;=A()", "a,-A()"])
def test_a_heading_cannot_become_a_formula(run, name):
    header = run("--order 1", f't,"{name}"\n0,1\n1,3\n')[1].split("\n")[0]
    for separator in ",;":
        cells = next(csv.reader([header], delimiter=separator))
        assert "A()" in header and not any(x.lstrip().startswith(tuple("=+-@")) for x in cells)


def test_a_late_bad_cell_leaves_the_old_output_and_no_draft(run):
    Path("out.csv").write_text("precious")
    status, _, err = run("--order 1 -o out.csv --force", TABLE + "175000;x\n")
    assert status == 2 and "line 702, 'x'" in err
    assert (
        sorted(os.listdir()) == ["in.csv", "out.csv"] and Path("out.csv").read_text() == "precious"
    )


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_the_input_is_never_replaced(run, link):
    Path("in.csv").write_text(TABLE)
    link("in.csv", "other.csv")
    for name in ("in.csv", "other.csv"):
        assert "never replaced" in run(f"--order 1 -o {name} --force")[2]
    assert Path("in.csv").read_text() == TABLE


@pytest.mark.filterwarnings("always::UserWarning")
def test_a_gap_in_time_stops_it_unless_the_step_is_given(run):
    gap = "t,x\n0,1\n1,1\n2,1\n4,1\n5,1\n"
    assert "line 5: the time moves by 2 s, not 1 s" in run("--order 1", gap)[2]
    status, _, err = run("--order 1 --dt 1", gap)
    assert status == 0 and "warning: line 5" in err


@pytest.mark.parametrize(
    ("line", "table", "message"),
    [
        ("--order 1", "a,b\n1,2\n", "--column"),
        ("--order 1 --column b", "a,b\n1,2\n", "--dt"),
        ("--order 1 --column c", "a,b\n1,2\n", "no column 'c'"),
        ("--order 1 --column b --dt 1", "a,b\n1,2\n2,x\n", "line 3"),
        ("--order 1 --rule euler", TABLE, "needs --model"),
        ("--model K/s", TABLE, "symbols K"),
        ("--order 1 --dt 0", TABLE, "positive"),
        ("--order 1 --dt 1e-9", "1e305\n", "overflows"),
        ("--order 1 -o out.xlsx", TABLE, "CSV"),
    ],
)
def test_errors(run, line, table, message):
    status, out, err = run(line, table)
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err
