"""The branch points of implicit terms."""

from collections.abc import Iterator

import sympy
from flint import acb, arb

from fracsym.analysis.spectrum.ends import RIGHT_HALF_PLANE, Region
from fracsym.analysis.spectrum.points import Point
from fracsym.analysis.spectrum.survey import Survey, has_exact_zeros
from fracsym.calculus.enclosure import Enclosure
from fracsym.calculus.symbols import s
from fracsym.errors import UndecidedError
from fracsym.models.asymptotics import with_exponentials
from fracsym.models.quasipolynomials import branching_terms, product_of
from fracsym.numerics.precision import working_precision

_BITS = 512
_STEP_BITS = 80  # how near to a branch point the two sheets are compared


def branch_points_of(
    expression: sympy.Expr, region: Region, *, only_exact: bool = False
) -> Iterator[tuple[Point, sympy.Expr, sympy.Expr]]:
    """(point, base, a) wherever the base of an implicit term behaves as (s - point)^a."""
    for base in dict.fromkeys(node.args[0] for node in branching_terms(expression)):
        for function, count in product_of(base).powers:
            if has_exact_zeros(function) or not only_exact:
                for point, multiplicity in Survey(base, region).zeros_of(function):
                    yield point, base, count * multiplicity


def has_right_branch_point(expression: sympy.Expr) -> bool:
    """True if going once round a point with Re s > 0 is proved to change the model's value."""
    found = list(branch_points_of(expression, RIGHT_HALF_PLANE, only_exact=True))
    for point, _, _ in found:
        turns: dict[sympy.Expr, sympy.Expr] = {}
        for other, base, order in found:
            if other.value == point.value:
                turns[base] = turns.get(base, sympy.S.Zero) + order
        try:
            if point.side() > 0 and _changes_round(with_exponentials(expression), point, turns):
                return True
        except UndecidedError:
            continue
    return False


def _changes_round(expression: sympy.Expr, point: Point, turns: dict) -> bool:
    """Compares the model just above the point with its value after each base has made its turns."""
    continued = {}
    for node in branching_terms(expression):
        angle = 2 * sympy.pi * sympy.I * turns.get(node.args[0], 0)
        continued[node] = node * sympy.exp(angle * node.exp) if node.is_Pow else node + angle
    with working_precision(_BITS):
        near = Enclosure({s: point.ball() * (1 + acb(1, 2) * arb(2) ** -_STEP_BITS)})
        jump = near(expression) - near(expression.xreplace(continued))
        return jump.is_finite() and not jump.contains(0)
