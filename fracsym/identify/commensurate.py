"""Levy's method for commensurate models (Valério 2005, section 4.1)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from fracsym.approx.arguments import term_count
from fracsym.calculus.exact import exact
from fracsym.calculus.symbols import s
from fracsym.errors import InputError
from fracsym.identify.levy_equations import Solved, Structure, iterated, solved
from fracsym.identify.records import Spectrum, checked_spectrum, spectrum_weights, vinagre_weights
from fracsym.identify.results import Score
from fracsym.models.parameters import constant_of
from fracsym.models.transfer_function import TransferFunction
from fracsym.numerics.arrays import positive_real
from fracsym.numerics.calls import guarded, warn_of_accuracy

MAX_DEGREE, MAX_ITERATIONS = 100, 10_000


@dataclass(frozen=True, repr=False, eq=False)
class LevyFit(Score):
    """`numerator` and `denominator` are in rising powers of s^order; the latter starts with 1."""

    order: float
    numerator: NDArray
    denominator: NDArray
    _recursion: tuple[sympy.Expr, NDArray, Any, bool] = field(kw_only=True)

    def update(self, omega: ArrayLike, response: ArrayLike, *, weights: Any = None) -> "LevyFit":
        """The fit with further points taken in, after Lawrence and Rogers. This one is unchanged.

        `weights` are of the kind used so far, unless given. Valério's 4.55 to 4.70 update the
        inverse of the normal matrix; this updates its square root, and needs no cold start.
        """
        order, triangle, kind, is_iterated = self._recursion
        old: Any = self.data
        new = checked_spectrum(omega, response)
        both = Spectrum(np.append(old.omega, new.omega), np.append(old.measured, new.measured))
        if weights is None and not (kind is None or isinstance(kind, str)):
            raise InputError("the fit has an array of weights, so the new points need weights too")
        if weights is None and kind == "vinagre":
            factors = vinagre_weights(both.omega)[old.omega.size :]
        else:
            factors = spectrum_weights(kind if weights is None else weights, new)
        structure = Structure(self.order, self.numerator.size - 1, self.denominator.size - 1)
        with np.errstate(all="ignore"):
            powers = structure.powers(new.omega)
            if is_iterated:
                factors = factors / np.abs(powers[:, : self.denominator.size] @ self.denominator)
            rows = np.vstack([triangle, structure.rows(powers, new.measured, factors)])
            return levy_fit(order, structure, both, solved(structure, rows), kind, is_iterated)


def levy(
    omega: ArrayLike,
    response: ArrayLike,
    order: Any,
    num_degree: int,
    den_degree: int,
    *,
    weights: str | ArrayLike | None = None,
    iterations: int = 0,
) -> LevyFit:
    """Fits a ratio of polynomials in s^order to the complex `response` at `omega`, in rad/s.

    Levy's method minimises |G D - N|, which favours high frequencies. Against that, `weights` may
    be "vinagre", "modulus", or an array of factors on the errors; and up to so many
    Sanathanan-Koerner `iterations` divide by the last D. The result's `update` takes in new points.

    >>> import fracsym as fs
    >>> omega = [0.1, 1, 10]
    >>> response = fs.frequency_response("(4 + 5 s^0.5 + 6 s)/(1 + 2 s^0.5 + 3 s)", omega)
    >>> fit = fs.identify.levy(omega, response, 0.5, 2, 2)
    >>> fit.numerator.round(9), fit.denominator.round(9)
    (array([4., 5., 6.]), array([1., 2., 3.]))
    """
    spectrum, exact_order = checked_spectrum(omega, response), checked_order(order)
    structure = Structure(
        float(exact_order),
        term_count(num_degree, MAX_DEGREE, "num_degree"),
        term_count(den_degree, MAX_DEGREE, "den_degree"),
    )
    factors = spectrum_weights(weights, spectrum)
    iterations = term_count(iterations, MAX_ITERATIONS, "iterations")
    with np.errstate(all="ignore"):
        solution, _ = iterated(structure, spectrum, factors, iterations)
        count = np.unique(spectrum.omega[factors > 0]).size
        if not solution.is_unique and 2 * count < structure.size:
            raise InputError(
                f"{structure.size} coefficients need at least {-(-structure.size // 2)} "
                f"frequencies, but there are {count}; lower the degrees"
            )
        return levy_fit(exact_order, structure, spectrum, solution, weights, iterations > 0)


@guarded
def checked_order(order: Any) -> sympy.Expr:
    value = constant_of(order, "order")
    positive_real(value, "order")
    return value


@guarded
def levy_fit(
    order: sympy.Expr,
    structure: Structure,
    spectrum: Spectrum,
    solution: Solved,
    weights: Any,
    is_iterated: bool,
) -> LevyFit:
    if not solution.is_unique:
        warn_of_accuracy(
            "the data do not determine all the coefficients in double precision, so this is one "
            "solution of many; lower the degrees or raise the order"
        )
    upper, lower = np.split(solution.coefficients, [structure.num_degree + 1])
    lower = np.append(1, lower)
    top, bottom = (
        sympy.Add(*(exact(c) * s ** (k * order) for k, c in enumerate(side.tolist())))
        for side in (upper, lower)
    )
    fitted = np.divide(*structure.sides(structure.powers(spectrum.omega), solution.coefficients))
    recursion = order, solution.triangle, weights, is_iterated
    model = TransferFunction(top / bottom)
    return LevyFit(model, spectrum, fitted, structure.order, upper, lower, _recursion=recursion)
