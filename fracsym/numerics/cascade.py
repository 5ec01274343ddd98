"""A real state space for zeros, poles and a gain, which survives rounding to doubles.

It is a chain of first- and second-order sections. Each pole stands in A as itself, and the other
entries are differences of roots, taken before rounding. Roots are balls, in conjugate pairs.
"""

import math

import numpy as np
from flint import acb, acb_poly, arb
from numpy.typing import NDArray

from fracsym.numerics.sections import Section, balanced, doubles

Matrices = tuple[NDArray, NDArray, NDArray, NDArray]
_FEW_RESONANCES = 4


def cascade(zeros: list[acb], poles: list[acb], gain: arb, centre: int) -> Matrices:
    """A, B, C, D of gain prod(x - zeros) / prod(x - poles). `centre` is the x of zero frequency."""
    size = len(poles)
    A, B, C, D = np.zeros((size, size)), np.zeros((size, 1)), np.zeros((1, size)), np.ones((1, 1))
    start = 0
    for section in _sections(*([root - centre for root in roots] for roots in (zeros, poles))):
        (a, b, c, d), scale = _realised(section)
        rows = slice(start, start := start + len(a))
        A[rows], B[rows] = b @ C, b @ D
        A[rows, rows] = a + centre * np.eye(len(a))
        C, D, gain = d @ C, d @ D, gain / scale
        C[:, rows] = c
    # Reversed, A is upper triangular in blocks, so that solvers do not pivot across the scales.
    return A[::-1, ::-1], B[::-1], C[:, ::-1] * float(gain), D * float(gain)


def _sections(zeros: list[acb], poles: list[acb]) -> list[Section]:
    """Each zero goes with the nearest pole that has room; as a rule the slowest comes first."""
    sections = [Section([], [p]) for p in poles if p.imag.is_zero()]
    sections += [Section([], [p, p.conjugate()]) for p in poles if p.imag > 0]

    def nearest(zero: acb, room: int) -> Section | None:
        free = (x for x in sections if len(x.poles) - len(x.zeros) >= room)
        return min(free, key=lambda x: abs(complex(x.poles[0] - zero)), default=None)

    for zero in (x for x in zeros if x.imag > 0):
        if (section := nearest(zero, 2)) is None:
            section = Section([], [])
            while len(section.poles) < 2 and (single := nearest(zero, 1)):
                sections[:] = [x for x in sections if x is not single]
                section.poles.extend(single.poles)
            sections.append(section)
        section.zeros.extend([zero, zero.conjugate()])
    _place_real([x for x in zeros if x.imag.is_zero()], sections)
    sections.sort(key=lambda x: _size(x.poles[0]))
    # In order of speed, many resonances would amplify each other's rounding errors exponentially.
    peaks = doubles([p for p in poles if p.imag > abs(p.real)])
    if peaks.size <= _FEW_RESONANCES:
        return sections
    beside_peaks = abs(peaks.real) + 1e-3 * peaks.imag + 1j * peaks.imag
    return balanced(sections, beside_peaks[None])[0]


def _place_real(zeros: list[acb], sections: list[Section]) -> None:
    """All at once: one by one, the last would be left a pole many decades away, and cancel."""
    from scipy.optimize import linear_sum_assignment

    slots = [x for x in sections for _ in range(len(x.poles) - len(x.zeros))]
    own, other = np.array([*map(_size, zeros)]), np.array([_size(x.poles[0]) for x in slots])
    floor = 0.1 * min(filter(None, [*own, *other]), default=1)
    costs = np.log((own[:, None] + floor) / (other + floor)) ** 2
    for row, column in zip(*linear_sum_assignment(costs), strict=True):
        slots[column].zeros.append(zeros[row])


def _realised(section: Section) -> tuple[Matrices, float]:
    """The matrices of the section times a power of two that makes its gain about 1, and that."""
    zeros, poles = section
    rate = _power_of_two(max(map(_size, poles)) or max(map(_size, zeros), default=0) or 1)
    scale = rate ** len(poles) / math.prod(_power_of_two(max(rate, _size(x))) for x in zeros)
    is_biproper = len(zeros) == len(poles)
    rest = acb_poly.from_roots(zeros) - int(is_biproper) * acb_poly.from_roots(poles)
    first, last = poles[0].real, float(poles[-1].real)
    if len(poles) == 1:
        a, b, c = [[last]], [[rate]], [rest[0]]
    else:
        a = [[float(first), rate], [-float(poles[0].imag ** 2) / rate, last]]
        b, c = [[0], [rate]], [rest(acb(first)) / rate, rest[1]]
    output = np.array([[float(x.real) * scale / rate for x in c]])
    return (np.array(a), np.array(b), output, np.full((1, 1), is_biproper * scale)), scale


def _size(root: acb) -> float:
    return abs(complex(root))


def _power_of_two(size: float) -> float:
    return 2.0 ** round(math.log2(size))


def shift_register(taps: NDArray) -> Matrices:
    """The state space of a filter without feedback, whose states are the past inputs."""
    size = len(taps) - 1
    return np.eye(size, k=-1), np.eye(size, 1), taps[None, 1:], taps[None, :1]
