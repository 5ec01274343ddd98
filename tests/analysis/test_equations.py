import pytest
import sympy
from calculus_oracle import is_close, talbot
from sympy import Rational, exp, sin, sqrt

import fracsym as fs
from fracsym import MittagLeffler, s, t

a, k, w = sympy.symbols("a k w", positive=True)
y, u = sympy.Function("y"), sympy.Function("u")
HALF = Rational(1, 2)


def caputo(order, f=y, x=t, **options):
    return fs.fracdiff(f(x), order, x, definition="caputo", **options)


def by_talbot(terms, initial, forcing, time):
    """For the sum of c D^order y over `terms`, in Caputo's sense."""
    start = sum(
        c * s ** (order - j - 1) * initial[j]
        for order, c in terms.items()
        for j in range(sympy.ceiling(order))
    )
    return talbot((forcing + start) / sum(c * s**order for order, c in terms.items()), time)


@pytest.mark.parametrize(
    ("terms", "initial", "forcing", "transform"),
    [
        ({2: 1, 3 * HALF: 2, 0: 3}, [1, -2], sin(2 * t), 2 / (s**2 + 4)),
        ({1: 1, HALF: 2, 0: 1}, [1], t * exp(-t), 1 / (s + 1) ** 2),
        ({Rational(7, 10): 1, 0: 2}, [1], sympy.cos(3 * t), s / (s**2 + 9)),
        ({Rational(11, 5): 4, Rational(9, 10): 3, 0: 5}, [1, 0, 2], t, 1 / s**2),
        ({HALF: 1, 0: 1}, [0], MittagLeffler(-sqrt(t), HALF), 1 / (s + sqrt(s))),
        ({sqrt(2): 1, 0: 1}, [1, 1], 1, 1 / s),
    ],
)
def test_solutions_match_talbot(terms, initial, forcing, transform):
    left = sum(c * caputo(order) for order, c in terms.items())
    solution = fs.solve_fde(sympy.Eq(left, forcing), y(t), initial)
    assert is_close(solution.subs(t, 1), by_talbot(terms, initial, transform, 1))


def test_bagley_torvik_with_a_pulse():
    terms = {2: 1, 3 * HALF: HALF, 0: HALF}
    pulse = sympy.Piecewise((8, t <= 1), (0, True))
    equation = y(t).diff(t, 2) + 0.5 * caputo(1.5) + 0.5 * y(t) - pulse
    solution = fs.solve_fde(equation, y, {y(0): 0, y(t).diff(t).subs(t, 0): 0})
    steps = [by_talbot(terms, [0, 0], 8 / s, time) for time in (3, 2)]
    assert is_close(solution.subs(t, 3), steps[0] - steps[1])


def test_bagley_torvik_with_every_symbol_left_in():
    A, B, C, start = sympy.symbols("A B C y0")
    equation = A * y(t).diff(t, 2) + B * caputo(1.5) + C * y(t) - exp(-k * t) * sin(w * t)
    solution = fs.solve_fde(equation, y, [start, 0])
    value = solution.subs({A: 1, B: 2, C: 3, start: 4, k: 1, w: 2}).subs(t, 1)
    assert is_close(value, by_talbot({2: 1, 3 * HALF: 2, 0: 3}, [4, 0], 2 / ((s + 1) ** 2 + 4), 1))


def test_exact_solutions_show():
    left = y(t).diff(t, 2) + fs.fracdiff(y(t), 1.5, t) + y(t)
    assert fs.solve_fde(sympy.Eq(left, t**2 + 2 + 4 * sqrt(t / sympy.pi)), y, [0, 0]) == t**2
    left = y(t).diff(t, 2) + caputo(1.5) + y(t)
    assert fs.solve_fde(sympy.Eq(left, 1 + t), y, {y(0): 1, y(1): 2}) == 1 + t


def test_resonance_at_a_whole_order():
    equation, ics = y(t).diff(t, 2) + y(t) - sin(t), {y(0): 1, y(t).diff(t).subs(t, 0): 0}
    expected = (1 - t / 2) * sympy.cos(t) + sin(t) / 2
    assert sympy.expand(fs.solve_fde(equation, ics=ics) - expected) == 0


def test_riemann_liouville_initial_values():
    start = fs.fracdiff(y(t), a - 1, t).subs(t, 0)
    solution = fs.solve_fde(fs.fracdiff(y(t), a, t) + k * y(t), y, {start: 1})
    assert solution == t ** (a - 1) * MittagLeffler(-k * t**a, a, a)
    mixed = fs.solve_fde(y(t).diff(t) + fs.fracdiff(y(t), a, t), y, [1])
    assert mixed.subs(a, HALF) == MittagLeffler(-sqrt(t), HALF)
    assert mixed.subs(a, 3 * HALF) is sympy.nan  # no solution starts at 1


def test_a_symbolic_order_takes_only_its_own_initial_values():
    solution = fs.solve_fde(y(t).diff(t, 2) + 2 * caputo(a), y, [3]).subs(sympy.Symbol("C1"), 1)
    for order in (HALF, 3 * HALF, 5 * HALF):
        expected = by_talbot({2: 1, order: 2}, [3, 1, 0], 0, 1)
        assert is_close(solution.subs(a, order).subs(t, 1), expected)


def test_open_values_become_constants():
    first, second = sympy.symbols("C1 C2")
    modes = [MittagLeffler(-(t ** (3 * HALF)), 3 * HALF, beta) for beta in (1, 2)]
    assert fs.solve_fde(caputo(1.5) + y(t)) == first * modes[0] + second * t * modes[1]


def test_an_unknown_input_gives_a_convolution():
    solution = fs.solve_fde(caputo(0.5) + y(t) - u(t), y, 0).replace(u, lambda x: exp(-x))
    assert is_close(solution.subs(t, 1), talbot(1 / ((sqrt(s) + 1) * (s + 1)), 1))


def test_systems_other_origins_and_impulses():
    pair = fs.solve_fde([caputo(0.5) - u(t), caputo(0.5, u) + y(t)], [y, u], [1, 0])
    assert pair[0] == exp(-t) and is_close(pair[1].subs(t, 1), talbot(-1 / sqrt(s) / (s + 1), 1))
    assert fs.solve_fde(caputo(0.5, lower=1) + y(t), y, [1]) == MittagLeffler(-sqrt(t - 1), HALF)
    x = sympy.Symbol("x")
    kicked = fs.solve_fde(caputo(0.5, x=x) + y(x) - sympy.DiracDelta(x), y, 0)
    assert kicked == MittagLeffler(-sqrt(x), HALF, HALF) / sqrt(x)


@pytest.mark.parametrize(
    ("equation", "initial", "error", "message"),
    [
        (fs.fracdiff(y(t), 0.5, t) + y(t), [1], fs.InputError, "definition='caputo'"),
        (caputo(0.5) + y(t), [1, 2], fs.InputError, "no solution has these"),
        (caputo(0.5) + y(t), {0: 1}, fs.InputError, "a key of initial"),
        ("y' + y", [1], fs.InputError, "SymPy expression"),
        (caputo(0.5) + y(t) ** 2, [1], fs.NoClosedFormError, "not linear"),
        (caputo(0.5) + t * y(t), [1], fs.NoClosedFormError, "depends on time"),
        (caputo(a) + y(t).diff(t) + y(t), [1], fs.NoClosedFormError, "forced_response"),
    ],
)
def test_failures_name_the_cause(equation, initial, error, message):
    with pytest.raises(error, match=message):
        fs.solve_fde(equation, y, initial)
