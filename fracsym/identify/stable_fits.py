"""Keeps a search among stable models."""

import contextlib
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fracsym.analysis.stability import is_stable
from fracsym.errors import FracsymError
from fracsym.identify.descent import Box, Residuals
from fracsym.identify.search import Problem
from fracsym.identify.template import Template, evaluate
from fracsym.models.fractions import fraction

_REACH = 28  # the contour passes the band by a factor of exp(28) on either side
_TILT = 1e-4  # radians into the left half-plane, a margin that outlasts rounding


def is_proved_stable(problem: Problem, x: NDArray) -> bool:
    with contextlib.suppress(FracsymError):
        return is_stable(problem.unknowns.model(x))
    return False


def constrained(problem: Problem) -> Problem:
    """The problem with no value wherever a quick count of poles finds one on the right."""
    low, high = problem.outline.log_omega[[0, -1]]
    inner = np.arange(low - 2, high + 2, 0.05)
    radii = np.exp(np.union1d(inner, np.arange(low - _REACH, high + _REACH, 0.7)))
    arc = np.exp(1j * np.linspace(0, np.pi / 2, 24))
    axis = 1j * radii * (1 if problem.unknowns.template.has_delay else np.exp(1j * _TILT))
    contour = np.concatenate([radii[0] * arc, axis, radii[-1] * arc[::-1]])

    def guarded(residuals: Residuals) -> Residuals:
        return _Guarded(residuals, problem.unknowns.template, contour)

    routes = [[guarded(stage) for stage in route] for route in problem.routes]
    parts = {"rough": guarded(problem.rough), "residuals": guarded(problem.residuals)}
    return _Constrained(**vars(replace(problem, routes=routes, **parts)))  # type: ignore[arg-type]


@dataclass(frozen=True)
class _Guarded:
    residuals: Residuals
    template: Template
    contour: NDArray

    def __call__(self, x: NDArray) -> NDArray:
        expression, symbols = self.template.expr, self.template.symbols
        lower = evaluate(fraction(expression)[1], symbols, self.contour, x)[:, 0]
        turn = np.angle(lower[:, 1:] / lower[:, :-1]).sum(axis=1)
        ends = np.abs(self.contour[[0, 0, -1, -1]]) * [1, 100, 1, 0.01] + 0j
        sizes = np.abs(evaluate(expression, symbols, ends, x)[:, 0])
        is_bounded = (sizes[:, ::2] <= 1.02 * sizes[:, 1::2]).all(axis=1)
        table = self.residuals(x)
        table[~(is_bounded & (np.abs(turn) < 1))] = np.nan
        return table


class _Constrained(Problem):
    def polished(self, starts: NDArray, box: Box | None = None) -> tuple[NDArray, NDArray]:
        """A descent stops where it meets the boundary. Holding one parameter lets it go along."""
        low, high, unit = box or self.box
        x, costs = super().polished(starts, box)
        is_held = np.eye(x.shape[1], dtype=bool)
        for _ in range(6):
            held = Box(np.where(is_held, x, low), np.where(is_held, x, high), unit)
            ends, found = super().polished(np.repeat(x, x.shape[1], axis=0), held)
            if not found.min() < (1 - 1e-4) * costs[0]:
                break
            x, costs = super().polished(ends[[found.argmin()]], box)
        return x, costs
