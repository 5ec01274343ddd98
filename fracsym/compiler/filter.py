"""Runs a discrete model on samples."""

import math
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from flint import acb, acb_poly
from numpy.typing import NDArray

from fracsym._core.kernel import FilterKernel
from fracsym.calculus.enclosure import Enclosure, enclose
from fracsym.compiler.channels import StreamingFilter
from fracsym.errors import AccuracyWarning, InputError
from fracsym.models.delay_polynomials import check_length
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.discrete_forms import has_real_coefficients, require_causal, require_numbers
from fracsym.models.discrete_roots import reduced, roots_of
from fracsym.numerics.filter_plan import Ratio, plan_filter
from fracsym.numerics.precision import working_precision


class Filter(StreamingFilter):
    """Runs the discrete model `Gd` from rest, on chunks of samples or on one sample at a time.

    The error is at most 1e-10 of the output's peak, also where the model's expanded coefficients
    would overflow. A filter pickles and copies with its state.

    >>> import fracsym as fs
    >>> lag = fs.Filter(fs.dtf([1], [1, -0.5], dt=0.1))
    >>> lag.process([1, 0, 0]), lag.process(0)
    (array([1.  , 0.5 , 0.25]), 0.125)
    """

    def __init__(self, Gd: DiscreteTransferFunction) -> None:
        if isinstance(Gd, list):
            raise InputError("a Filter runs one model, not a list; make one for each entry")
        if not isinstance(Gd, DiscreteTransferFunction):
            raise InputError(
                f"Filter needs a discrete model, not a {type(Gd).__name__}; call discretize or dtf"
            )
        self._model = Gd
        kernel, self._grows = _plan(Gd.args[0])
        super().__init__(kernel)

    @property
    def model(self) -> DiscreteTransferFunction:
        return self._model

    def _process_array(self, samples: NDArray, axis: int, workers: int) -> Any:
        return self._watched(super()._process_array(samples, axis, workers))

    def _shortcut_for(self, state: NDArray) -> Callable[[Any], Any]:
        run = super()._shortcut_for(state)
        return (lambda x: self._watched(run(x))) if self._grows else run

    def _watched(self, y: Any) -> Any:
        is_finite = math.isfinite if isinstance(y, float) else lambda y: np.isfinite(y).all()
        if self._grows and y is not None and not is_finite(y):
            message = "the output is not finite; the model has a pole outside the unit circle"
            warnings.warn(message, AccuracyWarning, stacklevel=4)
        return y

    def __repr__(self) -> str:
        return f"Filter({self._model})"


@lru_cache(maxsize=32)
def _plan(expression: sympy.Expr) -> tuple[FilterKernel, bool]:
    """The kernel, and whether its output can grow exponentially."""
    require_numbers(expression)
    form = reduced(expression)
    require_causal(form)
    check_length(sum(factor.degree * n for factor, n in form.side(1).items()))
    if not has_real_coefficients(form):
        raise InputError("Filter needs a model with real coefficients; its input may be complex")
    poles = roots_of(expression, -1)

    def factors() -> list[acb_poly]:
        first = math.prod(factor.balls()[0] ** n for factor, n in form.side(-1).items())
        parts = [acb_poly([enclose(form.gain) / first])]
        parts += [factor.in_z() ** n for factor, n in form.side(1).items()]
        if poles.cancelled:
            common = acb_poly.from_roots(_balls([root for root, _ in poles.cancelled]))
            return [math.prod(parts, start=acb_poly([1])) // common]
        return parts

    zeros = lambda: _balls(roots_of(expression, 1).values)  # noqa: E731
    with working_precision(128):
        grows = any(abs(pole) > 1 for pole in _balls(poles.values))
    return plan_filter(Ratio(factors, zeros, lambda: _balls(poles.values)), form.delay), grows


def _balls(values: list[sympy.Expr]) -> list[acb]:
    return list(map(Enclosure(), values))
