"""Every public function, with one argument at a time spoiled."""

import inspect
import math
from contextlib import suppress

import numpy as np
import pytest
import sympy
from public_calls import CALLS, call

import fracsym as fs
from fracsym import s

DISCRETE, MATRIX = fs.dtf([1], [1, -0.5], 0.1), fs.tf([["1/(s + 1)", "1/(s + 2)"]])
NEVER_VALID = [object(), [[1, 2], [3]], [None, None], b"1", sympy.Symbol]
SOMETIMES_VALID = [
    *(None, math.nan, math.inf, sympy.nan, True, -1, 0, 1j, "", "abc", [], [math.nan], {1: 2}),
    *(np.ones((2, 2)), sympy.Eq(s, 1), DISCRETE, MATRIX),
]
TAKE_NAN = {("mittag_leffler", "z"), ("MittagLeffler", "z")}
TAKE_TRUE = {"inverted", "split", "lhs", "rhs"}


def test_the_table_has_every_function_and_argument():
    public = {name: getattr(fs, name) for name in fs.__all__}
    functions = {
        name: value
        for name, value in public.items()
        if inspect.isroutine(value) or (inspect.isclass(value) and not issubclass(value, Exception))
    }
    assert set(functions) - {"Verdict"} == set(CALLS)
    for name, valid in CALLS.items():
        if name not in ("compile", "MittagLeffler"):  # they take any number of arguments
            assert set(inspect.signature(functions[name]).parameters) == set(valid), name


def is_refused(name, argument, value):
    try:
        call(name, **{argument: value})
    except fs.FracsymError as error:
        assert len(str(error).split()) >= 4
        return True
    return False


@pytest.mark.filterwarnings("ignore::fracsym.AccuracyWarning")
@pytest.mark.parametrize("name", CALLS)
def test_nonsense_is_refused_and_nothing_else_escapes(name):
    call(name)
    for argument in CALLS[name]:
        nonsense = NEVER_VALID + [math.nan] * ((name, argument) not in TAKE_NAN)
        for value in nonsense + [True] * (argument not in TAKE_TRUE):
            assert is_refused(name, argument, value), (argument, value)
        for value in SOMETIMES_VALID:
            with suppress(fs.FracsymError):
                call(name, **{argument: value})


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: fs.step_formula(DISCRETE), "discrete"),
        (lambda: fs.approximate(DISCRETE), "discrete"),
        (lambda: fs.discretize(DISCRETE, 0.1), "discrete"),
        (lambda: fs.margin(MATRIX), "one input and one output"),
        (lambda: fs.bandwidth(MATRIX), "one input and one output"),
        (lambda: fs.gl_filter([1.0], 0.5, dt=-1), "dt must be positive"),
        (lambda: fs.gl_filter([1.0], True), "order must be a finite real number"),
        (lambda: fs.magnitude_formula("1/s", sympy.nan), "omega must be positive"),
        (lambda: fs.laplace(sympy.oo), "finite"),
        (lambda: fs.tf("1/s") * np.ones((2, 2)), "array"),
        (lambda: np.ones(2) + DISCRETE, "array"),
    ],
)
def test_the_message_names_the_cause(attempt, cause):
    with pytest.raises(fs.InputError, match=cause):
        attempt()


@pytest.mark.parametrize("simultaneous", [False, True])
def test_replacing_a_number_leaves_the_sizes_of_matrices(simultaneous):
    model = fs.ss([[-3]], [[1]], [[1]], 0, 0.5).subs({1: 2}, simultaneous=simultaneous)
    assert model == fs.ss([[-3]], [[2]], [[2]], 0, 0.5)
