"""The CRONE identification of a rational model from its phase: Valério (2005), section 4.2."""

import itertools
import numbers
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fracsym.errors import InputError, LimitError
from fracsym.identify.phase_models import factored_model
from fracsym.identify.phase_roots import phase_roots
from fracsym.identify.records import checked_spectrum
from fracsym.identify.results import Score
from fracsym.numerics.arrays import positive_real
from fracsym.numerics.calls import guarded

MAX_ROOTS = 16
_EXACT = 1e-9
_WORTHWHILE = 0.95  # a later model must cut the error to this share


@dataclass(frozen=True, repr=False, eq=False)
class PhaseFit(Score):
    """What `fit_phase` returns. The errors are the largest, in degrees and in decibels."""

    @property
    def phase_error(self) -> float:
        return float(np.abs(np.angle(self.fitted / self.data.measured, deg=True)).max())

    @property
    def gain_error(self) -> float:
        return float(np.abs(20 * np.log10(np.abs(self.fitted / self.data.measured))).max())

    def _figures(self) -> list[tuple[str, Any]]:
        return [
            ("phase error", f"{self.phase_error:.3g}°"),
            ("gain error", f"{self.gain_error:.3g} dB"),
        ]


class _Candidate(NamedTuple):
    phase_error: float
    gain_error: float
    zeros: NDArray
    poles: NDArray
    lags: int  # how many more poles than zeros a discrete model was given

    @property
    def error(self) -> float:
        return float(np.hypot(self.phase_error, self.gain_error))

    def beats(self, other: "_Candidate", minimum_phase: bool) -> bool:
        """A model of minimum phase cannot choose its gain, so that only breaks a tie."""
        if minimum_phase and self.phase_error < _WORTHWHILE * other.phase_error - _EXACT:
            return True
        if minimum_phase and other.phase_error < _WORTHWHILE * self.phase_error - _EXACT:
            return False
        return self.error < _WORTHWHILE * other.error


@guarded
def fit_phase(
    omega: ArrayLike,
    response: ArrayLike,
    n: int | tuple[int, int],
    *,
    dt: float | None = None,
    minimum_phase: bool = False,
) -> PhaseFit:
    """A rational model with the phase of the complex `response` at `omega`, in rad/s.

    `n` is the most poles and zeros in all, or a pair (zeros, poles); fewer are used if more do not
    help. The phase fixes the corners. The gain then tells poles from zeros, unless
    `minimum_phase` asks for all to be stable. With `dt` the model is discrete: (m, 0) is a FIR
    filter and (0, m) has no zeros.

    >>> import numpy as np, fracsym as fs
    >>> omega = np.array([0.1, 0.5, 1, 2.5, 3])
    >>> response = 1 + 0.6 * np.exp(-1j * omega) - 0.16 * np.exp(-2j * omega)
    >>> fs.identify.fit_phase(omega, response, 2, dt=1).model
    (1 - 0.2/z)*(1 + 0.8/z), dt = 1
    """
    data, splits = checked_spectrum(omega, response), _splits(n)
    if not data.measured.all():
        raise InputError(f"response[{np.argmin(data.measured != 0)}] is zero, and has no phase")
    axis, values, half_turns = data.omega, data.measured, np.zeros(data.omega.size)
    if dt is not None:
        half_turns = data.omega * positive_real(dt, "dt") / 2
        if half_turns.max() > np.pi / 2 * (1 + 1e-12):
            raise InputError(f"omega goes past the Nyquist frequency, {np.pi / dt:.6g} rad/s")
        is_inside = half_turns < np.pi / 2 * (1 - 1e-12)  # at z = -1 every model is real
        half_turns, values = half_turns[is_inside], values[is_inside]
        axis = np.tan(half_turns)
    if (count := np.unique(axis).size) < max(sum(splits[-1]), 1):
        raise InputError(f"n = {n} needs a frequency for each pole and zero, but there are {count}")
    candidates = _candidates(axis, values, half_turns, splits, minimum_phase)
    best = next(candidates)
    while best.error > _EXACT and (candidate := next(candidates, None)):
        best = candidate if candidate.beats(best, minimum_phase) else best
    ratios = data.measured / data.predicted(
        factored_model(best.zeros, best.poles, 1, dt, best.lags)
    )
    size = np.exp(np.log(np.abs(ratios)).mean()) * np.copysign(1, np.cos(np.angle(ratios)).sum())
    model = factored_model(best.zeros, best.poles, size, dt, best.lags)
    return PhaseFit(model, data, data.predicted(model))


def _splits(n: Any) -> list[tuple[int, int]]:
    """The numbers of zeros and poles to try, by rising total."""
    counts = list(n) if isinstance(n, tuple | list) and len(n) == 2 else [n]
    if not all(isinstance(x, numbers.Integral) and int(x) >= 0 for x in counts):
        raise InputError(f"n must be a whole number from 0, or a pair (zeros, poles), not {n!r}")
    if sum(counts) > MAX_ROOTS:
        raise LimitError(f"a model from phase may have {MAX_ROOTS} poles and zeros at most")
    pairs = itertools.product(range(counts[0] + 1), range(counts[-1] + 1))
    return sorted((pair for pair in pairs if sum(pair) <= sum(counts)), key=sum)


def _candidates(
    axis: NDArray, values: NDArray, half_turns: NDArray, splits: list, minimum_phase: bool
) -> Iterator[_Candidate]:
    """A model for each split that has one.

    In w = (z - 1)/(z + 1) a digital model is a continuous one times (1 + w)^lags. So the general
    digital case is linear too, although section 4.2.12 holds that it is not.
    """
    found: dict[int, list[NDArray]] = {}
    sequences: dict[int, Iterator[NDArray]] = {}
    for zeros, poles in splits:
        lags = poles - zeros if half_turns.any() else 0
        logs = np.log(values) - lags * np.log(1 + 1j * axis)
        sequences.setdefault(lags, phase_roots(axis, logs.imag, MAX_ROOTS))
        while len(found.setdefault(lags, [])) <= zeros + poles:
            found[lags].append(next(sequences[lags]))
        roots = found[lags][zeros + poles]
        is_pole = _allocations(roots, (zeros, poles), minimum_phase)
        if half_turns.any():  # a pole at w = 1 would not be causal
            is_pole = is_pole[~is_pole[:, np.abs(roots + 1) < 1e-9].any(axis=1)]
        if len(is_pole):
            yield _nearest_in_gain(roots, is_pole, axis, logs, lags)


def _allocations(roots: NDArray, most: tuple[int, int], minimum_phase: bool) -> NDArray:
    """Each row marks the roots that become poles. Conjugates stay together."""
    kinds = np.arange(roots.size)
    kinds[roots.imag < 0] = kinds[roots.imag > 0]  # the two halves are in the same order
    distinct, kinds = np.unique(kinds, return_inverse=True)
    rows = (np.arange(2**distinct.size)[:, None] >> kinds & 1).astype(bool)
    is_allowed = ((~rows).sum(axis=1) <= most[0]) & (rows.sum(axis=1) <= most[1])
    if minimum_phase:
        is_allowed &= ((rows == (roots.real > 0)) | (roots.real == 0)).all(axis=1)
    return rows[is_allowed]


def _nearest_in_gain(
    roots: NDArray, is_pole: NDArray, axis: NDArray, logs: NDArray, lags: int
) -> _Candidate:
    factors = np.log(1j * axis - roots[:, None] + 1e-300)
    turn = np.exp(1j * (factors.imag.sum(axis=0) - logs.imag))
    phase_error = float(np.sqrt(np.mean(np.angle(turn * np.copysign(1, turn.real.sum())) ** 2)))
    gains = np.vstack([factors.real, logs.real])
    triangle: Any = np.linalg.qr((gains - gains.mean(axis=1, keepdims=True)).T, mode="r")
    signs = np.column_stack([1 - 2.0 * is_pole, -np.ones(len(is_pole))])
    errors = np.linalg.norm(signs @ triangle.T, axis=1) / np.sqrt(axis.size)
    # Where the gain cannot tell, the stable choice wins.
    errors += 1e-12 * (is_pole != (roots.real > 0)).sum(axis=1)
    chosen = is_pole[errors.argmin()]
    return _Candidate(phase_error, float(errors.min()), roots[~chosen], -roots[chosen], lags)
