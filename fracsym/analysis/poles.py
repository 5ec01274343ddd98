"""Poles and zeros on the principal sheet, and the gain at the origin."""

import math
from typing import Any

import sympy

from fracsym.analysis import matignon
from fracsym.analysis.discrete import discrete_dc_gain, discrete_poles, discrete_zeros
from fracsym.analysis.dominant import MAX_POLES, dominant_poles, first_few
from fracsym.analysis.matrix_poles import matrix_poles
from fracsym.analysis.spectrum.ends import Region
from fracsym.analysis.spectrum.points import Point, Pole
from fracsym.analysis.spectrum.search import has_chains_in
from fracsym.analysis.spectrum.survey import rightmost_first
from fracsym.analysis.verdicts import exact_degree, without_symbolic_gain
from fracsym.calculus.enclosure import to_digits
from fracsym.calculus.symbols import s
from fracsym.errors import InputError, LimitError, NoClosedFormError, UndecidedError
from fracsym.models.building import tf
from fracsym.models.coprime import coprime_product
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.multivariable import pole_model, zero_model
from fracsym.models.power_sums import value_at_origin
from fracsym.models.quasipolynomials import is_nil
from fracsym.models.state_space import StateSpace
from fracsym.models.transfer_matrix import TransferMatrix
from fracsym.numerics.arrays import finite_real, is_whole_number
from fracsym.numerics.calls import guarded
from fracsym.numerics.precision import bits_for


@guarded
def poles(
    G: Any, *, digits: int | None = None, count: int | None = None, right_of: float | None = None
) -> list:
    """The poles of G with -pi < arg s <= pi, repeated by multiplicity, rightmost first.

    They are exact SymPy numbers where the denominator is a polynomial in some s^q, and otherwise
    `Float`s with 15 correct digits; with `digits` they are mpmath numbers. Of infinitely many, the
    10 dominant ones are given: the rightmost, or for a neutral or advanced type those nearest the
    origin, with the first unstable pair if none of these is. `count` asks for another number, and
    never parts a conjugate pair. `right_of` asks for all with a real part of at least that value.

    The origin, or a branch point, is listed if G is unbounded there: once for each whole power,
    and at least once. A discrete model has its poles in z, the largest first.

    >>> import fracsym as fs
    >>> fs.poles("1/(s^1.5 + 8)")
    [4*exp(-2*I*pi/3), 4*exp(2*I*pi/3)]
    >>> fs.poles("1/(s^0.5 + 1)")
    []
    >>> fs.poles("1/(s + exp(-s))", count=2)
    [-0.318131505204764 - 1.33723570143069*I, -0.318131505204764 + 1.33723570143069*I]
    """
    return _listed(G, 1, digits, count, right_of)


@guarded
def zeros(
    G: Any, *, digits: int | None = None, count: int | None = None, right_of: float | None = None
) -> list:
    """The zeros of G, that is the `poles` of 1/G, with the same `digits`, `count` and `right_of`.

    For several inputs or outputs they are the transmission zeros.

    >>> import fracsym as fs
    >>> fs.zeros("(s^0.5 - 2)(s^0.5 + 3)/(s + 1)")
    [4]
    """
    return _listed(G, -1, digits, count, right_of)


@guarded
def dc_gain(G: Any) -> Any:
    """The exact limit of G(s) as s falls to 0; `oo` with a sign for an integrating system.

    It is a matrix for several inputs or outputs, and the limit at z = 1 for a discrete model.

    >>> import fracsym as fs
    >>> fs.dc_gain("K exp(-L s)/(s^a + 4)"), fs.dc_gain("-1/s^0.5")
    (K/4, -oo)
    """
    if isinstance(G, DiscreteTransferFunction):
        return discrete_dc_gain(G)
    model = tf(G)
    if isinstance(model, TransferMatrix):
        return model.expr.applyfunc(value_at_origin)
    return value_at_origin(model.expr)


def _listed(G: Any, sign: int, digits: int | None, count: Any, right_of: Any) -> list:
    """The poles for a sign of 1, and the zeros for -1."""
    bits = None if digits is None else bits_for(digits)
    _check_count(count)
    if isinstance(G, DiscreteTransferFunction):
        if right_of is not None:
            raise InputError("right_of is a bound on Re s, but the model is discrete; use count")
        return (discrete_poles if sign > 0 else discrete_zeros)(G, digits)[:count]
    region = Region() if right_of is None else Region(finite_real(right_of, "right_of"))
    try:
        expression = _scalar_model(G, sign)
    except (NoClosedFormError, LimitError):
        if not isinstance(model := tf(G), TransferMatrix):
            raise
        found = matrix_poles(model, sign, region, count)
    else:
        if (expression := without_symbolic_gain(expression)).free_symbols - {s}:
            return _symbolic(expression, digits, count is not None or right_of is not None)
        found = _found(expression, region, count)
    return [
        _shown(pole.point, bits) for pole in _cut(found, count) for _ in range(pole.multiplicity)
    ]


def _check_count(count: Any) -> None:
    if count is None:
        return
    if not is_whole_number(count) or int(count) < 1:
        raise InputError(f"count must be a positive integer, not {count!r}")
    if int(count) > MAX_POLES:
        raise LimitError(f"count is {count}; the limit is {MAX_POLES}")


def _scalar_model(G: Any, sign: int) -> sympy.Expr:
    """An expression whose poles are those asked for."""
    model = G if isinstance(G, StateSpace) else tf(G)
    if sign > 0:
        return pole_model(model).expr
    expression = zero_model(model).expr
    if expression == 0 or (expression.free_symbols <= {s} and is_nil(expression)):
        raise InputError("the model is zero everywhere")
    return tf(1 / expression).expr


def _found(expression: sympy.Expr, region: Region, count: int | None) -> list[Pole]:
    if exact_degree(expression) <= matignon.MODERATE_DEGREE:
        try:
            found = [Pole(Point.at(x), -sympy.S.One) for x in matignon.all_poles(expression)]
        except UndecidedError:
            pass  # an angle that exact arithmetic cannot settle is still known to many digits
        else:
            return [pole for pole in found if pole.value.real >= region.abscissa]
    if count is None and region.abscissa > -math.inf:
        if any(has_chains_in(f, region) for f, _ in coprime_product(expression).below):
            raise LimitError(f"infinitely many lie right of {region.abscissa:g}; give a count too")
        count = MAX_POLES + 1
    return dominant_poles(expression, region, count)


def _symbolic(expression: sympy.Expr, digits: int | None, is_selected: bool) -> list:
    try:
        found = matignon.all_poles(expression)
    except NoClosedFormError as error:
        names = ", ".join(sorted(map(str, expression.free_symbols - {s})))
        raise NoClosedFormError(
            f"there is no closed form in {names}, as {error}; substitute numbers with subs"
        ) from None
    if is_selected:
        raise InputError("count and right_of need a model without symbols; use subs first")
    if all(pole.is_number for pole in found):
        found.sort(key=lambda pole: rightmost_first(Point.at(pole).value))
    return found if digits is None else [to_digits(pole, digits) for pole in found]


def _cut(found: list[Pole], count: int | None) -> list[Pole]:
    ranked = sorted(found, key=lambda pole: rightmost_first(pole.value))
    return ranked if count is None else first_few(ranked, count)


def _shown(point: Point, bits: int | None) -> Any:
    if bits is not None:
        return point.to_bits(bits)
    if point.closed_form is not None:
        return point.closed_form
    value = point.value
    if not 1e-300 < abs(value) < 1e300:  # a Float has no limit of range
        value = point.to_bits(53)
    return sympy.Float(value.real, 15) + sympy.I * sympy.Float(value.imag, 15)
