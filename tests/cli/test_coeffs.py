import json
import shlex

import mpmath
import pytest

import fracsym as fs
from fracsym.cli import main


@pytest.fixture
def coeffs(capsys):
    def run(line):
        status = main(["coeffs", *shlex.split(line)])
        return status, *capsys.readouterr()

    return run


def test_exact_text(coeffs):
    status, out, err = coeffs("-1/2 -n 2")
    assert (status, err) == (0, "")
    assert out.split("\n")[1:] == ["k  coefficient", "0  1", "1  1/2", "2  3/8", ""]


def test_a_symbolic_order_in_latex(coeffs):
    assert r"2 & $2 a^{2}$ \\" in coeffs("a -n 2 --rule tustin --format latex")[1]
    assert r"$5.00 \cdot 10^{-7}$" in coeffs("-5e-7 -n 1 --digits 3 --format latex")[1]


def test_csv_of_a_convergent(coeffs):
    out = coeffs("0.5 --expansion cfe -n 1 --digits 3 --format csv")[1]
    assert out == "k,numerator,denominator\n0,1.00,1.00\n1,-0.500,0.500\n"


def test_json_keeps_every_digit(coeffs):
    table = json.loads(coeffs("s^0.5 --dt 0.1 -n 1 --digits 200 --format json")[1])
    with mpmath.workdps(220):
        assert table["numerator"][0] == mpmath.nstr(mpmath.sqrt(20), 200, strip_zeros=False)
    assert (table["dt"], table["rule"], table["digits"]) == ("0.1", "tustin", 200)


def test_numbers_longer_than_python_prints(coeffs):
    last = coeffs("1e-300 -n 16 --format csv")[1].split()[-1]
    assert len(last.split("/")[1]) > 4800
    assert coeffs("1/3 -n 1 --digits 5000 --format csv")[1].split()[-1] == "1,-0." + "3" * 5000


def test_complex_coefficients(coeffs):
    assert coeffs("0.5+2j -n 1 --digits 2 --format csv")[1].split()[-1] == "1,-0.50-2.0j"


@pytest.mark.filterwarnings("default::fracsym.AccuracyWarning")
def test_oustaloup_warns_of_rounding_unless_factored(coeffs):
    line = "s^0.5 --dt 0.01 --approximate oustaloup --band 0.01 100 -n 3 --format json --digits 4"
    _, out, err = coeffs(line)
    assert json.loads(out)["numerator"] == ["8.448", "-24.50", "23.66", "-7.606"]
    assert "moves a pole across the unit circle" in err
    _, out, err = coeffs(line + " --zpk")
    assert (json.loads(out)["pole"], err) == (["0.9990", "0.9787", "0.6233"], "")


def test_saving(coeffs, tmp_path):
    path = tmp_path / "taps.json"
    assert coeffs(f"0.5 -n 3 -o {path}") == (0, "", "")
    saved = path.read_text()
    assert json.loads(saved)["coefficient"] == [*map(str, fs.maclaurin(0.5, 3))]
    assert coeffs(f"0.7 -o {path}")[0] == coeffs(f"a --digits 5 -o {path} --force")[0] == 2
    assert path.read_text() == saved
    assert coeffs(f"0.7 -o {path} --force")[0] == 0
    assert path.read_text() != saved


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("s^0.5", "pass --dt"),
        ("0.5 --zpk", "--zpk needs --dt"),
        ("0.5 --dt 1 --band 1 2", "--approximate"),
        ("0.5 --dt -1", "dt must be positive"),
        ("0.5 --digits 0", "digits must be"),
        ("0.5 --rule trapezium", "unknown rule"),
        ("0.5 -n 99999999999", "limit"),
        ("'K s^0.5' --dt 1 --digits 5", "K"),
    ],
)
def test_errors_are_one_line(coeffs, line, words):
    status, out, err = coeffs(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err
