"""One zero of a quasipolynomial, enclosed in a disc that shrinks on demand."""

from dataclasses import dataclass

from flint import acb, arb, ctx

from fracsym.analysis.spectrum.taylor import Jet, Patch, Sides, Singular, precision_for
from fracsym.models.quasipolynomials import Quasipolynomial
from fracsym.numerics.precision import widened, working_precision

FIRST_BITS = 100  # zeros that agree to this many bits count as one multiple zero
_MAX_NEWTON_STEPS = 30


@dataclass
class Zero:
    """Exactly `multiplicity` zeros have their logarithm within 2^-bits of the centre."""

    function: Quasipolynomial
    sides: Sides
    multiplicity: int
    centre: acb
    bits: int

    @property
    def log_ball(self) -> acb:
        return widened(self.centre, arb(2) ** -self.bits)

    def ball(self) -> acb:
        """The value of s, to about the working precision unless a multiple zero splits."""
        if ctx.prec > self.bits + 32:
            reach = arb(2) ** -self.bits
            finer = isolate(
                self.function, self.sides, self.multiplicity, self.centre, reach, ctx.prec
            )
            if finer is not None:
                self.centre, self.bits = finer.centre, finer.bits
        value = self.log_ball.exp()
        return acb(value.real) if self.function.is_real and value.imag.contains(0) else value

    def is_on_principal_sheet(self) -> bool:
        """A zero that cannot be told from a cut is on its upper side, and so on the sheet."""
        with working_precision(precision_for(self.function, self.bits), 1):
            log_ball = self.log_ball
            jet = Jet(self.function, log_ball, log_ball.exp(), acb(0), self.sides)
            angles = [x.imag for x in (log_ball, *jet.logarithms.values())]
            return all(angle > -arb.pi() and not angle > arb.pi() for angle in angles)


def isolate(
    function: Quasipolynomial, sides: Sides, count: int, start: acb, reach: arb, bits: int
) -> Zero | None:
    """The zero of multiplicity `count` within `reach` of `start` in log s, if there is one.

    Newton's method on a derivative finds the centre, and Rouché's theorem proves the disc.
    """
    with working_precision(precision_for(function, count * bits), count + 2):
        centre, radius = start.mid(), arb(2) ** -bits
        try:
            for _ in range(_MAX_NEWTON_STEPS):
                series = Jet(function, centre, centre.exp(), acb(0), sides).whole()
                step = series[count - 1] / (count * series[count])
                if not abs(centre - step - start) < 2 * reach:
                    return None
                centre = (centre - step).mid()
                if abs(step) < radius / 256:
                    break
            disc = Patch(function, centre.real, centre.imag / arb.pi(), radius, sides=sides).whole
        except Singular:
            return None
        is_proved = disc and disc.zero_count() == count and abs(centre - start) + radius < reach
        return Zero(function, sides, count, centre, bits) if is_proved else None
