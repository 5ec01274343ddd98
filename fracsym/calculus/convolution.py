"""A convolution integral whose value is right although its kernel is singular."""

from typing import Any

import sympy
from flint import acb
from sympy.core.function import AppliedUndef

from fracsym.calculus.enclosure import Enclosure
from fracsym.calculus.mittag_leffler import MittagLeffler
from fracsym.calculus.operators import RiemannLiouville
from fracsym.calculus.terms import at


class Convolution(sympy.Integral):
    """SymPy's `Integral` over one variable, evaluated as a fractional operator of order -1."""

    def _as_operator(self) -> sympy.Expr:
        ((variable, lower, upper),) = self.limits
        return RiemannLiouville(self.function, variable, -1, lower, upper)

    def _enclose(self, enclose: Enclosure) -> acb:
        return enclose(self._as_operator())

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        return (
            None
            if self.free_symbols or self.has(AppliedUndef)
            else self._as_operator()._evalf(prec)
        )

    def doit(self, **hints: Any) -> sympy.Expr:
        """SymPy would search for minutes, and find nothing."""
        if self.limits[0][1] == self.limits[0][2]:
            return sympy.S.Zero
        if self.has(MittagLeffler, AppliedUndef):
            return self.func(self.function.doit(**hints), *self.limits)
        return super().doit(**hints)


def convolution(kernel: sympy.Expr, f: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """The integral of kernel(x - tau) f(tau) from 0 to x."""
    if kernel == 0:
        return kernel
    taken = {symbol.name for symbol in (kernel * f).atoms(sympy.Symbol)}
    tau = (sympy.Dummy if "tau" in taken else sympy.Symbol)("tau", real=True)
    constant, kernel = kernel.as_independent(x, as_Add=False)
    return constant * Convolution(at(kernel, x, x - tau) * at(f, x, tau), (tau, 0, x))
