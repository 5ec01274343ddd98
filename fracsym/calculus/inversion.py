"""Inverse Laplace transforms of s^b N(s^q) / D(s^q).

The pair behind them is that of the Prabhakar function:

    s^b / (s^q - p)^k  <->  t^(qk - b - 1) E^k_(q, qk - b)(p t^q).
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import sympy

from fracsym.calculus.complex_parts import im, re
from fracsym.calculus.enclosure import is_real_for_real_symbols, sign_for_positive_symbols, sign_of
from fracsym.calculus.exact import either_square_root
from fracsym.calculus.mittag_leffler import MittagLeffler
from fracsym.calculus.partial_fractions import RationalFunction
from fracsym.calculus.polynomials import Factors, tidy, total_degree
from fracsym.calculus.root_sums import SumOverRoots
from fracsym.calculus.roots import coefficients_of, completed_square, degree_of
from fracsym.calculus.symbols import W, t


class DiracDelta(sympy.DiracDelta):
    """SymPy's impulse, except that it does not vanish merely because t is declared positive."""

    @classmethod
    def eval(cls, arg: sympy.Expr, k: Any = sympy.S.Zero) -> sympy.Expr | None:
        return super().eval(arg, k) if arg.is_number else None


class Term(NamedTuple):
    """t^exponent * factor, where the factor is continuous at t = 0 or an impulse."""

    exponent: sympy.Expr
    factor: sympy.Expr


def invert(
    order: sympy.Expr, offset: sympy.Expr, numerator: sympy.Expr, factors: Factors
) -> list[Term]:
    """The terms of the inverse transform of s^offset numerator(s^order) / factors(s^order)."""
    if order == 1 and offset.is_Integer:
        origin = ((W, int(-offset)),) if offset < 0 else ()
        function = RationalFunction(numerator * W ** max(offset, 0), factors + origin)
        return [*_polynomial_terms(function, order, sympy.S.Zero), *_exponential_terms(function)]
    shift = _powers_to_move(order, offset, numerator, factors) if factors else 0
    function = RationalFunction(numerator * W**shift, factors)
    offset -= shift * order
    return [
        *_polynomial_terms(function, order, offset),
        *_mittag_leffler_terms(function, order, offset),
    ]


def _powers_to_move(order: Any, offset: Any, numerator: sympy.Expr, factors: Factors) -> int:
    """How many powers of s^order to move from the offset to the numerator.

    Enough that each term is integrable, so that any impulses show in the polynomial part. Then more
    to avoid singular terms that cancel at t = 0, but none that would cancel at large t.
    """
    excess = total_degree(factors) - degree_of(numerator)
    is_one_root = len(factors) == 1 and degree_of(factors[0][0]) == 1
    if is_one_root and sign_for_positive_symbols(excess * order - offset) in (1, None):
        return 0
    shift = 0
    while sign_for_positive_symbols(rest := offset - (shift + 1) * order) in (0, 1) or (
        shift < excess - 1 and sign_for_positive_symbols(rest + 1) in (1, None)
    ):
        shift += 1
    return shift


def implicit_term(order: Any, offset: Any, root: Any, power: Any) -> Term:
    """The inverse transform of s^offset / (s^order - root)^power, for any power."""
    beta = order * power - offset
    return Term(beta - 1, MittagLeffler(root * t**order, order, beta, power))


def combine(terms: Iterable[Term]) -> sympy.Expr:
    """The sum, with the strongest singularity drawn out so that t = 0 gives infinity, not NaN."""
    terms = [term for term in terms if term.factor != 0]
    singular = [x.exponent for x in terms if x.exponent.is_number and x.exponent.is_negative]
    lowest = min(singular) if len(singular) > 1 else 0
    impulses = [x.factor for x in terms if x.factor.has(DiracDelta)]
    rest = (t ** (x.exponent - lowest) * x.factor for x in terms if not x.factor.has(DiracDelta))
    return sympy.Add(*impulses) + t**lowest * sympy.Add(*rest)


def _polynomial_terms(function: RationalFunction, order: Any, offset: Any) -> Iterator[Term]:
    for k, coefficient in enumerate(function.polynomial_part()):
        power = offset + k * order
        if power.is_Integer and power >= 0:
            impulse = DiracDelta(t, power) if power else DiracDelta(t)
            yield Term(sympy.S.Zero, coefficient * impulse)
        else:
            yield Term(-power - 1, coefficient / sympy.gamma(-power))


def _fractions(function: RationalFunction) -> Iterator[tuple[sympy.Expr, int, sympy.Expr]]:
    """(factor, k, c): the function has the term c(p) / (w - p)^k for each root p of the factor."""
    for factor, multiplicity in function.factors:
        for j, coefficient in enumerate(function.laurent(factor, multiplicity)):
            if coefficient != 0:
                yield factor, multiplicity - j, coefficient


def _mittag_leffler_terms(function: RationalFunction, order: Any, offset: Any) -> Iterator[Term]:
    for factor, k, coefficient in _fractions(function):
        exponent, mode = implicit_term(order, offset, W, k)
        yield Term(exponent, _summed(factor, coefficient, mode, _mittag_leffler_pair))


def _exponential_terms(function: RationalFunction) -> Iterator[Term]:
    for factor, k, coefficient in _fractions(function):
        total = _summed(factor, coefficient, sympy.exp(W * t), _exponential_pair)
        yield Term(sympy.Integer(k - 1), total / sympy.factorial(k - 1))


def _summed(factor: Any, coefficient: Any, mode: Any, pair: Callable) -> sympy.Expr:
    """The sum of coefficient * mode over the roots W of the factor, written out if short."""
    if degree_of(factor) == 1:
        constant, slope = coefficients_of(factor)
        return coefficient * mode.xreplace({W: tidy(-constant / slope)})
    if degree_of(factor) > 2:
        return SumOverRoots(factor, coefficient * mode)
    centre, square = completed_square(factor)
    constant, slope = (*coefficients_of(coefficient), 0)[:2]
    # The coefficient at the root centre + gap is middle + rise / gap.
    middle, rise = tidy(constant + slope * centre), tidy(slope * square)
    if sign_of(square) == 1 or not is_real_for_real_symbols(factor):
        gaps = -either_square_root(square), either_square_root(square)
        return sympy.Add(*((middle + rise / x) * mode.xreplace({W: centre + x}) for x in gaps))
    frequency = either_square_root(-square)
    if parts := pair(mode, centre, frequency):
        return 2 * middle * parts[0] + 2 * rise / frequency * parts[1]
    return SumOverRoots(factor, tidy(coefficient) * mode)


def _exponential_pair(mode: Any, centre: Any, frequency: Any) -> tuple[Any, Any]:
    """Real and imaginary part at centre + i frequency. They also serve an imaginary frequency."""
    decay = sympy.exp(centre * t)
    return decay * sympy.cos(frequency * t), decay * sympy.sin(frequency * t)


def _mittag_leffler_pair(mode: Any, centre: Any, frequency: Any) -> tuple[Any, Any] | None:
    if sign_of(frequency**2) != 1 or not (centre.is_number or centre.is_real):
        return None
    value = mode.xreplace({W: centre + sympy.I * frequency})
    return re(value, evaluate=False), im(value, evaluate=False)
