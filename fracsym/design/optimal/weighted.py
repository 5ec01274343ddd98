"""The weighted closed loop of Valério (2005), eq. 5.82, for negative feedback.

[z1]   [ W3 S G1 W1    -W3 S G K W2 ] [w1]
[z2] = [-W4 K S G1 W1  -W4 K S W2   ] [w2]      S = (I + G K)^-1
"""

import math
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from fracsym.analysis.axis.curves import curves_of
from fracsym.analysis.axis.peaks import gain_peaks
from fracsym.analysis.frequency_grid import corner_decades
from fracsym.analysis.norms import h2_norm
from fracsym.analysis.stability import is_stable
from fracsym.design.optimal.loops import Sampled
from fracsym.design.optimal.search import Problem, Verdict
from fracsym.design.optimal.space import Space
from fracsym.design.optimal.values import (
    largest_square,
    matrix_of,
    product,
    squared_size,
    values_of,
)
from fracsym.errors import InputError
from fracsym.models.building import feedback, tf, without_parameters
from fracsym.models.state_space import StateSpace
from fracsym.models.transfer_matrix import size_text

_NAMES = "disturbance_weight", "noise_weight", "output_weight", "control_weight"
_WIDE = np.geomspace(1e-15, 1e15, 121)
_SLOWEST_DECAY = 0.02


class Paths(NamedTuple):
    """`source` is G1. It and the weights are matrices, of which one that is 1 by 1 is a scalar."""

    plant: Any
    source: sympy.ImmutableMatrix
    weights: list[sympy.ImmutableMatrix]

    @classmethod
    def of(cls, plant: Any, source: Any, weights: tuple) -> "Paths":
        plant = without_parameters(plant if isinstance(plant, StateSpace) else tf(plant))
        G = matrix_of(plant)
        G1, *W = (
            matrix_of(without_parameters(tf(x)))
            for x in (G if source is None else source, *weights)
        )
        if any(x.has(sympy.I) for x in (G, G1, *W)):
            raise InputError("the plant and the weights must have real coefficients and orders")
        if not any(G):
            raise InputError("the plant is zero, so no controller can act on it")
        if any(x.delay < 0 for row in curves_of(G) for x in row if not x.is_zero):
            raise InputError("the plant has a negative delay, so it is not causal")
        G1 = G1[0] * sympy.ImmutableMatrix.eye(G.rows) if G1.shape == (1, 1) else G1
        if G1.rows != G.rows:
            raise InputError(f"disturbance_model needs a row for each of the {G.rows} outputs")
        needs = zip(_NAMES, W, (0, 0, 1, 1), (G1.cols, G.rows, G.rows, G.cols), strict=True)
        for name, weight, side, size in needs:
            if weight.shape != (1, 1) and weight.shape[side] != size:
                shape, sides = size_text(weight.shape), ("rows", "columns")[side]
                raise InputError(f"{name} is {shape}, but must be a scalar or have {size} {sides}")
        if not (((any(W[0]) and any(G1)) or any(W[1])) and (any(W[2]) or any(W[3]))):
            raise InputError("with these weights the norm is zero for every controller")
        return cls(plant, G1, W)

    def sampled(self, omega: NDArray) -> list[NDArray]:
        """G, G1 W1, W2, W3 and W4."""
        G, G1, W1, *rest = (
            values_of(x, 1j * omega) for x in (self.plant, self.source, *self.weights)
        )
        with np.errstate(all="ignore"):
            return [G, product(G1, W1), *rest]

    def band(self) -> tuple[float, float]:
        """Around all corners, and where disturbance meets noise or output meets control."""
        models = self.plant, self.source, *self.weights
        curves = [x for model in models for row in curves_of(model) for x in row if not x.is_zero]
        found = [x for curve in curves for x in corner_decades(curve)]
        with np.errstate(all="ignore"):
            G, GW1, W2, W3, W4 = (squared_size(x)[0] for x in self.sampled(_WIDE))
            for ratio in (GW1 / W2, G * W3 / W4):
                found += list(np.log10(_WIDE[1:][np.diff(ratio > 1) & (ratio[1:] > 0)]))
        return 10 ** (min(found, default=0) - 1), 10 ** (max(found, default=0) + 1)

    def closed(self, controller: Any) -> Any:
        """The exact matrix, without the sign of either output, which no norm sees."""
        G, K = tf(self.plant), tf(controller)
        G1, W1, W2, W3, W4 = (tf(x[0] if len(x) == 1 else x) for x in (self.source, *self.weights))
        KS = feedback(K, G)
        if self.source == matrix_of(G):
            SG1, KSG1 = feedback(G, K), feedback(K * G)
        else:
            size = self.source.rows
            SG1, KSG1 = feedback(1 if size == 1 else sympy.eye(size), G * K) * G1, KS * G1
        blocks = [W3 * SG1 * W1, -W3 * feedback(G * K) * W2], [W4 * KSG1 * W1, W4 * KS * W2]
        rows = (sympy.Matrix.hstack(*map(matrix_of, row)) for row in blocks)
        return tf(sympy.Matrix.vstack(*rows))


def weighted(paths: list[NDArray], K: NDArray, loop: NDArray, S: NDArray) -> NDArray:
    """The values of `Paths.closed`, from those of `Paths.sampled`."""
    _, GW1, W2, W3, W4 = paths
    rows, SG = [], product(S, GW1)
    if W3.any():
        rows.append([product(W3, SG), product(-W3, product(loop, S), W2)])
    if W4.any():
        KS = product(K, S)
        rows.append([product(W4, product(K, SG)), product(W4, KS, W2)])
    return np.concatenate([np.concatenate(row[: 1 + W2.any()], axis=1) for row in rows])


class WeightedLoop(Problem):
    def __init__(self, paths: Paths, template: Any, is_h2: bool, bounds: Any, guess: Any) -> None:
        shape, needed = matrix_of(template).shape, matrix_of(paths.plant).shape[::-1]
        if shape != needed:
            sizes = f"{size_text(needed)}, not {size_text(shape)}"
            raise InputError(f"for this plant the template must be {sizes}")
        super().__init__(paths.plant, Space(template, bounds, guess), paths.band())
        self._paths, self._is_h2 = paths, is_h2
        # A gain that is still nearing its limit seems to grow a little.
        self._allowed_growth = np.full(2, -_SLOWEST_DECAY if is_h2 else _SLOWEST_DECAY)

    def sample_at(self, fineness: int, band: tuple[float, float] | None = None) -> None:
        super().sample_at(fineness, band)
        self._values = self._paths.sampled(self.loops.omega)

    def measure(self, sampled: Sampled) -> tuple[NDArray, dict[str, NDArray]]:
        K, loop, S = sampled[:3]
        omega, is_aliased = self.loops.omega, self.loops.is_aliased
        if len(S) == 1:  # where a delay's ripple is too fast to follow, its mean or its envelope
            gain = np.abs(loop[..., is_aliased]).clip(max=0.99)
            S[..., is_aliased] = 1 / (np.sqrt(1 - gain**2) if self._is_h2 else 1 - gain)
        closed = weighted(self._values, K, loop, S)
        sizes = squared_size(closed) * omega if self._is_h2 else largest_square(closed)
        growth = self.loops.growth(sizes)
        if self._is_h2:
            tails = (sizes[:, [0, -1]] / np.maximum(-growth, _SLOWEST_DECAY / 2)).sum(axis=1)
            squares = (np.trapezoid(sizes, np.log(omega)) + tails)[:, None] / np.pi
        else:
            squares = np.maximum.reduceat(sizes, np.arange(0, omega.size, self.fineness), axis=1)
        return np.log(squares + 1e-300) / 2, {"growth": growth - self._allowed_growth}

    def judge(self, controller: Any, values: NDArray) -> Verdict:
        closed, retry = self._paths.closed(controller), False
        costs, limits = self.measure(self.loops(values[None]))
        if self._is_h2:
            norm = float(h2_norm(closed))
        elif is_stable(closed):
            norm, frequency = gain_peaks(closed)[0]
            is_missed = norm > 1.0002 * math.exp(costs.max())
            if retry := is_missed and 0 < frequency < self.loops.ripple_end:
                self.extra += list(frequency * (1 + np.array([-4, -1, 0, 1, 4]) / 1000))
                self.sample_at(self.fineness)
        else:  # an order may have used the allowance
            growth = limits["growth"][0] + self._allowed_growth
            norm, retry = math.inf, 0 < growth.max() < 2 * _SLOWEST_DECAY
            self._allowed_growth[growth.argmax()] = -2e-4 if retry else _SLOWEST_DECAY
        return Verdict({"norm": norm}, "" if math.isfinite(norm) else self._why_infinite(), retry)

    def _why_infinite(self) -> str:
        need = "fall off faster than s^-0.5" if self._is_h2 else "be proper"
        return (
            f"the norm is infinite for the best stabilising controller found: every weighted path "
            f"must be stable and {need}. Make the template or the weights roll off, above all "
            "control_weight times the controller times noise_weight, and move any pole of a weight "
            "into the left half-plane"
        )
