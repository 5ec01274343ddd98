"""Exact comparisons of the angles of polynomial roots."""

from fractions import Fraction
from typing import Any

import sympy
from flint import acb, arb

from fracsym.calculus.enclosure import enclose, is_real_for_real_symbols, is_zero, sign_of
from fracsym.calculus.polynomials import rational_multiple
from fracsym.calculus.roots import PolynomialRoot, coefficients_of
from fracsym.errors import UndecidedError
from fracsym.numerics.precision import rising_precisions, working_precision
from fracsym.numerics.roots import is_rotation

_BITS_BEFORE_PROOF = 256


def real_angle(root: sympy.Expr) -> sympy.Integer | None:
    """arg(root) / pi for a root that is known to be real and nonzero."""
    sign = sign_of(root) if root.free_symbols or _is_real(root) else None
    return None if sign is None else sympy.Integer(sign < 0)


def _is_real(root: sympy.Expr) -> bool:
    with working_precision(128):
        return enclose(root).imag.is_zero()


def compare_angle(polynomial: sympy.Expr, root: sympy.Expr, half_turns: sympy.Expr) -> int:
    """The sign of arg(root) - pi half_turns, for a nonzero root of a polynomial in W."""
    if (angle := real_angle(root)) is not None:
        sign = sign_of(angle - half_turns)
        if sign is not None:
            return sign
    if symbols := root.free_symbols | half_turns.free_symbols:
        names = ", ".join(sorted(map(str, symbols)))
        raise UndecidedError(f"the answer depends on {names}; substitute numbers with subs")
    for precision in rising_precisions(64):
        with working_precision(precision):
            gap = enclose(root).arg() / arb.pi() - enclose(half_turns).real
            if not gap.contains(0):
                return 1 if gap > 0 else -1
        if precision == _BITS_BEFORE_PROOF and _is_on_line(polynomial, root, half_turns):
            return 0
    raise UndecidedError(
        "a root lies too close to a boundary to tell its side, or that it is on it"
    )


def _is_on_line(polynomial: sympy.Expr, root: sympy.Expr, half_turns: sympy.Expr) -> bool:
    """True if the root is proved to be a real multiple of exp(i pi half_turns)."""
    coefficients = coefficients_of(polynomial)
    if len(coefficients) == 3 and is_real_for_real_symbols(polynomial):
        c, b, a = coefficients
        return is_zero(b**2 - 4 * a * c * sympy.cos(sympy.pi * half_turns) ** 2)
    return are_rotations([polynomial], sympy.conjugate(root, evaluate=False), root, 2 * half_turns)


def are_rotations(
    polynomials: list[sympy.Expr], first: sympy.Expr, second: sympy.Expr, half_turns: sympy.Expr
) -> bool:
    """Whether second = first exp(i pi half_turns), for roots of the polynomials or conjugates."""
    multiples: list[Any] = [rational_multiple(polynomial) for polynomial in polynomials]
    if half_turns.is_Rational and not any(multiple is None for multiple in multiples):
        product = multiples[0] if len(multiples) == 1 else multiples[0] * multiples[1]

        def pair() -> tuple[acb, acb]:
            return enclose(first), enclose(second)

        return is_rotation(product, pair, Fraction(half_turns.p, half_turns.q))
    if first.has(PolynomialRoot) or second.has(PolynomialRoot):
        raise UndecidedError(
            "a root seems to lie exactly on a boundary, but its coefficients or order are not "
            "algebraic, so that cannot be proved"
        )
    return is_zero(second - first.doit() * sympy.exp(sympy.I * sympy.pi * half_turns))
