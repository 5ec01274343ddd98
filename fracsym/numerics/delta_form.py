"""A filter as a chain of sections in z - 1, the form that survives short words.

A section stores each pole as its distance from z = 1, and the differences between its poles and
zeros, all taken before rounding. So a pole at 1 - 1e-9 keeps every digit that the word has.
"""

import math
from typing import Any, NamedTuple

from flint import acb, acb_poly
from numpy.typing import NDArray

from fracsym.numerics.sections import Section, balanced, doubles, paired, probe_points

_DRIFT = 24  # octaves by which a signal in the chain may differ from the input
_RUN = 5  # the probe circle for about 10^5 samples


class Link(NamedTuple):
    """One section. With u = scale * input, its output is u + weights . x, and then

    x0 = centres[0] x0 + (rates[0] x0 + coupling x1 + u);  x1 = centres[1] x1 + (rates[1] x1 + x0).
    """

    centres: list[int]  # 1, or -1 for a pole near that
    rates: list[Any]
    weights: list[Any]
    coupling: Any = 0.0
    scale: float = 1.0

    def gaps(self, w: Any) -> list[Any]:
        """z less each pole's real part, at w = z - 1, which is an array or a polynomial."""
        return [w + (1 - c) - rate for c, rate in zip(self.centres, self.rates, strict=True)]

    def sides(self, w: Any) -> tuple[Any, Any]:
        """The numerator and the denominator."""
        lower, *second = self.gaps(w)
        rest = self.weights[0]
        if second:
            lower, rest = lower * second[0] - self.coupling, second[0] * rest + self.weights[1]
        return (lower + rest) * self.scale, lower


class Stage(NamedTuple):
    """z^-delay (taps(1/z) + z^-len(taps) gain prod(links)), in doubles."""

    delay: int
    taps: NDArray
    gain: float
    links: list[Link]

    @property
    def memory(self) -> int:
        """How many inputs it needs at once, the present one among them."""
        return self.delay + self.taps.size + bool(self.gain or not self.taps.size)


def chains(zeros: list[acb], poles: list[acb], rescale: bool = False) -> list[list[Link]]:
    """Two chains for prod(1 - zeros / z) / prod(1 - poles / z), with real balls for numbers.

    The first suits roots that spread over decades, and the second sharp resonances. With `rescale`,
    each has factors, powers of two, that keep its signals in the range of a float.
    """
    if not zeros and not poles:
        return [[]]
    points = probe_points(doubles(poles))
    return [_chain(*balanced(pair(zeros, poles), points), rescale) for pair in (_by_speed, paired)]


def _by_speed(zeros: list[acb], poles: list[acb]) -> list[Section]:
    """The slowest pole with the slowest zero, and so on, so that no section's gain varies much."""
    sides = []
    for roots in (zeros, poles):
        filled = roots + [acb(0)] * (max(len(zeros), len(poles)) - len(roots))
        groups = [[x] if x.imag.is_zero() else [x, x.conjugate()] for x in filled if not x.imag < 0]
        sides.append(sorted(groups, key=lambda group: float(abs(group[0] - 1))))
    sections = []
    while sides[0]:
        count = max(len(side[0]) for side in sides)
        sections.append(Section(*(_slowest(side, count) for side in sides)))
    return sections


def _slowest(groups: list[list[acb]], count: int) -> list[acb]:
    """Removes one real root, or two that are real or conjugate."""
    if len(groups[0]) == count:
        return groups.pop(0)
    other = next((k for k, group in enumerate(groups) if k and len(group) == 1), None)
    return groups.pop(1) if other is None else groups.pop(other) + groups.pop(0)


def _chain(sections: list[Section], gains: NDArray, rescale: bool) -> list[Link]:
    links, level = [], 0
    for section, peak in zip(sections, gains.cumsum(axis=0)[:, _RUN].max(axis=1), strict=True):
        drift = round(peak / math.log(2)) - level
        shift = drift if rescale and abs(drift) > _DRIFT else 0
        links.append(_link(section)._replace(scale=2.0**-shift))
        level += shift
    return links


def _link(section: Section) -> Link:
    last = section.poles[-1]
    upper, lower = (acb_poly.from_roots([x - last.real for x in side]) for side in section)
    weights = [(upper - lower)[k].real for k in reversed(range(len(section.poles)))]
    centres = [-1 if pole.real < -0.5 else 1 for pole in section.poles]
    rates = [pole.real - centre for pole, centre in zip(section.poles, centres, strict=True)]
    return Link(centres, rates, weights, -last.imag * last.imag)


def in_doubles(link: Link) -> Link:
    rates, weights = [*map(float, link.rates)], [*map(float, link.weights)]
    return link._replace(rates=rates, weights=weights, coupling=float(link.coupling))
