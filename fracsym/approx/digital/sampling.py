"""Zero-order hold, impulse invariance and matched poles, for models of integer order."""

import contextlib
from collections import Counter

import sympy
from flint import acb, acb_poly

from fracsym.analysis.time_formulas import impulse_formula, step_formula
from fracsym.approx.digital.delays import by_delay, delay_filter, in_samples
from fracsym.calculus.computed import computed
from fracsym.calculus.enclosure import enclose, is_zero, sign_of
from fracsym.calculus.exact import power, substitute
from fracsym.calculus.polynomials import generators_of, lowest_terms
from fracsym.calculus.roots import coefficients_of, completed_square
from fracsym.calculus.series_expansion import X, ball_series
from fracsym.calculus.symbols import W, s, t, z
from fracsym.errors import InputError, LimitError
from fracsym.models.delay_polynomials import polynomial
from fracsym.models.fractions import fraction
from fracsym.numerics.sampling import mapped_roots, sampled_numerator

MAX_ORDER = 200
_WRITTEN_ORDER = 2
_FACTORED_GENERATORS = 8

Factors = Counter[sympy.Expr]


def sampled(expression: sympy.Expr, dt: sympy.Expr, is_step: bool) -> sympy.Expr:
    """The filter that samples the model's step response, or dt times its impulse response."""
    total = []
    for delay, branch in by_delay(expression).items():
        whole, offset = in_samples(delay, dt)
        total.append(z**-whole * _sampled_branch(branch, dt, offset, is_step))
    return sympy.Add(*total)


def _sampled_branch(G: sympy.Expr, dt: sympy.Expr, offset: sympy.Expr, is_step: bool) -> sympy.Expr:
    gain, zeros, poles = _factored(G)
    order, excess = _order(poles), _order(poles) - _order(zeros)
    if excess < 0:
        raise InputError(
            "the model is improper, so its response holds impulses that samples miss; "
            'use the rule "tustin" or "euler"'
        )
    if order == 0:
        return gain
    lower = [terms for f, count in poles.items() for terms in _mapped(f, dt) * count]
    shape = _product(zeros) / _product(poles)
    upper = None
    is_short = set(poles) == {W} or (order <= _WRITTEN_ORDER and max(map(_degree, poles)) == 1)
    if not is_short and not (shape * dt).free_symbols - {W}:
        blocks = sympy.Tuple(
            *(f**count for f, count in (poles + Factors({W: int(is_step)})).items())
        )
        above = _product(zeros) / (dt if is_step else 1)
        with contextlib.suppress(LimitError):
            upper = computed(_numerator, above, blocks, dt, offset)[: order + 1]
    if upper is None:
        samples = _samples(shape.xreplace({W: s}), dt, offset, order, is_step)
        upper = _convolved(samples, lower)[: order + (is_step or excess == 0)]
    return gain * polynomial(upper) / sympy.Mul(*map(polynomial, lower))


def _samples(G: sympy.Expr, dt: sympy.Expr, offset: sympy.Expr, n: int, is_step: bool) -> list:
    """The filter's first taps, from the model's response as a formula."""
    step = step_formula(G)
    if is_step:
        levels = [substitute(step, {t: (k + offset) * dt}) for k in range(n + 1)]
        return [after - before for before, after in zip([0, *levels], levels, strict=False)]
    smooth = impulse_formula(G).as_independent(sympy.DiracDelta, as_Add=True)[0]
    taps = [dt * substitute(smooth, {t: (k + offset) * dt}) for k in range(n + 1)]
    return [taps[0] + substitute(step, {t: sympy.S.Zero}), *taps[1:]]


def _convolved(samples: list, factors: list[list[sympy.Expr]]) -> list[sympy.Expr]:
    for factor in factors:
        samples = [
            sympy.Add(*(c * samples[k - j] for j, c in enumerate(factor[: k + 1])))
            for k in range(len(samples))
        ]
    return [sympy.S.Zero if is_zero(c) else sympy.expand_mul(c) for c in samples]


def matched(expression: sympy.Expr, dt: sympy.Expr) -> sympy.Expr:
    """Maps each pole and zero p to exp(p dt), and keeps the asymptote at low frequency.

    One zero at infinity stays there, which leaves a sample to compute in. The others go to -1.
    """
    branches = by_delay(expression)
    if len(branches) > 1:
        raise InputError('a sum of different delays has infinitely many zeros; use the rule "zoh"')
    ((delay, G),) = branches.items()
    gain, zeros, poles = _factored(G)
    excess = _order(poles) - _order(zeros)
    parts = [gain, delay_filter(delay, dt)]
    if excess > 0:
        parts.append(polynomial([sympy.S.One] * 2) ** (excess - 1) / 2 ** (excess - 1) / z)
    for factors, sign in ((zeros, 1), (poles, -1)):
        parts += [_matched_factor(f, dt) ** (sign * count) for f, count in factors.items()]
    return sympy.Mul(*parts)


def _matched_factor(factor: sympy.Expr, dt: sympy.Expr) -> sympy.Expr:
    mapped = _mapped(factor, dt)
    at_one = sympy.Mul(*(sympy.Add(*terms) for terms in mapped))
    if factor != W and is_zero(at_one):
        raise InputError(
            "a pole or zero lies at a multiple of the sampling frequency, so the gain cannot be "
            "matched; choose another dt"
        )
    gain = 1 / dt if factor == W else factor.xreplace({W: 0}) / at_one
    if _degree(factor) > 2:
        (gain,) = computed(_value, gain)
    return sympy.Mul(gain, *map(polynomial, mapped))


def _factored(G: sympy.Expr) -> tuple[sympy.Expr, Factors, Factors]:
    """The gain, and the polynomials in W above and below the line."""
    gain, counts = sympy.S.One, Factors()
    for product, sign in zip(fraction(G), (1, -1), strict=True):
        constant, rest = product.xreplace({s: W}).as_independent(W, as_Add=False)
        gain *= constant**sign
        for factor in sympy.Mul.make_args(rest) if rest.has(W) else ():
            base, count = factor.as_base_exp()
            if _degree(base) > MAX_ORDER:
                raise LimitError(f"the model's order is past the limit of {MAX_ORDER}")
            parts: tuple = ((base, 1),)
            if len(generators_of([base])) <= _FACTORED_GENERATORS:
                (inverse,), parts = lowest_terms([sympy.S.One], parts)
                gain /= inverse ** (sign * count)
            for part, multiplicity in parts:
                counts[part] += sign * int(count) * multiplicity
    if max(_order(+counts), _order(-counts)) > MAX_ORDER:
        raise LimitError(f"the model's order is past the limit of {MAX_ORDER}")
    return gain, +counts, -counts


def _degree(node: sympy.Expr) -> int:
    """Of a polynomial in W that need not be expanded."""
    if not node.has(W) or node == W:
        return int(node == W)
    if node.is_Pow:
        return _degree(node.base) * int(node.exp)
    degrees = [_degree(argument) for argument in node.args]
    return max(degrees) if node.is_Add else sum(degrees)


def _order(factors: Factors) -> int:
    return sum(_degree(factor) * count for factor, count in factors.items())


def _product(factors: Factors) -> sympy.Expr:
    return sympy.Mul(*(factor**count for factor, count in factors.items()))


def _mapped(factor: sympy.Expr, dt: sympy.Expr) -> list[list[sympy.Expr]]:
    """Polynomials in 1/z whose product is that of 1 - exp(p dt)/z over the factor's roots p."""
    one, degree = sympy.S.One, _degree(factor)
    if degree == 1:
        constant, slope = coefficients_of(factor)
        return [[one, -sympy.exp(-constant * dt / slope)]]
    if degree == 2:
        centre, square = completed_square(factor)
        radius, sign = sympy.exp(centre * dt), sign_of(square)
        angle = power(-square if sign != 1 else square, sympy.S.Half) * dt
        if sign == 1:
            return [[one, -sympy.exp(centre * dt + gap)] for gap in (angle, -angle)]
        return [[one, -2 * radius * sympy.cos(angle), radius**2]]
    if (factor * dt).free_symbols - {W}:
        raise InputError(
            "the roots of a polynomial of degree 3 or more cannot be written down; "
            "substitute numbers for the symbols with subs"
        )
    return [computed(_denominator, factor, dt)]


def _value(constant: sympy.Expr) -> list[acb]:
    return [enclose(constant)]


def _per_sample(factor: sympy.Expr, dt: sympy.Expr) -> acb_poly:
    return acb_poly(ball_series(factor.xreplace({W: X / dt}), _degree(factor)))


def _denominator(factor: sympy.Expr, dt: sympy.Expr) -> list[acb]:
    return mapped_roots(_per_sample(factor, dt))


def _numerator(
    upper: sympy.Expr, blocks: sympy.Tuple, dt: sympy.Expr, offset: sympy.Expr
) -> list[acb]:
    factors = [_per_sample(block, dt) for block in blocks]
    return sampled_numerator(_per_sample(upper, dt), factors, enclose(offset))
