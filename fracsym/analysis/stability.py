"""Bounded-input, bounded-output stability."""

from typing import Any

import sympy

from fracsym.analysis.poles import order_at_origin, poles_in_sector
from fracsym.calculus.enclosure import sign_for_positive_symbols
from fracsym.errors import NoClosedFormError, UndecidedError
from fracsym.models.building import tf
from fracsym.models.commensurate import commensurate_form


def is_stable(G: Any) -> bool:
    """Whether every bounded input gives a bounded output, decided exactly.

    This is Matignon's test (Valério 2005, eq. 3.16) after cancelling common factors: no root w of
    the denominator in w = s^q has |arg w| <= q pi / 2. Beyond the printed theorem, G must be
    proper, causal and bounded at s = 0. If no answer can be proved, `UndecidedError` is raised.

    >>> import fracsym as fs
    >>> fs.is_stable("1/(s - s^0.5 + 1)"), fs.is_stable("1/(s - 2 s^0.5 + 2)")
    (True, False)
    """
    return instability(tf(G).expr) is None


def instability(expression: sympy.Expr) -> str | None:
    """Why the model is not stable, or None if it is."""
    try:
        form = commensurate_form(expression)
    except NoClosedFormError as error:
        raise UndecidedError(f"Matignon's test does not apply: {error}") from None
    if not form.parts:
        return None
    conditions = {
        "it is not causal": [part.delay for part in form.parts],
        "it is improper": form.relative_orders(),
        "it is unbounded at s = 0": [order_at_origin(form)],
    }
    open_questions = []
    for reason, quantities in conditions.items():
        signs = [sign_for_positive_symbols(quantity) for quantity in quantities]
        if -1 in signs:
            return reason
        open_questions += [x for x, sign in zip(quantities, signs, strict=True) if sign is None]
    if has_unstable_pole(expression):
        return "it has a pole on or right of the imaginary axis"
    if open_questions:
        raise UndecidedError(f"the answer depends on the sign of {open_questions[0]}")
    return None


def has_unstable_pole(expression: sympy.Expr) -> bool:
    return next(poles_in_sector(expression, sympy.S.Half), None) is not None
