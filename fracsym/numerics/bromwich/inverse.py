"""The inverse of one transform. Time is cut into epochs, each with a contour of its own."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from fracsym.errors import LimitError
from fracsym.numerics.bromwich.line import Line
from fracsym.numerics.bromwich.panels import TERMS, Panels, Spans, fit
from fracsym.numerics.bromwich.rays import Piece, Rays
from fracsym.numerics.bromwich.singularities import Opening, abscissa, opening_of
from fracsym.numerics.bromwich.table import SLACK, Table, ragged
from fracsym.numerics.bromwich.transform import ZERO, Transform

EARLIEST, LATEST = 1e-250, 1e250
_OCTAVES = np.arange(-100, 101, 4.0)
_SPAN_OCTAVES = 4
_SPARSE_DEPTH = 6  # past this many halvings, summing the contour for each time is cheaper
_BATCH = 256  # pieces in memory at once


class Epoch:
    """The contour for times in (start, end]; `margin` is its distance from any singularity."""

    def __init__(
        self,
        transform: Transform,
        opening: Opening,
        start: float,
        end: float,
        margin: float,
        accuracy: float,
    ) -> None:
        self.start, self.end = start, end
        height = max(opening.height, 2 * margin)
        sigma = abscissa(transform, height, margin)
        self.growth_rate = 0.0 if sigma == margin else sigma - margin / 2
        nearest = SLACK * start / 16 if transform.echoes else start
        self._line = Line(transform, sigma, height, start, end)
        self.rays = Rays(transform, self._line, opening.sector, nearest, end, accuracy)

    def sample(
        self, pieces: list[Piece], numbers: NDArray, offsets: NDArray
    ) -> tuple[NDArray, NDArray]:
        """Values and errors at a row of `offsets` into each of the numbered pieces."""
        chosen = [pieces[number] for number in numbers]
        values, errors = self._line(np.array([[piece.kink] for piece in chosen]) + offsets)
        alike: dict[tuple, list[int]] = {}  # equal pieces share their exponentials
        for row, piece in enumerate(chosen):
            alike.setdefault((piece.length, offsets[row, 0], offsets[row, -1]), []).append(row)
        for rows in alike.values():
            more, more_errors = self.rays([chosen[row] for row in rows], offsets[rows[0]])
            values[rows] += more
            errors[rows] += more_errors
        return values, errors

    def spans(self, pieces: list[Piece], floor: float, delay: float) -> Spans:
        """Spans that shrink geometrically towards each kink, or to the time `floor`."""
        kinks, lengths = np.array([(piece.kink, piece.length) for piece in pieces]).T
        tops, bottoms = np.minimum(lengths, self.end - kinks), self.start - kinks
        least = np.maximum(np.maximum(bottoms, floor - kinks), SLACK * (kinks + delay) / 2)
        counts = np.maximum(np.ceil(np.log2(tops / least) / _SPAN_OCTAVES - 1e-9), 1).astype(int)
        piece, level = ragged(np.zeros_like(counts), counts)
        high = np.ldexp(tops[piece], -_SPAN_OCTAVES * level)
        low = np.maximum(high / 2**_SPAN_OCTAVES, bottoms[piece])
        kink = kinks[piece]
        begin = np.where(level == counts[piece] - 1, np.maximum(kink, self.start), kink + low)
        following = np.append(kinks[1:], min(kinks[-1] + lengths[-1], self.end))
        return Spans(piece, kink, low, high, begin, np.where(level, kink + high, following[piece]))


class Inverse:
    """The inverse of `transform` after a `delay`, to about `tolerance` of its size so far."""

    def __init__(self, transform: Transform, delay: float, tolerance: float) -> None:
        self.transform, self.delay = transform, delay
        # Errors are in proportion to what is unbounded, such as an impulse that nobody sees.
        is_bounded = max(transform.order, transform.echo_order) <= 0
        self._accuracy = min(max(tolerance / 300 * is_bounded, 3e-15), 1e-6)
        self._epochs: dict[int, Epoch] = {}
        logs, noise = transform.along_ray(2**_OCTAVES, math.pi / 6)
        logs = np.where(noise < 0.1, logs.real, np.nan)
        self._slopes = np.nan_to_num(np.diff(logs) / np.diff(_OCTAVES) / -math.log(2))
        # Errors are in proportion to the response at the end of an epoch, which grows as t^slope.
        growth = max(math.log2(tolerance / 1e-12), 7)
        self._bits = int(min(max(growth / max(self._slopes.max(), 0.1), 2), 8))
        self._first, self._last = 128 / 2**self._bits, 128.0  # the ends of epoch 0
        if transform.echoes:  # no kink falls on these ends
            kinks = [float(lag) for lag in (*transform.feeds, *transform.echoes) if lag]
            self._first, self._last = min(kinks) / 256, math.exp(5) * float(max(transform.echoes))

    def __call__(self, times: NDArray) -> tuple[NDArray, NDArray]:
        """Values and errors at any times."""
        slack = SLACK * np.abs(times)
        local = times - self.delay - slack
        jumps, parts = {0.0: self.transform.feed_limits[ZERO].limit()}, []
        wanted = np.sort(local[local > 0])
        if not wanted.size:
            return np.where(local >= -2 * slack, jumps[0.0], 0.0), np.zeros(times.size)
        direct: list[tuple[NDArray, NDArray, NDArray]] = []

        def holds_times(spans: Spans) -> NDArray:
            below, upto = (np.searchsorted(wanted, x, "right") for x in (spans.begin, spans.end))
            return upto > below

        for epoch, pieces in self._batches(wanted[0], wanted[-1], jumps, wanted):
            sample = partial(epoch.sample, pieces)
            depth = _SPARSE_DEPTH if pieces[0].length > 2 * epoch.end else 64
            spans = epoch.spans(pieces, 0, self.delay)
            panels, unresolved = fit(spans, sample, self._accuracy, holds_times, depth)
            parts += panels
            for begin, end in zip(unresolved.begin, unresolved.end, strict=True):
                inside = np.flatnonzero((local > begin) & (local <= end))
                for chunk in np.array_split(inside, 1 + inside.size // (16 * TERMS)):
                    offsets = times[None, chunk] - self.delay - pieces[0].kink
                    direct.append((chunk, *sample(np.zeros(1, int), offsets)))
        if any(part.errors.size for part in parts):
            table = Table(parts, jumps, self.delay)
            values, errors = table.values(times, slack), table.errors_at(times, slack)
        else:
            values, errors = np.where(np.abs(local + slack) <= slack, jumps[0.0], 0), 0 * slack
        for chunk, direct_values, direct_errors in direct:
            values[chunk], errors[chunk] = direct_values[0], 3 * direct_errors[0]
        return values, errors

    def table(self, floor: float, until: float) -> Table:
        """All of the response up to the time `until`; it counts as constant for `floor` seconds."""
        floor = max(floor, SLACK * self.delay / 2, EARLIEST)
        last = max(until - self.delay, 2 * floor)
        jumps = {0.0: self.transform.feed_limits[ZERO].limit()}
        parts: list[Panels] = []
        for epoch, pieces in self._batches(floor, last, jumps):
            spans = epoch.spans(pieces, floor, self.delay)
            if not parts:
                spans.begin[spans.begin.argmin()] = 0
            sample = partial(epoch.sample, pieces)
            parts += fit(spans, sample, self._accuracy, lambda x: x.begin < last, 64)[0]
        return Table(parts, jumps, self.delay)

    def _batches(
        self, first: float, last: float, jumps: dict[float, float], wanted: NDArray | None = None
    ) -> Iterator[tuple[Epoch, list[Piece]]]:
        """The pieces between two local times, whose `jumps` are noted on the way."""
        if not EARLIEST <= first <= last <= LATEST:
            raise LimitError(f"times must be between {EARLIEST} and {LATEST} s after any delay")
        for number in range(self.epoch_at(first), self.epoch_at(last) + 1):
            start, end = self._end_of(number - 1), self._end_of(number)
            if wanted is not None and not np.diff(np.searchsorted(wanted, [start, end], "right")):
                continue
            epoch = self.epoch(number)
            pieces = epoch.rays.pieces(
                max(start, first * (1 - SLACK)), min(end, last * (1 + SLACK))
            )
            while batch := list(itertools.islice(pieces, _BATCH)):
                jumps.update((x.kink + x.length, x.jump) for x in batch if x.kink + x.length < end)
                yield epoch, batch

    def _end_of(self, number: int) -> float:
        if number >= 0:
            return math.ldexp(self._last, self._bits * number)
        return math.ldexp(self._first, self._bits * (number + 1))

    def epoch_at(self, local: float) -> int:
        number = math.floor(math.log2(local / self._last) / self._bits)
        if local <= self._last:
            number = min(math.floor(math.log2(local / self._first) / self._bits) - 1, 0)
        while local > self._end_of(number):
            number += 1
        return number

    def epoch(self, number: int) -> Epoch:
        if number not in self._epochs:
            transform, opening = (self.transform, self._opening) if number >= 0 else self._early
            start, end = self._end_of(number - 1), self._end_of(number)
            # Near the saddle point of |F(s) exp(s t)| there is least cancellation.
            slope = np.interp(2 - math.log2(end), _OCTAVES[1:] - 2, self._slopes)
            margin = min(max(slope, 1.5), 20) / end
            self._epochs[number] = Epoch(transform, opening, start, end, margin, self._accuracy)
        return self._epochs[number]

    @cached_property
    def _opening(self) -> Opening:
        return opening_of(self.transform)

    @cached_property
    def _early(self) -> tuple[Transform, Opening]:
        """What acts before the first echo."""
        if not self.transform.echoes:
            return self.transform, self._opening
        transform = Transform.undelayed(self.transform.feeds[ZERO])
        return transform, opening_of(transform)
