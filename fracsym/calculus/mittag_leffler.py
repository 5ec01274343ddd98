"""The Mittag-Leffler function as a SymPy function."""

from typing import Any

import sympy
from flint import acb
from sympy.core.function import ArgumentIndexError, PoleError

from fracsym.calculus.enclosure import Enclosure, certified_evalf
from fracsym.calculus.exact import applied, either_square_root, exact, power
from fracsym.errors import InputError
from fracsym.numerics.mittag_leffler_balls import mittag_leffler_ball

_HALF = sympy.S.Half
_MAX_REDUCTIONS = 64


class MittagLeffler(sympy.Function):
    """The sum of (gamma)_k z^k / (k! Gamma(alpha k + beta)) over k >= 0 (Prabhakar 1971).

    It evaluates to any precision for complex arguments with Re alpha > 0. For alpha = 0 it is the
    geometric series, continued as (1 - z)^-gamma / Gamma(beta).

    >>> import sympy, fracsym as fs
    >>> fs.MittagLeffler(-27, 0.5).evalf(30)
    0.0208816079904209406740944901929
    >>> fs.MittagLeffler(fs.z, 0.5).rewrite(sympy.erfc)
    (2 - erfc(z))*exp(z**2)
    >>> fs.MittagLeffler(fs.z, 0.8).diff(fs.z)
    MittagLeffler(z, 4/5, 9/5, 2)
    """

    nargs = 4

    def __new__(cls, z: Any, alpha: Any, beta: Any = 1, gamma: Any = 1, **options: Any) -> Any:
        point = z if isinstance(z, sympy.Expr) else _argument(z)
        named = {"alpha": alpha, "beta": beta, "gamma": gamma}
        parameters = [exact(value, name) for name, value in named.items()]
        if parameters[0].is_extended_negative:
            raise InputError(f"alpha must not be negative, but it is {parameters[0]}")
        return super().__new__(cls, point, *parameters, **options)

    @classmethod
    def eval(cls, z: Any, alpha: Any, beta: Any, gamma: Any) -> sympy.Expr | None:
        if sympy.nan in (z, alpha, beta, gamma):
            return sympy.nan
        if (z.is_Number and z.is_zero) or gamma == 0:
            return 1 / applied(sympy.gamma, beta)
        if alpha == 0:
            return power(1 - z, -gamma) / applied(sympy.gamma, beta)
        if alpha == 1 and beta == gamma:
            return applied(sympy.exp, z) / applied(sympy.gamma, beta)
        if alpha.is_positive and gamma.is_positive and beta.is_real:
            if z is sympy.oo:
                return z
            if z is -sympy.oo and (2 - alpha).is_positive:
                return sympy.S.Zero
        return None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        if argindex != 1:
            raise ArgumentIndexError(self, argindex)
        z, alpha, beta, gamma = self.args
        return gamma * self.func(z, alpha, alpha + beta, gamma + 1)

    def _enclose(self, enclose: Enclosure) -> acb:
        return mittag_leffler_ball(*map(enclose, self.args))

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if any(argument.is_infinite for argument in self.args):
            return None
        return certified_evalf(self, prec)

    def _eval_is_real(self) -> bool | None:
        return True if all(x.is_real for x in self.args) and self.args[1].is_positive else None

    def _eval_conjugate(self) -> sympy.Expr:
        return self.func(*(x.conjugate() for x in self.args))

    def _coefficient(self, k: Any) -> sympy.Expr:
        _, alpha, beta, gamma = self.args
        return sympy.rf(gamma, k) / (sympy.factorial(k) * sympy.gamma(alpha * k + beta))

    def _eval_nseries(self, x: sympy.Symbol, n: int, logx: Any, cdir: int = 0) -> sympy.Expr:
        z, alpha, beta, gamma = self.args
        if any(parameter.has(x) for parameter in self.args[1:]):
            raise PoleError(f"cannot expand {self} in its parameters")
        lead, order = z.leadterm(x)
        if order.is_positive:
            terms = [self._coefficient(k) * z**k for k in range(int(sympy.ceiling(n / order)))]
        elif order.is_zero:
            centre, derivative, terms = sympy.Dummy(), self, []
            step = (z - lead).leadterm(x)[1]
            for k in range(int(sympy.ceiling(n / step))):
                derivative = self.func(centre, alpha, beta, gamma).diff(centre, k)
                terms.append(derivative.subs(centre, lead) * (z - lead) ** k / sympy.factorial(k))
        elif order.is_negative and (abs(sympy.arg(lead)) - alpha * sympy.pi / 2).is_positive:
            # The algebraic expansion at infinity is all that is left where the exponentials decay.
            count = int(sympy.ceiling(sympy.Max(-n / order - gamma, 0)))
            terms = [
                sympy.binomial(-gamma, k)
                * (-z) ** (-gamma - k)
                / sympy.gamma(beta - alpha * (gamma + k))
                for k in range(count)
            ]
        else:
            raise PoleError(f"{self} has no expansion in powers of {x}")
        return sympy.Add(*terms)._eval_nseries(x, n, logx, cdir) + sympy.Order(x**n, x)

    def _eval_as_leading_term(self, x: sympy.Symbol, logx: Any = None, cdir: int = 0) -> sympy.Expr:
        for n in (1, 2, 4, 8, 16):
            series = self._eval_nseries(x, n, logx, cdir).removeO()
            if series != 0:
                return series.as_leading_term(x, logx=logx, cdir=cdir)
        raise PoleError(f"cannot find the leading term of {self}")

    def _eval_rewrite_as_Sum(self, z: sympy.Expr, *_: Any, **hints: Any) -> sympy.Expr:
        k = sympy.Dummy("k", integer=True, nonnegative=True)
        return sympy.Sum(self._coefficient(k) * z**k, (k, 0, sympy.oo))

    def _eval_expand_func(self, **hints: Any) -> sympy.Expr:
        elementary = _elementary(*self.args)
        return self if elementary is None else elementary

    def _eval_rewrite_as_erfc(self, *arguments: sympy.Expr, **hints: Any) -> sympy.Expr | None:
        return _elementary(*arguments)

    _eval_rewrite_as_cosh = _eval_rewrite_as_sinh = _eval_rewrite_as_erfc
    _eval_rewrite_as_cos = _eval_rewrite_as_sin = _eval_rewrite_as_erfc

    def _eval_rewrite_as_erf(self, *arguments: sympy.Expr, **hints: Any) -> sympy.Expr | None:
        elementary = _elementary(*arguments)
        return None if elementary is None else elementary.rewrite(sympy.erfc, sympy.erf)

    def _eval_rewrite_as_exp(self, *arguments: sympy.Expr, **hints: Any) -> sympy.Expr | None:
        elementary = _elementary(*arguments)
        waves = [sympy.cosh, sympy.sinh, sympy.cos, sympy.sin]
        return None if elementary is None else elementary.rewrite(waves, sympy.exp)

    def _shown_arguments(self) -> tuple:
        _, _, beta, gamma = self.args
        return self.args[: 4 if gamma != 1 else 3 if beta != 1 else 2]

    def _sympystr(self, printer: Any) -> str:
        return f"MittagLeffler({printer.stringify(self._shown_arguments(), ', ')})"

    def _pretty(self, printer: Any) -> Any:
        return printer._helper_print_function(self.func, self._shown_arguments())

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        z, *parameters = map(printer._print, self._shown_arguments())
        upper = f"^{{{parameters[2]}}}" if len(parameters) == 3 else ""
        text = rf"E_{{{','.join(parameters[:2])}}}{upper}\left({z}\right)"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def _call(self, printer: Any, function: str) -> str:
        return f"{printer._module_format(function)}({', '.join(map(printer._print, self.args))})"

    def _numpycode(self, printer: Any) -> str:
        return self._call(printer, "fracsym.mittag_leffler")

    _pythoncode = _numpycode

    def _mpmathcode(self, printer: Any) -> str:
        return self._call(printer, "fracsym.numerics.mittag_leffler_balls.mittag_leffler_mpmath")


def _argument(z: Any) -> sympy.Expr:
    is_special = isinstance(z, float) and not abs(z) < float("inf")
    return sympy.Float(z) if is_special else exact(z, "z")


def _elementary(z: Any, alpha: Any, beta: Any, gamma: Any) -> sympy.Expr | None:
    """The function in terms of exp, erfc, cosh and sinh, where the recurrences lead to those."""
    if not (gamma.is_Integer and beta.is_Rational and abs(beta) + abs(gamma) < _MAX_REDUCTIONS):
        return None
    if gamma < 0:
        function = MittagLeffler(z, alpha, beta, gamma)
        return sympy.Add(*(function._coefficient(k) * z**k for k in range(1 - gamma)))
    # Prabhakar 1971: alpha g E(beta, g + 1) = E(beta - 1, g) + (1 - beta + alpha g) E(beta, g).
    row: list[Any] = [_two_parameter(z, alpha, beta - k) for k in range(gamma)]
    if None in row:
        return None
    for g in range(1, gamma):
        row = [
            sympy.expand_mul((row[k + 1] + (1 - beta + k + alpha * g) * row[k]) / (alpha * g))
            for k in range(len(row) - 1)
        ]
    return row[0]


def _two_parameter(z: sympy.Expr, alpha: sympy.Expr, beta: sympy.Expr) -> sympy.Expr | None:
    root = either_square_root(z)  # each formula below is even in it
    known = {
        (_HALF, 1): sympy.exp(z**2) * sympy.erfc(-z),
        (1, 1): sympy.exp(z),
        (1, 1 + _HALF): sympy.exp(z) * (1 - sympy.erfc(root)) / root,
        (2, 1): sympy.cosh(root),
        (2, 2): sympy.sinh(root) / root,
    }
    for (known_alpha, known_beta), value in known.items():
        if alpha == known_alpha and (steps := (beta - known_beta) / alpha).is_Integer:
            # E(beta) = 1 / Gamma(beta) + z E(beta + alpha), applied |steps| times.
            start = min(beta, known_beta)
            head = sympy.Add(*(z**k / sympy.gamma(start + alpha * k) for k in range(abs(steps))))
            return (value - head) / z**steps if steps > 0 else head + value / z**steps
    return None
