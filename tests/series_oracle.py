"""Values from defining series in plain mpmath, with no roots and none of the product's code."""

from fractions import Fraction

import mpmath


def _number(value):
    if isinstance(value, Fraction):
        return mpmath.mpf(value.numerator) / value.denominator
    return mpmath.mpmathify(value)


def _summed(terms, digits):
    """Sums until 40 terms in a row are negligible, again with more digits if they cancelled."""
    extra = 20
    while True:
        with mpmath.workdps(digits + extra):
            total, largest, quiet = mpmath.mpf(0), mpmath.mpf(0), 0
            for term in terms():
                total, largest = total + term, max(largest, abs(term))
                quiet = quiet + 1 if largest and abs(term) < largest * mpmath.eps else 0
                if quiet > 40:
                    break
            if abs(total) > largest * mpmath.mpf(10) ** (10 - extra):
                return total
        extra *= 3


def mittag_leffler_series(z, alpha, beta=1, gamma=1, digits=30):
    def terms():
        x, a, b, g = map(_number, (z, alpha, beta, gamma))
        factor, k = mpmath.mpf(1), 0
        while True:
            yield factor * mpmath.rgamma(a * k + b)
            factor, k = factor * x * (g + k) / (k + 1), k + 1

    return _summed(terms, digits)


def response_series(numerator, denominator, order, time, digits=30):
    """The inverse transform of sum(c s^b for b, c in numerator) / denominator(s^order).

    The denominator's coefficients fall in degree. Its reciprocal is expanded at infinity, and each
    power of s is inverted alone.
    """

    def terms():
        a, q, t = [_number(c) for c in denominator], _number(order), _number(time)
        upper = [(_number(b), _number(c)) for b, c in numerator.items()]
        series = []
        while True:
            earlier = sum(c * x for c, x in zip(a[1:], reversed(series), strict=False))
            series.append(((0 if series else 1) - earlier) / a[0])
            nu = q * (len(a) + len(series) - 2)
            yield series[-1] * sum(c * t ** (nu - b - 1) * mpmath.rgamma(nu - b) for b, c in upper)

    return _summed(terms, digits)
