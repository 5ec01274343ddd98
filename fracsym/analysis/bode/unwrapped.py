"""The continuous angle of a sum, where no fixed set of arctangents can give it."""

from typing import Any

import sympy
from flint import acb, arb

from fracsym.analysis.bode.branches import sampled_phase
from fracsym.analysis.bode.polar_form import OMEGA, angle_by_branches, principal_angle
from fracsym.analysis.real_symbols import in_real_symbols
from fracsym.calculus.enclosure import Enclosure, certified_evalf
from fracsym.calculus.exact import exact, substitute
from fracsym.calculus.symbols import W, s
from fracsym.errors import InputError
from fracsym.numerics.precision import UNKNOWN


class Unwrapped(sympy.Expr):
    """The angle of a function of W at W = j omega, followed from omega = 0.

    Once its parameters are numbers it becomes plain arctangents, unless it takes too many.
    """

    is_commutative = is_real = True

    def __new__(cls, factor: sympy.Expr, omega: Any) -> Any:
        factor, omega = exact(factor), exact(omega)
        if omega.is_nonpositive:
            raise InputError(f"the phase formula needs a positive frequency, not {omega}")
        if factor.free_symbols <= {W}:
            explicit = angle_by_branches(factor.xreplace({W: s}))
            if explicit is not None:
                return substitute(explicit, {OMEGA: omega})
        return super().__new__(cls, factor, omega)

    @property
    def free_symbols(self) -> set[sympy.Basic]:
        return (self.args[0].free_symbols - {W}) | self.args[1].free_symbols

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _principal(self) -> sympy.Expr:
        angle = in_real_symbols(principal_angle, self.args[0].xreplace({W: s}))
        return substitute(angle, {OMEGA: self.args[1]})

    def _eval_derivative(self, x: sympy.Symbol) -> sympy.Expr:
        return self._principal().diff(x)

    def _eval_simplify(self, **options: Any) -> sympy.Expr:
        return self

    def _enclose(self, enclose: Enclosure) -> acb:
        """A sweep in doubles counts the turns, and ball arithmetic gives the rest."""
        factor, omega = self.args[0], enclose(self.args[1]).real
        if not omega > 0:
            return UNKNOWN
        balls = {x: enclose(x) for x in factor.free_symbols - {W}}
        doubles = {x: exact(float(ball.real)) for x, ball in balls.items()}
        rough = arb(sampled_phase(substitute(factor, {**doubles, W: s}), float(omega))[1][-1])
        value = Enclosure({**balls, W: acb(0, omega)})(factor)
        return acb(rough + (value * acb(0, -rough).exp()).arg())

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        return certified_evalf(self, prec)

    def _sympystr(self, printer: Any) -> str:
        return f"unwrap({printer._print(self._principal())})"

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sympy.Function("unwrap")(self._principal()))

    def _latex(self, printer: Any) -> str:
        return rf"\operatorname{{unwrap}}\left({printer._print(self._principal())}\right)"

    def _pythoncode(self, printer: Any) -> str:
        raise InputError(f"{self} has no formula to print as code; use subs and evalf")

    _numpycode = _mpmathcode = _pythoncode
