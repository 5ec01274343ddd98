"""The kernel's own elementary functions against those of the C library."""

import numpy as np
import pytest

from fracsym.compiler.arithmetic import Arithmetic
from fracsym.compiler.graph import Graph, Schedule

pytestmark = pytest.mark.usefixtures("variant")

NAMES = "exp log sin cos tan asin acos sinh cosh tanh asinh acosh atanh atan2 hypot"
EDGES = [0, -0.0, 1, -1, 2, 0.5, np.inf, -np.inf, np.nan, 5e-324, 1.7e308, -1.7e308, 709.7, -745]


def arguments(seed, edges):
    rng, count = np.random.default_rng(seed), 2000
    signs = rng.choice([-1, 1], count)
    ranges = (
        *(rng.uniform(-reach, reach, count) for reach in (1, 8, 800)),
        *(signs * 10 ** rng.uniform(*span, count) for span in ((-323, 308), (-18, 7))),
        1 + signs * 10 ** rng.uniform(-16, 0, count),
        np.pi / 2 * rng.integers(0, 10**6, count),
    )
    return np.r_[edges, rng.permutation(np.concatenate(ranges))]


X, Y = arguments(0, np.repeat(EDGES, len(EDGES))), arguments(1, np.tile(EDGES, len(EDGES)))


def run(build, *columns):
    graph, values = Graph(), np.empty(columns[0].size)
    inputs = [graph("input", k) for k in range(len(columns))]
    Schedule(graph, [build(graph, *inputs)]).run(columns, [values])
    return values


def assert_close(values, function, *columns, roundings=5):
    with np.errstate(all="ignore"):
        expected = function(*(np.asarray(x, np.longdouble) for x in columns)).astype(float)
    np.testing.assert_allclose(values, expected, rtol=roundings * 2.0**-53, atol=5e-324)


@pytest.mark.parametrize("name", NAMES.split())
def test_within_a_few_roundings(name):
    columns = (X, Y)[: getattr(np, name).nin]
    values = run(lambda graph, *inputs: graph(name, *inputs), *columns)
    assert_close(values, getattr(np, name), *columns)


@pytest.mark.parametrize("exponent", [0.3, 1.26, -3.9, 17.2])
def test_constant_powers(exponent):
    values = run(lambda graph, x: Arithmetic(graph).power(x, graph.constant(exponent)), X)
    assert_close(values, np.power, X, exponent, roundings=8)


def test_powers_are_exact_where_they_can_be():
    def power(graph, x, y):
        return graph("power", x, y)

    assert_close(run(power, X, Y), np.power, X, Y, roundings=30)  # at exponents in the hundreds
    pairs = [(a, b) for a in range(-20, 60) for b in range(34) if abs(a) ** b < 2**53]
    assert run(power, *np.array(pairs, float).T).tolist() == [a**b for a, b in pairs]


def test_a_value_does_not_depend_on_its_neighbours():
    def sine(graph, x):
        return graph("sin", x)

    alone = [run(sine, np.full(count, x))[-1] for count, x in enumerate(X[150:450], 1)]
    np.testing.assert_array_equal(run(sine, X[150:450]), alone)
