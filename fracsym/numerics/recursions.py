"""State spaces for a recursive filter, as the matrices that advance it by a block of samples.

Independent modes are the fastest form. Where they would cancel, as those of repeated or crowded
poles do, a cascade of sections takes their place. Either is stored as A^block - I, which keeps the
distance of a pole from z = 1 to full relative accuracy.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_poly, arb, arb_mat
from numpy.typing import NDArray

from fracsym._core import kernel
from fracsym.errors import LimitError
from fracsym.numerics.sections import Section, balanced, doubles, paired, probe_points

LONGEST_CASCADE = 512  # poles
_BLOCK, _WIDEST, _ = kernel.FILTER_LAYOUT
_HEADROOM = 350.0  # the log of the largest state, for an input of size 1


class Recursion(NamedTuple):
    """The fields of `iir_plan` in variants.h."""

    offsets: list[int]
    diagonals: NDArray
    coupling: NDArray | None
    taps: NDArray
    absorb: NDArray
    emit: NDArray


def rounded(balls: Any) -> NDArray:
    """The doubles of nested lists of real balls, without subnormal numbers, which are slow."""
    values = np.array(balls, object).astype(float)
    if not np.isfinite(values).all():
        raise LimitError("the filter's response leaves the range of a double within a few samples")
    return np.where(abs(values) < np.finfo(float).tiny, 0.0, values)


def cancellation(feedthrough: acb, poles: list[acb], residues: list[acb]) -> float:
    """How far the modes exceed their sum, at worst over runs of any length."""
    scale = max(abs(value).mid() for value in (feedthrough, *residues))
    at, weights = doubles(poles), doubles([residue / scale for residue in residues])
    points = probe_points(at)
    total = np.full(points.shape, complex(feedthrough / scale))
    size = abs(total)
    for pole, weight in zip(at, weights, strict=True):
        for p, r in [(pole, weight), (pole.conjugate(), weight.conjugate())][: 1 + (pole.imag > 0)]:
            term = r / (points - p)
            total, size = total + term, size + abs(term)
    return float(1 / ((abs(total).max(axis=1) / size.max(axis=1)).min() + 1e-300))


def parallel(feedthrough: acb, poles: list[acb], residues: list[acb]) -> Recursion:
    """A complex pole stands for its pair, with the two parts of its mode as states."""
    absorb: list[list[arb]] = []
    emit: list[list[arb]] = []
    band: list[list[arb]] = []
    response = [arb(0)] * _BLOCK
    for pole, residue in zip(poles, residues, strict=True):
        powers = [pole**k for k in range(_BLOCK)]
        change, is_real = pole**_BLOCK - 1, pole.imag.is_zero()
        outputs = [power * residue * (1 if is_real else 2) for power in powers]
        response = [h + output.real for h, output in zip(response, outputs, strict=True)]
        absorb.append([power.real for power in powers])
        emit.append([output.real for output in outputs])
        band.append([arb(0), change.real, -change.imag])
        if not is_real:
            absorb.append([power.imag for power in powers])
            emit.append([-output.imag for output in outputs])
            band.append([change.imag, change.real, arb(0)])
    return _packed(band, None, [feedthrough.real, *response], absorb, emit)


def check_cascade(order: int) -> None:
    if order > LONGEST_CASCADE:
        raise LimitError(
            f"the filter has {order} poles, of which some are repeated or crowded; "
            f"the limit for such a filter is {LONGEST_CASCADE}"
        )


def cascade(zeros: list[acb], poles: list[acb], gain: arb) -> Recursion:
    """For gain prod(1 - zeros / z) / prod(1 - poles / z), with no more zeros than poles."""
    a, b, c, d = _in_series(_scaled_sections(zeros, poles), gain)
    absorb, emit = [b], [c]
    for _ in range(_BLOCK - 1):
        absorb.append((a * absorb[-1]).mid())
        emit.append((emit[-1] * a).mid())
    response = [d, *((c * column)[0, 0] for column in absorb)]
    for _ in range(_BLOCK.bit_length() - 1):
        a = (a * a).mid()
    rows = a.tolist()
    band = [[arb(0), *row, arb(0)][k : k + 3] for k, row in enumerate(rows)]
    band = [[below, middle - 1, above] for below, middle, above in band]
    by_state = (list(zip(*(x.entries() for x in side), strict=True)) for side in (absorb, emit))
    return _packed(band, np.tril(rounded(rows), -2).T, response, *by_state)


def _scaled_sections(zeros: list[acb], poles: list[acb]) -> list[tuple[Section, arb]]:
    """Each with a factor for its input that keeps all states within the range of a double."""
    sections, gains = balanced(paired(zeros, poles), probe_points(doubles(poles)))
    peaks = gains.cumsum(axis=0).max(axis=2)
    levels = np.maximum((peaks[:, 0] + peaks[:, -1]) / 2, peaks[:, -1] - _HEADROOM)
    steps = np.diff(np.round(levels / math.log(2)), prepend=0)
    return [(x, arb(2) ** -int(step)) for x, step in zip(sections, steps, strict=True)]


def _in_series(
    sections: list[tuple[Section, arb]], gain: arb
) -> tuple[arb_mat, arb_mat, arb_mat, arb]:
    order = sum(len(section.poles) for section, _ in sections)
    rows: list[list] = []
    b: list[arb] = []
    c: list[arb] = []
    d = arb(1)
    for section, scale in sections:
        c, d, gain = [scale * x for x in c], scale * d, gain / scale
        own, outputs = _state_space(section)
        rows += [c + own[0]] + [[0] * len(c) + row for row in own[1:]]
        b += [d, arb(0)][: len(own)]
        c = c + outputs
    a = arb_mat([row + [0] * (order - len(row)) for row in rows])
    return a.mid(), arb_mat(order, 1, b).mid(), (arb_mat([c]) * gain).mid(), d * gain


def _state_space(section: Section) -> tuple[list[list[arb]], list[arb]]:
    """A and C, where the input enters the first state, and D = 1."""
    first, last = section.poles[0], section.poles[-1]
    if len(section.poles) == 1:
        return [[first.real]], [(first - section.zeros[0]).real]
    centre = last.real
    zeros, poles = (acb_poly.from_roots([x - centre for x in side]) for side in section)
    rest = zeros - poles
    return [[first.real, -first.imag * first.imag], [arb(1), centre]], [rest[1].real, rest[0].real]


def _packed(
    band: Any, coupling: NDArray | None, response: list, absorb: Any, emit: Any
) -> Recursion:
    """All but `response` have a row for each state; `band` has the three middle diagonals."""
    high = rounded(band)
    # The rounding of a rotation would turn an oscillation's phase a little further each block.
    is_turning = high[:, 2].any()
    parts = [rounded(np.array(band, object) - high.astype(object)), high] if is_turning else [high]
    used = [(k - 1, part[:, k]) for part in parts for k in range(3) if part[:, k].any()]
    taps = rounded(response[:_BLOCK])
    return Recursion(
        offsets=[offset for offset, _ in used],
        diagonals=_widened(np.array([x for _, x in used]).reshape(len(used), len(high))),
        coupling=None if coupling is None else _widened(coupling),
        taps=np.array([np.r_[np.zeros(lane), taps[: _BLOCK - lane]] for lane in range(_WIDEST)]),
        absorb=_widened(rounded(absorb).T[::-1]),
        emit=rounded(emit),
    )


def _widened(matrix: NDArray) -> NDArray:
    return np.pad(matrix, ((0, 0), (0, -matrix.shape[1] % _WIDEST)))
