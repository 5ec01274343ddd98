"""Writes an impulse response in the functions that a reader expects."""

from collections import defaultdict

import sympy

from fracsym.analysis.time_formulas import impulse_formula
from fracsym.calculus.complex_parts import im, re
from fracsym.calculus.enclosure import sign_for_positive_symbols
from fracsym.calculus.laplace_transform import remainder_of
from fracsym.calculus.mittag_leffler import MittagLeffler
from fracsym.calculus.polynomials import tidy
from fracsym.calculus.roots import SumOverRoots, coefficients_of, degree_of
from fracsym.calculus.symbols import W, s, t
from fracsym.errors import LimitError, NoClosedFormError
from fracsym.models.commensurate import commensurate_form, typed_factors

_MAX_SPLIT_DEGREE = 12


def plain_inverse(transform: sympy.Expr) -> sympy.Expr:
    """`impulse_formula`, with the modes of s^2 + 1 kept apart from those of s^0.5 + 1."""
    function = impulse_formula(transform)
    if function.has(SumOverRoots) and (parts := _by_own_orders(transform)):
        apart = sympy.Add(*map(impulse_formula, parts))
        if len(apart.atoms(SumOverRoots)) < len(function.atoms(SumOverRoots)):
            function = apart
    function = function.replace(lambda x: isinstance(x, re | im), _real_wave)
    return function.replace(lambda x: isinstance(x, MittagLeffler), _error_function)


def _by_own_orders(transform: sympy.Expr) -> list[sympy.Expr] | None:
    """Partial fractions with one denominator for each order in which factors were typed."""
    try:
        form = commensurate_form(transform)
    except (NoClosedFormError, LimitError):
        return None
    if form.degree > _MAX_SPLIT_DEGREE:
        return None
    groups: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: sympy.S.One)
    for factor, order, count in typed_factors(transform):
        groups[order] *= factor.xreplace({W: W ** (order / form.order)}) ** count
    if len(groups) < 2:
        return None
    denominator = sympy.Mul(*(factor**count for factor, count in form.factors))
    fractions = []
    for offset, delay, numerator in form.parts:
        if degree_of(numerator) >= form.degree:
            return None
        # As far as it can, each fraction falls off like 1 / s, so that none is singular at t = 0.
        while degree_of(numerator) + 1 < form.degree and _is_singular(offset - form.order):
            numerator, offset = sympy.expand(numerator * W), offset - form.order
        for group in groups.values():
            upper = remainder_of(numerator * tidy(group / denominator), sympy.expand(group))
            terms = (tidy(c) * s ** (k * form.order) for k, c in enumerate(coefficients_of(upper)))
            lower = group.xreplace({W: s**form.order})
            fractions.append(s**offset * sympy.exp(-delay * s) * sympy.Add(*terms) / lower)
    return fractions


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
