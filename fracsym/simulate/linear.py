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
from fracsym.numerics.precision import working_precision

REGISTER = 256  # lags that states may hold; later ones are summed by FFT
_MOST_EXCESS = 8  # of zeros over poles, up to which a cascade takes them
_MOST_POLES = 512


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


def realised(model: DiscreteTransferFunction, centre: int) -> Matrices:
    """A - centre I, B, C and D of a proper ratio of polynomials."""
    zeros, poles, gain = model.zpk(60)
    if len(poles) > _MOST_POLES:
        raise LimitError(f"the model has {len(poles)} poles; the limit is {_MOST_POLES}")
    with working_precision(200), np.errstate(all="ignore"):
        roots = ([acb(x) - centre for x in side] for side in (zeros, poles))
        matrices = cascade(next(roots), next(roots), acb(gain).real, 0)
    if not all(np.isfinite(x).all() for x in matrices):
        raise LimitError("the model is outside the range of a double")
    return matrices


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
        A, B, C, D = realised(prompt, 1)
        return Linear(A, B[:, 0], C, D[0], form.delay)
    impulse = np.eye(1, samples if below else min(above + 1, samples))
    taps = Filter(prompt).process(impulse[0])
    return replace(with_head(taps[None]), delay=form.delay)
