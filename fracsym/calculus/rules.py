"""Generating functions g of the rules s ≈ g(X) / dt, where X is 1/z."""

import sympy

from fracsym.calculus.series_expansion import X


def _backward_difference(order: int) -> sympy.Expr:
    """Valério (2005), eqs. 3.94, 3.95 and 3.97, are the first three."""
    return (1 - X) * sympy.Add(*((1 - X) ** k / (k + 1) for k in range(order))).expand()


def al_alaoui(weight: sympy.Expr) -> sympy.Expr:
    """The inverse of an integrator that is `weight` parts Euler's, and for the rest Tustin's."""
    return 2 * (1 - X) / (1 + weight + (1 - weight) * X)


RULES: dict[str, sympy.Expr] = {
    "euler": 1 - X,
    **{f"bdf{order}": _backward_difference(order) for order in range(2, 7)},
    "tustin": 2 * (1 - X) / (1 + X),  # Valério (2005), eq. 3.99
    "simpson": 3 * (1 - X**2) / (1 + 4 * X + X**2),  # eq. 3.101
    "al-alaoui": al_alaoui(sympy.Rational(3, 4)),
}

ALIASES = {
    "gl": "euler",
    "grunwald-letnikov": "euler",
    "grünwald-letnikov": "euler",
    "bdf1": "euler",
    "bilinear": "tustin",
}
