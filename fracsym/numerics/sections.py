"""Groups the poles and zeros of a real filter into sections, in an order that keeps it accurate.

Roots are balls in z, conjugate pairs complete, and a real root has no imaginary part at all.
"""

from typing import NamedTuple

import numpy as np
from flint import acb, acb_poly, arb
from numpy.typing import NDArray

from fracsym.errors import LimitError

_HORIZONS = 4.0 * 8.0 ** np.arange(11)  # samples


class Section(NamedTuple):
    """prod(z - zeros) / prod(z - poles), with one or two poles and as many zeros."""

    zeros: list[acb]
    poles: list[acb]


def doubles(roots: list[acb]) -> NDArray:
    return np.array([complex(root) for root in roots], complex)


def probe_points(poles: NDArray) -> NDArray:
    """Points in z, on one circle for each of a range of horizons.

    The largest gain on the circle of radius exp(1 / N) is about that of a run of N samples.
    """
    resonances = np.unique(np.angle(poles[poles.imag > 0]))
    resonances = resonances[:: 1 + resonances.size // 256]
    near_ends = np.geomspace(1e-10, 0.1, 28)
    angles = np.concatenate((np.linspace(0, np.pi, 48), near_ends, np.pi - near_ends, resonances))
    return abs(poles).max(initial=1) * np.exp(1 / _HORIZONS[:, None] + 1j * angles)


def log_gain(zeros: NDArray, poles: NDArray, points: NDArray) -> NDArray:
    total = np.zeros(points.shape)
    for roots, sign in ((zeros, 1), (poles, -1)):
        for root in roots:
            total += sign * np.log(abs(points - root) + 1e-30)
    return total


def paired(zeros: list[acb], poles: list[acb]) -> list[Section]:
    """Each pole with its nearest zero, those near the circle first. The origin fills the gaps."""
    count = max(len(zeros), len(poles))
    real_zeros, complex_zeros = _by_kind(zeros + [acb(0)] * (count - len(zeros)))
    real_poles, complex_poles = _by_kind(poles + [acb(0)] * (count - len(poles)))
    sections = []
    for pole in complex_poles:
        own = _take(complex_zeros, pole, 1) if complex_zeros else _take(real_zeros, pole, 2)
        sections.append(Section(own, [pole, pole.conjugate()]))
    sections += [
        Section(_take([zero], zero, 1), _take(real_poles, zero, 2)) for zero in complex_zeros
    ]
    return sections + [Section(_take(real_zeros, pole, 1), [pole]) for pole in real_poles]


def _by_kind(roots: list[acb]) -> tuple[list[acb], list[acb]]:
    """The real roots and those above the real axis, the nearest to the unit circle first."""
    roots = sorted(roots, key=lambda root: abs(float(abs(root) - 1)))
    return [r for r in roots if r.imag.is_zero()], [r for r in roots if r.imag > 0]


def _take(roots: list[acb], target: acb, count: int) -> list[acb]:
    """Remove the roots nearest to a target; a complex one brings its conjugate."""
    taken = []
    for _ in range(count):
        root = roots.pop(int(np.argmin(abs(doubles(roots) - complex(target)))))
        taken += [root] if root.imag.is_zero() else [root, root.conjugate()]
    return taken


def balanced(sections: list[Section], points: NDArray) -> tuple[list[Section], NDArray]:
    """The sections in an order where each leading part has the shape of the whole, and their gains.

    Rounding errors are then neither made where the signal is large nor amplified afterwards.
    """
    gains = np.array([log_gain(doubles(x.zeros), doubles(x.poles), points) for x in sections])
    shapes = (gains - gains.mean(axis=2, keepdims=True)).reshape(len(sections), -1)
    shapes -= shapes.mean(axis=0)
    overlaps = shapes @ shapes.T
    costs, order = overlaps.diagonal().copy(), []
    for _ in sections:
        order.append(int(np.argmin(costs)))
        costs += 2 * overlaps[order[-1]]
        costs[order[-1]] = np.inf
    return [sections[k] for k in order], gains[order]


def second_order_sections(zeros: list[acb], poles: list[acb], gain: arb, delay: int) -> NDArray:
    """Rows b0 b1 b2 1 a1 a2 for gain z^-delay prod(1 - zeros / z) / prod(1 - poles / z)."""
    sections = _of_second_order(paired(zeros, poles)) or [Section([], [])]
    sections, _ = balanced(sections, probe_points(doubles(poles)))
    rows = np.array([_row(section.zeros) + _row(section.poles) for section in sections])
    for row in rows:
        while delay and row[2] == 0:
            row[:3], delay = np.roll(row[:3], 1), delay - 1
    delays = [[0, 0, 1, 1, 0, 0]] * (delay // 2) + [[0, 1, 0, 1, 0, 0]] * (delay % 2)
    # The first section takes the gain, as in SciPy, unless that is far from the range of a double.
    is_moderate = gain.is_zero() or abs(abs(gain).log()) < 300
    rows[: 1 if is_moderate else None, :3] *= float(abs(gain).root(1 if is_moderate else len(rows)))
    rows[0, :3] *= -1 if gain < 0 else 1
    if not np.isfinite(rows).all() or not (gain.is_zero() or rows[:, :3].any(axis=1).all()):
        raise LimitError("the sections are outside the range of a double; call zpk with digits")
    return np.vstack([rows, *delays]) + 0.0


def _of_second_order(sections: list[Section]) -> list[Section]:
    """The slowest real pole goes with the fastest: two close ones would suffer from rounding."""
    single = sorted(
        (x for x in sections if len(x.poles) == 1), key=lambda x: float(x.poles[0].real)
    )
    joined = [x for x in sections if len(x.poles) == 2]
    half = len(single) // 2
    for low, high in zip(single[:half], single[len(single) - half :], strict=True):
        joined.append(Section(low.zeros + high.zeros, low.poles + high.poles))
    return joined + single[half : len(single) - half]


def _row(roots: list[acb]) -> list[float]:
    coefficients = acb_poly.from_roots(roots).coeffs()[::-1]
    return [float(c.real) for c in coefficients] + [0.0] * (2 - len(roots))
