"""The integral of |G(j omega)|^2 to many digits, for a model without endless ripple."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from flint import acb, arb

from fracsym.analysis.axis.curves import Curve
from fracsym.errors import LimitError
from fracsym.numerics.precision import rising_precisions, working_precision

MAX_QUADRATURE_DIGITS = 100
_MAX_PANELS = 20_000
_FARTHEST = 1e7  # in log omega


def precise_energy(curve: Curve, bits: int, nyquist: Callable[[], arb] | None = None) -> arb:
    """By Gauss's rule in log omega, on panels that are halved until two rules agree."""
    samples = curve.resolved()
    densities = 2 * samples.logs.real + np.log(samples.omega)
    widths = np.minimum(samples.widths, 1)
    # The integral is at least about this; what is far below it is left out.
    floor = (np.minimum(densities[1:], densities[:-1]) + np.log(widths)).max() - (
        bits + 12
    ) * math.log(2)
    with working_precision(bits + 128):
        rule = _Rule(curve, bits, arb(floor).exp())
        edges = [arb(x).log().mid() for x in samples.omega]
        edges[-1] = nyquist().log().mid() if nyquist else edges[-1]
        matters = np.maximum(densities[1:], densities[:-1]) + np.log(samples.widths) > floor
        total = sum(
            (rule.integral(edges[k], edges[k + 1]) for k in np.flatnonzero(matters)), arb(0)
        )
        for end in (0,) if nyquist else (0, -1):
            if densities[end] > floor - 10:
                total += sum(rule.beyond(edges[end]), arb(0))
        return total


class _Rule:
    def __init__(self, curve: Curve, bits: int, tolerance: arb) -> None:
        self._curve, self._bits, self._tolerance, self._panels = curve, bits, tolerance, 0
        counts = (bits // 6 + 4, bits // 5 + 8)
        self._rules = [[arb.legendre_p_root(n, k, weight=True) for k in range(n)] for n in counts]

    def _density(self, point: arb) -> arb:
        for precision in rising_precisions(self._bits + 64):
            with working_precision(precision):
                omega = point.exp()
                size = acb(self._curve.ball(omega))
                value = (size * size.conjugate()).real * omega
                if (
                    value.rad() < self._tolerance * 1e-9
                    or value.rel_accuracy_bits() > self._bits + 64
                ):
                    return value.mid()
        raise LimitError("the model cannot be evaluated to that many digits; ask for fewer")

    def integral(self, left: arb, right: arb) -> arb:
        self._panels += 1
        if self._panels > _MAX_PANELS:
            raise LimitError("the quadrature does not reach that many digits; ask for fewer")
        centre, half = ((left + right) / 2).mid(), (right - left) / 2
        rough, fine = (
            half
            * sum((weight * self._density((centre + half * x).mid()) for x, weight in rule), arb(0))
            for rule in self._rules
        )
        if abs(fine - rough) < self._tolerance:
            return fine
        return self.integral(left, centre) + self.integral(centre, right)

    def beyond(self, edge: arb) -> Iterator[arb]:
        """The parts of a tail, further and further from omega = 1."""
        while abs(self._density(edge) * edge) > self._tolerance:
            if abs(edge) > _FARTHEST:
                raise LimitError("the integrand falls off too slowly for that many digits")
            yield abs(self.integral(edge, 2 * edge))
            edge *= 2
