"""Local expansions of N(W) / D(W), where D is given by squarefree, coprime factors.

A coefficient is an expression in W that holds at every root of its factor at once.
"""

import math
from typing import Any

import sympy

from fracsym.calculus.polynomials import Factors, generators_of, tidy
from fracsym.calculus.symbols import W


class RationalFunction:
    def __init__(self, numerator: sympy.Expr, factors: Factors) -> None:
        expressions = [numerator, *(factor for factor, _ in factors)]
        dummies = {g: sympy.Dummy() for g in generators_of(expressions)}
        self._originals = {dummy: g for g, dummy in dummies.items()}
        field = sympy.QQ.frac_field(*dummies.values()) if dummies else sympy.QQ
        self._numerator, *polys = (
            sympy.Poly(x.xreplace(dummies), W, domain=field) for x in expressions
        )
        self.factors = factors
        self._polys = {factor: poly for (factor, _), poly in zip(factors, polys, strict=True)}
        self._one = self._numerator.one
        self._denominator = math.prod((self._polys[f] ** m for f, m in factors), start=self._one)

    def polynomial_part(self) -> list[sympy.Expr]:
        """Its coefficients, constant first."""
        quotient = self._numerator.quo(self._denominator)
        return [tidy(self._restored(c)) for c in reversed(quotient.all_coeffs())]

    def laurent(self, factor: sympy.Expr, count: int) -> list[sympy.Expr]:
        """The first coefficients at a root p of `factor`, from that of (w - p)^-multiplicity up."""
        modulus, multiplicity = self._polys[factor], dict(self.factors)[factor]
        is_low = modulus.degree() <= 2

        def reduced(poly: sympy.Poly) -> sympy.Poly:
            remainder = poly.rem(modulus)
            # A simple root's residue should not trade its few terms for many long ones.
            return remainder if is_low or count > 1 or remainder.length() < poly.length() else poly

        upper = [reduced(x) for x in _taylor_polynomials(self._numerator, count)]
        lower = _taylor_polynomials(self._denominator, multiplicity + count)[multiplicity:]
        lower = [reduced(x) for x in lower]
        # Series division without inverses: coefficient k is scaled[k] / lower[0]^(k + 1).
        lead = lower[0]
        if is_low:
            inverse, lead = lead.invert(modulus), self._one
            upper, lower = ([reduced(x * inverse) for x in series] for series in (upper, lower))
        powers, scaled = [self._one], list[sympy.Poly]()
        for k in range(count):
            total = upper[k] * powers[k]
            for j in range(1, k + 1):
                if not lower[j].is_zero:
                    total -= lower[j] * scaled[k - j] * powers[j - 1]
            scaled.append(reduced(total))
            powers.append(reduced(powers[k] * lead))
        divisor = self._expression(lead)
        return [self._expression(x) / divisor ** (k + 1) for k, x in enumerate(scaled)]

    def taylor(self, count: int) -> list[sympy.Expr]:
        """The first coefficients at a point W that is no pole."""
        radical = math.prod(self._polys.values(), start=self._one)
        growth = (self._denominator.diff() * radical).exquo(self._denominator)
        upper, coefficients = self._numerator, []
        for n in range(count):
            lower = sympy.Mul(*(factor ** (m + n) for factor, m in self.factors))
            coefficients.append(self._expression(upper) / lower)
            upper = upper.diff() * radical - upper * (growth + n * radical.diff())
            upper = upper.quo_ground(n + 1)
        return coefficients

    def _restored(self, expression: Any) -> sympy.Expr:
        return expression.xreplace(self._originals)

    def _expression(self, poly: sympy.Poly) -> sympy.Expr:
        return sympy.Add(*(tidy(self._restored(c)) * W**k for (k,), c in poly.terms()))


def _taylor_polynomials(poly: sympy.Poly, count: int) -> list[sympy.Poly]:
    """The k-th derivatives divided by k!."""
    derivatives = [poly]
    for k in range(1, count):
        derivatives.append(derivatives[-1].diff().quo_ground(k))
    return derivatives
