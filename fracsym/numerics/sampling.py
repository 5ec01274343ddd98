"""Sampled rational transforms in ball arithmetic, with time counted in samples.

The exponential of a companion matrix needs no roots, so repeated poles are no special case. Each
factor of the denominator has its own matrix, or slow poles would swamp the powers of fast ones.
"""

import math
from collections.abc import Sequence

from flint import acb, acb_mat, acb_poly


def _companion(polynomial: acb_poly) -> acb_mat:
    *rest, lead = polynomial.coeffs()
    rows = [[int(j == i + 1) for j in range(len(rest))] for i in range(len(rest) - 1)]
    return acb_mat([*rows, [-c / lead for c in rest]])


def _at_matrix(polynomial: acb_poly, matrix: acb_mat) -> acb_mat:
    value = matrix * 0
    for coefficient in reversed(polynomial.coeffs()):
        value = value * matrix + coefficient
    return value


def _like(values: Sequence[acb], *sources: acb_poly) -> list[acb]:
    """The values, made real if the polynomials that they come from are."""
    is_real = all(c.imag.is_zero() for source in sources for c in source.coeffs())
    return [acb(value.real) if is_real else value for value in values]


def mapped_roots(polynomial: acb_poly) -> list[acb]:
    """The coefficients of the product of 1 - exp(p) x over the roots p."""
    matrix = _companion(polynomial)
    middle = matrix.exp().charpoly().coeffs()[-2:0:-1]
    last = (-1) ** matrix.nrows() * matrix.trace().exp()  # free of cancellation
    return _like([acb(1), *middle, last], polynomial)


def _partial_samples(upper: acb_poly, rest: acb_poly, factor: acb_poly, offset: acb) -> acb_poly:
    """The first samples of the partial fraction over `factor` of upper / (rest factor)."""
    matrix, size = _companion(factor), factor.degree()
    state = _at_matrix(upper % factor, matrix) * acb_mat([[0]] * (size - 1) + [[1 / factor[size]]])
    state = (matrix * offset).exp() * _at_matrix(rest, matrix).solve(state, nonstop=True)
    transition, samples = matrix.exp(), []
    for _ in range(size):
        samples.append(state[0, 0])
        state = transition * state
    return acb_poly(samples)


def sampled_numerator(upper: acb_poly, factors: Sequence[acb_poly], offset: acb) -> list[acb]:
    """The sum of f(k + offset) x^k, times the `mapped_roots` of all the coprime factors.

    The transform of f is `upper` over their product. An impulse counts towards the first sample.
    """
    size = sum(factor.degree() for factor in factors)
    lead = math.prod(factor[factor.degree()] for factor in factors)
    numerator, denominator = acb_poly([upper[size] / lead]), acb_poly([1])
    for factor in factors:
        rest = acb_poly([1])
        for other in factors:
            rest = rest if other is factor else rest * other % factor
        mapped = acb_poly(mapped_roots(factor))
        part = (_partial_samples(upper, rest, factor, offset) * mapped).truncate(factor.degree())
        numerator, denominator = numerator * mapped + part * denominator, denominator * mapped
    starts_at_zero = offset.is_zero() and upper.degree() < size - 1
    first = acb(0) if starts_at_zero else numerator[0]
    return _like([first, *(numerator[k] for k in range(1, size + 1))], upper, *factors)
