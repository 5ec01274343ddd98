"""Approximates each fractional power and each delay on its own (Valério 2005, eq. 3.119)."""

from collections.abc import Callable
from functools import partial

import numpy as np
import sympy
from flint import fmpq
from numpy.typing import NDArray

from fracsym.approx.rational.operators import (
    oustaloup_formula,
    unit_delay,
)
from fracsym.approx.rational.pieces import (
    GUARD_DIGITS,
    between,
    from_corner,
    natural_corner,
    pade_delay,
    resonance,
)
from fracsym.approx.rational.ratio import Factor, Ratio, ratio_of, rational, to_sympy
from fracsym.approx.rational.settings import Settings
from fracsym.calculus.enclosure import sign_for_positive_symbols
from fracsym.calculus.exact import power
from fracsym.calculus.printing import decimal_text
from fracsym.calculus.symbols import s
from fracsym.errors import InputError

Piece = Callable[[int, Settings], Ratio]


class Piecewise:
    """A model as a rational `template` in s and in symbols, which stand for the `pieces`."""

    def __init__(self, expression: sympy.Expr, settings: Settings) -> None:
        self._settings, self._digits = settings, settings.digits + GUARD_DIGITS
        self._symbols: dict[tuple, sympy.Dummy] = {}
        self.pieces: dict[sympy.Dummy, Piece] = {}
        self._formulas: dict[sympy.Dummy, Callable[[int], sympy.Expr]] = {}
        self.template = self._replaced(expression)

    def response(self, n: int, settings: Settings) -> Callable[[NDArray], NDArray]:
        """The approximation's frequency response, without the cost of finding its roots."""
        known = {symbol: piece(n, settings) for symbol, piece in self.pieces.items()}

        def value(node: sympy.Expr, omega: NDArray) -> NDArray:
            if node in known:
                return known[node].response(omega)
            if not node.free_symbols - {s}:
                return ratio_of(node, 20).response(omega)
            if node.is_Pow:
                return value(node.base, omega) ** int(node.exp)
            return (np.sum if node.is_Add else np.prod)([value(x, omega) for x in node.args], 0)

        return partial(value, self.template)

    def result(self, n: int, settings: Settings) -> sympy.Expr:
        """A product of real factors. Where symbols stand in a sum, that sum stays as it is."""
        known = {symbol: piece(n, settings) for symbol, piece in self.pieces.items()}

        def assembled(node: sympy.Expr) -> sympy.Expr:
            if node in self._formulas:
                return self._formulas[node](n)
            if not node.has(*known, *self._formulas):
                return node
            if node.free_symbols <= {s, *known}:
                return ratio_of(node, self._digits, known).split(settings.digits).expr()
            return node.func(*map(assembled, node.args))

        # Integer-order factors and gains stay exactly as they were typed.
        typed, rest = self.template.as_independent(*known, *self._formulas, as_Add=False)
        return typed * assembled(rest)

    def _symbol(self, piece: Callable, *key: object) -> sympy.Dummy:
        if (piece, *key) not in self._symbols:
            symbol = self._symbols[piece, *key] = sympy.Dummy()
            self.pieces[symbol] = partial(piece, *key)
        return self._symbols[piece, *key]

    def _formula(self, formula: Callable[[int], sympy.Expr]) -> sympy.Dummy:
        symbol = sympy.Dummy()
        self._formulas[symbol] = formula
        return symbol

    def _replaced(self, node: sympy.Expr) -> sympy.Expr:
        if node == s or not node.has(s):
            return node
        if node.is_Add or node.is_Mul:
            return node.func(*map(self._replaced, _as_typed(node)))
        if node.is_Pow and node.exp.is_Integer:
            return self._replaced(node.base) ** node.exp
        if (delay := split_delay(node)) is not None:
            return delay[0] * self._delay(delay[1])
        if node.is_Pow and not node.exp.has(s) and node.base.is_rational_function(s):
            if node.free_symbols == {s}:
                return self._implicit_power(node.base, node.exp)
            if node.base == s and self._settings.method == "oustaloup":
                return self._symbolic_power(node.exp)
            raise InputError(
                f"the term {decimal_text(node)} holds symbols; substitute numbers with subs. "
                "Symbolic orders work on s itself, with method='oustaloup'"
            )
        raise InputError(
            f"the term {decimal_text(node)} has no piecewise approximation; use method='aaa', or "
            "method='matsuda' with form='lumped'"
        )

    def _delay(self, time: sympy.Expr) -> sympy.Expr:
        if sign_for_positive_symbols(time) == -1:
            return 1 / self._delay(-time)
        if time.is_number:
            return self._symbol(pade_delay, rational(time, self._digits))
        pade = self._settings.pade
        return self._formula(lambda n: unit_delay(pade or n).expr().xreplace({s: time * s}))

    def _symbolic_power(self, order: sympy.Expr) -> sympy.Expr:
        """The part of the order that holds symbols is taken to lie between -1 and 1."""
        constant, band = order.as_coeff_Add()[0], self._settings.band
        whole = self._settings.whole_part(rational(constant, self._digits))
        return s**whole * self._formula(lambda n: oustaloup_formula(order - whole, n, band))

    def _implicit_power(self, base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
        """base^exponent as a gain times powers of s, of 1 + s/a, and of 1 + b s + c s^2."""
        order = rational(exponent, self._digits)
        ratio = ratio_of(base, self._digits).split(self._digits, exact_degree=1)
        gain, terms = ratio.gain, []
        for factor, count in ratio.factors.items():
            gain *= (factor[0] or fmpq(1)) ** count
        _check_branch(ratio, gain, self._settings.edges[1], base**exponent)
        if not self._settings.method.startswith("cfe") and (corners := _lead_lag(ratio)):
            shape = (1 + s / to_sympy(corners[0])) / (1 + s / to_sympy(corners[1]))
            terms.append(self._power(between, corners, shape, order))
        else:
            terms += [self._factor_power(f, order * count) for f, count in ratio.factors.items()]
        return sympy.Mul(power(to_sympy(gain), exponent), *terms)

    def _factor_power(self, factor: Factor, order: fmpq) -> sympy.Expr:
        """A power of s, or of a linear or quadratic factor that is scaled to be 1 at s = 0."""
        shape = Ratio(1 / (factor[0] or fmpq(1)), {factor: 1}).expr()
        if len(factor) == 2:
            return self._power(from_corner, factor, shape, order)
        whole = self._settings.whole_part(order)
        if order == whole:
            return shape**whole
        slope = self._factor_power((natural_corner(factor), fmpq(1)), 2 * (order - whole))
        return shape**whole * slope * self._symbol(resonance, factor, order - whole)

    def _power(self, piece: Callable, key: tuple, shape: sympy.Expr, order: fmpq) -> sympy.Expr:
        whole = self._settings.whole_part(order)
        if order == whole:
            return shape**whole
        if self._settings.method == "refined-oustaloup" and abs(order - whole) > 1:
            raise InputError("refined-oustaloup needs orders between -1 and 1; use split=True")
        sign = -1 if self._settings.inverted else 1  # eq. 3.114
        if self._settings.method != "charef":  # these are their own inverses, so pieces can cancel
            sign = 1 if order > whole else -1
        return shape**whole * self._symbol(piece, key, sign * (order - whole)) ** sign


def split_delay(node: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
    """(c, L) if the node is c exp(-L s)."""
    if not isinstance(node, sympy.exp):
        return None
    constant, varying = sympy.expand_mul(node.args[0]).as_independent(s, as_Add=True)
    time = sympy.expand_mul(-varying / s)
    return None if time.has(s) else (sympy.exp(constant), time)


def _as_typed(node: sympy.Expr) -> list[sympy.Expr]:
    """The arguments, with (kp s^a + ki) / s^a turned back into kp + ki / s^a."""
    arguments = list(node.args)
    for below in (x for x in node.args if node.is_Mul and x.is_Pow and x.base == s):
        for total in (x for x in node.args if x.is_Add):
            for term in total.args:
                base, order = term.as_independent(s, as_Add=False)[1].as_base_exp()
                if base == s and not order.is_Integer and (order + below.exp).is_Integer:
                    divided = (sympy.powsimp(x * s**-order, combine="exp") for x in total.args)
                    others = [x for x in arguments if x not in (below, total)]
                    return [*others, sympy.Add(*divided), s ** (order + below.exp)]
    return arguments


def _lead_lag(ratio: Ratio) -> tuple[fmpq, fmpq] | None:
    corners = {count: f[0] for f, count in ratio.factors.items() if len(f) == 2 and f[0] > 0}
    return (corners[1], corners[-1]) if len(ratio.factors) == 2 and {1, -1} == {*corners} else None


def _check_branch(ratio: Ratio, gain: fmpq, top: float, term: sympy.Expr) -> None:
    """The power of a product is the product of the powers while its phase stays within 180°."""
    omega = top * np.logspace(-20, 0, 400)
    phases = (
        n * np.angle(Ratio(1 / (f[0] or fmpq(1)), {f: 1}).response(omega))
        for f, n in ratio.factors.items()
    )
    on_axis = any(len(factor) == 3 and factor[1] == 0 for factor in ratio.factors)
    if gain < 0 or on_axis or np.max(np.abs(sum(phases))) > np.pi + 1e-9:
        raise InputError(
            f"the term {decimal_text(term)} meets its branch cut on the imaginary axis; "
            "write it as a product of powers, or use method='aaa' on a band that avoids the cut"
        )
