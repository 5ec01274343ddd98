"""Numerator and denominator of an expression in s, without expanding any product."""

from functools import lru_cache

import sympy

from fracsym.calculus.symbols import s
from fracsym.errors import LimitError

_MAX_FACTORS = 250_000  # in all the numerators together

# (base, the exponent without its rational factor) -> that factor
_Powers = dict[tuple[sympy.Expr, sympy.Expr], sympy.Rational]


@lru_cache(maxsize=1024)
def fraction(expression: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """Two products with no s below any line inside them. A delay counts as numerator."""
    if not expression.has(s):
        return expression, sympy.S.One
    if expression.is_Mul:
        uppers, lowers = zip(*map(fraction, expression.args), strict=True)
        return _product(*uppers), _product(*lowers)
    if expression.is_Add:
        return _common_denominator([fraction(term) for term in expression.args])
    if expression.is_Pow and expression.exp.is_Integer:
        upper, lower = fraction(expression.base)[:: 1 if expression.exp > 0 else -1]
        return upper ** abs(expression.exp), lower ** abs(expression.exp)
    if expression.is_Pow and not expression.exp.has(s) and _is_negative(expression.exp):
        return sympy.S.One, expression.base**-expression.exp
    return expression, sympy.S.One


def normal_form(expression: sympy.Expr) -> sympy.Expr:
    """A sum of simple fractions: parallel branches stay apart, nested fractions are cleared."""
    terms = []
    for term in sympy.Add.make_args(expression):
        upper, lower = fraction(term)
        terms.append(_product(upper, *(1 / factor for factor in sympy.Mul.make_args(lower))))
    return sympy.Add(*terms)


def _is_negative(exponent: sympy.Expr) -> bool:
    if exponent.is_number:
        return bool(exponent.is_extended_negative)
    return all(term.could_extract_minus_sign() for term in sympy.Add.make_args(exponent))


def _product(*factors: sympy.Expr) -> sympy.Expr:
    """SymPy joins neither s^a s^b nor exp(-a s) exp(-b s) by itself."""
    order, growth, rest = sympy.S.Zero, sympy.S.Zero, []
    for factor in (part for product in factors for part in sympy.Mul.make_args(product)):
        base, exponent = factor.as_base_exp()
        if base == s:
            order += exponent
        elif base is sympy.E and exponent.has(s):
            growth += exponent
        else:
            rest.append(factor)
    if growth.is_Add and not (growth / s).expand().has(s):
        growth = s * (growth / s).expand()
    return sympy.Mul(s**order, sympy.exp(growth), *rest)


def _powers(product: sympy.Expr) -> _Powers:
    powers: _Powers = {}
    for factor in sympy.Mul.make_args(product):
        base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
        for term in sympy.Add.make_args(exponent):
            multiple, unit = term.as_coeff_Mul(rational=True)
            powers[base, unit] = powers.get((base, unit), 0) + multiple
    return powers


def _common_denominator(
    fractions: list[tuple[sympy.Expr, sympy.Expr]],
) -> tuple[sympy.Expr, sympy.Expr]:
    lowers = [_powers(lower) if lower != 1 else {} for _, lower in fractions]
    if len(lowers) * len(set().union(*lowers)) > _MAX_FACTORS:
        raise LimitError(
            f"a common denominator takes more than the limit of {_MAX_FACTORS} factors"
        )
    common: _Powers = {}
    for powers in lowers:
        common |= {key: max(count, common.get(key, 0)) for key, count in powers.items()}

    def missing(powers: _Powers) -> list[sympy.Expr]:
        return [b ** (unit * (n - powers.get((b, unit), 0))) for (b, unit), n in common.items()]

    terms = (_product(upper, *missing(p)) for (upper, _), p in zip(fractions, lowers, strict=True))
    return sympy.Add(*terms), _product(*missing({}))
