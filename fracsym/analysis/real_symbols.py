"""Lets a derivation assume what users mean by a plain symbol: a real, often positive, number."""

from collections.abc import Callable

import sympy

from fracsym.calculus.exact import substitute
from fracsym.calculus.symbols import s


def in_real_symbols(derive: Callable[[sympy.Expr], sympy.Expr], model: sympy.Expr) -> sympy.Expr:
    """Derives with stand-ins that are real, and positive under a fractional power."""
    positive = under_fractional_powers(model)
    stand_ins = {
        x: sympy.Dummy(x.name, **{"positive" if x in positive else "real": True})
        for x in sorted(model.free_symbols - {s}, key=str)
        if x.is_real is None or (x in positive and x.is_positive is None)
    }
    formula = derive(substitute(model, stand_ins))
    return substitute(formula, {new: old for old, new in stand_ins.items()})


def under_fractional_powers(model: sympy.Expr) -> set[sympy.Symbol]:
    """The symbols that are a factor of such a power's base, as in (s / omega_c)^gamma."""
    bases = (x.base for x in model.atoms(sympy.Pow) if not x.exp.is_integer)
    logarithms = (x.args[0] for x in model.atoms(sympy.log))
    factors = (x for base in (*bases, *logarithms) for x in sympy.Mul.make_args(base))
    return {base for x in factors if (base := x.as_base_exp()[0]).is_Symbol} - {s}
