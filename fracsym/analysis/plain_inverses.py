"""Writes an impulse response in the functions that a reader expects."""

from collections import defaultdict

import sympy

from fracsym.analysis.time_formulas import delayed, impulse_formula
from fracsym.calculus.complex_parts import im, re
from fracsym.calculus.enclosure import sign_for_positive_symbols
from fracsym.calculus.inversion import combine, invert
from fracsym.calculus.laplace_transform import remainder_of
from fracsym.calculus.mittag_leffler import MittagLeffler
from fracsym.calculus.polynomials import Factors, tidy
from fracsym.calculus.root_sums import SumOverRoots
from fracsym.calculus.roots import coefficients_of, degree_of
from fracsym.calculus.symbols import W, s, t
from fracsym.errors import LimitError, NoClosedFormError
from fracsym.models.commensurate import CommensurateForm, commensurate_form, typed_factors

# Past these, the coefficients of partial fractions by order grow longer than a sum over roots.
_MAX_SPLIT_DEGREE = 12
_MAX_SYMBOLIC_SPLIT_DEGREE = 7
_MAX_SPLIT_SYMBOLS = 4

_Typed = list[tuple[sympy.Expr, sympy.Expr, int]]  # (polynomial in W, its own order, multiplicity)


def plain_inverse(transform: sympy.Expr) -> sympy.Expr:
    """`impulse_formula`, with the modes of s^2 + 1 kept apart from those of s^0.5 + 1."""
    function = impulse_formula(transform)
    if function.has(SumOverRoots):
        function = min(function, _regrouped(transform) or function, key=_length)
    function = function.replace(lambda x: isinstance(x, re | im), _real_wave)
    return function.replace(lambda x: isinstance(x, MittagLeffler), _error_function)


def _length(function: sympy.Expr) -> tuple[int, int]:
    return len(function.atoms(SumOverRoots)), sympy.count_ops(function)


def _regrouped(transform: sympy.Expr) -> sympy.Expr | None:
    """The inverse with the factors of the denominator as they were typed."""
    try:
        form = commensurate_form(transform)
    except (NoClosedFormError, LimitError):
        return None
    typed = [
        (factor.xreplace({W: W ** (order / form.order)}), order, count)
        for factor, order, count in typed_factors(transform)
    ]
    if form.degree > _MAX_SPLIT_DEGREE:
        return _over_whole_factors(form, tuple((factor, count) for factor, _, count in typed))
    count = len(sympy.Tuple(*(factor for factor, _ in form.factors)).free_symbols - {W})
    if count > _MAX_SPLIT_SYMBOLS or (count > 1 and form.degree > _MAX_SYMBOLIC_SPLIT_DEGREE):
        return None
    return _by_own_orders(form, typed)


def _over_whole_factors(form: CommensurateForm, factors: Factors) -> sympy.Expr | None:
    """One sum over the roots of w^99 + 1, in place of one for each of its six factors."""
    if len(factors) == len(form.factors):
        return None
    new, old = (
        sympy.Mul(*(coefficients_of(factor)[-1] ** count for factor, count in product))
        for product in (factors, form.factors)
    )
    parts = (
        delayed(combine(invert(form.order, offset, numerator * tidy(new / old), factors)), delay)
        for offset, delay, numerator in form.parts
    )
    return sympy.Add(*parts)


def _by_own_orders(form: CommensurateForm, typed: _Typed) -> sympy.Expr | None:
    """Partial fractions with one denominator for each order in which factors were typed."""
    groups: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: sympy.S.One)
    for factor, order, count in typed:
        groups[order] *= factor**count
    if len(groups) < 2:
        return None
    denominator = sympy.Mul(*(factor**count for factor, count in form.factors))
    parts: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
    for offset, delay, numerator in form.parts:
        if degree_of(numerator) >= form.degree:
            return None
        # As far as it can, each fraction falls off like 1 / s, so that none is singular at t = 0.
        while degree_of(numerator) + 1 < form.degree and _is_singular(offset - form.order):
            numerator, offset = sympy.expand(numerator * W), offset - form.order
        for group in groups.values():
            upper = remainder_of(numerator * tidy(group / denominator), sympy.expand(group))
            coefficients = [tidy(c) for c in coefficients_of(upper)]
            divisor = _common_divisor(coefficients)
            terms = (tidy(c * divisor) * s ** (k * form.order) for k, c in enumerate(coefficients))
            fraction = sympy.Add(*terms) / group.xreplace({W: s**form.order})
            parts[divisor] += impulse_formula(s**offset * sympy.exp(-delay * s) * fraction)
    return sympy.Add(*(part / divisor for divisor, part in parts.items()))


def _common_divisor(coefficients: list[sympy.Expr]) -> sympy.Expr:
    """The sums by which they are divided. Drawn out, these are neither expanded nor repeated."""
    counts: dict[sympy.Expr, sympy.Expr] = {}
    for coefficient in coefficients:
        for base, count in sympy.denom(coefficient).as_powers_dict().items():
            if base.is_Add and count.is_Integer:
                counts[base] = max(count, counts.get(base, 0))
    return sympy.Mul(*(base**count for base, count in counts.items()))


def _is_singular(order: sympy.Expr) -> bool:
    return sign_for_positive_symbols(order + 1) in (1, None)


def _real_wave(part: sympy.Expr) -> sympy.Expr:
    """E_(a,b)(i y) is E_(2a,b)(-y^2) + i y E_(2a,a+b)(-y^2)."""
    if not isinstance(part.args[0], MittagLeffler):
        return part
    z, alpha, beta, gamma = part.args[0].args
    height = z.as_coefficient(sympy.I)
    if gamma != 1 or height is None or not height.is_real:
        return part
    if isinstance(part, re):
        return MittagLeffler(-(height**2), 2 * alpha, beta)
    return height * MittagLeffler(-(height**2), 2 * alpha, beta + alpha)


def _error_function(function: MittagLeffler) -> sympy.Expr:
    z, *parameters = function.args
    if parameters != [1, sympy.Rational(3, 2), sympy.S.Half] or not z.could_extract_minus_sign():
        return function
    root = sympy.sqrt(-z / t) if not (z / t).has(t) else None
    return function if root is None else sympy.erf(root * sympy.sqrt(t)) / (root * sympy.sqrt(t))
