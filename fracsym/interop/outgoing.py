"""A rational model as arrays of doubles, in each form that numeric libraries take."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy
from flint import acb
from numpy.typing import NDArray

from fracsym.calculus.printing import decimal_text
from fracsym.calculus.symbols import s, z
from fracsym.errors import InputError, LimitError
from fracsym.models.building import entries, tf, without_parameters
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.discrete_forms import has_real_coefficients, require_numbers
from fracsym.models.state_space import StateSpace
from fracsym.numerics.arrays import positive_real
from fracsym.numerics.calls import warn_of_accuracy, without_accuracy_warnings
from fracsym.numerics.cascade import Matrices, cascade, shift_register
from fracsym.numerics.precision import working_precision

MAX_STATES = 5000
_DIGITS, _BITS = 40, 140
_TOLERANCE = 1e-6  # of the frequency response, past which a form is reported as spoilt
_PROBES = 24


class Rational:
    """One channel. A continuous one is held in z too, since the algebra is the same."""

    def __init__(self, model: Any) -> None:
        self.is_discrete = isinstance(model, DiscreteTransferFunction)
        if not self.is_discrete and not model.expr.is_rational_function(s):
            raise InputError(
                f"{decimal_text(model.expr)} is not a ratio of polynomials, which is all that the "
                "other library holds; call approximate or discretize first"
            )
        if not self.is_discrete:
            model = DiscreteTransferFunction(without_parameters(model).expr.xreplace({s: z}), 1)
        self._model, self._form = model, require_numbers(model.args[0])
        if not has_real_coefficients(self._form):
            raise InputError("the model has complex coefficients, but only real ones convert")

    @property
    def is_proper(self) -> bool:
        return self._form.delay >= 0

    def zpk(self) -> tuple[NDArray, NDArray, float]:
        zeros, poles, gain = self._model.zpk(17)
        arrays = [np.array(x, complex) for x in (zeros, poles, [gain])]
        _check_range(arrays, is_lost=gain != 0 and arrays[2][0] == 0)
        first, second = (x if x.imag.any() else x.real for x in arrays[:2])
        return first, second, float(arrays[2][0].real)

    def polynomials(self) -> tuple[NDArray, NDArray]:
        """In falling powers of s or z."""
        num, den = self._padded_coefficients()
        self._check(lambda x: np.polyval(num, x) / np.polyval(den, x), "expanded polynomials")
        return np.trim_zeros(num, "f") if num.any() else num[-1:], np.trim_zeros(den, "f")

    def _padded_coefficients(self) -> list[NDArray]:
        with without_accuracy_warnings():  # _check gives the one that fits
            sides = [np.array(x, complex).real for x in self._model.coefficients(20)]
        _check_range(sides)
        return [np.pad(x, (0, max(map(len, sides)) - len(x))) for x in sides]

    def matrices(self) -> Matrices:
        if not self.is_proper:
            raise InputError("the model is improper, so it has no state space")
        if self._form.delay + sum(x.degree for x in self._form.powers) > MAX_STATES:
            raise LimitError(f"the model needs more than the limit of {MAX_STATES} states")
        if self.is_discrete and not self._form.side(-1):
            return shift_register(self._padded_coefficients()[0])
        zeros, poles, gain = self._model.zpk(_DIGITS)
        with working_precision(_BITS):
            balls = [acb(x) for x in zeros], [acb(x) for x in poles]
            A, B, C, D = cascade(*balls, acb(gain).real, int(self.is_discrete))
        _check_range([A, B, C, D])
        self._check(lambda x: (C @ np.linalg.solve(x * np.eye(len(A)) - A, B) + D).item(), "states")
        return A, B, C, D

    def _check(self, evaluate: Callable[[complex], Any], form: str) -> None:
        """Compares the rounded form with the model, just off the frequency axis."""
        if not self._form.side(-1):
            return
        poles = np.array(self._model.zpk(17)[1], complex) - self.is_discrete
        rates = np.unique(np.abs(poles[poles != 0]))
        points = rates[:: 1 + rates.size // _PROBES] * np.exp(1.5j)
        points = np.exp(points) if self.is_discrete else points
        with np.errstate(all="ignore"):
            exact = self._model(points)
            gaps = np.abs([evaluate(x) for x in points] - exact)
            sizes = np.maximum(np.abs(exact), 1e-6 * np.abs(exact).max(initial=0))
            error = np.nan_to_num(gaps / sizes, nan=np.inf).max(initial=0)
        if error > _TOLERANCE:
            message = (
                f"as {form} in doubles, the frequency response is off by {error:.0e} of itself"
            )
            warn_of_accuracy(f"{message}; ask for another form")


def _check_range(arrays: list[NDArray], is_lost: bool = False) -> None:
    if is_lost or not all(np.isfinite(x).all() for x in arrays):
        raise LimitError("this form of the model is outside the range of a double; ask for another")


class Outgoing:
    """Any model that is to leave: its channels, and its sampling period if it has one."""

    def __init__(self, model: Any) -> None:
        is_discrete = isinstance(model, DiscreteTransferFunction)
        self.dt = positive_real(model.dt, "dt") if is_discrete else None
        self.has_states = isinstance(model, StateSpace) and model.order == 1
        self._model = model

    @property
    def rows(self) -> list[list[Rational]]:
        rows = [[self._model]] if self.dt else entries(tf(self._model))
        return [[Rational(entry) for entry in row] for row in rows]

    def matrices(self) -> Matrices:
        """A state space's own, or else those of the channels side by side."""
        if self.has_states:
            A, B, C, D = map(_doubles, without_parameters(self._model).args[:4])
            return A, B, C, D
        rows = self.rows
        parts = [(i, j, x.matrices()) for i, row in enumerate(rows) for j, x in enumerate(row)]
        size, shape = sum(len(x[0]) for _, _, x in parts), (len(rows), len(rows[0]))
        A, D = np.zeros((size, size)), np.zeros(shape)
        B, C, start = np.zeros((size, shape[1])), np.zeros((shape[0], size)), 0
        for i, j, (a, b, c, d) in parts:
            states = slice(start, start := start + len(a))
            A[states, states], B[states, j], C[i, states], D[i, j] = a, b[:, 0], c[0], d.item()
        return A, B, C, D


def _doubles(matrix: sympy.Matrix) -> NDArray:
    values = np.array(matrix.evalf(17).tolist(), complex).reshape(matrix.shape)
    if values.imag.any():
        raise InputError("the state space has complex entries, but only real ones convert")
    return values.real


def checked_form(form: Any, forms: tuple[str, ...]) -> None:
    if form is not None and (not isinstance(form, str) or form not in forms):
        raise InputError(f"form must be one of {', '.join(map(repr, forms))}, not {form!r}")
