"""A quick response of a template to a record's input, with its derivatives.

This is convolution quadrature on the Radau IIA method. The model enters only through its values at
fixed points of the right half-plane, so any template will do, and so will its derivatives.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from fracsym.identify.records import Record
from fracsym.identify.template import Template

_DECAY = 17.0  # over the FFT's period of two records, so exp(-17) of the response wraps round
_FAR = 1e12  # over the step: where the model is its feedthrough
_ZOOM = 16
_MOST_VALUES = 1 << 17  # at a time, to stay in the cache


class Simulation:
    """Weighted errors at the samples `kept`. Parameters end with the input and output offsets.

    The grid has `steps` steps. Samples that crowd into the first few get a finer one of their own.
    """

    def __init__(
        self,
        template: Template,
        record: Record,
        weights: NDArray,
        kept: NDArray,
        steps: int,
        stages: int,
    ) -> None:
        self._template, self._size = template, len(template.symbols)
        self._measured, self._weights = record.measured[kept], weights[kept]
        elapsed = record.time - record.time[0]
        self._grids: list[_Grid] = []
        times = elapsed[kept]
        while times.size:
            places = times * (steps / times[-1])
            early = int(np.searchsorted(places, min(_ZOOM, steps / 2)))
            if (
                np.allclose(places[:early], places[:early].round(), rtol=0, atol=1e-6)
                or len(self._grids) > 10
            ):
                early = 0
            self._grids.insert(0, _Grid(elapsed, record, times[early:], steps, stages))
            times, steps = times[:early], min(steps, 64 * stages)

    def __call__(self, x: NDArray) -> NDArray:
        table = np.empty((len(x), self._size + 3, self._measured.size))
        rows = max(_MOST_VALUES // (self._grids[-1].points.size * (self._size + 1)), 1)
        for start in range(0, len(x), rows):
            part = x[start : start + rows]
            pieces = [
                grid.outputs(self._template(grid.points, part), part[:, -2]) for grid in self._grids
            ]
            table[start : start + rows, :-1] = np.concatenate(pieces, axis=2)
        table[:, -1] = 1
        table[:, 0] += x[:, -1:] - self._measured
        table *= self._weights
        return table


class _Grid:
    def __init__(
        self, elapsed: NDArray, record: Record, times: NDArray, steps: int, stages: int
    ) -> None:
        from scipy.fft import next_fast_len

        step, self._length = times[-1] / steps, 2 * next_fast_len(steps + 1, real=True)
        nodes, matrix = _radau(stages)
        decay = _DECAY + self._length * step * _growth_rate(elapsed, record.measured)
        delays = np.exp(-(decay + 2j * np.pi * np.arange(self._length // 2 + 1)) / self._length)
        symbol = np.linalg.inv(matrix + (delays / (1 - delays))[:, None, None] * matrix[-1])
        rates, modes = np.linalg.eig(symbol)
        self.points = np.append(rates.T.ravel(), _FAR) / step
        self._growth = np.exp(decay / self._length * np.arange(steps))
        means, slopes = _projected(elapsed, record, step, steps)
        drives = np.stack([means + np.outer(nodes - 0.5, slopes), np.ones((stages, steps))])
        spectra = np.fft.rfft(drives / self._growth, self._length).T
        self._drive, self._constant = (modes[:, -1, :, None] * np.linalg.solve(modes, spectra)).T
        places = times / step
        self._before = np.clip(places - 1e-6, 0, steps - 1).astype(int)
        self._share = places - self._before
        self._is_aligned = np.allclose(places, places.round(), rtol=0, atol=1e-6)
        # What passes straight through follows the input itself, and not its image on the grid.
        images = self._sampled(drives[:, -1])
        self._missed = np.interp(times, elapsed, record.input) - images[0], 1 - images[1]

    def _sampled(self, ends: NDArray) -> NDArray:
        """From values at the ends of the steps to values at the times."""
        upper = ends.take(self._before, axis=-1) * self._share
        if self._is_aligned:
            return upper
        return upper + ends.take(self._before - 1, axis=-1) * (
            (1 - self._share) * (self._before > 0)
        )

    def outputs(self, values: NDArray, offsets: NDArray) -> NDArray:
        """The response to the input less `offsets`; its derivatives; the one by the offset."""
        from scipy.fft import irfft

        gains = values[..., :-1].reshape(*values.shape[:2], *self._drive.shape)
        drives = self._drive - offsets[:, None, None] * self._constant
        spectra = np.empty((len(values), values.shape[1] + 1, drives.shape[-1]), complex)
        np.einsum("bpkn,bkn->bpn", gains, drives, out=spectra[:, :-1])
        np.einsum("bkn,kn->bn", gains[:, 0], -self._constant, out=spectra[:, -1])
        outputs = self._sampled(
            irfft(spectra, self._length)[..., : self._growth.size] * self._growth
        )
        is_proper = np.abs(values[:, 0, -1]) <= 100 * np.abs(gains[:, 0, :, -1]).max(axis=1)
        through = np.where(is_proper[:, None], np.nan_to_num(values[..., -1].real), 0)
        missed = self._missed[0] - offsets[:, None] * self._missed[1]
        outputs[:, :-1] += through[..., None] * missed[:, None]
        outputs[:, -1] -= through[:, :1] * self._missed[1]
        return outputs


def _growth_rate(elapsed: NDArray, y: NDArray) -> float:
    """Of a record that grows throughout. Its poles have to stay left of the points."""
    quarters = np.split(y, np.searchsorted(elapsed, elapsed[-1] * np.array([0.25, 0.5, 0.75])))
    spans = np.array([np.ptp(x) if x.size else 0 for x in quarters[1:]])
    if not spans.all():
        return 0.0
    return float(np.clip(4 * np.diff(np.log(spans)).min(), 0, 20) / elapsed[-1])


@cache
def _radau(stages: int) -> tuple[NDArray, NDArray]:
    """The nodes and the matrix of collocation, for two or three stages."""
    nodes = np.array([1 / 3, 1] if stages == 2 else [0.4 - 0.06**0.5, 0.4 + 0.06**0.5, 1])
    powers = np.vander(nodes, increasing=True)
    return nodes, nodes[:, None] * powers / np.arange(1, stages + 1) @ np.linalg.inv(powers)


def _projected(
    elapsed: NDArray, record: Record, step: float, steps: int
) -> tuple[NDArray, NDArray]:
    """The mean and the rise of the straight line nearest to the input, in each step."""
    places = elapsed / step
    knots = np.union1d(places[places < steps], np.arange(steps + 1))
    widths, middles = np.diff(knots), (knots[1:] + knots[:-1]) / 2
    if record.hold == "zoh":
        levels, rises = record.input[np.searchsorted(places, middles, "right") - 1], 0 * widths
    else:
        levels = np.interp(middles, places, record.input)
        rises = np.diff(np.interp(knots, places, record.input))
    owners = knots[:-1].astype(int)
    moments = widths * (12 * levels * (middles - owners - 0.5) + rises * widths)
    return np.bincount(owners, widths * levels), np.bincount(owners, moments)
