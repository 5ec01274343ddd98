"""Sines and cosines of multiples of pi that stay short.

SymPy would write sin(pi / 20) in nested radicals.
"""

import sympy

_PLAIN_DENOMINATORS = (1, 2, 3, 4, 6)


def sin_pi(x: sympy.Expr) -> sympy.Expr:
    return _in_first_quadrant(sympy.sin, x, x)


def cos_pi(x: sympy.Expr) -> sympy.Expr:
    return _in_first_quadrant(sympy.cos, x, x + sympy.S.Half)


def cot_pi(x: sympy.Expr) -> sympy.Expr:
    return _in_first_quadrant(sympy.cot, x, 2 * x)


def _in_first_quadrant(function: type, x: sympy.Expr, phase: sympy.Expr) -> sympy.Expr:
    if not x.is_Rational or x.q in _PLAIN_DENOMINATORS:
        return function(sympy.expand_mul(sympy.pi * x))
    sign = 1 if phase % 2 < 1 else -1
    return sign * function(sympy.pi * min(x % 1, -x % 1), evaluate=False)
