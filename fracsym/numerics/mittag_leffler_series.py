"""The power series of the Mittag-Leffler function, and of sums of it, with error bounds."""

import math
from collections.abc import Sequence

from flint import acb, acb_mat, acb_poly, arb, ctx

from fracsym.errors import LimitError
from fracsym.numerics.precision import is_integer, log2_size, widened

MAX_TERMS = 300_000
_MAX_POOLED_TERMS = 40_000
_UNRESOLVED = 1e15  # a double cannot tell sizes apart whose logarithms are this large


def _too_long() -> LimitError:
    return LimitError(f"the Mittag-Leffler series needs more than {MAX_TERMS} terms here")


class PowerSeries:
    """For one set of parameters at one precision."""

    def __init__(self, alpha: acb, beta: acb, gamma: acb) -> None:
        self.alpha, self.beta, self.gamma = alpha, beta, gamma
        self.order = float(alpha.real)
        self.is_polynomial = is_integer(gamma) and gamma.real <= 0
        self._coefficients: list[acb] = []
        self._sizes: list[float] = []
        self._binomial = acb(1)
        self._truncations: dict[float, tuple[acb_poly, arb, arb]] = {}

    def __call__(self, z: acb) -> acb:
        log2_modulus = log2_size(z)
        if log2_modulus > 0:
            reach = math.ceil(8 * log2_modulus / self.order) * self.order / 8
        else:
            reach = -(2.0 ** math.floor(math.log2(-max(log2_modulus, -1e9) + 1e-300)))
            reach = 0.0 if reach > -self.order / 8 else reach
        if reach not in self._truncations:
            self._truncations[reach] = self._truncate(reach)
        polynomial, error, slope = self._truncations[reach]
        # Complex balls widen at every step of Horner's rule, so the error is bounded apart.
        return widened(polynomial(z.mid()).mid(), error + slope * z.rad())

    def _truncate(self, reach: float) -> tuple[acb_poly, arb, arb]:
        """The series for |z| <= 2^reach, with bounds on its error and on its derivative."""
        largest, count = -math.inf, 0
        smallest_argument = 2 + float(abs(self.beta.imag)) - float(self.beta.real)
        gamma_size = float(abs(self.gamma))
        if not self.is_polynomial and self._is_endless(reach):
            raise _too_long()
        while True:
            self._extend(count + 2)
            size = self._sizes[count] + count * reach
            largest = max(largest, size)
            count += 1
            if self.is_polynomial and count > gamma_size:
                break
            if size < largest - ctx.prec - 20 and not self.is_polynomial:
                if -math.inf < size < -_UNRESOLVED and self.order * count > smallest_argument:
                    break
                # Past the poles of Gamma the ratio of successive terms only falls.
                ratio = self._sizes[count] - self._sizes[count - 1] + reach
                ratio += math.log2(1 + 2 / count)
                if self.order * (count - 1) > smallest_argument and ratio < -1e-5:
                    break
                if reach <= -0.25 and self._is_geometric_past(count, reach, largest):
                    break
        used = self._weighted(self._coefficients[:count])
        error, slope, power, step = arb(0), arb(0), arb(1), arb(2) ** reach
        rounding = arb(2) ** -ctx.prec * (4 * count)
        for k, coefficient in enumerate(used):
            size_bound = self._coefficients[k].abs_upper() * power
            error += coefficient.rad() * power + size_bound * rounding
            slope += k * size_bound
            power *= step
        return acb_poly([c.mid() for c in used]), error, slope / step

    def _is_endless(self, reach: float) -> bool:
        """Whether the terms cannot be shown to fall within the limit on their number."""
        argument = 2 + float(abs(self.alpha * MAX_TERMS) + abs(self.beta))
        growth = math.log2(max(1, (float(self.gamma.real) + MAX_TERMS) / (MAX_TERMS + 1)))
        ratio = reach + growth - self.order * math.log2(argument)
        is_among_poles = reach > -0.25 and self.order * MAX_TERMS < -float(self.beta.real)
        return ratio > -1e-5 or is_among_poles or abs(self.beta) > _UNRESOLVED

    def _weighted(self, coefficients: list[acb]) -> list[acb]:
        return coefficients

    def _is_geometric_past(self, count: int, reach: float, largest: float) -> bool:
        """Whether |z|^k alone ends the series, while a tiny alpha leaves Gamma almost constant."""
        gamma_size = float(abs(self.gamma))
        if not self.alpha.imag.is_zero() or math.log2(1 + gamma_size / count) > -reach / 2:
            return False
        bound = math.lgamma(2 + float(abs(self.beta))) + 2 * float(abs(self.beta.imag)) + 1
        bound += math.lgamma(gamma_size + count) - math.lgamma(gamma_size) - math.lgamma(count + 1)
        return bound / math.log(2) + count * reach < largest - ctx.prec - 20

    def _extend(self, count: int) -> None:
        if count > MAX_TERMS:
            raise _too_long()
        for k in range(len(self._coefficients), count):
            coefficient = self._binomial * (self.alpha * k + self.beta).rgamma()
            self._coefficients.append(coefficient)
            self._sizes.append(log2_size(coefficient))
            self._binomial *= (self.gamma + k) / (k + 1)


class _MomentSeries(PowerSeries):
    """The series with term k times the sum of weight * root^k, which is at most 1 in size."""

    def __init__(self, parameters: Sequence[acb], weights: list[acb], roots: list[acb]) -> None:
        super().__init__(*parameters)
        self._weights, self._roots = weights, roots
        self._moments: list[acb] = []

    def _weighted(self, coefficients: list[acb]) -> list[acb]:
        if len(coefficients) > len(self._moments):
            side = math.isqrt(2 * len(coefficients)) + 1
            pairs = list(zip(self._weights, self._roots, strict=True))
            giant_steps = acb_mat([[c * p ** (side * k) for c, p in pairs] for k in range(side)])
            baby_steps = acb_mat([[p**k for k in range(side)] for p in self._roots])
            self._moments = (giant_steps * baby_steps).entries()
        return [c * moment for c, moment in zip(coefficients, self._moments, strict=False)]


class PooledSum:
    """The sum of weight * E(root x) as one series in x, instead of one for each root."""

    def __init__(self, parameters: Sequence[acb], weights: list[acb], roots: list[acb]) -> None:
        self._gain = sum((c.abs_upper() for c in weights), arb(0)).abs_upper()
        self._reach = max(p.abs_upper() for p in roots)
        self._series = _MomentSeries(
            parameters, [c / self._gain for c in weights], [p / self._reach for p in roots]
        )

    def __call__(self, x: acb) -> acb | None:
        """None where the series would be long or cancel badly."""
        z, order = x * self._reach, self._series.order
        is_usable = z.is_finite() and self._gain.is_finite() and self._gain > 0
        if not is_usable or z.contains(0) or log2_size(z) > order * math.log2(ctx.prec / 4):
            return None
        return self._gain * self._series(z) if ctx.prec < order * _MAX_POOLED_TERMS else None
