"""The Laplace transform of a formula, by linearity and the rules for shifts and operators."""

from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from fracsym.calculus.enclosure import sign_for_positive_symbols
from fracsym.calculus.fracdiff import evaluated
from fracsym.calculus.initial_powers import leading_terms, value_at_limit
from fracsym.calculus.laplace_pairs import power_transform, table_transform, times_power
from fracsym.calculus.operators import (
    Caputo,
    FractionalOperator,
    GrunwaldLetnikov,
    Hadamard,
    RiemannLiouville,
    whole_order,
)
from fracsym.calculus.polynomials import generators_of, tidy
from fracsym.calculus.root_sums import SumOverRoots
from fracsym.calculus.switches import steps_of, without_impulses
from fracsym.calculus.symbols import W, s
from fracsym.calculus.terms import Term, U, at, is_natural, linear_parts, terms_of
from fracsym.errors import InputError, NoClosedFormError

_ZERO, _ONE = sympy.S.Zero, sympy.S.One
_INDEX = sympy.Dummy("k", integer=True, nonnegative=True, dummy_index=2)


class Transform:
    """Transforms functions of a real variable. Unknown ones are shown in the variable `time`."""

    def __init__(self, time: sympy.Symbol) -> None:
        self.time = time

    def __call__(self, f: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
        smooth, impulses = without_impulses(f, x)
        parts = []
        for weight, place, derivative in impulses:
            if (side := sign_for_positive_symbols(place)) is None:
                raise NoClosedFormError(f"the result depends on the sign of {place}")
            parts.append(weight * s**derivative * sympy.exp(-place * s) if side >= 0 else _ZERO)
        for start, part in steps_of(smooth, x, _ZERO).items():
            parts.append(sympy.exp(-start * s) * self._from_zero(at(part, x, start + U)))
        return sympy.Add(*parts)

    def unknown(self, f: sympy.Expr) -> sympy.Expr:
        """The transform of a function of U that holds an unknown function."""
        return sympy.LaplaceTransform(at(f, U, self.time), self.time, s)

    def initial_value(self, f: sympy.Expr) -> sympy.Expr:
        """Of a function of U, from above."""
        if f.has(AppliedUndef):
            return at(f, U, self.time).subs(self.time, 0)
        if not isinstance(f, FractionalOperator):
            f = RiemannLiouville(f.doit(), U, 0, 0, U)
        value = value_at_limit(f)
        if value.is_infinite:
            raise InputError("the transform diverges: an initial value is infinite")
        return value

    def initial_terms(self, operator: Any) -> sympy.Expr:
        """The sum that is taken from s^order F(s) in Valério 2005, eq. 2.77 or 2.84."""
        count = whole_order(operator.order)
        if count.is_Integer:
            return sympy.Add(*(self.initial_term(operator, sympy.Integer(k)) for k in range(count)))
        if not operator.has(AppliedUndef):
            raise NoClosedFormError("the initial terms depend on the order; give it as a number")
        return sympy.Sum(self.initial_term(operator, _INDEX), (_INDEX, 0, count - 1))

    def initial_term(self, operator: Any, k: sympy.Expr) -> sympy.Expr:
        f, order = operator.function_of(U), sympy.expand(operator.order - k - 1)
        if isinstance(operator, Caputo):
            return s**order * self.initial_value(sympy.Derivative(f, (U, k)))
        x = sympy.Dummy(real=True)
        lower_one = evaluated(RiemannLiouville, operator.function_of(x), x, order, _ZERO, U)
        return s**k * self.initial_value(lower_one)

    def _from_zero(self, f: sympy.Expr) -> sympy.Expr:
        terms = terms_of(f, U)
        if any(map(_may_diverge, terms)):
            self._check_integrable(f)
        return sympy.Add(*map(self._of_term, terms))

    def _check_integrable(self, f: sympy.Expr) -> None:
        try:
            singular = leading_terms(f, U, sympy.S.NegativeOne)
        except NoClosedFormError:
            return  # it rests on symbols, which count as being in range, or there is no pair either
        if singular:
            term = singular[0]._replace(coefficient=_ONE).expression(self.time)
            raise InputError(f"the transform diverges: the function starts like {term}")

    def _of_term(self, term: Term) -> sympy.Expr:
        if term.frequency != 0 and (term.rest != 1 or _has_no_wave_formula(term)):
            return sympy.Add(*map(self._of_term, term.as_exponentials()))
        transform = power_transform(term) if term.rest == 1 else self._with_rest(term)
        if term.rate != 0:
            transform = at(transform, s, s - term.rate)
        return sympy.Add(*(term.coefficient * part for part in sympy.Add.make_args(transform)))

    def _with_rest(self, term: Term) -> sympy.Expr:
        rest, plain = term.rest, Term(_ONE, term.power, term.logs, rest=term.rest).expression(U)
        if isinstance(rest, SumOverRoots) and not rest.args[0].has(U):
            summand = plain / rest * rest.args[1]
            return _over_roots(rest.args[0], sympy.Add(*map(self._of_term, terms_of(summand, U))))
        transform = None
        if not term.logs and is_natural(term.power):
            transform = self._by_rule(rest)
            transform = None if transform is None else times_power(transform, term.power)
        if transform is None and plain.has(AppliedUndef):
            return self.unknown(plain)
        if transform is None and not term.logs:
            transform = table_transform(term)
        if transform is None:
            raise NoClosedFormError(f"no Laplace transform is known for {at(plain, U, self.time)}")
        return transform

    def _by_rule(self, f: Any) -> sympy.Expr | None:
        if isinstance(f, AppliedUndef):
            return self.unknown(f)
        if isinstance(f, sympy.Derivative) and set(f.variables) == {U}:
            count = f.derivative_count
            return self._of_operator(Caputo(f.expr, U, count, 0, U))
        if isinstance(f, FractionalOperator) and f.point == U and not f.function.has(U):
            if f.lower != 0 or isinstance(f, Hadamard):
                raise NoClosedFormError(
                    f"{at(f, U, self.time)} has no rule: it must start at 0 and not be Hadamard's"
                )
            return self._of_operator(f)
        if isinstance(f, sympy.Integral) and len(f.limits) == 1 and f.limits[0][1:] == (0, U):
            return self._of_convolution(f.function, f.variables[0])
        return None

    def _of_operator(self, operator: Any) -> sympy.Expr:
        """Valério 2005, eq. 2.76, 2.77, 2.84 and 2.86."""
        transform = s**operator.order * self(operator.function, operator.variable)
        if isinstance(operator, GrunwaldLetnikov):
            return transform
        return transform - self.initial_terms(operator)

    def _of_convolution(self, integrand: sympy.Expr, tau: sympy.Symbol) -> sympy.Expr | None:
        """Valério 2005, eq. 2.46."""
        x = sympy.Dummy(real=True)
        first, second = integrand.as_independent(U, as_Add=False)
        second = at(second, U, tau + x).replace(lambda y: y.is_polynomial(x, tau), sympy.expand)
        if tau not in second.free_symbols:
            return self(at(first, tau, x), x) * self(second, x)
        if not integrand.is_Add:
            return None
        parts = [self._of_convolution(summand, tau) for summand in integrand.args]
        return None if None in parts else sympy.Add(*parts)


def _may_diverge(term: Term) -> bool:
    has_negative_index = any(
        j.order.is_negative for j in term.rest.atoms(sympy.besselj, sympy.besseli)
    )
    return has_negative_index or (sympy.re(term.power) <= -1) is sympy.true


def _has_no_wave_formula(term: Term) -> bool:
    return term.frequency.has(sympy.I) and (bool(term.logs) or not is_natural(term.power))


def _over_roots(polynomial: sympy.Expr, transform: sympy.Expr) -> sympy.Expr:
    """The sum over the roots W. That of c(W) / (v - W) is R(v) / P(v), where R = c P' mod P."""
    parts = []
    for summand in sympy.Add.make_args(transform):
        fixed, varying = summand.as_independent(W, as_Add=False)
        weight, pole = varying.as_independent(s, as_Add=False)
        base, exponent = pole.as_base_exp()
        linear = linear_parts(base, W)
        if not (linear and is_natural(-exponent - 1) and weight.is_rational_function(W)):
            parts.append(SumOverRoots(polynomial, summand))
            continue
        fraction = remainder_of(weight * polynomial.diff(W), polynomial) / polynomial
        fraction = tidy(fraction.diff(W, -exponent - 1) / sympy.factorial(-exponent - 1))
        parts.append(
            -fixed * linear[1] ** exponent * fraction.xreplace({W: -linear[0] / linear[1]})
        )
    return sympy.Add(*parts)


def remainder_of(function: sympy.Expr, modulus: sympy.Expr) -> sympy.Expr:
    """The polynomial in W of least degree that equals a rational function modulo another."""
    dummies = {generator: sympy.Dummy() for generator in generators_of([function, modulus])}
    field = sympy.QQ.frac_field(*dummies.values()) if dummies else sympy.QQ
    upper, lower, divisor = (
        sympy.Poly(x.xreplace(dummies), W, domain=field)
        for x in (*tidy(function).as_numer_denom(), modulus)
    )
    remainder = (upper * lower.invert(divisor)).rem(divisor).as_expr()
    return remainder.xreplace({dummy: generator for generator, dummy in dummies.items()})
