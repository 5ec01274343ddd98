"""SymPy expressions as fast functions of arrays."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from fracsym.calculus.exact import exact
from fracsym.calculus.root_sums import SumOverRoots
from fracsym.calculus.sizes import SizeCheck
from fracsym.calculus.symbols import W
from fracsym.compiler.arithmetic import Arithmetic, Value
from fracsym.compiler.graph import Graph, Schedule
from fracsym.compiler.lowering import Lowering
from fracsym.compiler.repair import MAX_LOSS, Repair
from fracsym.errors import InputError
from fracsym.models.tokens import canonical_name
from fracsym.models.transfer_function import expression_of
from fracsym.numerics.arrays import as_doubles, numeric_array, thread_count
from fracsym.numerics.calls import guarded, warn_of_accuracy
from fracsym.numerics.threads import in_pieces

_CHUNK_BYTES = 1 << 27  # for the arrays between programs
_SHARED_PIECE = 1 << 16  # points, so few that threads finish together


@guarded
def compile(expr: Any, *variables: Any) -> "CompiledFunction":
    """A function of NumPy arrays that evaluates `expr` in the kernel. No C compiler is needed.

    `expr` is a SymPy expression, a model or text; `variables` are symbols or their names. The
    arguments are real or complex, and broadcast. The result is real if all its values are.
    Points where terms cancel or overflow are recomputed in higher precision, so the relative error
    stays below 1e-10 max(1, condition number). With `workers=n` in a call, n threads share the
    points and give the same bits as one; -1 is one for each processor.

    >>> import fracsym as fs
    >>> step = fs.compile(fs.step_formula("1/(s^1.5 + 1)"), fs.t)
    >>> step([0, 1, 10])
    array([0.        , 0.60337063, 1.01530052])
    """
    expression = expr if isinstance(expr, sympy.Expr) else expression_of(expr, "expr")
    SizeCheck()(expression)
    if expression.has(sympy.RootSum):
        expression = expression.replace(
            lambda node: isinstance(node, sympy.RootSum),
            lambda node: SumOverRoots(exact(node.poly.as_expr(W)), node.fun(W)),
        )
    if len(variables) == 1 and isinstance(variables[0], list | tuple):
        variables = tuple(variables[0])
    symbols = tuple(_symbol(variable, expression) for variable in variables)
    if len(set(symbols)) < len(symbols):
        raise InputError(f"a variable is listed twice in {symbols}")
    if missing := expression.free_symbols - set(symbols):
        names = ", ".join(sorted(map(str, missing)))
        raise InputError(f"the expression depends on {names}; list as a variable, or substitute")
    return CompiledFunction(expression, symbols)


def _symbol(variable: Any, expression: sympy.Expr) -> sympy.Symbol:
    """The expression's own symbol of that name, whatever its assumptions."""
    if not isinstance(variable, str | sympy.Symbol):
        raise InputError(f"a variable must be a symbol or a name, not {variable!r}")
    if variable not in expression.free_symbols:
        name = canonical_name(str(variable))
        matches = [x for x in expression.free_symbols if canonical_name(str(x)) == name]
        if len(matches) == 1:
            return matches[0]
    return sympy.Symbol(variable) if isinstance(variable, str) else variable


class _Plan(NamedTuple):
    schedule: Schedule
    is_complex: bool


class CompiledFunction:
    """What `compile` returns. It pickles, and may be called from several threads."""

    def __init__(self, expression: sympy.Expr, variables: tuple[sympy.Symbol, ...]) -> None:
        self.expr, self.variables = expression, variables
        self._plans: dict[tuple, _Plan] = {}
        self._plan((False,) * len(variables), widen=False, with_noise=False)

    def __reduce__(self) -> tuple:
        return type(self), (self.expr, self.variables)

    def __repr__(self) -> str:
        return f"compile({', '.join(map(str, (self.expr, *self.variables)))})"

    def __call__(self, *arguments: ArrayLike, workers: int = 1) -> Any:
        values, undefined = self._evaluate(arguments, thread_count(workers))
        if undefined:
            message = f"the expression has no value at {undefined} of the points; they are NaN"
            warn_of_accuracy(message)
        return values

    def evaluate(self, *arguments: ArrayLike) -> Any:
        """The same as a call, but without a warning for NaN."""
        return self._evaluate(arguments, 1)[0]

    def _evaluate(self, arguments: Sequence[ArrayLike], threads: int) -> tuple[Any, int]:
        if len(arguments) != len(self.variables):
            names = ", ".join(map(str, self.variables))
            raise InputError(
                f"expected an argument for each of ({names}), but got {len(arguments)}"
            )
        pairs = zip(arguments, self.variables, strict=True)
        arrays = [as_doubles(numeric_array(argument, str(name))) for argument, name in pairs]
        try:
            shape = np.broadcast_shapes(*(array.shape for array in arrays))
        except ValueError:
            shapes = ", ".join(str(array.shape) for array in arrays)
            raise InputError(f"the shapes of the arguments do not match: {shapes}") from None
        columns = [
            (x if x.shape == shape else np.broadcast_to(x, shape)).reshape(-1) for x in arrays
        ]
        values, doubt = self._run(columns, math.prod(shape), False, False, threads)
        suspects = np.flatnonzero(doubt) if columns and doubt.any() else np.empty(0, int)
        for column in columns:
            suspects = suspects[np.isfinite(column[suspects])]
        if not suspects.size:
            return values.reshape(shape)[()], 0
        subset = [column[suspects] for column in columns]
        repaired = Repair(self.expr, self.variables)(subset, self._with_noise)
        if values.dtype.kind != "c":
            if (repaired.imag[~np.isnan(repaired)] != 0).any():
                values = values.astype(complex)
            else:
                repaired = repaired.real
        values[suspects] = repaired
        return values.reshape(shape)[()], int(np.isnan(repaired).sum())

    def _with_noise(self, columns: Sequence[NDArray]) -> tuple[NDArray, NDArray]:
        values, noise = self._run(columns, columns[0].size, widen=False, with_noise=True)
        outside = np.flatnonzero(np.isnan(values))
        if outside.size:  # of a real function's domain, perhaps
            wide, wide_noise = self._run([c[outside] for c in columns], outside.size, True, True)
            found = np.isfinite(wide)
            values = values.astype(wide.dtype) if wide.dtype.kind == "c" else values
            values[outside[found]], noise[outside[found]] = wide[found], wide_noise[found]
        return values, noise

    def _run(
        self,
        columns: Sequence[NDArray],
        count: int,
        widen: bool,
        with_noise: bool,
        threads: int = 1,
    ) -> tuple[NDArray, NDArray]:
        """The values, with their noise or else with flags on those in doubt."""
        kinds = tuple(column.dtype.kind == "c" for column in columns)
        schedule, is_complex = self._plan(kinds, widen, with_noise)
        values = np.empty(count, complex if is_complex else float)
        second = np.zeros(count, float if with_noise else bool)

        def run(part: slice) -> None:
            inputs = [x for column in columns for x in _components(column[part])]
            schedule.run(inputs, [*_components(values[part]), second[part]])

        longest = min(max(_CHUNK_BYTES // (8 * schedule.width + 1), 1 << 12), 1 << 18)
        if threads > 1 and not schedule.width:  # without calls, the cuts change no bit
            longest = _SHARED_PIECE
        if count:
            in_pieces(run, count, longest, threads)
        return values, second

    def _plan(self, kinds: tuple[bool, ...], widen: bool, with_noise: bool) -> _Plan:
        key = kinds, widen, with_noise
        if key not in self._plans:
            self._plans[key] = self._lowered(*key)
        return self._plans[key]

    @guarded
    def _lowered(self, kinds: tuple[bool, ...], widen: bool, with_noise: bool) -> _Plan:
        arithmetic = Arithmetic(graph := Graph())
        inputs = (graph("input", k) for k in range(len(kinds) + sum(kinds)))
        variables = {
            symbol: Value(next(inputs), next(inputs) if is_complex else None)
            for symbol, is_complex in zip(self.variables, kinds, strict=True)
        }
        value = Lowering(arithmetic, variables, widen)(self.expr)
        second = arithmetic.noise_of(value) if with_noise else arithmetic.doubt(value, MAX_LOSS)
        outputs = [part for part in value[:2] if part is not None]
        return _Plan(Schedule(graph, [*outputs, second]), value.imag is not None)


def _components(array: NDArray) -> list[NDArray]:
    return [array.real, array.imag] if array.dtype.kind == "c" else [array]
