"""Estimates how far rounding takes a running filter from the exact one.

Each sum in the filter errs by a roundoff of its terms. A part of that error follows the signal, as
that of a coefficient does, and the rest is noise. Both pass through what comes after the sum.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracsym.numerics.delta_form import Link, Stage


class _Block(NamedTuple):
    """A response, and for each sum the size of its terms and its gain to the block's output."""

    response: NDArray
    sums: list[tuple[NDArray, NDArray]]


class _Circle:
    """Half the circle |z| = exp(1 / samples), on which gains are those of a run of that length."""

    def __init__(self, poles: NDArray, samples: float) -> None:
        near = np.geomspace(0.03 / samples, 0.3, 60)
        peaks = np.unique(np.angle(poles[poles.imag > 0]))
        around = (peaks[:: 1 + peaks.size // 64, None] + np.r_[-near[::3], 0, near[::3]]).ravel()
        angles = np.r_[np.linspace(0, np.pi, 200), near, np.pi - near, around]
        self.angles = np.unique(angles.clip(0, np.pi))
        self.w = np.expm1(1 / samples + np.log(abs(poles).max(initial=1)) + 1j * self.angles)

    def rms(self, gain: NDArray) -> float:
        return float(np.sqrt(np.trapezoid(abs(gain) ** 2, self.angles) / np.pi))

    def step_peak(self, gain: NDArray) -> float:
        """Roughly, since a step holds equal parts of each decade."""
        weighted, whole = (np.trapezoid(x / abs(self.w), self.angles) for x in (gain, 1))
        return float(weighted / whole)

    def relative_error(self, block: _Block) -> float:
        """In roundoffs of the output's peak: the worse of a step and the strongest sine."""
        worst = 0.0
        for measure in (np.max, self.step_peak):
            errors = [
                measure(terms * abs(gain)) + measure(terms) * self.rms(gain)
                for terms, gain in block.sums
            ]
            if peak := measure(abs(block.response)):
                worst = max(worst, float(np.linalg.norm(np.array(errors) / peak)))
        return worst if np.isfinite(block.response).all() else np.inf


def chain_error(stages: Sequence[Stage], samples: float) -> float:
    """For stages in series whose states keep what rounding drops, in roundoffs of the peak."""
    links = [link for stage in stages for link in stage.links]
    poles = [np.sqrt(complex(link.coupling)) + 1 - gap for link in links for gap in link.gaps(0)]
    circle = _Circle(np.array(poles, complex), samples)
    with np.errstate(all="ignore"):
        return circle.relative_error(_series([_stage(stage, circle.w) for stage in stages]))


def biquad_error(rows: NDArray, samples: float) -> float:
    """The same for rows b0 b1 b2 1 a1 a2 that run as they are written."""
    circle = _Circle(np.concatenate([np.roots(row[3:]) + 0j for row in rows]), samples)
    blocks, back = [], 1 / (1 + circle.w)
    with np.errstate(all="ignore"):
        for row in rows:
            upper, lower = np.polyval(row[2::-1], back), np.polyval(row[:2:-1], back)
            terms = abs(row[:3]).sum() + abs(row[4:]).sum() * abs(upper / lower)
            blocks.append(_Block(upper / lower, [(terms, 1 / lower)]))
        return circle.relative_error(_series(blocks))


def _series(blocks: list[_Block]) -> _Block:
    before = np.cumprod([np.ones_like(blocks[0].response), *(x.response for x in blocks)], axis=0)
    after, sums = before[0], []
    for block, signal in zip(blocks[::-1], before[-2::-1], strict=True):
        sums += [(terms * abs(signal), gain * after) for terms, gain in block.sums]
        after = after * block.response
    return _Block(before[-1], sums)


def _stage(stage: Stage, w: NDArray) -> _Block:
    one, back = np.ones_like(w), 1 / (1 + w)
    gain = _Block(one * stage.gain * back**stage.taps.size, [(abs(one * stage.gain), one)])
    tail = _series([*(_section(link, w) for link in stage.links), gain])
    terms = abs(stage.taps).sum() * abs(one)
    return _Block(tail.response + np.polyval(stage.taps[::-1], back), [*tail.sums, (terms, one)])


def _section(link: Link, w: NDArray) -> _Block:
    upper, lower = link.sides(w)
    if len(link.rates) == 1:
        states, gains = [1 / lower], [link.weights[0] / lower]
        changes = [abs(link.rates[0] * states[0])]
    else:
        (d0, d1), (c0, c1), (gap0, gap1) = link.rates, link.weights, link.gaps(w)
        states = [gap1 / lower, 1 / lower]
        gains = [(c0 * gap1 + c1) / lower, (c0 * link.coupling + c1 * gap0) / lower]
        changes = [
            abs(d0 * states[0]) + abs(link.coupling * states[1]),
            abs(states[0]) + abs(d1 * states[1]),
        ]
    changes[0] += 1
    output = 1 + sum(abs(c * x) for c, x in zip(link.weights, states, strict=True))
    sums: list[tuple] = [*zip(changes, gains, strict=True), (output, np.ones_like(w))]
    return _Block(upper / lower, [(link.scale * terms, gain) for terms, gain in sums])
