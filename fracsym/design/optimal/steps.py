"""Step responses of many stable loops at once, as one product with a matrix."""

import numpy as np
from numpy.typing import NDArray


def step_matrix(omega: NDArray, times: NDArray) -> NDArray:
    """Re T(j omega) times this is the step response of T at the positive `times`.

    That is (2/pi) times the integral of Re T sin(omega t)/omega, which is exact here for a
    real part that is linear between the frequencies and constant beyond them.
    """
    from scipy.special import sici

    angles = np.outer(omega, times)
    # The mean of Si(omega t) over each interval, from its integral x Si(x) + cos(x) - 1.
    integrals = angles * sici(angles)[0] - 2 * np.sin(angles / 2) ** 2
    means = np.diff(integrals, axis=0) / np.diff(angles, axis=0)
    return np.diff(means * (2 / np.pi), axis=0, prepend=0, append=1)


def response_times(fastest: float, horizon: float, fineness: int) -> NDArray:
    """From near 0 up to `horizon`, in steps that grow with the time but stay short."""
    start = min(0.03 / fastest, 1e-3 * horizon)
    count = round(30 * np.sqrt(fineness) * np.log10(horizon / start))
    return np.union1d(
        np.geomspace(start, horizon, count)[:-1], np.linspace(0, horizon, 30 * fineness + 1)[1:]
    )
