"""The H2 norm of a commensurate model, on the assumption that it is finite."""

import itertools
from collections import defaultdict
from collections.abc import Callable

import sympy

from fracsym.analysis.energy.low_degree import Moment, first_degree, second_degree
from fracsym.analysis.energy.residues import Weights, weighted_moments
from fracsym.calculus.exact import power
from fracsym.calculus.fields import simplest
from fracsym.calculus.polynomials import Ring, tidy
from fracsym.calculus.symbols import W
from fracsym.calculus.trigonometry import cos_pi
from fracsym.errors import NoClosedFormError
from fracsym.models.commensurate import CommensurateForm
from fracsym.models.polynomial_fractions import monic_coefficients, product_of

Piece = tuple[sympy.Expr, sympy.Basic]  # a formula, and the condition under which it holds


def norm_formulas(form: CommensurateForm) -> list[Piece]:
    """The first piece whose condition holds applies. The last condition is true."""
    if is_rational(form):
        gain = _gain(form)
        return [(_norm(gain, simplest(_integer_order_energy(form) / gain**2)), sympy.true)]
    if form.degree <= 2:
        return _low_degree(form)
    orders = sympy.Tuple(form.order, *(part.offset for part in form.parts))
    if (product_of(form.factors).free_symbols | orders.free_symbols) - {W}:
        raise NoClosedFormError(
            "past degree 2, a fractional model may have symbols only in the coefficients of its "
            "numerator"
        )
    gain, weights = moment_weights(form)
    total = sum(
        factor * weighted_moments(numbers, form.factors, form.order)
        for factor, numbers in _by_symbols(weights).items()
    )
    return [(_norm(gain, total / (sympy.pi * form.order)), sympy.true)]


def is_rational(form: CommensurateForm) -> bool:
    return form.order == 1 and len(form.parts) == 1 and form.parts[0].offset.is_Integer


def _integer_order_energy(form: CommensurateForm) -> sympy.Expr:
    """The sum of residues without finding roots, along Routh's table."""
    (part,) = form.parts
    polynomials = [part.polynomial * W**part.offset, product_of(form.factors)]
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


def _gain(form: CommensurateForm) -> sympy.Expr:
    """The factors that all coefficients of the numerator share."""
    factors = (set(sympy.Mul.make_args(tidy(c))) for c in form.numerator().values())
    return sympy.Mul(*set.intersection(*factors))


def moment_weights(form: CommensurateForm) -> tuple[sympy.Expr, Weights]:
    """A gain g and weights c such that |numerator|^2 omega = g^2 sum(c x^mu) on the axis."""
    terms, gain = [(x.order, tidy(c)) for x, c in form.numerator().items()], _gain(form)
    gathered = defaultdict(list)
    for (a, x), (b, y) in itertools.combinations_with_replacement(terms, 2):
        gathered[a + b].append((1 if a == b else 2) * x * y / gain**2 * cos_pi((a - b) / 2))
    weights = {
        sympy.cancel((k + 1) / form.order).expand(): sympy.Add(*c) for k, c in gathered.items()
    }
    return gain, {mu: c for mu, c in weights.items() if c != 0}


def _by_symbols(weights: Weights) -> dict[sympy.Expr, Weights]:
    """Numeric weights, for each product of symbols."""
    groups: dict[sympy.Expr, Weights] = defaultdict(lambda: defaultdict(int))
    for mu, weight in weights.items():
        symbols = weight.free_symbols
        for term in sympy.Add.make_args(weight) if symbols else [weight]:
            number, rest = term.as_independent(*symbols, as_Add=False) if symbols else (term, 1)
            groups[rest][mu] += number
    return groups


def _norm(gain: sympy.Expr, energy: sympy.Expr) -> sympy.Expr:
    """|gain| sqrt(energy), under one root unless SymPy's several are shorter."""
    number, symbols = gain.as_independent(*gain.free_symbols, as_Add=False)
    number, symbols = (number, symbols) if gain.free_symbols else (gain, sympy.S.One)
    energy *= number**2
    plainer = sympy.factor_terms if energy.free_symbols else sympy.expand_mul
    energy = min(plainer(energy), energy, key=sympy.count_ops)
    whole = sympy.Pow(energy, sympy.S.Half, evaluate=False)
    root = sympy.sqrt(energy) if energy.is_Rational else whole
    root = min(root, sympy.Mul(*sympy.Mul.make_args(sympy.sqrt(energy))), key=sympy.count_ops)
    return root if symbols == 1 else sympy.Mul(sympy.Abs(symbols), root, evaluate=root is not whole)


def _low_degree(form: CommensurateForm) -> list[Piece]:
    """Scaling s moves the roots to where their product has modulus 1."""
    (product, *_), lead = monic_coefficients(form.factors)
    gain, weights = moment_weights(form)
    # Of the two ends of the denominator, the gain is taken against the plainer one.
    is_by_lead = sympy.count_ops(lead) + len(lead.free_symbols) <= len(
        (lead * product).free_symbols
    )
    gain, shift = (gain / lead, 2) if is_by_lead else (gain / simplest(lead * product), 0)

    base, share = product, sympy.S.One
    if form.factors[0][1] == 2:
        base, share = monic_coefficients(((form.factors[0][0], 1),))[0][0], sympy.Integer(2)

    def norm(moment: Moment) -> sympy.Expr:
        terms = (
            c * power(base, share * (mu / form.degree - shift)) * _with_limits(moment, mu, form)
            for mu, c in weights.items()
        )
        return _norm(gain, sympy.Add(*terms) / (sympy.pi * form.order))

    if form.degree == 1:
        return [(norm(first_degree), sympy.true)]
    cases = second_degree(form.factors, form.order)
    return [(norm(moment), holds) for moment, holds in cases if holds is not sympy.false]


def _with_limits(moment: Callable, mu: sympy.Expr, form: CommensurateForm) -> sympy.Expr:
    """The moment with its values at integer mu, unless `special_orders` covers those."""
    general = moment(mu, form.order)
    if not mu.free_symbols or special_orders(form) is not None:
        return general
    integers = map(sympy.Integer, range(1, 2 * form.degree))
    limits = ((moment(k, form.order), sympy.Eq(mu, k)) for k in integers)
    return sympy.Piecewise(*limits, (general, True))


def special_orders(form: CommensurateForm) -> list[dict] | None:
    """The values of the one symbolic order at which a formula is 0 / 0; None if there are more."""
    exponents = [mu for mu in moment_weights(form)[1] if mu.free_symbols]
    if not exponents:
        return []
    symbol, *others = sympy.Tuple(*exponents).free_symbols
    if others or not all(mu.is_rational_function(symbol) for mu in exponents):
        return None
    equations = (
        sympy.numer(sympy.cancel(mu - k)) for mu in exponents for k in range(1, 2 * form.degree)
    )
    polynomials = [x.as_poly(symbol) for x in equations if x.has(symbol)]
    if any(x.degree() > 1 for x in polynomials):
        return None
    values = {-x.nth(0) / x.nth(1) for x in polynomials}
    return [{symbol: value} for value in sorted(values, reverse=True)]
