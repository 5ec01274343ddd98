"""Exact linear algebra on expressions, through SymPy's `DomainMatrix`.

SymPy's own fields of fractions take minutes over a few symbols, and its general one may pivot on a
hidden zero such as sin(a)^2 + cos(a)^2 - 1. `ExpressionField` runs on FLINT and tests each pivot.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import sympy
from flint import acb, arb, fmpq_mat
from sympy.polys.domains.field import Field
from sympy.polys.matrices import DomainMatrix

from fracsym.calculus.enclosure import Enclosure, is_zero
from fracsym.calculus.polynomials import Ring, generators_of, tidy
from fracsym.calculus.symbols import s
from fracsym.errors import LimitError, UndecidedError
from fracsym.numerics.precision import working_precision

MAX_TERMS = 20_000
_MAX_TERM_PRODUCTS = 50_000_000


class Quotient:
    """An element of an `ExpressionField`: two coprime polynomials, the lower one monic."""

    def __init__(self, field: "ExpressionField", upper: Any, lower: Any) -> None:
        if not lower.is_one():
            common = upper.gcd(lower) * lower.leading_coefficient()
            upper, lower = upper / common, lower / common
        self.field, self.upper, self.lower = field, upper, lower

    @cached_property
    def _is_nonzero(self) -> bool:
        return not self.field.vanishes(self.upper)

    def __bool__(self) -> bool:
        return self._is_nonzero

    def __eq__(self, other: Any) -> bool:
        return not self - other

    def __neg__(self) -> "Quotient":
        return Quotient(self.field, -self.upper, self.lower)

    def __pos__(self) -> "Quotient":
        return self

    def __add__(self, other: "Quotient") -> "Quotient":
        if self.lower == other.lower:
            return Quotient(self.field, self.upper + other.upper, self.lower)
        upper = _times(self.upper, other.lower) + _times(other.upper, self.lower)
        return Quotient(self.field, upper, _times(self.lower, other.lower))

    def __sub__(self, other: "Quotient") -> "Quotient":
        return self + -other

    def __mul__(self, other: "Quotient") -> "Quotient":
        upper, lower = _times(self.upper, other.upper), _times(self.lower, other.lower)
        return Quotient(self.field, upper, lower)

    def __truediv__(self, other: "Quotient") -> "Quotient":
        return self * other**-1

    def __pow__(self, count: int) -> "Quotient":
        upper, lower = (self.upper, self.lower) if count >= 0 else (self.lower, self.upper)
        return Quotient(self.field, upper ** abs(count), lower ** abs(count))


def _times(a: Any, b: Any) -> Any:
    if len(a) * len(b) > _MAX_TERM_PRODUCTS:
        raise _too_long()
    return a * b


def _too_long() -> LimitError:
    return LimitError(
        f"a formula grows past the limit of {MAX_TERMS} terms; substitute numbers for some symbols"
    )


class ExpressionField(Field):
    """The rational functions of the symbols and constants that some expressions hold."""

    dtype = Quotient
    rep = "ExpressionField"

    def __init__(self, generators: Iterable[sympy.Expr]) -> None:
        self._stand_ins, dummies = {}, dict[sympy.Expr, sympy.Dummy]()
        for x in generators:
            sign = -1 if x.is_Pow and x.exp.could_extract_minus_sign() else 1
            self._stand_ins[x] = dummies.setdefault(x**sign, sympy.Dummy()) ** sign
        self._ring = Ring(list(dummies.values()))
        originals = {dummy: x for x, dummy in dummies.items()}
        self._originals = [originals.get(x, x) for x in self._ring.generators]
        self._are_independent = all(x.is_Symbol for x in dummies)
        self._has_radicals = any(_radicand(x) is not None for x in dummies)
        self.zero, self.one = self.from_sympy(sympy.S.Zero), self.from_sympy(sympy.S.One)

    def __eq__(self, other: Any) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)

    def from_sympy(self, expression: sympy.Expr) -> Quotient:
        return Quotient(self, *self._ring.fraction(expression.xreplace(self._stand_ins)))

    def to_sympy(self, element: Quotient) -> sympy.Expr:
        if not element:
            return sympy.S.Zero
        if len(element.upper) + len(element.lower) > MAX_TERMS:
            raise _too_long()
        value = self._restored(self._ring.factored(element.upper, element.lower))
        return simplest(value) if self._has_radicals else value

    def _restored(self, expression: sympy.Expr) -> sympy.Expr:
        return expression.xreplace(dict(zip(self._ring.generators, self._originals, strict=True)))

    def vanishes(self, polynomial: Any) -> bool:
        """Whether it is zero for all values of the symbols."""
        if polynomial.is_zero() or self._are_independent:
            return polynomial.is_zero()
        with working_precision(256):
            value = acb(0)
            for powers, coefficient in polynomial.terms():
                term = acb(coefficient)
                for ball, count in zip(self._sample, powers, strict=True):
                    term *= ball ** int(count)
                value += term
            if not value.contains(0):
                return False
        expression = self._restored(self._ring.expression(polynomial))
        if not expression.free_symbols:
            return is_zero(expression)
        if is_zero(expression) or sympy.simplify(expression) == 0:
            return True
        if expression.atoms(sympy.core.function.AppliedUndef):
            return False
        raise UndecidedError(f"cannot tell whether {expression} is zero; substitute numbers")

    @cached_property
    def _sample(self) -> list[acb]:
        """The generators at a point where nothing special happens."""
        symbols = sorted(sympy.Tuple(*self._originals).free_symbols, key=str)
        signs = [-1 if x.is_nonpositive else 1 for x in symbols]
        point = {x: acb(signs[k] * arb(k + 2).log().sqrt() / 3) for k, x in enumerate(symbols)}
        unknown = sympy.Tuple(*self._originals).atoms(sympy.core.function.AppliedUndef)
        return list(map(Enclosure(point | dict.fromkeys(unknown, acb(arb.nan()))), self._originals))


def simplest(value: sympy.Expr) -> sympy.Expr:
    """`tidy`, which also knows that a square root has a square."""
    value = tidy(value)
    radicals = [x for x in generators_of([value]) if _radicand(x) is not None]
    if not radicals:
        return value
    if value.is_number and value.is_algebraic:
        return sympy.expand(sympy.radsimp(_with_squares_resolved(value, radicals)))
    return _with_squares_resolved(value, radicals)


def _radicand(x: sympy.Expr) -> sympy.Expr | None:
    is_root = x.is_Pow and x.exp.is_Rational and x.exp.q == 2 and not x.has(s)
    return x.as_base_exp()[0] if is_root or x is sympy.I else None


def _with_squares_resolved(value: sympy.Expr, radicals: list[sympy.Expr]) -> sympy.Expr:
    roots = {_radicand(x): sympy.Dummy() for x in radicals}
    squares = {root: square for square, root in roots.items()}
    value = value.xreplace({x: roots[_radicand(x)] ** (2 * x.as_base_exp()[1]) for x in radicals})

    def resolved(polynomial: sympy.Expr) -> sympy.Expr:
        powers = (x for x in polynomial.atoms(sympy.Pow) if x.base in squares)
        return polynomial.xreplace(
            {x: squares[x.base] ** (x.exp // 2) * x.base ** (x.exp % 2) for x in powers}
        )

    ring = Ring([value])
    upper, lower = (resolved(ring.expression(x)) for x in ring.fraction(value))
    return tidy(upper / lower).xreplace({root: sympy.sqrt(x) for root, x in squares.items()})


def field_of(*matrices: Any) -> Any:
    generators = generators_of([x for matrix in matrices for x in matrix])
    return ExpressionField(generators) if generators else sympy.QQ


def lifted(matrix: Any, field: Any) -> DomainMatrix:
    rows = [[field.from_sympy(x) for x in row] for row in matrix.tolist()]
    return DomainMatrix(rows, matrix.shape, field)


def lift(*matrices: Any) -> list[DomainMatrix]:
    """SymPy matrices as matrices over one field."""
    field = field_of(*matrices)
    return [lifted(matrix, field) for matrix in matrices]


def lowered(matrix: DomainMatrix) -> sympy.ImmutableMatrix:
    entries = [matrix.domain.to_sympy(x) for x in matrix.to_list_flat()]
    return sympy.ImmutableMatrix(*matrix.shape, entries)


def identity(size: int, field: Any) -> DomainMatrix:
    return DomainMatrix.eye(size, field).to_dense()


def scaled(matrix: DomainMatrix, factor: Any) -> DomainMatrix:
    return matrix.from_rep(matrix.rep.mul(factor))


def echelon(matrix: DomainMatrix) -> tuple[DomainMatrix, list[int]]:
    """The nonzero rows of the reduced row echelon form, and their pivot columns."""
    if matrix.domain == sympy.QQ and 0 not in matrix.shape:
        rows = fmpq_mat(matrix.to_list()).rref()[0].tolist()  # SymPy would not use FLINT here
        reduced = DomainMatrix(rows, matrix.shape, sympy.QQ)
        pivots = [next(j for j, x in enumerate(row) if x) for row in rows if any(row)]
    else:
        reduced, pivots = matrix.rref()
    return reduced[: len(pivots), :], list(pivots)


def solved(matrix: DomainMatrix, right: DomainMatrix) -> DomainMatrix | None:
    """matrix^-1 right, or None if the square matrix is singular."""
    size = matrix.shape[0]
    reduced, pivots = echelon(matrix.hstack(right))
    return reduced[:, size:] if pivots[:size] == list(range(size)) else None


def inverted(matrix: DomainMatrix) -> DomainMatrix | None:
    return solved(matrix, identity(matrix.shape[0], matrix.domain))
