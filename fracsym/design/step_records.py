"""The gain, apparent delay and time constant of a measured step response."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracsym.errors import InputError
from fracsym.identify.records import vector

MAX_OVERSHOOT = 0.1
ONE_LAG = 1 - 1 / np.e  # how far a first-order lag gets in its time constant
_FEWEST, _MOST_FITTED = 10, 2000
_EXACT = 3e-5  # an rms error that no further parameter need lower
_PRICE = 4.5  # the fall in chi-squared that pays for a further parameter
_UNSETTLED = "the record ends before the output has settled"


def read_record(columns: list[Any]) -> tuple[float, float, float]:
    """(K, L, T) from (t, y) after a unit step at the first time, or from (t, u, y)."""
    t = vector(columns[0], "t")
    y = vector(columns[-1], "y", t.size)
    if (np.diff(t) <= 0).any():
        raise InputError("the times of a record must rise")
    first, size = _step_in(columns[1], t.size) if len(columns) == 3 else (0, 1.0)
    start = int(np.searchsorted(t, 0)) if len(columns) == 2 and t[0] < 0 else first
    if t.size - start < _FEWEST:
        raise InputError(f"a record needs {_FEWEST} samples or more after the step")
    rest = y[: max(start, 1)].mean()
    if not (change := y[-max(t.size // 10, 2) :].mean() - rest):
        raise InputError("the output ends where it began, so the record shows no gain")
    origin = 0.0 if start != first else t[start]
    span = t[-1] - origin
    gain, delay, lag = _tangent((t - origin) / span, (y - rest) / change)
    return gain * change / size, max(delay, 0.0) * span, lag * span


def _step_in(u: Any, count: int) -> tuple[int, float]:
    """Where the input steps, and by how much. A constant one stepped from 0 at the start."""
    u = vector(np.full(count, u) if np.isscalar(u) else u, "u", count)
    if not np.ptp(u) and u[0]:
        return 0, float(u[0])
    place = int((np.abs(u - u[0]) > np.ptp(u) / 2).argmax())
    if not place or np.ptp(u[:place]) + np.ptp(u[place:]) > 0.25 * np.ptp(u):
        raise InputError("the input must be one step; for other inputs use identify.fit_time")
    return place, float(u[place:].mean() - u[:place].mean())


def _tangent(t: NDArray, y: NDArray) -> tuple[float, float, float]:
    """Noise would hide the steepest slope, so that of a fitted curve is used if one fits."""
    tail = slice(-max(t.size // 5, 4), None)
    drift = np.polyfit(t[tail] - 1, y[tail], 2)
    noise = max(_roughness(y), np.std(y[tail] - np.polyval(drift, t[tail] - 1)))
    if noise > 0.3:
        raise InputError("the record shows no step response above its noise")
    if np.count_nonzero((t > 0) & (y > 0.05) & (y < 0.8)) < 2:
        raise InputError("the output rises between two samples; record it at a higher rate")
    shape, gain, misfit = _fitted(t, y)
    if misfit <= 1.3 * noise + _EXACT:
        if _chain(np.ones(1), *shape)[0] < 0.9:
            raise InputError(_UNSETTLED)
        t = shape[0] + np.append(0, np.geomspace(1e-7, 1, 20_000))
        return gain, *_steepest(t, _chain(t, *shape), 1)
    if abs(np.polyval(drift, 0) - np.polyval(drift, t[tail][0] - 1)) > 0.02 + noise:
        raise InputError(_UNSETTLED)
    width = _width(t, y, noise)
    if _smoothed(y, width).max() > 1 + MAX_OVERSHOOT + 2 * noise:
        raise InputError(f"the response overshoots by over {MAX_OVERSHOOT:.0%}: it is not S-shaped")
    t, y = _smoothed(t, width), _smoothed(y, width)
    delay, lag = _steepest(t, y, width)
    k = max(int((y > ONE_LAG).argmax()), 1)
    rise = float(np.interp(ONE_LAG, y[k - 1 : k + 1], t[k - 1 : k + 1])) - delay
    return 1.0, delay, rise if lag < 0.8 * rise else lag  # then the start is vertical


def _roughness(y: NDArray) -> float:
    """The standard deviation of white noise, or that of rounding to a converter's levels."""
    steps = np.abs(np.diff(y))
    return max(np.quantile(np.abs(np.diff(y, 2)), 0.68) / 6**0.5, steps[steps > 0].min() / 12**0.5)


def _smoothed(values: NDArray, width: int) -> NDArray:
    sums = np.append(0, values.cumsum())
    return (sums[width:] - sums[:-width]) / width


def _width(t: NDArray, y: NDArray, noise: float) -> int:
    """So many samples that noise changes a slope by about 1 %."""
    rise = max(int(((y > 0.1) & (y < 0.7)).sum()), 1)
    return int(np.clip((200 * noise * rise) ** (2 / 3), 1, min(max(rise // 3, 1), t.size // 4)))


def _steepest(t: NDArray, y: NDArray, width: int) -> tuple[float, float]:
    slopes = (y[width:] - y[:-width]) / (t[width:] - t[:-width])
    k = int(slopes.argmax())
    return float(t[k] - y[k] / slopes[k]), float(1 / slopes[k])


def _chain(t: NDArray, delay: float, lag: float, ratio: float = 0, count: float = 1) -> NDArray:
    """The step response of exp(-delay s)/((lag s + 1)(ratio lag s + 1)^count)."""
    from scipy.special import gammainc

    x = np.maximum(t - delay, 0) / lag
    if not ratio:
        return -np.expm1(-x)
    slow = gammainc(count, (1 - ratio) * x / ratio) / (1 - ratio) ** count
    return gammainc(count, x / ratio) - np.exp(-x) * slow


def _fitted(t: NDArray, y: NDArray) -> tuple[NDArray, float, float]:
    """The shape of `_chain`, its gain and rms error; one lag, unless more fit clearly better."""
    from scipy.optimize import least_squares

    blocks = np.arange(0, t.size, width := 1 + t.size // _MOST_FITTED)
    times, values = (np.add.reduceat(x, blocks)[: t.size // width] / width for x in (t, y))

    def line(shape: NDArray) -> tuple[NDArray, NDArray]:
        basis = np.column_stack((np.ones_like(times), _chain(times, *shape)))
        weights = np.linalg.lstsq(basis, values)[0]
        return weights, basis @ weights - values

    early, late = (np.mean(values[times >= 0] < level) for level in (0.28, 0.63))
    early, late = np.quantile(times[times >= 0], [early, late])
    lag = max(1.5 * (late - early), 1e-3)
    delay, fits = max(late - lag, 1e-3 * lag), []
    for start in ([delay, lag], [delay / 2, lag, 0.2, 1.2], [delay / 4, lag / 2, 0.8, 3]):
        bounds = [0, 1e-6, 1e-3, 1][: len(start)], [1, 1e3, 0.999, 20][: len(start)]
        fit = least_squares(lambda x: line(x)[1], start, bounds=bounds, x_scale="jac", max_nfev=60)
        offset, gain = line(fit.x)[0]
        fits.append((fit.x, float(gain), float(np.std(y - offset - gain * _chain(t, *fit.x)))))
    return min(fits, key=lambda x: (x[2] ** 2 + _EXACT**2) * np.exp(_PRICE * x[0].size / t.size))
