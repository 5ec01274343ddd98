"""Fits any template to a frequency response."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fracsym.identify.descent import Residuals
from fracsym.identify.fitting import Solution, check_enough, solve
from fracsym.identify.records import Spectrum, checked_spectrum, spectrum_weights
from fracsym.identify.results import Fit
from fracsym.identify.search import Problem
from fracsym.identify.starts import Outline
from fracsym.identify.template import Template
from fracsym.identify.unknowns import Unknowns

_ACCURACY = 1e-11
_SEARCH_POINTS, _ROUGH_POINTS = 100, 1000


def fit_frequency(
    omega: ArrayLike,
    response: ArrayLike,
    template: Any,
    *,
    guess: Mapping[Any, float] | None = None,
    bounds: Mapping[Any, tuple[float | None, float | None]] | None = None,
    fixed: Mapping[Any, Any] | None = None,
    weights: str | ArrayLike | None = "modulus",
    stable: bool = False,
    seed: Any = 0,
    workers: Any = 1,
) -> Fit:
    """Fits the symbols of `template` to the complex `response` at `omega`, in rad/s.

    The search is global, and needs no `guess`. `guess`, `bounds` and `fixed` are dicts by name.
    `weights` multiply the errors: "modulus" makes them relative, "uniform" leaves them alone,
    "vinagre" is as for `levy`, and an array holds 1/sigma. With `stable`, the model is proved
    stable. The result depends on `seed`, but not on `workers`.

    >>> import numpy as np, fracsym as fs
    >>> omega = np.geomspace(0.01, 10, 30)
    >>> response = fs.frequency_response("3 exp(-0.4 s)/(1 + 5 s^1.26)", omega)
    >>> fs.identify.fit_frequency(omega, response, "K exp(-L s)/(1 + T s^a)").model
    3*exp(-0.4*s)/(5*s**1.26 + 1)
    """
    spectrum = checked_spectrum(omega, response)
    factors = spectrum_weights(weights, spectrum)
    unknowns = Unknowns(template, guess, bounds, fixed)
    used = np.argsort(spectrum.omega, kind="stable")
    used = used[factors[used] > 0]
    check_enough(2 * used.size, unknowns)
    measured = spectrum.measured[used]
    factors = factors[used] / (np.abs(factors * spectrum.measured).max() or 1)
    errors = _Errors(unknowns.template, spectrum.omega[used], measured, factors)
    few, sizes = errors.thinned(_SEARCH_POINTS), np.abs(measured)
    problem = Problem(
        unknowns,
        Outline(np.log(errors.omega), np.log(np.maximum(sizes, 1e-20 * sizes.max()))),
        routes=[[few], *_logarithmic_routes(few)],
        rough=errors.thinned(_ROUGH_POINTS),
        residuals=errors,
        floor=_ACCURACY**2 * float(np.sum((factors * sizes) ** 2)),
        offsets=np.empty((1, 0)),
        starts_per_symbol=6,
        tolerance=1e-12,
    )
    return solve(problem, partial(_finish, spectrum, errors), stable, seed, workers)


def _finish(spectrum: Spectrum, errors: "_Errors", problem: Problem, x: NDArray) -> Solution:
    """The errors are turned into those of gain and of phase, whose noise often differs."""
    rounded = problem.unknowns.rounded(x)
    fitted = spectrum.predicted(problem.unknowns.model(rounded))
    real, imag = np.split(errors(x[None])[0], 2, axis=1)
    turned = (real + 1j * imag) * np.exp(
        -1j * np.angle(errors.template(1j * errors.omega, x[None])[0, 0])
    )
    table = np.hstack([turned.real, turned.imag])
    return Solution(rounded, spectrum, fitted, table, np.ones(x.size, bool))


@dataclass(frozen=True)
class _Errors:
    """Weighted errors: the real parts, then the imaginary ones."""

    template: Template
    omega: NDArray
    measured: NDArray
    weights: NDArray

    def __call__(self, x: NDArray) -> NDArray:
        table = self.template(1j * self.omega, x)
        table[:, 0] -= self.measured
        table *= self.weights
        return np.concatenate([table.real, table.imag], axis=2)

    def thinned(self, count: int) -> "_Errors":
        """Half of the points are even in rank, and half in the logarithm of the frequency."""
        if self.omega.size <= count:
            return self
        marks = np.geomspace(self.omega[0], self.omega[-1], count // 2, endpoint=False)
        ranks = np.linspace(0, self.omega.size - 1, count // 2).astype(int)
        kept = np.union1d(np.searchsorted(self.omega, marks), ranks)
        shares = np.sqrt(np.gradient(kept))
        return _Errors(
            self.template, self.omega[kept], self.measured[kept], self.weights[kept] * shares
        )


@dataclass(frozen=True)
class _LogErrors:
    """Errors of log gain, and of unwrapped phase up to `limit`. They have fewer local minima."""

    errors: _Errors
    limit: float = np.inf

    def __call__(self, x: NDArray) -> NDArray:
        omega, measured = self.errors.omega, self.errors.measured
        table = self.errors.template(1j * omega, x)
        ratios = table[:, 0] / measured
        table /= table[:, :1].copy()
        table[:, 0] = np.log(np.abs(ratios)) + 1j * np.unwrap(np.angle(ratios))
        return np.concatenate([table.real, table.imag[..., omega <= self.limit]], axis=2)


def _logarithmic_routes(errors: _Errors) -> list[list[Residuals]]:
    """A delay turns the phase too fast to follow at high frequencies, so those come in last."""
    if not errors.measured.all():
        return []
    whole = _LogErrors(errors)
    routes: list[list[Residuals]] = [[whole, errors]]
    if errors.template.has_delay:
        turns = np.abs(np.angle(errors.measured[1:] / errors.measured[:-1]))
        first = errors.omega[np.argmax(np.append(turns, 2) > 1.5)]
        limits = np.geomspace(first, errors.omega[-1], 3 if first < errors.omega[-1] else 0)
        if limits.size:
            routes[0][:1] = [replace(whole, limit=limit) for limit in limits]
    return routes
