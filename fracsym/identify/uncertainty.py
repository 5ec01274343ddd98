"""The covariance of least-squares estimates, for noise that may be uneven or coloured."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_RANK_TOLERANCE = 1e-9
_LEAST_TO_TEST = 16  # fewer residuals tell nothing about the kind of noise
_MOST_LAGS = 8
_GROUPS, _SIGNIFICANCE = 6, 0.005


class Spread(NamedTuple):
    """`is_lost` marks parameters that can change, with others, at no cost at all."""

    covariance: NDArray
    freedom: float
    is_lost: NDArray


def spread(jacobian: NDArray, residuals: NDArray, accuracy: float, series: int = 1) -> Spread:
    """`jacobian` has a row for each parameter, and `residuals` is `series` sequences end to end.

    No residual is known to better than `accuracy`.
    """
    norms = np.linalg.norm(jacobian, axis=1)
    norms[norms == 0] = 1
    left, values, right = np.linalg.svd(jacobian / norms[:, None], full_matrices=False)
    is_kept = values > _RANK_TOLERANCE * values.max(initial=0)
    is_lost = np.linalg.norm(left[:, ~is_kept], axis=1) > 1e-4
    left, values, right = left[:, is_kept], values[is_kept], right[is_kept]
    freedom = float(residuals.size - values.size)
    if freedom <= 0:
        return Spread(np.zeros((norms.size,) * 2), 1, np.ones(norms.size, bool))
    influence = (left / values) @ right / norms[:, None]
    variance = residuals @ residuals / freedom
    if residuals.size < _LEAST_TO_TEST or variance <= accuracy**2:
        return Spread(max(variance, accuracy**2) * influence @ influence.T, freedom, is_lost)
    leverages = np.minimum((right**2).sum(axis=0), 0.99)
    levels, window = _levels(
        (residuals**2 / (1 - leverages) + 1e-12 * variance).reshape(series, -1), variance
    )
    weighted = influence * levels
    covariance, stretch = _coloured(weighted, residuals / levels)
    if window:  # Satterthwaite's rule, for the parameter that rests on the fewest residuals
        shares = weighted[~is_lost] ** 2
        counts = shares.sum(axis=1) ** 2 / (shares**2).sum(axis=1)
        freedom = min(freedom, counts.min(initial=freedom) + 2 * window)
    return Spread(covariance, max(freedom / stretch, min(freedom, 5)), is_lost)


def independent_count(residuals: NDArray) -> float:
    """How many independent values the residuals are worth, if they are of first order."""
    memory = np.nan_to_num(residuals[1:] @ residuals[:-1] / (residuals @ residuals)).clip(0, 1)
    return float(max(residuals.size * (1 - memory) / (1 + memory), min(residuals.size, 10)))


def _levels(squares: NDArray, variance: float) -> tuple[NDArray, int]:
    """The size of the noise at each residual, and how many went into each; 0 if it is even."""
    from scipy.ndimage import uniform_filter1d
    from scipy.special import chdtrc

    means = squares.mean(axis=1, keepdims=True)
    groups = np.array_split(squares / means, min(squares.shape[1] // 3, _GROUPS), axis=1)
    # Bartlett's test, along the series and then between them.
    if chdtrc(len(groups) - 1, -sum(x.size * np.log(x.mean()) for x in groups)) > _SIGNIFICANCE:
        if chdtrc(1, squares.shape[1] * np.log(means.mean() / means).sum()) > _SIGNIFICANCE:
            return np.full(squares.size, np.sqrt(variance)), 0
        return np.sqrt(means).repeat(squares.shape[1]), squares.shape[1] // 2
    window = max(squares.shape[1] // 32, 2) * 2 + 1
    local = uniform_filter1d(squares, window, axis=1)
    return np.sqrt(np.maximum(local, 1e-12 * variance)).ravel(), window


def _coloured(influence: NDArray, noise: NDArray) -> tuple[NDArray, float]:
    """The covariance under the autoregression that BIC picks, and its span of memory."""
    from scipy.linalg import solve_toeplitz

    count = noise.size
    lags = range(min(_MOST_LAGS, count // 16) + 1)
    moments = np.array([noise[k:] @ noise[: count - k] for k in lags]) / (noise @ noise)
    models = [np.empty(0), *(solve_toeplitz(moments[:k], moments[1 : k + 1]) for k in lags[1:])]
    fresh = np.array([max(1 - a @ moments[1 : a.size + 1], 1e-300) for a in models])
    best = np.argmin(count * np.log(fresh) + (np.log(count) + 2) * np.array(lags))
    if best == 0:
        return influence @ influence.T, 1
    power = fresh[best] / np.abs(np.fft.fft(np.append(1, -models[best]), 2 * count)) ** 2
    spectra = np.fft.fft(influence, 2 * count)
    return ((spectra * power) @ spectra.conj().T).real / (2 * count), max(power[0], 1)
