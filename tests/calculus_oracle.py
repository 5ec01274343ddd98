"""Fractional derivatives and Laplace transforms from their definitions, in plain mpmath."""

import mpmath
import sympy
from series_oracle import mittag_leffler_series

import fracsym as fs

DIGITS = 20


def numeric(expression, variable):
    """An mpmath function, with the Mittag-Leffler function summed as its series."""
    plain = sympy.sympify(expression).replace(fs.MittagLeffler, sympy.Function("series"))
    series = {"series": lambda *xs: mittag_leffler_series(*xs, digits=5)}
    return sympy.lambdify(variable, plain, [series, "mpmath"])


def number(value):
    return mpmath.mpmathify(sympy.N(value, 2 * DIGITS))


@mpmath.workdps(DIGITS)
def riemann_liouville(f, x, order, lower, point):
    """The interval is scaled to [0, 1], so that the derivatives go under the integral."""
    length, u = sympy.symbols("length u", positive=True)
    count = max(0, sympy.ceiling(sympy.re(order)) + 1)
    scaled = length ** (count - order) * f.subs(x, lower + length * u)
    g, power = numeric(scaled.diff(length, count).subs(length, point - lower), u), count - order
    power = number(power)
    integral = mpmath.quad(lambda v: (1 - v**3) ** (power - 1) * g(v**3) * 3 * v**2, [0, 1])
    return integral / mpmath.gamma(power)


def caputo(f, x, order, lower, point):
    count = sympy.ceiling(sympy.re(order))
    return riemann_liouville(f.diff(x, count), x, order - count, lower, point)


@mpmath.workdps(DIGITS)
def laplace_integral(f, t, s):
    """For a function that grows more slowly than exp((s - 2) t), and may jump at t = 1."""
    g = mpmath.workdps(4 * DIGITS)(numeric(f, t))
    return mpmath.quad(lambda v: g(v * v) * mpmath.exp(-s * v * v) * 2 * v, [0, 1, 2, 5])


def talbot(transform, time):
    return mpmath.invertlaplace(numeric(transform, fs.s), float(time), method="talbot", degree=60)


def is_close(value, expected, tolerance=1e-14):
    return abs(complex(sympy.N(value, DIGITS)) - complex(expected)) <= tolerance * abs(expected)
