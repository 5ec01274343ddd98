"""Decides whether an expression in s is stable, by whichever method gives a proof.

A model is stable if it is causal, bounded at 0 and at infinity, and analytic in the rest of the
closed right half-plane, where its denominators must stay away from zero also at infinity.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import sympy

from fracsym.analysis import matignon
from fracsym.analysis.limits import unbounded_end
from fracsym.analysis.spectrum.branching import has_right_branch_point
from fracsym.analysis.spectrum.chains import DELAY_TYPES, LEFT, ON_AXIS, RIGHT, chains_of
from fracsym.analysis.spectrum.ends import RIGHT_HALF_PLANE
from fracsym.analysis.spectrum.survey import Survey
from fracsym.analysis.spectrum.winding import is_analytic, right_zero_count
from fracsym.calculus.enclosure import sign_for_positive_symbols
from fracsym.calculus.symbols import s
from fracsym.errors import LimitError, NoClosedFormError, UndecidedError
from fracsym.models.asymptotics import INFINITY, series_of
from fracsym.models.commensurate import MAX_DEGREE
from fracsym.models.coprime import coprime_product
from fracsym.models.fractions import fraction
from fracsym.models.quasipolynomials import (
    Product,
    Quasipolynomial,
    commensurate_degree,
    is_explicit_model,
    is_nil,
    product_of,
)
from fracsym.models.series import compare

MATIGNON = "Matignon's test"
ARGUMENT_PRINCIPLE = "argument principle"
ASYMPTOTICS = "asymptotic expansion"

ADVANCED = "it is of advanced type, with infinitely many poles right of the imaginary axis"
NEUTRAL_RIGHT = "it is of neutral type, with infinitely many poles right of the imaginary axis"
NEUTRAL_ON_AXIS = "it is of neutral type, with a chain of poles that reaches the imaginary axis"
BRANCH_POINT = "it has a branch point right of the imaginary axis"

QUICKEST_DEGREE = 24  # past this, counting poles is quicker than finding all roots
_CELLS_WITHOUT_A_BOUND = 4000


class Finding(NamedTuple):
    """`fault` is why the model is not stable, or None."""

    fault: str | None
    method: str


@lru_cache(maxsize=256)
def finding_for(expression: sympy.Expr, exact_up_to: int = matignon.MODERATE_DEGREE) -> Finding:
    """Matignon's test goes first up to a degree, and the argument principle past it."""

    def exactly(model: sympy.Expr) -> Finding:
        return Finding(matignon.instability(model), MATIGNON)

    return _first_proof(expression, exactly, _by_argument_principle, exact_up_to)


def has_unstable_pole(expression: sympy.Expr) -> bool:
    """Whether a pole s != 0 has Re s >= 0, or a chain of poles reaches the axis."""

    def exactly(model: sympy.Expr) -> Finding:
        return Finding(matignon.UNSTABLE_POLE if matignon.has_unstable_pole(model) else None, "")

    return _first_proof(expression, exactly, _singularity, QUICKEST_DEGREE).fault is not None


def _first_proof(
    expression: sympy.Expr,
    exactly: Callable[[sympy.Expr], Finding],
    numerically: Callable[[sympy.Expr], Finding],
    exact_up_to: int,
) -> Finding:
    core = without_symbolic_gain(expression)
    if parameters := core.free_symbols - {s}:
        try:
            return exactly(expression)
        except (NoClosedFormError, LimitError):
            names = ", ".join(sorted(map(str, parameters)))
            raise UndecidedError(
                f"the answer depends on {names}; substitute numbers with subs, or call "
                "stability_condition or stability_region"
            ) from None
    degree = exact_degree(core)
    methods = [exactly, numerically] if degree <= MAX_DEGREE else [numerically]
    doubts = []
    for method in methods[:: 1 if degree <= exact_up_to else -1]:
        try:
            return method(core)
        except (UndecidedError, NoClosedFormError, LimitError) as doubt:
            doubts.append(doubt)
    raise UndecidedError(f"stability cannot be decided: {doubts[0]}") from None


def without_symbolic_gain(expression: sympy.Expr) -> sympy.Expr:
    """A symbolic gain or input delay has no bearing on poles or stability."""
    if expression.free_symbols <= {s}:
        return expression

    def is_needed(factor: sympy.Expr) -> bool:
        if isinstance(factor, sympy.exp) and not (delay := -factor.args[0] / s).has(s):
            return sign_for_positive_symbols(delay) != 1
        return factor.has(s)

    upper, lower = (sympy.Mul.make_args(part) for part in fraction(expression))
    return sympy.Mul(*filter(is_needed, upper), *(1 / x for x in lower if x.has(s)))


def exact_degree(expression: sympy.Expr) -> float:
    """The degree in w = s^q that Matignon's test would meet; infinite if it does not apply."""
    if is_nil(expression):
        return 0
    return (
        commensurate_degree(product_of(expression).below)
        if is_explicit_model(expression)
        else math.inf
    )


def delay_type(*expressions: sympy.Expr) -> str:
    """How delays enter the denominators, after cancelling: the last of `DELAY_TYPES` that shows."""
    cores = (core for core in map(without_symbolic_gain, expressions) if core.free_symbols <= {s})
    products = (coprime_product(core) for core in cores if exact_degree(core) == math.inf)
    kinds = (chains_of(f).delay_type for product in products for f, _ in product.below)
    return max(kinds, key=DELAY_TYPES.index, default="none")


def _by_argument_principle(expression: sympy.Expr) -> Finding:
    try:
        fault, doubt = unbounded_end(expression), None
    except (NoClosedFormError, UndecidedError) as error:
        fault, doubt = None, error
    finding = Finding(fault, ASYMPTOTICS) if fault else _singularity(expression)
    if doubt and finding.fault is None:
        raise doubt
    return finding


def _singularity(expression: sympy.Expr) -> Finding:
    """Counting settles most models. Only the rest need cancelling, or the poles themselves."""
    if not is_analytic(expression):
        if has_right_branch_point(expression):
            return Finding(BRANCH_POINT, ARGUMENT_PRINCIPLE)
        return _by_locating(
            expression,
            "the base of a fractional power or of a logarithm may be zero, infinite or negative "
            "for Re s >= 0; if it is a product, write a power of each factor",
        )
    return (
        _by_counting(expression, product_of(expression))
        or _by_counting(expression, coprime_product(expression))
        or _by_locating(expression, None)
    )


def _by_counting(expression: sympy.Expr, product: Product) -> Finding | None:
    poles = zero_count(product.below)
    if poles is None:
        faults = (_chain_fault(expression, product, function) for function, _ in product.below)
        return next((Finding(fault, ASYMPTOTICS) for fault in faults if fault), None)
    if poles == 0:
        return Finding(None, ARGUMENT_PRINCIPLE)
    zeros = zero_count(product.above)
    is_left_over = zeros is not None and zeros < poles
    return Finding(matignon.UNSTABLE_POLE, ARGUMENT_PRINCIPLE) if is_left_over else None


def zero_count(powers: list[tuple[Quasipolynomial, sympy.Expr]]) -> sympy.Expr | None:
    """Of a product, in the right half-plane; None if it is not finite, or not known."""
    total = sympy.S.Zero
    for function, exponent in powers:
        if (count := right_zero_count(function)) is None:
            return None
        total += count * exponent
    return total


def _chain_fault(expression: sympy.Expr, product: Product, function: Quasipolynomial) -> str | None:
    """A numerator without such chains cannot cancel one of the denominator."""
    try:
        chains = chains_of(function)
        if any(chains_of(upper).side != LEFT for upper, _ in product.above):
            return None
        if chains.side == RIGHT:
            return ADVANCED if chains.delay_type == "advanced" else NEUTRAL_RIGHT
        # Where its largest terms cancel on the axis, the function is smaller by the gap.
        upper, lower = (series_of(part, INFINITY) for part in fraction(expression))
        is_damped = set(upper.growth) - {-1} or set(lower.growth) - {-1}
        is_unbounded = not is_damped and compare(upper.lowest - lower.lowest, chains.gap) < 0
        return NEUTRAL_ON_AXIS if chains.side == ON_AXIS and is_unbounded else None
    except (NoClosedFormError, UndecidedError):
        return None


def _by_locating(expression: sympy.Expr, obstacle: str | None) -> Finding:
    """One pole proves the model unstable. With an obstacle, their absence proves nothing."""
    below = [function for function, _ in coprime_product(expression).below]
    obstacle = obstacle or next(filter(None, map(_obstacle_at_infinity, below)), None)
    if obstacle is None:
        survey = Survey(expression, RIGHT_HALF_PLANE)
    else:
        region = RIGHT_HALF_PLANE._replace(radius=_radius_without_a_bound(below))
        survey = Survey(expression, region, max_cells=_CELLS_WITHOUT_A_BOUND)
    try:
        if next(iter(survey), None):
            return Finding(matignon.UNSTABLE_POLE, ARGUMENT_PRINCIPLE)
    except LimitError:
        if obstacle is None:
            raise
    if survey.doubts:
        raise survey.doubts[0]
    if obstacle or survey.gaps or survey.has_met_branch_point:
        raise UndecidedError(obstacle or "no bound on the poles is known at s = 0 or at infinity")
    return Finding(None, ARGUMENT_PRINCIPLE)


def _obstacle_at_infinity(function: Quasipolynomial) -> str | None:
    try:
        side = chains_of(function).side
    except (NoClosedFormError, UndecidedError) as error:
        return str(error)
    if side == ON_AXIS:
        return "it is of neutral type, and a chain of poles nears the imaginary axis from the left"
    return None if side == LEFT else "its chains of poles are not proved to stay left of the axis"


def _radius_without_a_bound(functions: list[Quasipolynomial]) -> float:
    """Far enough for many turns of each delay."""
    delays = [float(x.delay) for function in functions for x in function.summands if x.delay != 0]
    return 1e4 / min(delays) if delays else 1e8
