"""A phase that is linear in log omega, from two geometric series: Valério (2005), 5.21 to 5.26."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracsym.design.crone.plane import band_of
from fracsym.errors import InputError, LimitError
from fracsym.identify.phase_models import factored_model
from fracsym.models.transfer_function import TransferFunction
from fracsym.numerics.arrays import finite_real, positive_real
from fracsym.numerics.calls import guarded

_BESIDE = 1.5  # decades for which each series goes on beyond the band
_MAX_ROOTS = 100


@guarded
def log_phase(phase: float, slope: float, band: Any, *, density: float = 1.5) -> TransferFunction:
    """A stable, proper model whose phase rises by `slope` degrees a decade over `band`, in rad/s.

    At the geometric centre of the band it has `phase` degrees and unit gain. Its zeros and its
    poles each form a geometric series, and the sparser has about `density` members a decade.

    >>> import numpy as np, fracsym as fs
    >>> model = fs.design.log_phase(30, -20, (0.1, 10))
    >>> np.angle(fs.frequency_response(model, [0.1, 1, 10]), deg=True).round()
    array([50., 30., 10.])
    """
    low, high = band_of(band)
    angles = (
        math.radians(finite_real(x, name)) for x, name in ((phase, "phase"), (slope, "slope"))
    )
    if (density := positive_real(density, "density")) < 0.5:
        raise InputError(f"density must be at least 0.5 a decade, not {density:g}")
    centre = math.sqrt(low) * math.sqrt(high)
    zeros, poles = recursive_roots(centre, *angles, band=(low, high), density=density)
    logs = [np.log(np.abs(1j * centre - x)).sum() for x in (zeros, poles)]
    return factored_model(zeros, poles, math.exp(logs[1] - logs[0]))


def recursive_roots(
    centre: float, phase: float, slope: float, *, band: tuple, density: float = 1.5
) -> tuple[NDArray, NDArray]:
    """Zeros and poles, for `phase` at `centre` and `slope` a decade, in radians.

    By eq. 5.26, each further zero in a decade adds a quarter turn to the slope. A fit of the two
    first corners and the two ratios then makes up for the ends of the series.
    """
    from scipy.optimize import least_squares, newton

    (low, high), quarters = np.log10(np.array(band) / centre), np.array([1, -1]) / (np.pi / 2)
    densities = density + np.maximum(slope * quarters, 0)
    heads = densities * _BESIDE  # how many of each lie below the band
    lack = (phase + slope * low) * quarters - (heads - heads[::-1])
    firsts = low - (heads + np.maximum(lack, 0)) / densities
    counts = np.ceil((high + _BESIDE - firsts) * densities)
    if not counts.max() <= _MAX_ROOTS:
        raise LimitError(f"this phase needs more than {_MAX_ROOTS} poles; narrow the band")
    steps = np.arange(counts[0]), np.arange(counts.max())
    decades, weights = np.append(0, np.linspace(low, high, 60)), np.append(3, np.ones(60))

    def corners(x: NDArray) -> list[NDArray]:
        return [x[k] + steps[k] / x[2 + k] for k in (0, 1)]

    def errors(x: NDArray) -> NDArray:
        lead, lag = (np.arctan(10 ** (decades - c[:, None])).sum(axis=0) for c in corners(x))
        return np.append((lead - lag - phase - slope * decades) * weights, 0.01 * (x - start))

    start, first_zero = np.append(firsts, densities), np.eye(4)[0]
    fit = least_squares(errors, start, bounds=(start - 0.4, start + 0.4), ftol=1e-4).x
    # A last small shift of the zeros makes the phase exact at the centre.
    shift = newton(lambda x: errors(fit + x * first_zero)[0], 0.0, tol=1e-12, disp=False)
    zeros, poles = corners(fit + shift * first_zero)
    return -centre * 10**zeros + 0j, -centre * 10**poles + 0j
