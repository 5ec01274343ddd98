"""What a fit returns."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fracsym.errors import InputError
from fracsym.identify.records import Record, Spectrum, checked_record, checked_spectrum
from fracsym.models.transfer_function import TransferFunction
from fracsym.numerics.arrays import finite_real
from fracsym.reports import Report


@dataclass(frozen=True, repr=False, eq=False)
class Score(Report):
    """A model beside some data. `fitted` is its response there."""

    model: TransferFunction
    data: Spectrum | Record
    fitted: NDArray

    @property
    def residuals(self) -> NDArray:
        """Measured minus fitted, without weights."""
        return self.data.measured - self.fitted

    @property
    def rms_error(self) -> float:
        return _rms(self.residuals)

    @property
    def relative_error(self) -> float:
        """The rms of each residual over its own measurement; in time, over the rms of them all."""
        measured = self.data.measured
        sizes = np.abs(measured) if isinstance(self.data, Spectrum) else _rms(measured)
        with np.errstate(all="ignore"):
            return _rms(np.abs(self.residuals) / sizes)

    @property
    def fit_percent(self) -> float:
        """100 for a perfect fit, and 0 for one no better than the mean of the data."""
        variation = _rms(self.data.measured - self.data.measured.mean())
        return 100 * (1 - self.rms_error / variation) if variation else float("nan")

    def validate(
        self,
        *data: ArrayLike,
        input_offset: float | None = None,
        output_offset: float | None = None,
    ) -> "Score":
        """The same model on other data, `(omega, response)` or `(t, u, y)`. Nothing is refitted.

        A record is taken to start from the offsets of the fit, unless others are given.
        """
        earlier = self.data if isinstance(self.data, Record) else Record(*np.empty((3, 0)))
        other: Spectrum | Record
        if len(data) == 2:
            other = checked_spectrum(*data)
        elif len(data) == 3:
            other = replace(
                checked_record(*data, earlier.hold),
                input_offset=_offset(input_offset, earlier.input_offset, "input_offset"),
                output_offset=_offset(output_offset, earlier.output_offset, "output_offset"),
            )
        else:
            raise InputError("validate takes (omega, response) or (t, u, y)")
        return Score(self.model, other, other.predicted(self.model))

    def plot(self) -> Any:
        """A Matplotlib figure of the data, the model's response and the residuals."""
        from fracsym.identify.figures import draw

        return draw(self)

    def _rows(self) -> list[tuple[str, Any]]:
        return [("model", self.model), *self._figures()]

    def _figures(self) -> list[tuple[str, Any]]:
        rows = [("fit", f"{self.fit_percent:.2f} %"), ("rms error", f"{self.rms_error:.4g}")]
        if isinstance(self.data, Spectrum):
            return [*rows, ("relative error", f"{self.relative_error:.4g}")]
        offsets = {"input": self.data.input_offset, "output": self.data.output_offset}
        return [*rows, *((f"{name} offset", x) for name, x in offsets.items() if x)]


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Score):
    """A fitted template. The dicts have every symbol's name as a key, fixed ones included.

    `covariance` is in the order of `parameters`. `undetermined` names those whose 95 % interval
    holds zero or is infinite, and `at_bounds` those that a bound stopped. `notes` has any doubts.
    """

    template: TransferFunction
    parameters: dict[str, float]
    standard_errors: dict[str, float]
    covariance: NDArray
    degrees_of_freedom: float
    fixed: tuple[str, ...]
    at_bounds: tuple[str, ...]
    aic: float
    bic: float
    notes: tuple[str, ...]

    def intervals(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """For each parameter, the interval that holds the truth with the probability `level`."""
        from scipy.special import stdtrit

        if not 0 < finite_real(level, "level") < 1:
            raise InputError(f"level must lie between 0 and 1, as 0.95 does, not {level}")
        factor = float(stdtrit(self.degrees_of_freedom, (1 + float(level)) / 2))
        pairs = zip(self.parameters.items(), self.standard_errors.values(), strict=True)
        return {name: (x - factor * error, x + factor * error) for (name, x), error in pairs}

    @property
    def undetermined(self) -> tuple[str, ...]:
        return tuple(name for name, (low, high) in self.intervals().items() if low < 0 < high)

    def _rows(self) -> list[tuple[str, Any]]:
        marks = {
            "fixed": self.fixed,
            "at a bound": self.at_bounds,
            "undetermined": self.undetermined,
        }
        rows: list[tuple[str, Any]] = [("template", self.template)]
        for name, value in self.parameters.items():
            error = "" if name in self.fixed else f" ± {self.standard_errors[name]:.2g}"
            remarks = "".join(f", {mark}" for mark, names in marks.items() if name in names)
            rows.append((name, f"{value:.6g}{error}{remarks}"))
        return [*rows, *self._figures(), *(("note", note) for note in self.notes)]


def _offset(given: Any, default: float, name: str) -> float:
    return default if given is None else finite_real(given, name)


def _rms(values: NDArray) -> float:
    sizes = np.abs(values)
    largest = sizes.max()
    return float(
        largest * np.sqrt(np.mean((sizes / largest) ** 2)) if 0 < largest < np.inf else largest
    )


def criteria(cost: float, count: int, parameters: int) -> dict[str, float]:
    """Information criteria of a least-squares fit to `count` real numbers, up to a constant."""
    misfit = count * float(np.log(max(cost, 1e-300) / count))
    spare = count - parameters - 1
    return {
        "aic": misfit + 2 * parameters,
        "aicc": misfit + 2 * parameters * count / spare if spare > 0 else np.inf,
        "bic": misfit + parameters * float(np.log(count)),
    }
