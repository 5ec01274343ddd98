"""Functions of s in floating point. Their logarithms are evaluated, so nothing overflows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

EPSILON = float(np.finfo(float).eps)


class Term(NamedTuple):
    """exp(log_gain) s^order exp(-delay s) exp(exponent), times the `powers` of other functions."""

    log_gain: complex = 0j
    order: complex = 0.0
    powers: tuple[tuple["Node", float], ...] = ()
    exponent: "Sum | None" = None
    delay: float = 0.0


@dataclass(frozen=True, eq=False)
class Sum:
    terms: tuple[Term, ...]

    @cached_property
    def is_zero_free(self) -> bool:
        """Whether the form alone shows that it has no zero off the negative axis."""
        if len(self.terms) == 1:
            return True
        if any(x.powers or x.exponent or x.delay or x.order.imag for x in self.terms):
            return False
        orders = [x.order.real for x in self.terms]
        return not any(x.log_gain.imag for x in self.terms) and max(orders) - min(orders) <= 1


@dataclass(frozen=True, eq=False)
class Logarithm:
    argument: Sum
    is_zero_free = False


Node = Sum | Logarithm


def descendants(node: Node, is_rooted: bool = False) -> Iterator[tuple[Node, float]]:
    """Every function inside, with the power to which it is raised.

    A logarithm counts as a root, and so does each factor of a product under a root.
    """
    inner: list[tuple[Node, float]] = []
    if isinstance(node, Logarithm):
        inner.append((node.argument, 0.5))
    else:
        for term in node.terms:
            inner += [*term.powers, *([(term.exponent, 1.0)] if term.exponent else [])]
    for child, count in inner:
        if is_rooted and isinstance(node, Sum) and len(node.terms) == 1:
            yield child, 0.5
            yield from descendants(child, True)
        else:
            yield child, count
            yield from descendants(child, count % 1 != 0)


def singular_parts(node: Node) -> list[Node]:
    """The functions at whose zeros `node` may have a pole or a branch point."""
    found = (child for child, count in descendants(node) if count < 0 or count % 1)
    return list(dict.fromkeys(found))


def with_descendants(nodes: list[Node]) -> list[Node]:
    """Those of the functions, and of all inside them, that may have zeros."""
    inner = (child for node in nodes for child, _ in descendants(node))
    return [node for node in dict.fromkeys((*nodes, *inner)) if not node.is_zero_free]


class _Value(NamedTuple):
    log: NDArray
    noise: NDArray  # of the logarithm, in units of EPSILON
    largest: NDArray | None = None  # which term is the largest at each point
    relative: NDArray | None = None  # the logarithms of the terms over the largest
    rest: NDArray | None = None  # the logarithm of the sum over its largest term


class Evaluation:
    """Functions at `points`.

    With `follow`, logarithms are principal at the start of the last axis, and continuous along it.
    """

    def __init__(self, points: NDArray, follow: bool = False) -> None:
        self._points, self._follow = points, follow
        self._log = np.log(np.abs(points)) + 1j * np.angle(points)
        self._log_noise = np.abs(self._log.real) + 2
        self._known: dict[Node, _Value] = {}

    def log(self, node: Node) -> NDArray:
        return self._of(node).log

    def value(self, node: Node) -> NDArray:
        return np.exp(self._of(node).log)

    def noise(self, node: Node) -> NDArray:
        """A bound on the relative rounding error of the value."""
        return EPSILON * self._of(node).noise

    def roughness(self, node: Node, axis: int = -1) -> NDArray:
        """How far the logarithm moves between neighbours, beyond what its largest term does."""
        steps = _steps(self._of(node), axis)
        return np.hypot(steps.real, (steps.imag + np.pi) % (2 * np.pi) - np.pi)

    def _of(self, node: Node) -> _Value:
        if node not in self._known:
            value = self._logarithm(node) if isinstance(node, Logarithm) else self._sum(node)
            if self._follow and not node.is_zero_free:
                turns = np.round(_steps(value, -1).imag / (2 * np.pi))
                value.log.imag[..., 1:] -= 2 * np.pi * np.cumsum(turns, axis=-1)
            if self._follow:
                value.log.imag -= 2 * np.pi * np.round(value.log.imag[..., :1] / (2 * np.pi))
            self._known[node] = value
        return self._known[node]

    def _logarithm(self, node: Logarithm) -> _Value:
        inner = self._of(node.argument)
        value = inner.log + 1e-300
        return _Value(np.log(value), inner.noise / np.abs(value) + 2)

    def _sum(self, node: Sum) -> _Value:
        parts = [self._term(term) for term in node.terms]
        if len(parts) == 1:
            return _Value(*parts[0])
        logs, noises = np.array([p[0] for p in parts]), np.array([p[1] for p in parts])
        largest = logs.real.argmax(axis=0)
        lead = np.take_along_axis(logs, largest[None], 0)[0]
        relative = logs - lead
        total = np.exp(relative).sum(axis=0)
        size = np.abs(total) + 1e-300
        rest = np.log(size) + 1j * np.angle(total)
        noise = (np.exp(relative.real) * noises).sum(axis=0) / size + 1
        return _Value(lead + rest, noise, largest, relative, rest)

    def _term(self, term: Term) -> tuple[NDArray, NDArray]:
        log = term.log_gain + term.order * self._log
        noise = abs(term.order) * self._log_noise + (abs(term.log_gain) / 2 + 1)
        if term.delay:
            log -= term.delay * self._points
            noise += 2 * term.delay * np.abs(self._points)
        for node, count in term.powers:
            log += count * self._of(node).log
            noise += abs(count) * self._of(node).noise
        if term.exponent:
            exponent = self.value(term.exponent)
            log += exponent
            noise += np.abs(exponent) * self._of(term.exponent).noise
        return log, noise


def _steps(value: _Value, axis: int) -> NDArray:
    if value.largest is None or value.relative is None or value.rest is None:
        return np.diff(value.log, axis=axis)
    tail = (slice(None),) * (-1 - axis)
    here: Any = (..., slice(-1), *tail)
    following: Any = (..., slice(1, None), *tail)
    fallen = np.take_along_axis(value.relative[following], value.largest[here][None], 0)[0]
    return value.rest[following] - value.rest[here] - fallen
