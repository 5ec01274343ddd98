"""The H2 norm by residues (Valério 2005, section 5.5.3, after Malti et al. 2003).

With x = omega^q and u = exp(i q pi / 2), the squared norm is a sum of integrals of
x^(mu - 1) R(x), where R(x) = A(x u) B(x / u) and A and B are rational. Each integral is

    pi / sin(pi mu) * sum of the residues of (-x)^(mu - 1) R(x)     (eq. 5.77), or
    -sum of the residues of x^(mu - 1) log(-x) R(x) for integer mu  (eq. 5.79).

Four things depart from print. The polynomials are evaluated at x u, not at j x (5.68). The norm is
infinite at equality in the degree test, and for an unstable model. The term for repeated poles in
5.79 has the opposite sign. Each pole has its own logarithm, as that of a ratio can cross the cut.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import sympy

from fracsym.analysis.poles import order_at_origin
from fracsym.analysis.stability import has_unstable_pole
from fracsym.calculus.enclosure import enclose, is_real_for_real_symbols, sign_of, to_digits
from fracsym.calculus.exact import power, substitute
from fracsym.calculus.partial_fractions import RationalFunction
from fracsym.calculus.polynomials import Factors, Ring
from fracsym.calculus.root_angles import are_rotations
from fracsym.calculus.roots import SumOverRoots, coefficients_of, degree_of, exact_roots
from fracsym.calculus.symbols import W
from fracsym.errors import NoClosedFormError, UndecidedError
from fracsym.models.building import tf
from fracsym.models.commensurate import CommensurateForm, Part, commensurate_form
from fracsym.numerics.precision import bits_for, working_precision

_HALF = sympy.S.Half


def h2_norm(G: Any, *, digits: int | None = None) -> Any:
    """The square root of the energy of the impulse response: exact, or `oo`.

    It is infinite if G has a pole on or right of the imaginary axis, falls off no faster than
    s^-0.5, or grows as fast as s^-0.5 at the origin. With `digits` it is an mpmath number.

    >>> import fracsym as fs
    >>> fs.h2_norm("1/(s^0.5 + 1)^2"), fs.h2_norm("1/(s^0.5 + 1)")
    (sqrt(-1/2 + 2/pi), oo)
    >>> print(fs.h2_norm("1/(0.8 s^2.2 + 0.5 s^0.9 + 1)", digits=20))
    1.53458426819441...
    """
    if digits is not None:
        bits_for(digits)
    try:
        norm = _norm(tf(G).expr)
    except NoClosedFormError as error:
        raise NoClosedFormError(f"the H2 norm has no closed form: {error}") from None
    if digits is None:
        return norm
    return norm._to_mpmath(53) if norm is sympy.oo else to_digits(norm, digits)


def _norm(expression: sympy.Expr) -> sympy.Expr:
    form = commensurate_form(expression)
    if not form.parts:
        return sympy.S.Zero
    margins = [order_at_origin(form) + _HALF, *(order - _HALF for order in form.relative_orders())]
    signs = [sign_of(margin) for margin in margins]
    if 0 in signs or -1 in signs or has_unstable_pole(expression):
        return sympy.oo
    if None in signs:
        raise UndecidedError(f"the answer depends on the sign of {margins[signs.index(None)]}")
    if len({part.delay for part in form.parts}) > 1:
        raise NoClosedFormError("the numerator holds several delays")
    if sign_of(form.parts[0].delay) == -1:
        return sympy.oo  # not causal, so not in H2
    if not is_real_for_real_symbols(expression):
        raise NoClosedFormError("the model has complex coefficients")
    if form.order == 1 and len(form.parts) == 1 and form.parts[0].offset.is_Integer:
        return sympy.sqrt(_integer_order_energy(form))
    if form.degree == 1 and all(degree_of(part.polynomial) == 0 for part in form.parts):
        return sympy.sqrt(_first_degree_energy(form))
    total = sympy.Add(*(term for a, b in _pairs(form) for term in _residue_terms(form, a, b)))
    if _simplifies_quickly(form):
        return sympy.sqrt(_real_part(total.doit()))
    return sympy.Pow(sympy.re(total, evaluate=False), _HALF, evaluate=False)


def _pairs(form: CommensurateForm) -> Iterator[tuple[Part, Part]]:
    return itertools.product(form.parts, form.parts)


def _integer_order_energy(form: CommensurateForm) -> sympy.Expr:
    """The same sum of residues without finding roots: the recursion of Åström (1970, chapter 5)."""
    (part,) = form.parts
    polynomials = [part.polynomial * W**part.offset, sympy.Mul(*(f**m for f, m in form.factors))]
    ring = Ring(polynomials)
    (upper, upper_scale), (lower, lower_scale) = map(ring.fraction, polynomials)
    b, a = (ring.coefficients(p) for p in (upper * lower_scale, lower * upper_scale))
    b += [0 * a[0]] * (len(a) - 1 - len(b))
    energy = 0 * a[0]
    for n in range(len(a) - 1, 0, -1):
        alpha, beta = a[n] / a[n - 1], b[n - 1] / a[n - 1]
        energy += beta**2 / (2 * alpha)
        for k in range(n - 1, -1, -2):
            a[k + 1] -= alpha * a[k]
            b[k] -= beta * a[k]
    return ring.from_field(energy)


def _first_degree_energy(form: CommensurateForm) -> sympy.Expr:
    """The two residues of a sum of powers of s over s^q + p, added in real form."""
    constant, slope = coefficients_of(form.factors[0][0])
    angle, terms = sympy.pi * form.order / 2, []
    for a, b in _pairs(form):
        mu = (a.offset + b.offset + 1) / form.order
        ratio = (
            angle / sympy.pi if mu == 1 else sympy.sin((1 - mu) * angle) / sympy.sin(mu * sympy.pi)
        )
        gain = a.polynomial * b.polynomial * sympy.cos(sympy.pi * (a.offset - b.offset) / 2)
        terms.append(gain / slope**2 * power(constant / slope, mu - 2) * ratio)
    return sympy.Add(*terms) / (form.order * sympy.sin(angle))


def _residue_terms(form: CommensurateForm, a: Part, b: Part) -> Iterator[sympy.Expr]:
    """Terms whose real parts add up to one pair's share of the squared norm.

    They are the residues at x = W / u, for the roots W of the denominator. Those at x = W u are
    their conjugates once all pairs are added, hence the factor 2.
    """
    q, mu = form.order, (a.offset + b.offset + 1) / form.order
    turn = sympy.exp(-sympy.I * sympy.pi * q)  # 1 / u^2
    first, second = (RationalFunction(part.polynomial, form.factors) for part in (a, b))
    scale = 2 * sympy.exp(sympy.I * sympy.pi * (a.offset - b.offset - q) / 2) / (sympy.pi * q)
    multiplicities, partners = dict(form.factors), _partners(form.factors, q)

    def residue(factor: sympy.Expr, partner: sympy.Expr | None) -> sympy.Expr:
        extra = multiplicities.get(partner, 0)
        count = multiplicities[factor] + extra
        near = first.laurent(factor, count)
        far = second.taylor(count) if partner is None else second.laurent(partner, count)
        kernel = _kernel_series(mu, q, count)
        terms = []
        for n, coefficient in enumerate(far):
            inner = sympy.Add(*(near[i] * kernel[count - 1 - n - i] for i in range(count - n)))
            terms.append(inner * turn ** (n - extra) * coefficient.xreplace({W: W * turn}))
        # A pole that both polynomials share is met from both sides.
        return scale * sympy.Add(*terms) / (1 if partner is None else 2)

    for factor, _ in form.factors:
        if factor not in partners:
            yield SumOverRoots(factor, residue(factor, None))
            continue
        formulas = {partner: residue(factor, partner) for partner in set(partners[factor].values())}
        for root, partner in partners[factor].items():
            yield substitute(formulas[partner], {W: root})


def _kernel_series(mu: sympy.Expr, q: sympy.Expr, count: int) -> list[sympy.Expr]:
    """Taylor coefficients in W of the weight that the residues carry, at x = W / u."""
    minus_x = -W * sympy.exp(-sympy.I * sympy.pi * q / 2)
    binomials = [sympy.binomial(mu - 1, k) / W**k for k in range(count)]
    if not mu.is_Integer:
        weight = sympy.pi / sympy.sin(sympy.pi * mu) * minus_x ** (mu - 1)
        return [weight * binomial for binomial in binomials]
    logarithm = [sympy.log(minus_x), *(-((-1 / W) ** k) / k for k in range(1, count))]
    return [
        -((-minus_x) ** (mu - 1))
        * sympy.Add(*(binomials[j] * logarithm[k - j] for j in range(k + 1)))
        for k in range(count)
    ]


def _partners(factors: Factors, q: sympy.Expr) -> dict[sympy.Expr, dict[sympy.Expr, Any]]:
    """For factors with a root p such that p / u^2 is a root too: each root's partner factor."""
    roots = [(factor, root) for factor, _ in factors for root in exact_roots(factor)]
    if not all(root.is_number for _, root in roots):
        raise UndecidedError("the formula depends on the symbols in the denominator; use subs")
    with working_precision(256):
        balls = [enclose(root) for _, root in roots]
        turn = enclose(-q).exp_pi_i()
        close = [(i, j) for i, p in enumerate(balls) for j in _overlapping(p * turn, balls)]
    partners: dict[sympy.Expr, dict[sympy.Expr, Any]] = {}
    for i, j in close:
        (factor, root), (other_factor, other) = roots[i], roots[j]
        if are_rotations([factor, other_factor], root, other, -q):
            partners.setdefault(factor, dict.fromkeys(exact_roots(factor)))[root] = other_factor
    return partners


def _overlapping(ball: Any, balls: list) -> list[int]:
    return [j for j, other in enumerate(balls) if ball.overlaps(other)]


def _simplifies_quickly(form: CommensurateForm) -> bool:
    plain_angles = all((4 * x).is_Integer for x in (form.order, *(p.offset for p in form.parts)))
    linear = all(degree_of(factor) == 1 for factor, _ in form.factors)
    return plain_angles and linear and form.degree <= 6 and (2 * form.order).is_Integer


def _real_part(value: sympy.Expr) -> sympy.Expr:
    real = {symbol: sympy.Dummy(real=True) for symbol in value.free_symbols}
    part = sympy.expand(sympy.expand_complex(value.xreplace(real)).as_real_imag()[0])
    return part.xreplace({dummy: symbol for symbol, dummy in real.items()})
