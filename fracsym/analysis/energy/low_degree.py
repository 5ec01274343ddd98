"""Moments for a denominator of degree 1 or 2, in real form and for any symbols.

With theta = q pi / 2, both follow from the residues of x^(mu - 1) / (x^2 + 2 x cos(psi) + 1), whose
integral is pi sin((1 - mu) psi) / (sin(psi) sin(mu pi)). At an integer mu that is 0 / 0, and
l'Hôpital's rule gives the value. The moments here are for roots whose product has modulus 1.
"""

from collections.abc import Callable
from dataclasses import dataclass

import sympy

from fracsym.analysis.conditions.inequalities import square_root
from fracsym.calculus.enclosure import is_zero, sign_of
from fracsym.calculus.fields import simplest
from fracsym.calculus.polynomials import Factors
from fracsym.calculus.roots import coefficients_of
from fracsym.calculus.trigonometry import cos_pi, cot_pi, sin_pi
from fracsym.models.polynomial_fractions import monic_coefficients

Moment = Callable[[sympy.Expr, sympy.Expr], sympy.Expr]  # of mu and q
Case = tuple[Moment, sympy.Basic]  # with the condition under which it holds


def first_degree(mu: sympy.Expr, q: sympy.Expr) -> sympy.Expr:
    if mu == 1:
        return sympy.pi * q / (2 * sin_pi(q / 2))
    shift = sympy.cancel(mu * q / 2)
    return sympy.pi * (cos_pi(shift) - cot_pi(q / 2) * sin_pi(shift)) / sin_pi(mu)


@dataclass(frozen=True)
class _Pair:
    """The roots -exp(i phi) and -exp(-i phi), where phi is imaginary if they are real."""

    damping: sympy.Expr  # cos(phi)
    cosine: Callable[[sympy.Expr], sympy.Expr]  # cos(nu phi)
    sine: Callable[[sympy.Expr], sympy.Expr]  # sin(nu phi) / sin(phi)
    arc: sympy.Expr  # phi / sin(phi)

    def __call__(self, mu: sympy.Expr, q: sympy.Expr) -> sympy.Expr:
        nu, theta, zeta = 2 - mu, sympy.pi * q / 2, self.damping
        cos, sin, turn = cos_pi(q / 2), sin_pi(q / 2), sympy.expand(nu * q / 2)
        if not mu.is_Integer:
            upper = cos * sin_pi(turn) * self.cosine(nu) - zeta * sin * cos_pi(turn) * self.sine(nu)
            upper *= sympy.pi / sin_pi(mu)
        elif mu == 2:
            upper = zeta * sin * self.arc - theta * cos
        else:
            upper = theta * zeta - sin * cos * self.arc
        return upper / (2 * sin * (sin**2 if zeta == 1 else zeta**2 - cos**2))


def _oscillating(damping: sympy.Expr) -> _Pair:
    phi = sympy.acos(damping)
    sine, turns = sympy.sqrt(1 - damping**2), phi / sympy.pi
    return _Pair(
        damping, lambda nu: cos_pi(nu * turns), lambda nu: sin_pi(nu * turns) / sine, phi / sine
    )


def _overdamped(eta: sympy.Expr, cosh: sympy.Expr, sinh: sympy.Expr) -> _Pair:
    """For phi = i eta."""
    return _Pair(
        cosh, lambda nu: sympy.cosh(nu * eta), lambda nu: sympy.sinh(nu * eta) / sinh, eta / sinh
    )


_REPEATED = _Pair(sympy.S.One, lambda nu: sympy.S.One, lambda nu: nu, sympy.S.One)


def _by_angles(phi: sympy.Expr) -> Moment:
    """The form that also holds where D(x u) and D(x / u) share a pole, that is for phi = theta.

    Here `phi` is in half turns.
    """

    def moment(mu: sympy.Expr, q: sympy.Expr) -> sympy.Expr:
        nu, near, far = 2 - mu, sympy.expand_mul(sympy.pi * (q / 2 - phi)), q / 2 + phi
        if mu.is_Integer:
            upper = sympy.cos(nu * near) / sympy.sinc(near)
            upper = (sympy.pi * far * cos_pi(nu * far) / sin_pi(far) - upper) * (-1) ** mu
        else:
            upper = nu * sympy.sinc(nu * near) / sympy.sinc(near)
            upper = (upper - sin_pi(sympy.expand(nu * far)) / sin_pi(far)) * sympy.pi / sin_pi(mu)
        return upper / (4 * sin_pi(q / 2) * sin_pi(phi))

    return moment


def second_degree(factors: Factors, q: sympy.Expr) -> list[Case]:
    """The formulas for the cases that the symbols leave open; the last one is the general one."""
    (c, b, _), _ = monic_coefficients(factors)
    if is_zero(b**2 - 4 * c):
        return [(_REPEATED, sympy.true)]
    if len(factors) == 2:
        p, r = (simplest(x / y) for x, y in (coefficients_of(f) for f, _ in factors))
        p, r = (r, p) if sign_of(p - r) == -1 else (p, r)
        halves = (simplest(p + sign * r) / (2 * square_root(c)) for sign in (1, -1))
        apart = _overdamped(sympy.log(p / r) / 2, *halves)
        return [(_REPEATED, sympy.Eq(p, r)), (apart, sympy.true)]
    damping = b / (2 * square_root(c))
    apart = _overdamped(sympy.acosh(damping), damping, sympy.sqrt(damping**2 - 1))
    if damping.free_symbols:
        cases: list[Case] = [(_REPEATED, sympy.Eq(damping, 1)), (apart, damping > 1)]
        return [*cases, (_by_angles(sympy.acos(damping) / sympy.pi), sympy.true)]
    if sign_of(damping - 1) == 1:
        return [(apart, sympy.true)]
    if q.free_symbols:
        return [(_by_angles(sympy.acos(damping) / sympy.pi), sympy.true)]
    is_shared = is_zero(damping - cos_pi(q / 2))
    return [(_by_angles(q / 2) if is_shared else _oscillating(damping), sympy.true)]
