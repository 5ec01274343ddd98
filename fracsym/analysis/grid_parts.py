"""Fills a grid with the answers of a costly test, from few calls to it."""

import itertools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from fracsym.analysis.decomposition import Decomposition

Test = Callable[[int, int], bool]  # of a row and a column
_COARSE_BLOCKS = 10
_ON_CURVE = 1e-9  # of a cell


def by_parts(test: Test, x: NDArray, y: NDArray, boundaries: Decomposition) -> NDArray | None:
    """Tests each part into which boundaries cut the grid. None if a part proves not to be one."""
    from scipy import ndimage

    # Grid points have even indices here, and the links between them lie in between.
    is_open = np.ones((2 * len(y) - 1, 2 * len(x) - 1), bool)
    is_open[1::2, 1::2] = False
    for curve in boundaries.curves:
        _cut_links(is_open, curve, x, y)
        _cut_links(is_open.T, curve[:, ::-1], y, x)
    answers = np.zeros((len(y), len(x)), bool)
    _along(test, np.argwhere(~is_open[::2, ::2]), answers)
    for line in boundaries.lines:
        sides = _sides(line, x, y)
        is_open[::2, 1::2] &= sides[:, 1:] == sides[:, :-1]
        is_open[1::2, ::2] &= sides[1:] == sides[:-1]
        is_open[::2, ::2] &= sides != 0
        _along(test, np.argwhere(sides == 0), answers)
    labels = ndimage.label(is_open)[0][::2, ::2]
    is_edge = ndimage.maximum_filter(labels, 3) != ndimage.minimum_filter(labels, 3)
    depth = ndimage.distance_transform_edt(np.pad(~is_edge, 1))[1:-1, 1:-1]
    for label, members in ndimage.value_indices(labels, ignore_value=0).items():
        found = {test(*point) for point in _witnesses(np.transpose(members), depth[members])}
        if len(found) > 1:
            return None
        answers[labels == label] = found.pop()
    return answers


def _sides(line: tuple[float, float, float], x: NDArray, y: NDArray) -> NDArray:
    values = line[0] + line[1] * x + line[2] * y[:, None]
    cell = abs(line[1]) * (x[1] - x[0]) + abs(line[2]) * (y[1] - y[0])
    return np.where(abs(values) < 1e-9 * cell, 0, np.sign(values))


def _cut_links(is_open: NDArray, curve: NDArray, x: NDArray, y: NDArray) -> None:
    """Closes the links along the rows wherever the curve crosses them, and any point on it.

    At such a point, rounding would cut the row on one side and the column on the other.
    """
    rows = np.searchsorted(y, curve[:, 1])
    for k in np.flatnonzero(np.diff(rows)):
        (x0, y0), (x1, y1) = curve[k : k + 2]
        for row in range(*sorted(rows[k : k + 2])):
            crossing = x0 + (x1 - x0) * (y[row] - y0) / (y1 - y0)
            is_open[2 * row, ::2] &= abs(x - crossing) > _ON_CURVE * (x[1] - x[0])
            column = np.searchsorted(x, crossing)
            if 0 < column < len(x):
                is_open[2 * row, 2 * column - 1] = False


def _witnesses(points: NDArray, depth: NDArray) -> list[NDArray]:
    """The point deepest inside a part, and the farthest ones that are clear of its edge."""
    deepest, clear = points[np.argmax(depth)], points[depth >= 1]
    if len(clear) < 2:
        return [deepest]
    far = clear[np.argmax(((clear - deepest) ** 2).sum(axis=1))]
    return [deepest, far, clear[np.argmax(((clear - far) ** 2).sum(axis=1))]]


def _along(test: Test, points: NDArray, answers: NDArray) -> None:
    """Points that lie on a boundary belong to no part."""
    if len(points):
        found = by_halving(lambda _, k: test(*points[k]), (1, len(points)))
        answers[tuple(points.T)] = found[0]


def by_halving(test: Test, shape: tuple[int, int]) -> NDArray:
    """Tests a coarse grid, and halves each block on whose rim the answers differ."""
    answers, known = np.zeros(shape, bool), np.full(shape, -1)
    edges = (np.unique(np.linspace(0, n - 1, _COARSE_BLOCKS + 1).astype(int)) for n in shape)
    blocks = list(itertools.product(*(list(itertools.pairwise(e)) or [(0, 0)] for e in edges)))
    while True:
        for rows, columns in blocks:
            for corner in itertools.product(rows, columns):
                known[corner] = test(*corner) if known[corner] < 0 else known[corner]
        finer: list[tuple] = []
        for rows, columns in blocks:
            area = np.s_[rows[0] : rows[1] + 1, columns[0] : columns[1] + 1]
            is_mixed = (known[area] == 0).any() and (known[area] == 1).any()
            halves = [_halves(x) if is_mixed else [x] for x in (rows, columns)]
            finer += itertools.product(*halves)
            answers[area] = known[area].max()
        if len(finer) == len(blocks):
            return np.where(known < 0, answers, known == 1)
        blocks = finer


def _halves(span: tuple[int, int]) -> list[tuple[int, int]]:
    low, high = span
    return [(low, (low + high) // 2), ((low + high) // 2, high)] if high - low > 1 else [span]
