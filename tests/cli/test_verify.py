import pytest

from fracsym.cli import main


@pytest.mark.parametrize(
    ("words", "status", "shown"),
    [
        (["(g + 1)^2", "g^2 + 2 g + 1", "--over", "g=1..2"], 0, "proved"),
        (["sin(x)", "x", "--over", "0<x<=0.1", "--rtol", "0.2%"], 0, "0.00166583"),
        (["n x", "x", "--over", "n=1;2, x=1..inf"], 1, "n = 2"),
        (["log(x)", "0", "--over", "x=0..1", "--atol", "1e6"], 3, "no bound"),
        (["1", "1/s", "--laplace"], 0, "proved"),
    ],
)
def test_exit_status_and_report(capsys, words, status, shown):
    assert main(["verify", *words]) == status
    assert shown in capsys.readouterr().out


@pytest.mark.parametrize("over", ["x", "x=1..", "x=2..1", "x=1..2..3", "y=1..2", "x=1,x=2"])
def test_a_bad_range_gets_one_line(capsys, over):
    assert main(["verify", "x", "x + 1", "--over", over]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1
