"""How long derivations with symbols left in take, and how soon one that has no closed form ends."""

import contextlib
import time
from collections.abc import Callable, Iterator

import sympy
from harness import Result, within

import fracsym as fs

CONDITIONS = [
    "1/(s^1.5 + k s^0.5 + 1)",
    "1/((s^0.5 + 1)^20 + k)",
    "1/(s^2.4277 + 3 s^1.31 + 2 s^0.97 + k)",
    "1/(a s^(2q) + b s^q + c)",
    "1/(s^5 + a s^4 + b s^3 + c s^2 + d s + f)",
    "1/(s^2 + 0.1 s + 1 + 0.5 exp(-L s))",
    "1/(s^1.123 (s + 1) + (k s^1.123 + 1.3106 - 0.2589 s^1.2763) exp(-0.1 s))",
    "1/(s^1.5 + a s + b s^0.5 + c)",  # no closed form
]
NORMS = ["K/(s^a + p)", "K/(s^(2a) + b s^a + c)", "(s^a + d)/(s^(2a) + b s^a + c)"]
MATRICES = [sympy.Matrix(2, 2, sympy.symbols("a:4")), sympy.Matrix(3, 3, sympy.symbols("a:9"))]


def _derive_state_space(A: sympy.Matrix) -> None:
    system = fs.ss(A, A.eye(A.rows)[:, 0], A.eye(A.rows)[-1, :], 0, "q")
    fs.ss(fs.tf(system))
    system.transition_matrix()
    for form in ("controllable", "observable", "diagonal", "jordan")[: 4 if A.rows == 2 else 2]:
        system.canonical_form(form)


def _seconds(function: Callable, argument: object) -> float:
    start = time.process_time()
    with contextlib.suppress(fs.NoClosedFormError):
        function(argument)
    return time.process_time() - start


def results() -> Iterator[Result]:
    for work, function, arguments in (
        ("`stability_condition`", fs.stability_condition, CONDITIONS),
        ("`h2_norm` with symbols", fs.h2_norm, NORMS),
        ("Forms and transition matrix of a symbolic state space", _derive_state_space, MATRICES),
    ):
        slowest = max(_seconds(function, argument) for argument in arguments)
        yield within(f"{work}, the slowest of {len(arguments)} models", slowest, 5)
