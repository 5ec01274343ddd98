"""Figures of the step response of 1 / (s^order + 1), in ball arithmetic.

The response is 1 - e(t) with e(t) = E_order(-t^order) (Barbosa et al. 2004, eq. 9). For an order
up to 1, e falls monotonically. Past 1 it is the damped wave of the two poles plus the integral
along the branch cut, and that tail and its slope are both monotone.
"""

from flint import acb, arb, ctx

from fracsym.numerics.brackets import RealFunction, enclose_root
from fracsym.numerics.mittag_leffler_balls import mittag_leffler_ball

_NAN = arb.nan()


def error_at(order: arb, t: arb) -> arb:
    return _mittag_leffler(t**order, order, arb(1))


def peak_time(order: arb) -> arb:
    """The first zero of the impulse response, for an order past 1."""
    if not order > 1:
        return _NAN
    angle = arb.pi() / order
    # The impulse response is negative for half a period after the wave's first trough.
    past_trough = (3 * arb.pi() / 2 - angle) / angle.sin() + 1
    return _first_root(lambda t: _mittag_leffler(t**order, order, order), arb(2), past_trough)


def overshoot(order: arb) -> arb:
    if order <= 1:
        return arb(0)
    return -error_at(order, peak_time(order))


def time_to_reach(order: arb, level: arb) -> arb:
    """When the response first reaches a level between 0 and 1."""
    # Where the wave first vanishes, the response is past 1 and has not yet turned.
    last = (arb.pi() / 2 / (arb.pi() / order).sin()) ** order if order > 1 else arb.pos_inf()
    argument = _first_root(
        lambda x: _mittag_leffler(x, order, arb(1)) - (1 - level), level / 4, last
    )
    return argument ** (1 / order)


def settling_time(order: arb, band: arb) -> arb:
    """The last time at which |e| = band, for an order below 2."""
    if order <= 1:
        return time_to_reach(order, 1 - band)
    if not 1 < order < 2:
        return _NAN
    response = _Oscillation(order)
    # Walks back from where the envelope is inside the band, proving that e is so too.
    end, width = response.time_of_envelope(band), arb(1)
    while width > arb(2) ** (-ctx.prec // 2) * end:
        start = (end - width).mid().max((end / 2).mid())
        slopes = response.slopes(start, end)
        if slopes.contains(0):
            is_inside = abs(error_at(order, end)) + slopes.abs_upper() * (end - start) < band
        else:
            error = error_at(order, start)
            if abs(error) > band:
                edge = band if error > 0 else -band
                return enclose_root(lambda t, edge=edge: error_at(order, t) - edge, start, end)  # type: ignore[misc]
            is_inside = abs(error) < band
        end, width = (start, 2 * (end - start)) if is_inside else (end, (end - start) / 2)
    return _NAN


class _Oscillation:
    """e(t) as its wave and its tail, for an order between 1 and 2."""

    def __init__(self, order: arb) -> None:
        self.order, self.pole = order, acb(1 / order).exp_pi_i()

    def residues(self, t: arb) -> acb:
        """The wave is the real part, and its envelope the modulus."""
        return 2 / self.order * (self.pole * t).exp()

    def envelope(self, t: arb) -> arb:
        residues = self.residues(t)
        return abs(error_at(self.order, t) - residues.real) + abs(residues)

    def time_of_envelope(self, band: arb) -> arb:
        """A time soon after the envelope has entered the band."""
        early, late = arb(0), arb(1)
        while not (envelope := self.envelope(late)) < band:
            if not envelope.rad() < band:
                return _NAN
            early, late = late, 2 * late
        for _ in range(ctx.prec):
            if late - early <= 1:
                break
            middle = ((early + late) / 2).mid()
            early, late = (early, middle) if self.envelope(middle) < band else (middle, late)
        return late

    def slopes(self, start: arb, end: arb) -> arb:
        """All values of e' between the two times."""
        tail = self._slope_of_tail(start).union(self._slope_of_tail(end))
        return tail + (self.pole * self.residues(start.union(end))).real

    def _slope_of_tail(self, t: arb) -> arb:
        impulse = t ** (self.order - 1) * _mittag_leffler(t**self.order, self.order, self.order)
        return -impulse - (self.pole * self.residues(t)).real


def _mittag_leffler(x: arb, alpha: arb, beta: arb) -> arb:
    return mittag_leffler_ball(acb(-x), acb(alpha), acb(beta), acb(1)).real


def _first_root(falling: RealFunction, low: arb, last: arb) -> arb:
    """The only root between `low` and `last`, of a function that is positive at `low`."""
    while True:
        high = (4 * low).mid().min(last.mid())
        if not (falling(high) >= 0 and high < last.mid()):
            return enclose_root(falling, low, high)
        low = high
