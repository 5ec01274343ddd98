"""State spaces from matrices, and from transfer functions."""

from typing import Any

import sympy

from fracsym.calculus.fields import simplest
from fracsym.calculus.polynomials import lowest_terms
from fracsym.errors import InputError, LimitError, NoClosedFormError
from fracsym.models.building import entries
from fracsym.models.canonical_forms import canonical_form
from fracsym.models.commensurate import CommensurateForm, commensurate_form
from fracsym.models.conjugate_blocks import folded
from fracsym.models.polynomial_fractions import (
    common_order,
    least_common_multiple,
    monic_coefficients,
    polynomials_in_w,
)
from fracsym.models.state_matrices import MAX_STATES, Matrices, minimal_part
from fracsym.models.state_space import StateSpace, checked_order, matrices_of
from fracsym.numerics.calls import guarded


@guarded
def ss(
    A: Any,
    B: Any = None,
    C: Any = None,
    D: Any = None,
    order: Any = None,
    *,
    form: str | None = None,
) -> StateSpace:
    """The state space D^order x = A x + B u, y = C x + D u, or a realisation of a model.

    Entries are numbers, symbols or text. A flat `B` is a column, a flat `C` a row; `D` may be 0.

    `ss(G)` is a minimal realisation of a proper, commensurate model without delay. Its `order` is
    the largest possible one unless another is given. `form` is "controllable" (the default for a
    transfer function), "observable", "diagonal" or "jordan".

    >>> import fracsym as fs
    >>> fs.ss("(s^0.5 + 4)/(s + 3 s^0.5 + k)")
    StateSpace(
        A=[[-3, -k],
           [1, 0]],
        B=[[1],
           [0]],
        C=[[1, 4]],
        D=[[0]],
        order=0.5,
    )
    >>> fs.tf(fs.ss([[-1, 0], [1, -2]], [1, 0], [0, 1], 0, 0.8))
    1/(s**1.6 + 3*s**0.8 + 2)
    """
    if not isinstance(form, str | None):
        raise InputError(f"form must be the name of a form, not {form!r}")
    if B is not None or C is not None or D is not None:
        if B is None or C is None or order is None:
            raise InputError("call ss(A, B, C, D, order), with 1 for integer order, or ss(G)")
        system = StateSpace(A, B, C, 0 if D is None else D, order)
    elif isinstance(A, StateSpace) and (order is None or checked_order(order) == A.order):
        system = A
    elif isinstance(A, StateSpace):
        raise InputError("to change the order of a state space, call ss(tf(system), order=...)")
    else:
        system = _realization(A, None if order is None else checked_order(order))
        if system.shape == (1, 1) and form in (None, "controllable"):
            return system
        form = "controllable" if form is None else form
    if form is None:
        return system
    return StateSpace(*canonical_form(folded(matrices_of(system)), form)[0], system.order)


def _realization(model: Any, order: sympy.Expr | None) -> StateSpace:
    try:
        rows = [[_form_without_delay(entry.expr) for entry in row] for row in entries(model)]
        order = order or common_order([form for row in rows for form in row])
    except NoClosedFormError as error:
        raise NoClosedFormError(
            f"the model has no state space: {error}; approximate gives a rational model"
        ) from None
    columns = [_controllable(column, order) for column in zip(*rows, strict=True)]
    A, B, C, D = zip(*columns, strict=True)
    system = Matrices(sympy.diag(*A), sympy.diag(*B), *(sympy.Matrix.hstack(*x) for x in (C, D)))
    is_scalar = system.D.shape == (1, 1)
    return StateSpace(*(system if is_scalar else minimal_part(system.lifted()).lowered()), order)


def _form_without_delay(expression: sympy.Expr) -> CommensurateForm:
    form = commensurate_form(expression)
    if any(part.delay != 0 for part in form.parts):
        raise NoClosedFormError("it holds a delay")
    return form


def _controllable(column: tuple[CommensurateForm, ...], order: sympy.Expr) -> Matrices:
    """Valério 2005, eq. 3.8, over the least common denominator of one input's entries."""
    fractions = [polynomials_in_w(form, order) for form in column]
    fractions = [lowest_terms([upper], ((lower, 1),)) for upper, lower in fractions]
    common = least_common_multiple([factors for _, factors in fractions])
    a, lead = monic_coefficients(common)
    if (size := len(a) - 1) > MAX_STATES:
        raise LimitError(f"the model needs {size} states; the limit is {MAX_STATES}")
    C, D = [], []
    for (upper,), factors in fractions:
        missing = [(factor, count - dict(factors).get(factor, 0)) for factor, count in common]
        b = _numerator(upper / lead, missing, size)
        C += [simplest(b[k] - a[k] * b[size]) for k in reversed(range(size))]
        D.append(b[size])
    A = sympy.Matrix(size, size, lambda i, j: int(i == j + 1) if i else -a[size - 1 - j])
    return Matrices(A, sympy.eye(size, 1), sympy.Matrix(len(D), size, C), sympy.Matrix(D))


def _numerator(upper: sympy.Expr, missing: list, size: int) -> list[sympy.Expr]:
    if upper == 0:
        return [upper] * (size + 1)
    monic, lead = monic_coefficients(((upper, 1), *missing))
    if len(monic) > size + 1:
        raise InputError("the model is improper, so it has no state space")
    return [simplest(c * lead) for c in monic] + [sympy.S.Zero] * (size + 1 - len(monic))
