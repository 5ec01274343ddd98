"""The ranges of the symbols, read from the argument `over`."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import sympy

from fracsym.analysis.verification.axes import Axis, IntegerAxis
from fracsym.calculus.enclosure import sign_of
from fracsym.errors import InputError, LimitError
from fracsym.models.tokens import canonical_name
from fracsym.models.transfer_function import expression_of

Point = tuple[Fraction, ...]  # one coordinate for each axis

_LARGEST_END = sympy.Integer(10) ** 300
_END_DIGITS = 40  # of the fraction that stands for an irrational end


class Range(NamedTuple):
    """The values of one symbol: none, one or two axes, and the value at their coordinates."""

    axes: tuple[Axis, ...]
    value: Callable[..., sympy.Expr]
    assumptions: dict[str, bool]


class Region:
    def __init__(self, ranges: Mapping[sympy.Symbol, Range]) -> None:
        self.ranges = dict(ranges)
        self.axes = [axis for extent in ranges.values() for axis in extent.axes]
        self.owners = [symbol for symbol, extent in ranges.items() for _ in extent.axes]

    def values(self, point: Point) -> dict[sympy.Symbol, sympy.Expr]:
        coordinates = (sympy.Rational(x.numerator, x.denominator) for x in point)
        return {
            symbol: extent.value(*(next(coordinates) for _ in extent.axes))
            for symbol, extent in self.ranges.items()
        }


def name_of(symbol: Any) -> str:
    return canonical_name(symbol.name if isinstance(symbol, sympy.Symbol) else symbol)


def right_half_plane(abscissa: int = 0) -> Range:
    edge = Fraction(abscissa)
    return Range((Axis(edge, None, [edge]), Axis(None, None)), lambda x, y: x + sympy.I * y, {})


def range_of(symbol: sympy.Symbol, given: Any) -> Range:
    """From (low, high), an `Interval`, a set or `range` of values, or one value."""
    name = f"the range of {symbol}"
    if isinstance(given, sympy.Interval):
        low, high = (_number(end, name) for end in (given.start, given.end))
        extent = _interval(symbol, low, high, given.left_open, given.right_open)
    elif isinstance(given, set | frozenset | range | sympy.FiniteSet):
        extent = _choice(symbol, given)
    elif isinstance(given, tuple | list | sympy.Tuple) or getattr(given, "ndim", False):
        if len(given) != 2:
            raise InputError(f"{name} must be (low, high); for separate values give a set")
        low, high = (_number(end, name) for end in given)
        extent = _between(symbol, low, high)
    else:
        extent = _choice(symbol, [given])
    return extent


def interval(low: Any, high: Any, open_low: bool, open_high: bool) -> sympy.Interval:
    """An `Interval` from ends that may be text."""
    ends = [_number(end, "a range") for end in (low, high)]
    if not (all(end.is_extended_real for end in ends) and ends[0] < ends[1]):
        raise InputError(f"a range must rise from one real number to another, not {low} to {high}")
    return sympy.Interval(*ends, open_low, open_high)


def _number(value: Any, name: str) -> sympy.Expr:
    if isinstance(value, float) and math.isinf(value):
        return sympy.oo if value > 0 else -sympy.oo
    number = expression_of(value, name)
    if not number.is_number or number.has(sympy.nan, sympy.zoo):
        raise InputError(f"{name} must hold numbers, not {value}")
    if number.is_finite and number != 0 and not 1 / _LARGEST_END <= abs(number) <= _LARGEST_END:
        raise LimitError(f"{name} is past the limits of 1e-300 and 1e300")
    return number


def _choice(symbol: sympy.Symbol, given: Any) -> Range:
    if len(given) > 10_000:
        raise LimitError(f"{symbol} is given {len(given)} values; the limit is 10000")
    values = [_number(value, f"a value of {symbol}") for value in given]
    if not values or not all(value.is_finite for value in values):
        raise InputError(f"{symbol} needs at least one value, and only finite ones")
    for value in values:
        if sympy.check_assumptions(value, against=symbol) is False:
            raise _conflict(symbol, f"the value {value}")
    values.sort(key=lambda value: complex(value).real)
    if len(values) == 1:
        return Range((), lambda: values[0], {})
    facts = ("integer", "real", "positive", "negative")
    shared = {fact: True for fact in facts if all(getattr(x, f"is_{fact}") for x in values)}
    return Range((IntegerAxis(Fraction(0), Fraction(len(values) - 1)),), values.__getitem__, shared)


def _between(symbol: sympy.Symbol, low: sympy.Expr, high: sympy.Expr) -> Range:
    if low == high:
        return _choice(symbol, [low])
    if low.is_extended_real and high.is_extended_real:
        return _interval(symbol, low, high, False, False)
    if symbol.is_real:
        raise _conflict(symbol, "complex values")
    plain = sympy.Symbol(symbol.name)
    real, imaginary = (
        _between(plain, *sorted(ends))
        for ends in zip(low.as_real_imag(), high.as_real_imag(), strict=True)
    )
    split = len(real.axes)

    def value(*coordinates: sympy.Expr) -> sympy.Expr:
        return real.value(*coordinates[:split]) + sympy.I * imaginary.value(*coordinates[split:])

    return Range(real.axes + imaginary.axes, value, {})


def _interval(
    symbol: sympy.Symbol, low: sympy.Expr, high: sympy.Expr, open_low: bool, open_high: bool
) -> Range:
    width = high - low
    if not (width is sympy.oo or (width.is_finite and sign_of(width) == 1)):
        raise InputError(f"the range of {symbol} runs from {low} down to {high}; give (low, high)")
    if (symbol.is_nonnegative and low < 0) or (symbol.is_nonpositive and high > 0):
        raise _conflict(symbol, f"the range from {low} to {high}")
    ends = [_fraction(low, 1), _fraction(high, -1)]
    excluded = [x for x, is_open in zip(ends, (open_low, open_high), strict=True) if is_open]
    excluded += [Fraction(0)] if symbol.is_zero is False else []
    sign = {"positive": True} if low >= 0 else {"negative": True} if high <= 0 else {"real": True}
    if not symbol.is_integer:
        return Range((Axis(ends[0], ends[1], excluded),), lambda x: x, sign)
    if symbol.is_even is not None or symbol.is_prime:
        raise InputError(f"{symbol} does not take every integer; give its values as a set")
    first = low if low.is_infinite else sympy.ceiling(low)
    last = high if high.is_infinite else sympy.floor(high)
    first, last = (
        first + int(_fraction(first, 1) in excluded),
        last - int(_fraction(last, 1) in excluded),
    )
    if first >= last:
        return _choice(symbol, [first] if first == last else [])
    axis = IntegerAxis(_fraction(first, 1), _fraction(last, -1), excluded)
    return Range((axis,), lambda x: x, {"integer": True, **sign})


def _fraction(end: sympy.Expr, inward: int) -> Fraction | None:
    if end.is_infinite:
        return None
    if not end.is_Rational:
        rounded = Fraction(str(end.evalf(_END_DIGITS)))
        return rounded + inward * Fraction(str(abs(end).evalf(1))) / 10 ** (_END_DIGITS - 2)
    return Fraction(end.p, end.q)


def _conflict(symbol: sympy.Symbol, what: str) -> InputError:
    return InputError(
        f"{symbol} was declared with assumptions that rule out {what}, and SymPy may have "
        "used them already; declare it without"
    )
