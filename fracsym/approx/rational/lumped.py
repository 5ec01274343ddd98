"""Approximates a model as a whole (Valério 2005, section 3.3.12)."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import sympy
from flint import acb, fmpq, fmpq_poly
from numpy.typing import NDArray

from fracsym.analysis.axis.limits import infinity_term, origin_term
from fracsym.analysis.frequency_response import frequency_response
from fracsym.approx.rational.interpolation import interpolant
from fracsym.approx.rational.near_best import near_best
from fracsym.approx.rational.operators import carlson, unit_delay
from fracsym.approx.rational.pieces import GUARD_DIGITS
from fracsym.approx.rational.piecewise import Piecewise, split_delay
from fracsym.approx.rational.quality import is_known_unstable
from fracsym.approx.rational.ratio import ONE, Ratio, S, ratio_of, rational, rounded, to_sympy
from fracsym.approx.rational.settings import Settings
from fracsym.calculus.enclosure import Enclosure, is_real_for_real_symbols
from fracsym.calculus.exact import exact, power, substitute
from fracsym.calculus.printing import decimal_text
from fracsym.calculus.series_expansion import NotAnalyticError, X, ball_series, valuation
from fracsym.calculus.symbols import s
from fracsym.errors import InputError, NoClosedFormError, UndecidedError
from fracsym.numerics.precision import bits_for, log2_size, rising_precisions, working_precision
from fracsym.numerics.series import pade_balls


class Lumped:
    """A model as a `core` to approximate, times a gain, a delay and a whole power of s."""

    def __init__(self, expression: sympy.Expr, settings: Settings) -> None:
        factors = sympy.Mul.make_args(expression)
        aside = sympy.Mul(*(x for x in factors if _stays_aside(x, settings)))
        core = sympy.Mul(*(x for x in factors if not _stays_aside(x, settings)))
        if core.free_symbols - {s} or not is_real_for_real_symbols(core):
            raise InputError(
                f"a lumped approximation needs real numbers in {decimal_text(core)}; "
                "substitute them with subs, or use form='piecewise'"
            )
        whole = _whole_power(core, settings) if settings.method in ("matsuda", "aaa") else 0
        self._sign = -1 if settings.inverted else 1
        self._aside = Piecewise(aside * s**whole, settings)
        self._core = (core / s**whole) ** self._sign
        self._known: dict[tuple, Ratio] = {}

    def response(self, n: int, settings: Settings) -> Callable[[NDArray], NDArray]:
        aside, core = self._aside.response(n, settings), self._ratio(n, settings)
        return lambda omega: aside(omega) * core.response(omega)

    def result(self, n: int, settings: Settings) -> sympy.Expr:
        core = self._ratio(n, settings).split(settings.digits)
        return self._aside.result(n, settings) * core.expr()

    @cached_property
    def _is_stable(self) -> bool:
        return not is_known_unstable(self._core)

    def _ratio(self, n: int, settings: Settings) -> Ratio:
        if (n, settings) not in self._known:
            self._known[n, settings] = self._approximated(n, settings) ** self._sign
        return self._known[n, settings]

    def _approximated(self, n: int, settings: Settings) -> Ratio:
        core, digits = self._core, settings.digits + GUARD_DIGITS
        if core.is_rational_function(s):
            ratio = ratio_of(core, digits)
            if settings.method != "aaa" or max(ratio.degree(1), ratio.degree(-1)) <= n:
                return ratio
        if settings.method == "aaa":
            return near_best(core, n, settings.edges, _excess(core, settings), self._is_stable)
        if settings.method == "matsuda":
            return interpolant(lambda x: Enclosure({s: x})(core), n, settings.band, digits)
        if settings.method == "carlson":
            return _carlson(core, n, settings)
        return _continued_fraction(core, n, settings)


def _stays_aside(factor: sympy.Expr, settings: Settings) -> bool:
    if split_delay(factor) is not None:
        return settings.method != "aaa" or settings.pade is not None
    if not factor.has(s) or not factor.is_rational_function(s):
        return not factor.has(s)
    return settings.method == "carlson" or _is_undamped(factor.as_base_exp()[0])


def _is_undamped(base: sympy.Expr) -> bool:
    """Whether it is a s^2 + b, whose roots on the axis no fit would place exactly."""
    constant, rest = base.as_independent(s, as_Add=True)
    return bool((constant * s**2 / rest).is_positive)


def _whole_power(core: sympy.Expr, settings: Settings) -> int:
    """Integrators stay exact. So do differentiators, as far as the model is improper anyway."""
    try:
        low = settings.whole_part(rational(origin_term(core)[1], 30))
        high = infinity_term(core)[1] if low > 0 else sympy.S.Zero
    except (NoClosedFormError, UndecidedError):
        return 0
    return low if low <= 0 else int(max(0, min(low, high)))


def _excess(core: sympy.Expr, settings: Settings) -> int:
    """The whole power of s by which the model grows at high frequency. No pole can mimic it."""
    try:
        order = infinity_term(core)[1]
    except (NoClosedFormError, UndecidedError):
        return 0
    return int(max(order, 0)) if settings.split and order.is_finite else 0


def _carlson(core: sympy.Expr, n: int, settings: Settings) -> Ratio:
    """Eq. 3.81 with a rational function in place of s (eq. 3.120)."""
    base, order = core.as_base_exp()
    if not (core.is_Pow and base.is_rational_function(s) and order.is_Rational):
        raise InputError(
            "a lumped Carlson approximation needs a root of an integer-order model, such as "
            "((1 + s)/(1 + 9 s))^(1/2); use form='piecewise' or another method"
        )
    digits = settings.digits + GUARD_DIGITS
    ratio, whole = ratio_of(base, digits), settings.whole_part(fmpq(order.p, order.q))
    gains = np.abs(frequency_response(base, np.geomspace(*settings.edges, 101)))
    low, high = (rational(exact(float(f"{x:.6g}")), digits) for x in np.percentile(gains, (0, 100)))
    pairs = max(1, n // max(ratio.degree(1), ratio.degree(-1)))
    root = carlson(fmpq(order.p, order.q) - whole, pairs, (low, high), digits)
    return ratio**whole * root.at(*ratio.expanded())


def _continued_fraction(core: sympy.Expr, n: int, settings: Settings) -> Ratio:
    """The Padé approximant of the model after eq. 3.88, in s/lambda or in lambda/s."""
    is_high = settings.method == "cfe-high"
    centre = settings.band[0 if is_high else 1]
    variable = to_sympy(centre) * (X if is_high else 1 / X)
    function = sympy.together(substitute(_regular(core, n, settings), {s: variable}), deep=True)
    try:
        upper, lower = function.as_numer_denom()
        shift = valuation(upper) - valuation(lower)
        ratio = _pade(function / X**shift, n, settings.digits + GUARD_DIGITS + 2 * n)
    except NotAnalyticError as error:
        raise InputError(f"the model has no continued fraction: {error}; use 'aaa'") from None
    ratio *= Ratio.of([S]) ** shift
    return ratio.at(S / centre) if is_high else ratio.at(ONE * centre, S)


def _regular(node: sympy.Expr, n: int, settings: Settings) -> sympy.Expr:
    """The model without its branch point at 0 (cfe-high) or at infinity (cfe-low)."""
    is_high = settings.method == "cfe-high"
    if node == s or not node.has(s):
        return node
    if not is_high and (delay := split_delay(node)) is not None:
        return delay[0] * unit_delay(settings.pade or n).expr().xreplace({s: delay[1] * s})
    parts = [_regular(argument, n, settings) for argument in node.args]
    if not node.is_Pow or node.exp.is_Integer or node.exp.has(s):
        return node.func(*parts)
    base, order = parts
    growth = origin_term(base)[1] if is_high else infinity_term(base)[1]
    if growth == 0:
        return power(base, order)
    whole = settings.whole_part(rational(order, settings.digits))
    edge = settings.edges[0 if is_high else 1]
    size = exact(float(f"{abs(frequency_response(node.base, edge)):.15g}"))
    order -= whole
    vanishes = (growth > 0) == is_high
    inner = power(1 + base / size, order) if vanishes else power(1 + size / base, -order)
    return base**whole * power(size, order) * inner


def _pade(function: sympy.Expr, n: int, digits: int) -> Ratio:
    """[n/n], or the next lower one whose equations are regular."""
    bits = bits_for(digits)
    for degree in range(n, -1, -1):
        for precision in rising_precisions(2 * bits, extra=8 * bits):
            with working_precision(precision):
                balls = pade_balls(ball_series(function, 2 * degree), degree)
                if all(_is_settled(ball, bits) for ball in balls):
                    coefficients = [rounded(ball.real, digits) for ball in balls]
                    upper, lower = coefficients[: degree + 1], coefficients[degree + 1 :]
                    return Ratio.of([fmpq_poly(upper)], [fmpq_poly(lower)])
    raise NotAnalyticError("its series has no Padé approximant")


def _is_settled(ball: acb, bits: int) -> bool:
    if not ball.imag.contains(0):
        raise InputError("the model is not real at real s; use method='aaa'")
    return ball.rel_accuracy_bits() >= bits or log2_size(ball) < -4 * bits
