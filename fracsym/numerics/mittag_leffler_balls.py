"""The Mittag-Leffler function in ball arithmetic, at the working precision.

E(z) is the inverse Laplace transform of s^-beta (1 - z s^-alpha)^-gamma at t = 1 (Prabhakar 1971).
The radius of the power series is a bound. Those of the expansion at infinity and of the contour
rule include estimates of the truncation error, with a wide margin.
"""

import math
from collections.abc import Iterator
from typing import Any

import mpmath
from flint import acb, acb_series, arb, ctx

from fracsym.errors import InputError, LimitError
from fracsym.numerics.mittag_leffler_series import MAX_TERMS, PowerSeries
from fracsym.numerics.precision import (
    UNKNOWN,
    ball_key,
    certify,
    from_mpmath,
    is_integer,
    log2_size,
    to_mpmath,
    widened,
    working_precision,
)

_MARGIN = 2**12


class _Evaluator:
    """The function for one set of parameters at one precision, with the work that points share."""

    def __init__(self, alpha: acb, beta: acb, gamma: acb) -> None:
        self.alpha, self.beta, self.gamma = alpha, beta, gamma
        self.order = float(alpha.real)
        self._series = PowerSeries(alpha, beta, gamma)
        self._tail: list[tuple[acb, float]] = []
        self._tail_binomial = acb(1)
        self._branch: list[acb] = []
        self._nodes: list[tuple[acb, acb]] = []

    def __call__(self, z: acb) -> acb:
        log2_modulus = log2_size(z)
        radius = 2.0 ** min(log2_modulus / self.order, 1000)
        if log2_modulus < -0.5 or self._series.is_polynomial or not self.alpha.imag.is_zero():
            return self._series(z)
        beta_size = float(abs(self.beta))
        off_sheet = self.order < 0.5 and abs(float(z.mid().arg())) > math.pi * self.order * 1.01
        if off_sheet and log2_modulus < 2 and beta_size + float(abs(self.gamma)) < ctx.prec / 4:
            return self._contour(z)
        if radius > 0.35 * ctx.prec + beta_size and not z.contains(0):
            value = self._asymptotic(z, radius)
            if value.rel_accuracy_bits() > ctx.prec / 3 or radius > 4 * ctx.prec + 2 * beta_size:
                return value
        return self._series(z)

    def _asymptotic(self, z: acb, radius: float) -> acb:
        log_z = _continuous_log(z)
        half_turns = float(log_z.imag) / math.pi
        first = math.floor((-self.order - half_turns) / 2) + 1
        exponential = acb(0)
        for turn in range(first, math.floor((self.order - half_turns) / 2) + 1):
            exponential += self._singularity((log_z + acb(0, 2 * turn * arb.pi())) / self.alpha)
        log_minus_z = log_z + acb(0, -arb.pi() if half_turns > 0 else arb.pi())
        factor = (-self.gamma * log_minus_z).exp()
        rest = log2_size(exponential) - log2_size(factor)
        total = exponential + factor * self._algebraic_series(log_z, radius, rest)
        # A singularity about to cross the negative axis counts in part.
        log_radius = log_z.real / self.alpha.real
        crossing = self._strength(acb(log_radius, arb.pi()), -log_radius.exp()) * _MARGIN
        spread = (arb.pi() * abs((self.gamma - self.beta).imag) * 2).exp()
        return widened(total, (crossing * self.gamma.rgamma()).abs_upper() * spread)

    def _strength(self, log_s: acb, s: acb | arb) -> acb:
        return (s + (self.gamma - self.beta) * log_s - self.gamma * self.alpha.log()).exp()

    def _singularity(self, log_s: acb) -> acb:
        """The contribution of s^alpha = z, by Watson's lemma; at a pole it is the residue."""
        s = log_s.exp()
        if s.real < -(10**6) * (ctx.prec + abs(self.gamma - self.beta) * abs(log_s)):
            return acb(0)  # the margin on the algebraic series covers it
        total, smallest, previous = acb(0), arb.pos_inf(), arb(0)
        for j, coefficient in enumerate(self._branch_coefficients()):
            term = coefficient * (-j * log_s).exp()
            pair, previous = term.abs_upper() + previous, term.abs_upper()
            if not is_integer(self.gamma) and j > abs(self.gamma) + 2:
                if pair > 4 * smallest or smallest < total.abs_upper() * arb(2) ** -ctx.prec:
                    break
                smallest = smallest.min(pair)
            total += term
        if not is_integer(self.gamma):
            total = widened(total, smallest * _MARGIN) if smallest.is_finite() else UNKNOWN
        return self._strength(log_s, s) * total

    def _branch_coefficients(self) -> Iterator[acb]:
        """c_j / Gamma(gamma - j), where c_j are the coefficients of
        (1 + x)^-beta ((1 - (1 + x)^-alpha) / (alpha x))^-gamma."""
        limit = int(float(self.gamma.real)) if is_integer(self.gamma) else 2 * ctx.prec
        for j in range(limit):
            if j == len(self._branch):
                count = min(limit, 2 * j + 16)
                # The recurrences behind series powers widen balls by about a bit a term.
                with working_precision(ctx.prec + 4 * count, count + 1):
                    log = acb_series([1, 1], prec=count + 1).log()
                    base = acb_series(((self.alpha * log).exp() - 1).coeffs()[1:], prec=count)
                    exponent = (self.alpha * self.gamma - self.beta) * log
                    series = (exponent - self.gamma * (base / self.alpha).log()).exp()
                    self._branch = [series[k] * (self.gamma - k).rgamma() for k in range(count)]
            yield self._branch[j]

    def _algebraic_series(self, log_z: acb, radius: float, log2_rest: float) -> acb:
        """The sum of (gamma)_k z^-k / (k! Gamma(beta - alpha (gamma + k))), to its least term."""
        log2_modulus = float(log_z.real) / math.log(2)
        last = (radius + float(self.beta.real)) / self.order - float(self.gamma.real)
        total, largest, previous = acb(0), log2_rest, -math.inf
        for k in range(MAX_TERMS):
            coefficient, log2_envelope = self._algebraic_coefficient(k)
            size = log2_envelope - k * log2_modulus
            if k > 1 and (k > last or size < min(previous, largest - ctx.prec)):
                return widened(total, arb(2) ** size * (_MARGIN / min(self.order, 1)))
            total += coefficient * (-k * log_z).exp()
            largest, previous = max(largest, size), size
        raise LimitError(f"the Mittag-Leffler expansion needs more than {MAX_TERMS} terms here")

    def _algebraic_coefficient(self, k: int) -> tuple[acb, float]:
        """The coefficient, and log2 of a bound on it that has none of its zeros."""
        if k == len(self._tail):
            x = self.beta - self.alpha * (self.gamma + k)
            reciprocal = x.rgamma()
            envelope = reciprocal if x.real > 0.5 else (1 - x).gamma() * (arb.pi() * x.imag).cosh()
            binomial = self._tail_binomial
            self._tail.append((binomial * reciprocal, log2_size(binomial * envelope)))
            self._tail_binomial *= (self.gamma + k) / (k + 1)
        return self._tail[k]

    def _contour(self, z: acb) -> acb:
        """The trapezoidal rule on a parabola (Weideman and Trefethen 2007).

        For s^alpha = z without a solution on the principal sheet. Unlike the two series, it does
        not get longer as alpha shrinks.
        """
        if not self._nodes:
            self._nodes = self._parabola()
        exponent = -self.gamma
        if self.gamma == 1:
            terms = [weight / (1 - z * power) for weight, power in self._nodes]
        else:
            terms = [weight * (1 - z * power) ** exponent for weight, power in self._nodes]
        even, odd = sum(terms[::2], acb(0)), sum(terms[1::2], acb(0))
        size = sum((term.abs_upper() for term in terms[::4]), arb(0))
        # Halving the step squares the relative error.
        aliasing = (even - odd).abs_upper() ** 2 / size + size * arb(2) ** -ctx.prec
        ends = terms[0].abs_upper() + terms[-1].abs_upper()
        return widened(even + odd, (aliasing + ends) * _MARGIN)

    def _parabola(self) -> list[tuple[acb, acb]]:
        vertex = max(ctx.prec // 16, math.ceil(float(self.beta.real)))
        step = arb(8.0 / ctx.prec)
        growth = max(0.0, float(abs(self.gamma)) * self.order - float(self.beta.real))
        count = math.ceil(math.sqrt((0.75 * ctx.prec + 6 * growth) / vertex) / float(step))
        nodes = []
        for k in range(-count, count + 1):
            root = acb(1, k * step)
            s = vertex * root * root
            log_s = s.log()
            weight = (s - self.beta * log_s).exp() * root * vertex * step / arb.pi()
            nodes.append((weight, (-self.alpha * log_s).exp()))
        return nodes


def _continuous_log(z: acb) -> acb:
    """A logarithm that does not jump inside a ball on the negative axis."""
    if z.real.mid() >= 0:
        return z.log()
    return (-z).log() + acb(0, -arb.pi() if z.imag.mid() < 0 else arb.pi())


_evaluators: dict[tuple, _Evaluator] = {}


def mittag_leffler_ball(z: acb, alpha: acb, beta: acb, gamma: acb) -> acb:
    """A ball around E(z). It may be wide; the caller raises the precision until it is not."""
    arguments = (z, alpha, beta, gamma)
    if not all(ball.is_finite() for ball in arguments):
        return UNKNOWN
    if z.is_zero():
        return beta.rgamma()
    if alpha.is_zero():
        return (1 - z) ** -gamma * beta.rgamma()
    if alpha.real <= 0:
        raise InputError("the Mittag-Leffler function needs alpha = 0 or Re alpha > 0")
    if alpha.real.contains(0):
        return UNKNOWN
    if alpha == 1:
        value = z.hypgeom_1f1(gamma, beta, regularized=True)
    else:
        key = (ctx.prec, ball_key(alpha), ball_key(beta), ball_key(gamma))
        # Out of the cache while in use, so that an interrupt leaves no half-extended table in it.
        evaluator = _evaluators.pop(key, None) or _Evaluator(alpha, beta, gamma)
        value = evaluator(z)
        _evaluators[key] = evaluator
        if len(_evaluators) > 64:
            del _evaluators[next(iter(_evaluators))]
    return acb(value.real) if all(ball.imag.is_zero() for ball in arguments) else value


def mittag_leffler_mpmath(z: Any, alpha: Any, beta: Any = 1, gamma: Any = 1) -> Any:
    """E(z) at mpmath's current precision. `lambdify` calls it for the module "mpmath"."""
    bits = mpmath.mp.prec
    arguments = (z, alpha, beta, gamma)
    return to_mpmath(certify(lambda: mittag_leffler_ball(*map(from_mpmath, arguments)), bits), bits)
