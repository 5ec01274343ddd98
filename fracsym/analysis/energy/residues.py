"""Moments by residues (Valério 2005, section 5.5.3, after Malti et al. 2003).

The integral of x^(mu - 1) R(x) is

    pi / sin(pi mu) * sum of the residues of (-x)^(mu - 1) R(x)     (eq. 5.77), or
    -sum of the residues of x^(mu - 1) log(-x) R(x) for integer mu  (eq. 5.79).

Three things depart from print. The polynomials are evaluated at x u, not at j x (5.68). The term
for repeated poles in 5.79 has the opposite sign. Each pole has its own logarithm, as that of a
ratio can cross the cut.
"""

from collections import Counter
from functools import lru_cache
from typing import Any

import sympy
from flint import acb, arb, ctx

from fracsym.calculus.enclosure import Enclosure, certified_evalf, enclose, sign_of
from fracsym.calculus.exact import power
from fracsym.calculus.fields import field_of
from fracsym.calculus.polynomials import Factors, generators_of, lowest_terms, total_degree
from fracsym.calculus.roots import (
    coefficients_of,
    completed_square,
    degree_of,
    numeric_roots,
    radical_roots,
)
from fracsym.calculus.symbols import W
from fracsym.calculus.trigonometry import cos_pi, sin_pi
from fracsym.models.polynomial_fractions import monic_coefficients, polynomial_of, product_of

Weights = dict[sympy.Expr, sympy.Expr]  # by mu

_MAX_WRITTEN_DEGREE = 6
_MAX_WRITTEN_OPERATIONS = 60


def _laurent(poles: list[tuple[Any, int]], index: int, one: Any) -> list:
    """The c_j p^-j, from j = 1, for the terms c_j / (w - p)^j of 1 / prod((w - pole)^count)."""
    point, size = poles[index]
    series = [one] + [one - one] * (size - 1)
    for k, (other, count) in enumerate(poles):
        for _ in range(count if k != index else 0):
            gap = point - other
            for j in range(size):
                series[j] = (series[j] - series[j - 1] if j else series[0]) / gap
    return [c / point ** (j + 1) for j, c in enumerate(reversed(series))]


@lru_cache(maxsize=1024)
def _binomials(mu: sympy.Expr, count: int) -> tuple[list, list]:
    """The binomial coefficients of mu - 1 over 0, 1, ..., and their derivatives in mu."""
    values, slopes = [sympy.S.One], [sympy.S.Zero]
    for j in range(1, count):
        slopes.append((slopes[-1] * (mu - j) + values[-1]) / j)
        values.append(values[-1] * (mu - j) / j)
    return values, slopes


def _leading(factors: Any) -> sympy.Expr:
    return sympy.Mul(*(coefficients_of(factor)[-1] ** count for factor, count in factors))


class SumOfResidues(sympy.Expr):
    """A weighted sum of moments, which is the sum of all residues of `integrand` in x.

    Poles that cannot be told apart are taken as one. The sum of their residues is a divided
    difference, which the derivative over a ball around them encloses. No coincidence needs proof.
    """

    is_commutative = is_real = is_number = True

    def __new__(cls, weights: Any, denominator: sympy.Expr, order: sympy.Expr) -> Any:
        pairs = sympy.Tuple(*(sympy.Tuple(*pair) for pair in weights))
        return super().__new__(cls, pairs, denominator, order)

    @property
    def free_symbols(self) -> set[sympy.Basic]:
        return set()

    def integrand(self, x: sympy.Symbol) -> sympy.Expr:
        weights, denominator, order = self.args
        kernels = (
            -c * x ** (mu - 1) * sympy.log(-x)
            if mu.is_Integer
            else c * sympy.pi / sin_pi(mu) * (-x) ** (mu - 1)
            for mu, c in weights
        )
        turned = (sympy.exp(sign * sympy.I * sympy.pi * order / 2) * x for sign in (1, -1))
        return sympy.Add(*kernels) / sympy.Mul(*(denominator.xreplace({W: w}) for w in turned))

    def _enclose(self, enclose: Enclosure) -> acb:
        return _enclosed(self, ctx.prec)

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        return certified_evalf(self, prec)

    def doit(self, **hints: Any) -> sympy.Expr:
        return self

    def _eval_subs(self, old: sympy.Basic, new: sympy.Basic) -> sympy.Expr:
        return self

    def _eval_simplify(self, **options: Any) -> sympy.Expr:
        return self

    def _sympystr(self, printer: Any) -> str:
        return f"SumOfResidues({printer._print(self.integrand(sympy.Symbol('x')))}, x)"

    def _latex(self, printer: Any) -> str:
        integrand = printer._print(self.integrand(sympy.Symbol("x")))
        return rf"\left(\sum \operatorname*{{Res}}_{{x}} {integrand}\right)"

    def _pretty(self, printer: Any) -> Any:
        x = sympy.Symbol("x")
        return printer._helper_print_function(self.func, (self.integrand(x), x))

    def _pythoncode(self, printer: Any) -> str:
        return printer._print(self.evalf(17))

    _numpycode = _pythoncode

    def _mpmathcode(self, printer: Any) -> str:
        import mpmath

        return printer._print(self.evalf(max(2 * mpmath.mp.dps, 120)))


@lru_cache(maxsize=64)
def _factored(denominator: sympy.Expr) -> tuple[list[sympy.Expr], Factors]:
    return lowest_terms([sympy.S.One], ((denominator, 1),))


@lru_cache(maxsize=64)
def _enclosed(total: SumOfResidues, precision: int) -> acb:
    weights, denominator, order = total.args
    (scale,), factors = _factored(denominator)
    value, u = Enclosure(), enclose(order / 2).exp_pi_i()
    roots = [(root, count) for f, count in factors for root in numeric_roots(f).balls()]
    poles = _clusters([(root * turn, count) for root, count in roots for turn in (u, 1 / u)])
    result = acb(0)
    for index, (pole, count) in enumerate(poles):
        series, logarithm = _laurent(poles, index, acb(1)), (-pole).log()
        for mu, weight in weights:
            plain, slope = (
                sum(value(b) * c for b, c in zip(row, series, strict=True))
                for row in _binomials(mu, count)
            )
            if mu.is_Integer:
                term = (logarithm * plain + slope) * pole ** int(mu)
            else:
                term = arb.pi() / value(mu).sin_pi() * plain * (value(mu) * logarithm).exp()
            result -= value(weight) * term
    return acb((result * value(scale / _leading(factors)) ** 2).real)


def _clusters(poles: list[tuple[acb, int]]) -> list[tuple[acb, int]]:
    clusters: list[tuple[acb, int]] = []
    for pole, count in poles:
        near = [k for k, (other, _) in enumerate(clusters) if pole.overlaps(other)]
        for other, more in [clusters.pop(k) for k in reversed(near)]:
            pole, count = pole.union(other), count + more
        clusters.append((pole, count))
    return clusters


def weighted_moments(weights: Weights, factors: Factors, order: sympy.Expr) -> sympy.Expr:
    """Written out where the poles are plain enough for that to be short."""
    poles = _polar_poles(factors, order)
    if poles and all(mu.is_Rational for mu in weights):
        written = _written_out(weights, poles, order)
        if written is not None and sympy.count_ops(written) <= _MAX_WRITTEN_OPERATIONS:
            return written / _leading(factors) ** 2
    coefficients, lead = monic_coefficients(factors)
    expanded = polynomial_of([lead * c for c in coefficients])
    shortest = min(product_of(factors), expanded, key=sympy.count_ops)
    return SumOfResidues(weights.items(), shortest, order)


def _polar_poles(factors: Factors, order: sympy.Expr) -> Counter | None:
    """The (modulus, angle / pi) of the roots of D(w) D(w / u^2), if the angles are rational."""
    if total_degree(factors) > _MAX_WRITTEN_DEGREE or not order.is_Rational:
        return None
    poles: Counter = Counter()
    for factor, count in factors:
        if degree_of(factor) > 2 or generators_of([factor]):
            return None
        if degree_of(factor) == 2 and sign_of((halves := completed_square(factor))[1]) == -1:
            modulus = sympy.sqrt(halves[0] ** 2 - halves[1])
            angle = sympy.acos(halves[0] / modulus) / sympy.pi
            roots = [(modulus, angle), (modulus, -angle)]
        else:
            roots = [(-root, sympy.S.One) for root in radical_roots(factor) or ()]
        if not all(angle.is_Rational for _, angle in roots):
            return None
        for modulus, angle in roots:
            poles.update({(modulus, angle % 2): count})
            poles.update({(modulus, (angle + order) % 2): count})
    return poles


def _written_out(weights: Weights, poles: Counter, order: sympy.Expr) -> sympy.Expr | None:
    """The same sum with w = x u as the variable, in which the poles have shorter radicals."""
    points = [sympy.expand(r * (cos_pi(angle) + sympy.I * sin_pi(angle))) for r, angle in poles]
    radicals = [x for x in generators_of(points) if x is not sympy.I]
    if len(radicals) > 3 or not all(x.is_Pow and x.base.is_Integer for x in radicals):
        return None
    field = field_of([*points, sympy.I])
    lifted = [(field.from_sympy(p), count) for p, count in zip(points, poles.values(), strict=True)]
    phase, terms = order * sum(poles.values()) / 2, []
    for index, (modulus, angle) in enumerate(poles):
        series = [field.to_sympy(c) for c in _laurent(lifted, index, field.one)]
        if any(x.is_Pow and x.base.is_Add for x in sympy.Tuple(*series).atoms(sympy.Pow)):
            return None
        angle = (angle - order / 2) % 2 - 1  # of -x
        for mu, weight in weights.items():
            plain, slope = (
                sympy.Add(*(b * c for b, c in zip(row, series, strict=True)))
                for row in _binomials(mu, len(series))
            )
            if mu.is_Integer:
                logarithm = sympy.expand_log(sympy.log(modulus), factor=True)
                term = ((logarithm + sympy.I * sympy.pi * angle) * plain + slope) * (-1) ** mu
            else:
                term = sympy.pi / sin_pi(mu) * plain
            real, imaginary = (sympy.expand_mul(term).coeff(sympy.I, k) for k in (0, 1))
            turn = phase + mu * angle
            parts = real * cos_pi(turn) - imaginary * sin_pi(turn)
            terms.append(-weight * power(modulus, mu) * parts)
    return sympy.expand_mul(sympy.expand_multinomial(sympy.Add(*terms)))
