"""The numeric value of a fractional operator that has no closed form."""

from typing import Any

import sympy
from flint import acb, ctx
from sympy.core.function import AppliedUndef

from fracsym.calculus.breakpoints import Cutter, Unresolved, in_basic_functions
from fracsym.calculus.continuation import Signal, midpoint
from fracsym.calculus.enclosure import Enclosure
from fracsym.calculus.initial_powers import value_at_limit
from fracsym.calculus.operator_integrals import Memory, power_kernel
from fracsym.calculus.operator_tails import Tail
from fracsym.calculus.operators import Caputo, FractionalOperator, Hadamard
from fracsym.calculus.switches import with_plain_switches
from fracsym.errors import InputError, LimitError, NoClosedFormError
from fracsym.numerics.precision import UNKNOWN, certify

MAX_BITS = 4096


def operator_float(operator: Any, bits: int) -> sympy.Expr | None:
    """For `_eval_evalf`."""
    if operator.point == operator.lower:
        try:
            return value_at_limit(operator)._evalf(bits)
        except NoClosedFormError:
            return None

    def bounded() -> acb:
        if ctx.prec > 3 * bits + 640:  # or it would rise for minutes around an exact zero
            raise LimitError(
                f"{operator} has no correct digit at a working precision of {ctx.prec // 2} bits; "
                "the value may be exactly zero, or the function singular at the point"
            )
        return Enclosure()(operator)

    try:
        return midpoint(certify(bounded, bits), bits)
    except LimitError:
        # Substitution may have left a function with a closed form, and that may be exactly zero.
        if (solved := operator.doit()).has(FractionalOperator):
            raise
        return solved._evalf(bits)


def operator_ball(operator: Any, enclose: Enclosure) -> acb:
    """A ball around the value, at the working precision; not finite if that is too low."""
    if operator.has(AppliedUndef):
        raise InputError(f"{operator} has no numeric value")
    if ctx.prec > MAX_BITS:
        raise LimitError(f"evaluating {operator} needs more than the limit of {MAX_BITS} bits")
    if operator.function.has(sympy.DiracDelta):
        if (solved := operator.doit()) == operator:
            raise InputError(f"{operator} has no numeric value")
        return enclose(solved)
    values = {symbol: enclose(symbol) for symbol in operator.free_symbols}
    if not all(ball.is_finite() for ball in values.values()):
        return UNKNOWN
    try:
        return _value(operator, values)
    except Unresolved:
        return UNKNOWN
    except InputError as error:
        raise InputError(f"{operator} has no value: {error}") from None
    except LimitError as error:
        raise LimitError(f"cannot evaluate {operator}: {error}") from None


def _value(operator: Any, values: dict[sympy.Basic, acb]) -> acb:
    f, x, order, lower, point = operator.args
    enclose, cutter = Enclosure(values), Cutter(x, values)
    if not all(enclose(end).imag.is_zero() for end in (point, lower) if end is not -sympy.oo):
        raise InputError("the point and the lower limit must be real")
    side = 1 if lower is -sympy.oo else cutter.compare(point, lower)
    if side < 0:
        raise InputError("the point is below the lower limit")
    if side == 0:
        try:
            return enclose(value_at_limit(operator))
        except NoClosedFormError:
            return UNKNOWN
    f = in_basic_functions(with_plain_switches(f, x))
    if isinstance(operator, Hadamard):
        if enclose(lower).real < 0:
            raise InputError("the lower limit must not be negative")
        f, point = f.xreplace({x: sympy.exp(x)}), sympy.log(point)
        lower = -sympy.oo if enclose(lower).is_zero() else sympy.log(lower)
    memory = Memory(cutter, point, enclose(order))
    if not memory.order.abs_upper() <= 1000:
        raise LimitError("the order is past the limit of 1000")
    if lower is -sympy.oo:
        end = cutter.lowest(f, point) - 1
        far = Signal(cutter.on_branch_at(f, cutter.ball(end), recurring=False), x, values)
        return _from(memory, f, end, 0) + Tail(memory, far, end).value()
    count = memory.order.real.ceil().unique_fmpz() if isinstance(operator, Caputo) else 0
    return UNKNOWN if count is None else _from(memory, f, lower, max(0, int(count)))


def _from(memory: Memory, f: sympy.Expr, lower: sympy.Expr, initial_values: int) -> acb:
    """The nearest piece comes first, as it sets the scale for the others' errors."""
    first, *later = memory.cutter.pieces(f, lower, memory.point)
    kernel = power_kernel(memory.order)
    total = sum((memory.piece(piece, kernel) for piece in reversed(later)), acb(0))
    return total + memory.piece(first, kernel, initial_values)
