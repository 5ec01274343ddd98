"""The transfer function of a sampled system with one input and one output."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import sympy
from flint import acb
from numpy.typing import NDArray

from fracsym.calculus.enclosure import is_real_for_real_symbols, is_zero, sign_of
from fracsym.calculus.exact import exact, power
from fracsym.calculus.printing import decimal_latex, decimal_text
from fracsym.calculus.symbols import s, z
from fracsym.errors import InputError
from fracsym.models import discrete_forms
from fracsym.models.delay_polynomials import Taps, check_length, compact, depends_on_z, polynomial
from fracsym.models.discrete_factors import factored
from fracsym.models.discrete_values import double_at, exact_at
from fracsym.models.transfer_function import TransferFunction, expression_of, substituted
from fracsym.numerics.arrays import numeric_array

_CONTINUOUS = "a discrete model cannot be combined with a continuous one; call discretize on that"


def _arithmetic(operation: Callable, reflected: bool = False) -> Callable:
    def method(self: "DiscreteTransferFunction", other: Any) -> "DiscreteTransferFunction":
        if isinstance(other, np.ndarray) and other.ndim:
            raise InputError("an array is no operand; call dtf to make a model of coefficients")
        if not isinstance(other, str | sympy.Basic | np.number) and not (
            hasattr(other, "real") and np.ndim(other) == 0
        ):
            return NotImplemented
        operands = self.args[0], _with_period(other, self.dt).args[0]
        result = operation(*(operands[::-1] if reflected else operands))
        return DiscreteTransferFunction(result, self.dt)

    return method


class DiscreteTransferFunction(sympy.Basic):
    """An exact rational function of `z`, the `system`, with a sampling period `dt` in seconds.

    Build one with `dtf` or `discretize`. It is an immutable SymPy object. Products and parallel
    branches stay as they are written, so `==` compares form, as everywhere in SymPy.

    >>> import fracsym as fs
    >>> G = fs.dtf(["K"], [1, -0.5], dt=0.1)
    >>> 1 + G.subs({"K": 2}) ** 2
    1 + 4/(1 - 0.5/z)**2, dt = 0.1
    >>> G(2)
    4*K/3
    """

    __array_ufunc__ = None  # so that a NumPy number on the left defers to this class

    def __new__(cls, system: Any, dt: Any) -> "DiscreteTransferFunction":
        expression = _in_z(system)
        _check_rational(expression)
        return super().__new__(cls, expression, _period(dt))

    @property
    def expr(self) -> sympy.Expr:
        """The SymPy expression in `z`."""
        return self.args[0].xreplace({x: x.written_out() for x in self.args[0].atoms(Taps)})

    @property
    def dt(self) -> sympy.Expr:
        """The exact sampling period."""
        return self.args[1]

    def coefficients(self, digits: int | None = None, *, dtype: Any = None) -> tuple[Any, Any]:
        """(num, den) in rising powers of 1/z, scaled so that den starts with 1.

        They are lists of exact SymPy numbers, lists of mpmath numbers with `digits` correct digits,
        or NumPy arrays if `dtype` is `float` or `numpy.float32`. If that rounding moves a pole
        across the unit circle, there is an `AccuracyWarning`.

        >>> import fracsym as fs
        >>> (fs.dtf([1, 1], [2, -1], dt=1) ** 2).coefficients()
        ([1/4, 1/2, 1/4], [1, -1, 1/4])
        """
        if dtype is not None:
            if digits is not None:
                raise InputError("give either digits or dtype, not both")
            return discrete_forms.array_coefficients(self.args[0], dtype)
        if digits is not None:
            return discrete_forms.numeric_coefficients(self.args[0], digits)
        return discrete_forms.exact_coefficients(self.args[0])

    def zpk(self, digits: int | None = None) -> tuple[list, list, Any]:
        """(zeros, poles, k) with G = k prod(z - zeros) / prod(z - poles), after cancelling.

        They are exact SymPy numbers, or mpmath numbers with `digits` correct digits.

        >>> import fracsym as fs
        >>> fs.dtf([0, 3], [1, -1.5, 0.5], dt=1).zpk()
        ([0], [1, 1/2], 3)
        """
        return discrete_forms.zeros_poles_gain(self.args[0], digits)

    def sos(self) -> NDArray:
        """Second-order sections, one row b0 b1 b2 1 a1 a2 each, as `scipy.signal.sosfilt` takes.

        >>> import fracsym as fs
        >>> fs.dtf([0, 3], [1, -1.5, 0.5], dt=1).sos()
        array([[ 0. ,  3. ,  0. ,  1. , -1.5,  0.5]])
        """
        return discrete_forms.section_array(self.args[0])

    def __call__(self, point: Any) -> Any:
        """The value at a point of the z-plane: exact for an exact or symbolic point, and a complex
        double for a float, a complex number or an array."""
        is_array = isinstance(point, list | tuple | np.ndarray)
        is_double = isinstance(point, float | complex | np.inexact)
        if not is_array and not (is_double and self.args[0].free_symbols <= {z}):
            return exact_at(self.args[0], expression_of(point, "z"))
        discrete_forms.require_numbers(self.args[0])
        points = numeric_array(point, "z").astype(complex)
        if not np.isfinite(points).all():
            raise InputError("z must be finite")
        values = [double_at(self.args[0], acb(x).__pos__, partial(exact, x)) for x in points.flat]
        return np.array(values, complex).reshape(points.shape)[()]

    def subs(self, *arguments: Any, **options: Any) -> "DiscreteTransferFunction":
        """SymPy's `subs`, except that floats become exact and a parameter may be given by name."""
        parts = sympy.Tuple(self.expr, self.dt)
        return self.func(*substituted(parts, arguments, bool(options.get("simultaneous"))))

    __add__ = _arithmetic(operator.add)
    __radd__ = _arithmetic(operator.add, reflected=True)
    __sub__ = _arithmetic(operator.sub)
    __rsub__ = _arithmetic(operator.sub, reflected=True)
    __mul__ = _arithmetic(operator.mul)
    __rmul__ = _arithmetic(operator.mul, reflected=True)
    __truediv__ = _arithmetic(operator.truediv)
    __rtruediv__ = _arithmetic(operator.truediv, reflected=True)

    def __pow__(self, exponent: Any) -> "DiscreteTransferFunction":
        return self.func(power(self.args[0], expression_of(exponent, "an exponent")), self.dt)

    def __neg__(self) -> "DiscreteTransferFunction":
        return self.func(-self.args[0], self.dt)

    def __pos__(self) -> "DiscreteTransferFunction":
        return self

    def _eval_simplify(self, **options: Any) -> "DiscreteTransferFunction":
        return self.func(sympy.simplify(self.expr, **options), self.dt)

    def _sympystr(self, printer: Any) -> str:
        return f"{decimal_text(self.args[0])}, dt = {decimal_text(self.dt)}"

    def _latex(self, printer: Any) -> str:
        return rf"{decimal_latex(self.args[0])}, \quad \Delta t = {decimal_latex(self.dt)}"

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sympy.Symbol(self._sympystr(printer)))


def dtf(num: Any, den: Any, dt: Any) -> DiscreteTransferFunction:
    """The discrete model num / den with the sampling period `dt` in seconds.

    `num` and `den` are lists of coefficients in rising powers of 1/z, as for
    `scipy.signal.lfilter`. Either may also be a number, or text or a SymPy expression in `z`.

    >>> import fracsym as fs
    >>> fs.dtf([1, -0.9], [1, -0.5], dt=0.01)
    (1 - 0.9/z)/(1 - 0.5/z), dt = 0.01
    >>> fs.dtf("z + 1", "(z - 1)^2", dt="T").coefficients()
    ([0, 1, 1], [1, -2, 1])
    """
    upper, lower = _side(num, "num"), _side(den, "den")
    _check_rational(lower)
    if factored(lower).gain == 0:
        raise InputError("den must not be zero")
    return DiscreteTransferFunction(upper / lower, dt)


def discrete_feedback(G: Any, H: Any = 1, sign: int = -1) -> DiscreteTransferFunction:
    """The closed loop G / (1 - sign G H), where `G` or `H` is a discrete model."""
    if sign not in (-1, 1):
        raise InputError(f"sign must be -1 or 1, not {sign!r}")
    dt = (G if isinstance(G, DiscreteTransferFunction) else H).dt
    forward, back = _with_period(G, dt).args[0], _with_period(H, dt).args[0]
    difference = 1 - int(sign) * forward * back
    if factored(difference).gain == 0:
        raise InputError("the loop has no solution: 1 - sign G H is zero for every z")
    loop = factored(sympy.Mul(forward, sympy.Pow(difference, -1)))
    return DiscreteTransferFunction(loop.expression(), dt)


def _with_period(system: Any, dt: sympy.Expr) -> DiscreteTransferFunction:
    """An operand as a discrete model. A continuous one may only be a constant."""
    if isinstance(system, DiscreteTransferFunction):
        if not is_zero(system.dt - dt):
            periods = " and ".join(map(decimal_text, (dt, system.dt)))
            raise InputError(f"the models have different sampling periods, {periods}")
        return system
    if isinstance(system, sympy.Basic) and not isinstance(system, sympy.Expr | TransferFunction):
        raise InputError(_CONTINUOUS)
    expression = expression_of(system, "an operand")
    if s in expression.free_symbols:
        raise InputError(_CONTINUOUS)
    return DiscreteTransferFunction(expression, dt)


def _side(value: Any, name: str) -> sympy.Expr:
    if not isinstance(value, list | tuple | range | np.ndarray) or getattr(value, "ndim", 1) == 0:
        return _in_z(value, name)
    if len(value) == 0:
        raise InputError(f"{name} must not be empty")
    check_length(len(value))
    coefficients = [expression_of(c, f"a coefficient of {name}") for c in value]
    if any(str(x) == "z" for c in coefficients for x in c.free_symbols):
        raise InputError(f"a coefficient of {name} must not depend on z")
    return polynomial(coefficients)


def _in_z(system: Any, name: str = "a model") -> sympy.Expr:
    expression = compact(expression_of(system, name))
    symbols = expression.free_symbols
    if any(str(x) == "s" for x in symbols):
        raise InputError("a discrete model is written in z, but this one has s; call discretize")
    return expression.xreplace({x: z for x in symbols if x != z and str(x) == "z"})


def _check_rational(node: sympy.Expr) -> None:
    if node.is_Rational or node == z:
        return
    if not depends_on_z(node):
        if node.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
            raise InputError("the model is not finite: it divides by zero or holds an infinity")
    elif (
        node.is_Add
        or node.is_Mul
        or isinstance(node, Taps)
        or (node.is_Pow and node.exp.is_Integer)
    ):
        for argument in node.args:
            _check_rational(argument)
    else:
        raise InputError(
            f"a discrete model is a ratio of polynomials in z, but this one has "
            f"{decimal_text(node)}; call discretize on a model in s to approximate such a term"
        )


def _period(dt: Any) -> sympy.Expr:
    period = expression_of(dt, "dt")
    is_constant = not {"s", "z"} & set(map(str, period.free_symbols))
    is_real = is_constant and period.is_finite is not False and period is not sympy.nan
    if not (is_real and is_real_for_real_symbols(period)) or sign_of(period) in (0, -1):
        raise InputError(f"dt must be a positive number of seconds or a symbol, not {dt!r}")
    return period
