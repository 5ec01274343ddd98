"""Past a limit the answer is a `LimitError`. `benchmarks/bench_limits.py` times the same."""

import re
from pathlib import Path

import numpy as np
import pytest
import sympy
from public_calls import CALLS, call

import fracsym as fs
from fracsym import s
from fracsym.calculus import sizes
from fracsym.cli import main
from fracsym.models import commensurate, parser, power_sums, state_matrices, tokens
from fracsym.numerics import precision, z_roots

BILLION = 10**9
TEXTS = {
    "tower": "s^(10^10^10)",
    "power": "(s+1)^1000000",
    "brackets": "(" * 10**5,
    "closed brackets": "(" * 1000 + "s" + ")" * 1000,
    "length": "s+" * 10**5 + "1",
    "decimal exponent": "1e1000000000 s",
    "nested powers": "((s + 1)^9999 + 1)^9999",
    "long product": "9^9999 " + "*9^9999" * 1000,
    "radicals": "√" * 1000 + "s",
    "factorial": "factorial(10^9) s",
    "exponentials": "sin(exp(exp(exp(100)))) s",
    "power by a logarithm": "exp(10^12 log(2)) s",
    "Mittag-Leffler at 0": "MittagLeffler(0, 0.5, 10^9) s",
    "Mittag-Leffler of order 0": "MittagLeffler(3, 0, 1, 10^9) s",
}
_FORMULA_ARGUMENTS = {"G", "H", "L", "F", "f", "system", "plant", "controller", "expr", "value"}
_FORMULA_ARGUMENTS |= {"lhs", "rhs"}
_COUNTS = {"n", "digits", "count", "points", "pade"}


def nested(levels):
    formula = s
    for _ in range(levels):
        formula = sympy.Pow(sympy.Add(formula, 1, evaluate=False), -1, evaluate=False)
    return formula


def doubled(levels):
    """Small in memory, but 2^levels parts when written out."""
    formula = s
    for _ in range(levels):
        formula = sympy.Add(formula, sympy.Mul(s, formula, evaluate=False), evaluate=False)
    return formula


def places(names):
    return [(name, argument) for name in CALLS for argument in CALLS[name] if argument in names]


@pytest.mark.parametrize("name", TEXTS)
def test_text(name):
    with pytest.raises(fs.LimitError, match="limit"):
        fs.tf(TEXTS[name])


@pytest.mark.parametrize(("name", "argument"), places(_FORMULA_ARGUMENTS))
def test_every_function_checks_its_formulas(name, argument):
    texts = [] if name == "fracdiff" else [TEXTS["tower"], TEXTS["power"], "(" * 100]
    for formula in (*texts, 1 / (s + 1) ** 10**6, s**BILLION + 1, nested(150), doubled(60)):
        with pytest.raises(fs.LimitError):
            call(name, **{argument: formula})


@pytest.mark.parametrize(("name", "argument"), places(_COUNTS))
@pytest.mark.parametrize("count", [BILLION, 10**5000], ids=["1e9", "1e5000"])
def test_every_function_checks_its_counts(name, argument, count):
    with pytest.raises(fs.LimitError):
        call(name, **{argument: count})


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: fs.tf("1/(s + 1)") ** BILLION,
        lambda: fs.dtf([1], [1, 2], 1) ** BILLION,
        lambda: fs.tf([[1, s], [s, 2]]) ** BILLION,
        lambda: fs.ss([[1]], [[1]], [[1]], 0, 0.5) ** BILLION,
        lambda: fs.tf("(s + 1)^a").subs("a", BILLION),
        lambda: fs.tf("Gamma(a) s").subs("a", BILLION),
        lambda: fs.tf("exp(a log(2)) s").subs("a", BILLION),
        lambda: fs.tf("2^s")(BILLION),
        lambda: fs.tf(1 << 10**6),
        lambda: fs.tf([1], np.ones(10**5)),
        lambda: fs.MittagLeffler(1, 1, BILLION, BILLION),
        lambda: fs.dtf([1], [1, 2], 1).coefficients(BILLION),
        lambda: fs.DiscreteTransferFunction(fs.z**-BILLION, 1).coefficients(),
        lambda: fs.ss(np.eye(501), np.ones((501, 1)), np.ones((1, 501)), 0, 0.5),
        lambda: fs.gl_filter([1.0], BILLION),
        lambda: fs.fracdiff(fs.t, BILLION, fs.t),
    ],
)
def test_methods_and_other_sizes(attempt):
    with pytest.raises(fs.LimitError):
        attempt()


@pytest.mark.parametrize(
    "words",
    [
        ["analyze", TEXTS["tower"]],
        ["analyze", TEXTS["brackets"]],
        ["analyze", "1/s", "--controller", TEXTS["power"]],
        ["verify", TEXTS["power"], "1", "--over", "s=0..1"],
        ["coeffs", "10^10^10", "-n", "3"],
        ["coeffs", "1/2", "-n", str(BILLION)],
        ["coeffs", "1/2", "-n", "3", "--digits", str(BILLION)],
        ["export", TEXTS["power"], "--dt", "0.1"],
    ],
    ids=lambda words: " ".join(words)[:40],
)
def test_the_command_prints_one_line(words, capsys):
    assert main(words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "limit" in line and len(line) < 300


def test_sizes_at_the_limits_work():
    assert fs.tf("(s + 1)^10000")(1) == 2**10000
    assert fs.tf("(" * 49 + "s" + ")" * 49).expr == s
    assert fs.tf("1" * 50_000)(0) == (10**50_000 - 1) // 9
    assert fs.tf(" + ".join(f"exp(-{k} s)" for k in range(1, 301)))(0) == 300


@pytest.mark.parametrize(
    ("row", "value"),
    [
        ("Length of a text", tokens.MAX_LENGTH),
        ("Nesting of a text", parser.MAX_NESTING),
        ("Nesting of a SymPy expression", sizes.MAX_DEPTH),
        ("Parts of an expression", sizes.MAX_NODES),
        ("An exponent", sizes.MAX_EXPONENT),
        ("An exact number", sizes.MAX_NUMBER_DIGITS),
        ("`digits`", precision.MAX_DIGITS),
        ("Terms of a sum", power_sums.MAX_TERMS),
        ("Degree in s^q", commensurate.MAX_DEGREE),
        ("Degree of any other polynomial", z_roots.MAX_DEGREE),
        ("States", state_matrices.MAX_STATES),
    ],
)
def test_the_manual_states_the_limit(row, value):
    page = (Path(__file__).parents[1] / "docs" / "limits.md").read_text(encoding="utf-8")
    assert re.search(rf"^\| {re.escape(row)}[^|]*\| {value:,}\b", page, re.MULTILINE)
