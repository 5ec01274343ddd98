"""Discrete linear systems in doubles, as the loops run them."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from flint import acb
from numpy.typing import NDArray

from fracsym.calculus.symbols import z
from fracsym.compiler.filter import Filter
from fracsym.errors import InputError, LimitError
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.discrete_forms import has_real_coefficients, require_causal, require_numbers
from fracsym.numerics.cascade import Matrices, cascade
from fracsym.numerics.delta_form import Stage, chains, in_doubles
from fracsym.numerics.precision import working_precision
from fracsym.numerics.rounding_error import chain_error

REGISTER = 256  # lags that states may hold; later ones are summed by FFT
_MOST_EXCESS = 8  # of zeros over poles, up to which a cascade takes them
_MOST_POLES = 512
_JUDGED = 10**5  # samples, over which two orders of the sections are compared


@dataclass(frozen=True, eq=False)
class Linear:
    """x += change x + entry u and y = exits x + direct u, for an input `delay` samples old.

    `change` is A - I, which keeps the distance of a slow pole from z = 1. There is a row of `exits`
    for each reading of the same states. `older` holds any further taps, from the lag REGISTER on.
    """

    change: NDArray
    entry: NDArray
    exits: NDArray
    direct: NDArray
    delay: int = 0
    older: NDArray | None = None
    error: float = 0.0

    @cached_property
    def growth(self) -> float:
        """The largest factor by which a mode grows in a sample; at least 1."""
        return float(abs(1 + np.linalg.eigvals(self.change)).max(initial=1))


def with_head(taps: NDArray, tail: Linear | None = None) -> Linear:
    """The system whose response is each row of `taps`, and then that of the tail from lag 1 on."""
    older = taps[:, REGISTER:] if taps.shape[1] > REGISTER else None
    taps = taps[:, :REGISTER]
    cells = taps.shape[1] - 1
    size = cells + (len(tail.entry) if tail else 0)
    change, exits = np.zeros((size, size)), taps[:, 1:]
    change[:cells, :cells] = np.eye(cells, k=-1) - np.eye(cells)
    if tail:
        change[cells:, cells - 1], change[cells:, cells:] = tail.entry, tail.change
        exits = np.hstack([exits, tail.exits])
    return Linear(change, np.eye(size, 1)[:, 0], exits, taps[:, 0], older=older)


def _checked_zpk(model: DiscreteTransferFunction) -> tuple:
    zeros, poles, gain = model.zpk(60)
    if len(poles) > _MOST_POLES:
        raise LimitError(f"the model has {len(poles)} poles; the limit is {_MOST_POLES}")
    return zeros, poles, gain


def _check_finite(matrices: Matrices) -> None:
    if not all(np.isfinite(x).all() for x in matrices):
        raise LimitError("the model is outside the range of a double")


def realised(model: DiscreteTransferFunction) -> Matrices:
    """A, B, C and D of a proper ratio of polynomials, whose z stands for s."""
    zeros, poles, gain = _checked_zpk(model)
    with working_precision(200), np.errstate(all="ignore"):
        matrices = cascade([*map(acb, zeros)], [*map(acb, poles)], acb(gain).real, 0)
    _check_finite(matrices)
    return matrices


@np.errstate(all="ignore")
def _chained(model: DiscreteTransferFunction) -> Linear:
    """The sections of exported C. Their order matters: by frequency, those of a ring of poles, as
    a Smith predictor has, would amplify each other's rounding past the signal."""
    zeros, poles, gain = _checked_zpk(model)
    with working_precision(200):
        choices = chains([acb(x) for x in zeros if x], [acb(x) for x in poles if x])
        stages = [Stage(0, np.empty(0), 1.0, [*map(in_doubles, links)]) for links in choices]
    links = min(stages, key=lambda stage: chain_error([stage], _JUDGED)).links
    size = sum(len(link.rates) for link in links)
    change, entry, signal, k = np.zeros((size, size)), np.zeros(size), np.zeros(size), 0
    for link in links:
        own = slice(k, k + len(link.rates))
        change[k], entry[k] = signal, 1
        change[own, own] = np.diag(np.add(link.rates, np.subtract(link.centres, 1)))
        if len(link.rates) == 2:
            change[k, k + 1], change[k + 1, k] = link.coupling, 1
        signal[own], k = link.weights, own.stop
    matrices = change, entry, float(gain) * signal[None], np.array([float(gain)])
    _check_finite(matrices)
    return Linear(*matrices)


def check_real(model: DiscreteTransferFunction) -> None:
    if not has_real_coefficients(require_numbers(model.args[0])):
        raise InputError("a loop needs models with real coefficients")


@lru_cache(maxsize=32)
def of_discrete(model: DiscreteTransferFunction, samples: int) -> Linear:
    """Good for a run of that many samples."""
    check_real(model)
    require_causal(form := require_numbers(model.args[0]))
    prompt = model * z**form.delay
    above, below = (sum(x.degree * n for x, n in form.side(sign).items()) for sign in (1, -1))
    if below and above - below <= _MOST_EXCESS:
        return replace(_chained(prompt), delay=form.delay)
    impulse = np.eye(1, samples if below else min(above + 1, samples))
    taps = Filter(prompt).process(impulse[0])
    return replace(with_head(taps[None]), delay=form.delay)
