"""An expression in s, at s = j omega, as a real amplitude and a continuous angle.

The symbols in it must be real. The powers of s follow Valério 2005, eqs. 3.34 and 3.36.
"""

from collections.abc import Callable
from typing import NamedTuple

import sympy

from fracsym.analysis.bode.branches import Branch, branches_of, start_of
from fracsym.calculus.exact import power
from fracsym.calculus.printing import decimal_text
from fracsym.calculus.symbols import W, s
from fracsym.errors import NoClosedFormError
from fracsym.models.power_sums import power_sum

OMEGA = sympy.Dummy("omega", positive=True)
_ZERO, _ONE, _HALF_PI = sympy.S.Zero, sympy.S.One, sympy.pi / 2
Parts = tuple[sympy.Expr, sympy.Expr]  # real and imaginary


class Polar(NamedTuple):
    """gain * size * exp(j angle), where the gain is a real constant and the size is positive."""

    gain: sympy.Expr
    size: sympy.Expr
    angle: sympy.Expr

    @property
    def amplitude(self) -> sympy.Expr:
        return self.gain * self.size

    @property
    def magnitude(self) -> sympy.Expr:
        return sympy.Mul(*map(abs, sympy.Mul.make_args(self.gain))) * self.size

    @property
    def phase(self) -> sympy.Expr:
        """A negative gain lags by half a turn."""
        signed = sympy.Mul(*(x for x in sympy.Mul.make_args(self.gain) if not x.is_positive))
        return self.angle + sympy.Piecewise((-sympy.pi, signed < 0), (0, True))


def cos(angle: sympy.Expr) -> sympy.Expr:
    return _circular(sympy.cos, angle)


def sin(angle: sympy.Expr) -> sympy.Expr:
    return _circular(sympy.sin, angle)


def _circular(function: Callable, angle: sympy.Expr) -> sympy.Expr:
    """Keeps cos(pi / 20) from becoming nested roots."""
    turns = angle / sympy.pi
    if turns.is_Rational and turns.q > 4 and turns.q != 6:
        turns = (turns + 1) % 2 - 1
        sign = sympy.sign(turns) if function is sympy.sin else 1
        return sign * function(abs(turns) * sympy.pi, evaluate=False)
    return function(angle)


def _arctangent(real: sympy.Expr, imaginary: sympy.Expr) -> sympy.Expr:
    return sympy.atan(imaginary / real) if real.is_positive else sympy.atan2(imaginary, real)


def polar(node: sympy.Expr) -> Polar:
    if not node.has(s):
        real, imaginary = node.as_real_imag() if node.has(sympy.I) or node.is_number else (node, 0)
        if imaginary == 0:
            return Polar(node, _ONE, _ZERO)
        return Polar(_ONE, sympy.sqrt(real**2 + imaginary**2), sympy.atan2(imaginary, real))
    if node == s:
        return Polar(_ONE, OMEGA, _HALF_PI)
    if node.is_Mul:
        gains, sizes, angles = zip(*map(polar, node.args), strict=True)
        return Polar(sympy.Mul(*gains), sympy.Mul(*sizes), sympy.Add(*angles))
    if node.is_Pow:
        return _of_power(*node.args)
    if isinstance(node, sympy.exp):
        real, imaginary = parts(node.args[0])
        return Polar(_ONE, sympy.exp(real), imaginary)
    if node.is_Add:
        return _of_sum(node)
    if isinstance(node, sympy.log):
        real, imaginary = parts(node)
        angle = sympy.atan2(imaginary, real) if _keeps_sign(imaginary) else unwrapped(node)
        return Polar(_ONE, sympy.sqrt(real**2 + imaginary**2), angle)
    return _of_wave(node)


def parts(node: sympy.Expr) -> Parts:
    if node.is_Add:
        reals, imaginaries = zip(*map(parts, node.args), strict=True)
        return sympy.Add(*reals), sympy.Add(*imaginaries)
    if isinstance(node, sympy.log) and node.has(s):
        inner = polar(node.args[0])
        return sympy.log(inner.magnitude), _principal(node.args[0], inner.phase)
    if node.is_Mul and node.has(sympy.log):
        (a, b), (c, d) = map(parts, node.as_two_terms())
        return a * c - b * d, a * d + b * c
    return _rotated([polar(node)], _ZERO)


def _rotated(terms: list[Polar], angle: sympy.Expr) -> Parts:
    """The parts of the sum, in axes that are turned by the angle."""
    gaps = [(term.amplitude, sympy.expand_mul(term.angle - angle)) for term in terms]
    return sympy.Add(*(r * cos(x) for r, x in gaps)), sympy.Add(*(r * sin(x) for r, x in gaps))


def _principal(base: sympy.Expr, angle: sympy.Expr) -> sympy.Expr:
    """The same direction within half a turn of zero, as powers and logarithms take it."""
    bounds = {sympy.atan: _HALF_PI, sympy.atan2: sympy.pi}
    terms = (term.as_coeff_Mul() for term in sympy.Add.make_args(angle))
    room = sympy.pi - sum(abs(c) * bounds.get(type(x), abs(x)) for c, x in terms)
    if room.is_positive or (room == 0 and angle != -sympy.pi):
        return angle
    return principal_angle(base) if base.is_Add else sympy.atan2(sin(angle), cos(angle))


def _of_power(base: sympy.Expr, exponent: sympy.Expr) -> Polar:
    inner = polar(base)
    if exponent.is_integer and not exponent.has(s):
        return Polar(inner.gain**exponent, inner.size**exponent, inner.angle * exponent)
    (a, b), size, angle = parts(exponent), inner.magnitude, _principal(base, inner.phase)
    return Polar(_ONE, power(size, a) * sympy.exp(-b * angle), a * angle + b * sympy.log(size))


def _of_wave(node: sympy.Expr) -> Polar:
    """For cos(b log s) these are Valério's eqs. 3.46 and 3.47, the second without its jumps."""
    if type(node) in _QUOTIENTS:
        upper, lower = (
            f(node.args[0], evaluate=False) if f else _ONE for f in _QUOTIENTS[type(node)]
        )
        first, second = polar(upper), polar(lower)
        return Polar(_ONE, first.size / second.size, first.angle - second.angle)
    if not isinstance(node, sympy.cos | sympy.sin | sympy.cosh | sympy.sinh):
        raise NoClosedFormError(f"{decimal_text(node)} has no real formula; use frequency_response")
    x, y = parts(node.args[0])
    u, v = (y, -x) if isinstance(node, sympy.cos | sympy.sin) else (x, y)
    parity = 1 if isinstance(node, sympy.cos | sympy.cosh) else -1
    size = sympy.sqrt((sympy.cosh(2 * u) + parity * sympy.cos(2 * v)) / 2)
    if u == 0 or not _keeps_sign(u):
        return Polar(_ONE, size, unwrapped(node))
    # The larger of the two exponentials sets the trend, and the other only adds ripple.
    side = sympy.sign(u)
    ripple = sympy.atan(sympy.sin(2 * v) / (sympy.exp(2 * abs(u)) + parity * sympy.cos(2 * v)))
    offset = (side - isinstance(node, sympy.sinh) * _ONE) * _HALF_PI if parity < 0 else 0
    return Polar(_ONE, size, side * (v - parity * ripple) + offset)


_QUOTIENTS: dict[type, tuple] = {
    sympy.tan: (sympy.sin, sympy.cos),
    sympy.cot: (sympy.cos, sympy.sin),
    sympy.sec: (None, sympy.cos),
    sympy.csc: (None, sympy.sin),
    sympy.tanh: (sympy.sinh, sympy.cosh),
    sympy.coth: (sympy.cosh, sympy.sinh),
    sympy.sech: (None, sympy.cosh),
    sympy.csch: (None, sympy.sinh),
}


def _keeps_sign(value: sympy.Expr) -> bool:
    """Whether it has one sign at all frequencies, though that may depend on the parameters."""
    shapes = {term.as_independent(OMEGA, as_Add=False)[1] for term in sympy.Add.make_args(value)}
    is_one_shape = len(shapes) == 1 and shapes.pop().is_positive
    return bool(is_one_shape or value.is_positive or value.is_negative)


def _terms(total: sympy.Expr) -> list[Polar]:
    """In rising order, where that can be told."""
    if any(x.is_Add and x.has(s) for term in total.args for x in sympy.preorder_traversal(term)):
        try:
            terms = power_sum(total).items()
            total = sympy.Add(*(c * s**m.order * sympy.exp(-m.delay * s) for m, c in terms))
        except NoClosedFormError:
            pass

    def size_at_origin(term: Polar) -> tuple:
        typical = term.angle.xreplace(dict.fromkeys(term.angle.free_symbols, _ONE))
        return term.angle.has(OMEGA), float(typical) if typical.is_comparable else 0

    return sorted(map(polar, sympy.Add.make_args(total)), key=size_at_origin)


def _of_sum(total: sympy.Expr) -> Polar:
    gain = -_ONE if start_of(total)[0] == -1 else _ONE
    terms = _terms(gain * total)
    real, imaginary = _rotated(terms, terms[0].angle)
    if imaginary == 0:
        size = abs(real)
    elif len(terms) == 2:  # the law of cosines, as in eq. 5 of Barbosa et al. 2004
        a, b = terms[0].amplitude, terms[1].amplitude
        size = sympy.sqrt(
            a**2 + b**2 + 2 * a * b * cos(sympy.expand_mul(terms[1].angle - terms[0].angle))
        )
    else:
        size = sympy.sqrt(real**2 + imaginary**2)
    angle = _angle_without_jumps(terms)
    return Polar(gain, size, unwrapped(gain * total) if angle is None else angle)


def _angle_without_jumps(terms: list[Polar]) -> sympy.Expr | None:
    """One arctangent serves if, seen along a term, the sum never crosses the negative axis."""
    for term in terms:
        real, imaginary = _rotated(terms, term.angle)
        if imaginary == 0 and term is terms[0] and len(terms) <= 2:
            return term.angle + sympy.Piecewise((sympy.pi, real < 0), (0, True))
        starts_right = term is terms[0] or (sympy.pi - abs(term.angle - terms[0].angle)).is_positive
        lead = term.amplitude - sum(other.magnitude for other in terms if other is not term)
        is_steady = not any(other.angle.has(OMEGA) for other in terms)
        if lead.is_nonnegative or (starts_right and is_steady and _keeps_sign(imaginary)):
            return term.angle + _arctangent(real, imaginary)
    return None


def unwrapped(factor: sympy.Expr) -> sympy.Expr:
    from fracsym.analysis.bode.unwrapped import Unwrapped

    return Unwrapped(factor.xreplace({s: W}), OMEGA)


def angle_by_branches(factor: sympy.Expr) -> sympy.Expr | None:
    """The continuous angle of a sum without parameters, if a few arctangents can give it."""
    branches = branches_of(factor) if factor.is_Add else None
    if branches is None:
        return None
    limits = [True if x.end is None else sympy.Rational(x.end) > OMEGA for x in branches]
    return sympy.Piecewise(*zip((_on_branch(factor, x) for x in branches), limits, strict=True))


def principal_angle(factor: sympy.Expr) -> sympy.Expr:
    if isinstance(factor, sympy.cosh | sympy.sinh | sympy.cos | sympy.sin):
        factor = factor.rewrite(sympy.exp).expand()
    return sympy.atan2(*(_rotated(_terms(factor), _ZERO) if factor.is_Add else parts(factor))[::-1])


def _on_branch(factor: sympy.Expr, branch: Branch) -> sympy.Expr:
    order, delay = branch.reference
    centre = sympy.im(order) * sympy.log(OMEGA) - delay * OMEGA + branch.quarters * _HALF_PI
    return centre + sympy.atan2(*_rotated(_terms(factor), centre)[::-1])
