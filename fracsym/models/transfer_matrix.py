"""The transfer functions of a system with several inputs or outputs (Valério 2005, 3.1.2)."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy

from fracsym.calculus.fields import inverted, lift, lowered
from fracsym.calculus.printing import decimal_latex, decimal_text
from fracsym.errors import InputError, LimitError
from fracsym.models.parameters import is_array, rows_of
from fracsym.models.polynomial_fractions import cancelled
from fracsym.models.transfer_function import TransferFunction, expression_of, substituted

MAX_CHANNELS = 10_000
MAX_POWER = 100


def matrix_text(matrix: Any, indent: int) -> str:
    """Nested lists with a row on each line, for a first line that starts at column `indent`."""
    rows = (f"[{', '.join(map(decimal_text, row))}]" for row in matrix.tolist())
    return "[" + f",\n{' ' * (indent + 1)}".join(rows) + "]"


def _operator(operation: Callable, reflected: bool = False) -> Callable:
    def method(self: "TransferMatrix", other: Any) -> "TransferMatrix":
        if not (isinstance(other, TransferMatrix) or is_array(other) or is_scalar(other)):
            return NotImplemented
        operands = self.expr, operand_of(other)
        return TransferMatrix(operation(*(operands[::-1] if reflected else operands)))

    return method


def is_scalar(value: Any) -> bool:
    is_number = hasattr(value, "real") and np.ndim(value) == 0
    return not is_array(value) and (
        is_number or isinstance(value, str | sympy.Expr | TransferFunction)
    )


def operand_of(value: Any) -> sympy.ImmutableMatrix:
    """The matrix of expressions; a scalar is 1 by 1."""
    return TransferMatrix([[value]] if is_scalar(value) else value).expr


def size_text(shape: tuple[int, int]) -> str:
    return "{}×{}".format(*shape)


def channels_at(key: Any, shape: tuple[int, int]) -> list[list[int]]:
    """The outputs and the inputs that an index picks."""
    try:
        picked = [np.arange(size)[x].ravel().tolist() for x, size in zip(key, shape, strict=True)]
    except (IndexError, TypeError, ValueError):
        picked = [[]]
    if not (isinstance(key, tuple) and all(picked)):
        raise InputError(
            f"the model is {size_text(shape)}; index it by output and input from 0, as in G[0, 0]"
        )
    return picked


def _sum(left: Any, right: Any) -> Any:
    if left.shape == right.shape:
        return left + right
    for scalar, other in ((left, right), (right, left)):
        if scalar.shape == (1, 1):
            if scalar[0] == 0:
                return other
            raise InputError(
                "a scalar plus a matrix is ambiguous; write numpy.eye(n) for the identity"
            )
    raise InputError(f"cannot add a {size_text(left.shape)} and a {size_text(right.shape)} model")


def _difference(left: Any, right: Any) -> Any:
    return _sum(left, -right)


def _product(left: Any, right: Any) -> Any:
    if left.cols == right.rows:
        return left * right
    if (1, 1) in (left.shape, right.shape):
        return left[0] * right if left.shape == (1, 1) else left * right[0]
    raise InputError(
        f"cannot connect in series: the left model has {left.cols} inputs, but the right one has "
        f"{right.rows} outputs"
    )


def _quotient(left: Any, right: Any) -> Any:
    return _product(left, _inverse(right))


def _inverse(matrix: Any) -> Any:
    if not matrix.is_square:
        raise InputError(f"a {size_text(matrix.shape)} model has no inverse")
    inverse = inverted(*lift(matrix))
    if inverse is None:
        raise InputError("the model has no inverse: its determinant is zero for every s")
    return 1 / matrix[0] * sympy.eye(1) if matrix.rows == 1 else in_lowest_terms(inverse)


def in_lowest_terms(matrix: Any) -> sympy.ImmutableMatrix:
    """The expressions of a matrix over a field, without the factors that elimination leaves."""
    return lowered(matrix).applyfunc(cancelled)


class TransferMatrix(sympy.Basic):
    """A matrix of transfer functions, with a row for each output and a column for each input.

    Build one with `tf` from nested lists. `+` connects in parallel, and `*` or `@` in series, with
    the right factor first. A scalar factor multiplies every entry, and `** -1` is the inverse.

    >>> import fracsym as fs
    >>> G = fs.tf([["1/(s^0.5 + 1)", 2], [0, "1/s"]])
    >>> G * fs.tf([[1], ["s^0.5"]])
    TransferMatrix([[2*s**0.5 + 1/(s**0.5 + 1)],
                    [s**(-0.5)]])
    >>> G.shape, G[1, 1]
    ((2, 2), 1/s)
    """

    __array_ufunc__ = None  # so that a NumPy array on the left defers to this class
    _op_priority = 20.0  # and so does a SymPy matrix
    _iterable = False
    __iter__ = None

    def __new__(cls, entries: Any) -> "TransferMatrix":
        if isinstance(entries, TransferMatrix):
            return entries
        if not is_array(entries):
            raise InputError("a transfer matrix needs nested lists, with a row for each output")
        rows = rows_of(entries, "a transfer matrix", MAX_CHANNELS)
        if not rows or not rows[0]:
            raise InputError("a transfer matrix needs at least one input and one output")
        expressions = [[_entry(x, i, j) for j, x in enumerate(row)] for i, row in enumerate(rows)]
        return super().__new__(cls, sympy.ImmutableMatrix(expressions))

    @property
    def expr(self) -> sympy.ImmutableMatrix:
        """The SymPy matrix of expressions in `s`."""
        return self.args[0]

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of outputs and of inputs."""
        return self.expr.shape

    @property
    def T(self) -> "TransferMatrix":
        """The transpose."""
        return TransferMatrix(self.expr.T)

    def tolist(self) -> list[list[TransferFunction]]:
        """The rows, as lists of transfer functions."""
        return [[TransferFunction(x) for x in row] for row in self.expr.tolist()]

    def __getitem__(self, key: Any) -> Any:
        """`G[i, j]` leads from input j to output i. Slices and lists give a matrix."""
        part = self.expr.extract(*channels_at(key, self.shape))
        is_entry = not any(isinstance(x, slice) or is_array(x) for x in key)
        return TransferFunction(part[0]) if is_entry else TransferMatrix(part)

    def __call__(self, point: Any) -> Any:
        """A SymPy matrix at an exact or symbolic point. At a float, a complex number or an array
        it is a complex array, whose first two axes are output and input."""
        values = [[entry(point) for entry in row] for row in self.tolist()]
        if not any(isinstance(x, sympy.Basic) for row in values for x in row):
            return np.array(values)
        return sympy.ImmutableMatrix(
            [[entry(expression_of(point, "s")) for entry in row] for row in self.tolist()]
        )

    def subs(self, *arguments: Any, **options: Any) -> "TransferMatrix":
        """SymPy's `subs`, except that floats become exact and a parameter may be given by name."""
        return TransferMatrix(substituted(self.expr, arguments, bool(options.get("simultaneous"))))

    __add__ = _operator(_sum)
    __radd__ = _operator(_sum, reflected=True)
    __sub__ = _operator(_difference)
    __rsub__ = _operator(_difference, reflected=True)
    __mul__ = __matmul__ = _operator(_product)
    __rmul__ = __rmatmul__ = _operator(_product, reflected=True)
    __truediv__ = _operator(_quotient)
    __rtruediv__ = _operator(_quotient, reflected=True)

    def __pow__(self, exponent: Any) -> "TransferMatrix":
        count = expression_of(exponent, "an exponent")
        if not count.is_Integer or not self.expr.is_square:
            raise InputError(
                "a transfer matrix has powers only if it is square, and only whole ones"
            )
        if abs(count) > MAX_POWER:
            raise LimitError(f"the power of a transfer matrix is limited to {MAX_POWER}")
        base = self.expr if count >= 0 else _inverse(self.expr)
        if abs(count) != 1:
            base = in_lowest_terms(lift(base)[0] ** abs(int(count)))
        return TransferMatrix(base)

    def __neg__(self) -> "TransferMatrix":
        return TransferMatrix(-self.expr)

    def __pos__(self) -> "TransferMatrix":
        return self

    def _eval_simplify(self, **options: Any) -> "TransferMatrix":
        return TransferMatrix(self.expr.applyfunc(lambda x: sympy.simplify(x, **options)))

    def _sympystr(self, printer: Any) -> str:
        return f"TransferMatrix({matrix_text(self.expr, len('TransferMatrix('))})"

    def _latex(self, printer: Any) -> str:
        return decimal_latex(self.expr)

    def _pretty(self, printer: Any) -> Any:
        return printer._print(self.expr.applyfunc(lambda x: sympy.Symbol(decimal_text(x))))


def _entry(value: Any, row: int, column: int) -> sympy.Expr:
    try:
        if is_array(value):
            raise InputError("a list of coefficients needs a denominator, as in tf(nums, dens)")
        return TransferFunction(value).expr
    except InputError as error:
        raise InputError(f"entry [{row}, {column}]: {error}") from None
