"""Checks on the models and numbers that go into generated source."""

from typing import Any, NamedTuple

import numpy as np

from fracsym.errors import InputError, LimitError
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.discrete_forms import has_real_coefficients, require_causal, require_numbers
from fracsym.numerics.calls import warn_of_accuracy

SAMPLES = 10**5  # the run over which the error is judged
TOLERANCE = 1e-3


def checked_model(Gd: Any) -> float:
    """The sampling period of a model that can run."""
    if isinstance(Gd, list):
        raise InputError("export takes one model, not a list; export each entry by itself")
    if not isinstance(Gd, DiscreteTransferFunction):
        raise InputError(
            f"expected a discrete model, not a {type(Gd).__name__}; call discretize or dtf, "
            "or formula_to_c for a formula"
        )
    form = require_numbers(Gd.args[0])
    require_causal(form)
    if not has_real_coefficients(form):
        raise InputError("only a model with real coefficients can be exported")
    if Gd.dt.free_symbols:
        raise InputError(f"the sampling period is {Gd.dt}; substitute a number with subs")
    return float(Gd.dt)


class Real(NamedTuple):
    """A floating type of C."""

    name: str
    dtype: Any
    suffix: str

    @property
    def roundoff(self) -> float:
        return float(np.finfo(self.dtype).eps) / 2

    def rounded(self, value: float) -> Any:
        limits = np.finfo(self.dtype)
        if not abs(value) <= float(limits.max):
            raise LimitError(f"the coefficient {value:.3g} is outside the range of a {self.name}")
        return self.dtype(value if abs(value) >= float(limits.tiny) else 0)

    def check_gain(self, gain: float) -> None:
        if gain and not self.rounded(gain):
            raise LimitError(f"the gain {gain:.3g} is below the range of a {self.name}")

    def literal(self, value: float) -> str:
        """The shortest text that rounds to the same number."""
        return str(self.rounded(value)) + self.suffix

    def warn_if_coarse(self, roundoffs: float, remedy: str) -> None:
        if (error := roundoffs * self.roundoff) > TOLERANCE:
            size = f"{error:.0e} of" if error < 1 else "more than"
            warn_of_accuracy(
                f"in {self.name}, rounding may move the output by {size} its peak within "
                f"{SAMPLES} samples; {remedy}"
            )


def real_type(dtype: Any) -> Real:
    name = dtype if isinstance(dtype, str) else None
    if isinstance(dtype, np.dtype) or any(dtype is x for x in (np.float32, np.float64)):
        name = np.dtype(dtype).name
    if name in ("float", "float32"):
        return Real("float", np.float32, "f")
    if name in ("double", "float64"):
        return Real("double", np.float64, "")
    raise InputError(f'dtype must be "double" or "float", not {dtype!r}')
