"""The positive roots of a sum of real powers of x, whatever its degree.

This is the proof of Descartes' rule of signs, carried out: x^(b+1) (x^-b f)' has one change of sign
fewer than f if b lies between two exponents at such a change, and its roots separate those of f.
"""

import itertools

from flint import arb

from fracsym.numerics.brackets import enclose_root

Terms = list[tuple[arb, arb]]  # (exponent, coefficient), by rising exponent


def log_root_brackets(terms: Terms) -> list[tuple[arb, arb]] | None:
    """Narrow rising intervals of log x with one simple root each, at the working precision.

    None means that this precision is too low, or that a root is repeated.
    """
    if any(c.contains(0) for _, c in terms):
        return None
    levels = [terms]
    while (cut := _between_opposite_signs(levels[-1])) is not None:
        levels.append([(e, c * (e - cut)) for e, c in levels[-1]])
    if len(levels) == 1:
        return []
    ends = _bounds(terms)
    turns: list[arb] | None = []
    roots: list[arb] | None = []
    for level in reversed(levels[:-1]):
        turns = [ends[0], *(roots or ()), ends[1]]
        if (roots := _roots_between(level, turns)) is None:
            return None
    return [_bracket(root, turns or []) for root in roots or ()]


def _between_opposite_signs(terms: Terms) -> arb | None:
    for (low, a), (high, b) in itertools.pairwise(terms):
        if a * b < 0:
            return (low + (high - low) * 0.4142).mid()  # off centre, against coincidences
    return None


def _bounds(terms: Terms) -> tuple[arb, arb]:
    """Beyond these the first or the last term outweighs all others."""

    def reach(end: tuple[arb, arb], others: Terms) -> arb:
        ratios = (abs(len(terms) * c / end[1]).log() / abs(e - end[0]) for e, c in others)
        return max(ratio.upper() for ratio in ratios)

    return (-reach(terms[0], terms[1:]) - 1.1).mid(), (reach(terms[-1], terms[:-1]) + 1.3).mid()


def _roots_between(terms: Terms, turns: list[arb]) -> list[arb] | None:
    def squashed(u: arb) -> arb:
        """The sum, over that of its magnitudes: secant steps stall on an exponential."""
        parts = [c * (e * u).exp() for e, c in terms]
        return sum(parts) / sum(map(abs, parts))

    values = [squashed(turn) for turn in turns]
    if any(value.contains(0) for value in values):
        return None
    roots = [
        enclose_root(squashed, low, high)
        for (low, a), (high, b) in itertools.pairwise(zip(turns, values, strict=True))
        if a * b < 0
    ]
    return roots if all(root.is_finite() for root in roots) else None


def _bracket(root: arb, turns: list[arb]) -> tuple[arb, arb]:
    radius = min(arb(2) ** -10, *(abs(root - turn).lower() / 2 for turn in turns))
    return (root.lower() - radius).mid(), (root.upper() + radius).mid()
