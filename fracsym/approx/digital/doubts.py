"""Reasons to warn about a discretised model."""

import sympy
from flint import acb

from fracsym.analysis.discrete import poles_outside
from fracsym.approx.digital.expansion import Expansion
from fracsym.calculus.enclosure import Enclosure, enclose, is_zero
from fracsym.calculus.power_series import rational_parts
from fracsym.calculus.symbols import z
from fracsym.errors import LimitError, UndecidedError
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.numerics.precision import working_precision


def doubt_about(result: DiscreteTransferFunction, rule: sympy.Expr, plan: Expansion) -> str | None:
    """The first reason why the filter should not be trusted, if there is one."""
    parts = rational_parts(rule) or ()
    if any(c.free_symbols for part in parts for c in part):
        parts = ()
    if plan.is_used and any(map(_has_root_in_disc, parts)):
        return (
            "the expansion diverges on the unit circle and the filter may be unstable, because the "
            'rule has a pole or zero with |z| > 1; use another rule, such as "tustin" or "euler"'
        )
    if plan.doubts:
        return plan.doubts[0]
    if result.args[0].free_symbols - {z}:
        return None
    has_nyquist_pole = parts and is_zero(sum(c * (-1) ** k for k, c in enumerate(parts[1])))
    if (reason := _instability(result, plan)) or not has_nyquist_pole:
        return reason
    if _is_infinite_at_nyquist(result.args[0]):
        return (
            "the filter is not stable: the rule turns an improper model's pole at infinity into "
            'one at z = -1, which rings for ever; add a low-pass factor, or use "al-alaoui"'
        )
    return None


def _instability(result: DiscreteTransferFunction, plan: Expansion) -> str | None:
    try:
        count = poles_outside(result)
    except (UndecidedError, LimitError) as error:
        return f"the filter may be unstable: {error}" if plan.is_used else None
    if not count:
        return None
    return (
        f"the filter is unstable: {count} of its poles {'is' if count == 1 else 'are'} outside the "
        "unit circle; unless the model is unstable too, choose another rule, form or n"
    )


def _has_root_in_disc(coefficients: tuple[sympy.Expr, ...]) -> bool:
    """By Schur and Cohn's test, on a disc a little smaller than the unit one."""
    with working_precision(1024):
        radius = 1 - acb(2) ** -40
        terms = [enclose(c) * radius**k for k, c in enumerate(coefficients)]
        while len(terms) > 1:
            ratio = terms[-1] / terms[0].conjugate()
            if abs(ratio) > 1:
                return True
            terms = [
                a - ratio * b.conjugate() for a, b in zip(terms[:-1], terms[::-1], strict=False)
            ]
    return False


def _is_infinite_at_nyquist(expression: sympy.Expr) -> bool:
    with working_precision(1024):
        near, nearer = (Enclosure({z: acb(2) ** -k - 1})(expression) for k in (100, 200))
        return bool(nearer.abs_lower() > near.abs_upper() * 2**50)
