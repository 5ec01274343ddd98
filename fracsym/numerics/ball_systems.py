"""Linear equations in ball arithmetic, in steps that Ctrl-C can come between."""

from collections.abc import Sequence

from flint import acb, acb_mat, acb_poly, ctx

from fracsym.numerics.precision import UNKNOWN

_QUICK_WORK = 1 << 27  # the cube of the size times the precision


def solution(rows: Sequence[Sequence[acb]], right: Sequence[acb]) -> list[acb]:
    """NaN unless the matrix is shown to be regular."""
    size = len(rows)
    # Elimination loses some bits a row. Short of them, FLINT's preconditioner is needed.
    if size**3 * ctx.prec <= _QUICK_WORK or ctx.prec <= 10 * size:
        return acb_mat(rows).solve(acb_mat([[x] for x in right]), nonstop=True).entries()
    rest = [acb_poly([*row, x]) for row, x in zip(rows, right, strict=True)]  # used as vectors
    triangle = []
    while rest:
        pivot = rest.pop(max(range(len(rest)), key=lambda k: rest[k][0].abs_lower()))
        if pivot[0].contains(0):
            return [UNKNOWN] * size
        triangle.append(pivot.right_shift(1) * (1 / pivot[0]))
        rest = [row.right_shift(1) - triangle[-1] * row[0] for row in rest]
    found: list[acb] = []
    for row in reversed(triangle):
        found.insert(0, row[len(found)] - sum(row[k] * x for k, x in enumerate(found)))
    return found
