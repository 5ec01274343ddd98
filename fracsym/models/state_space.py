"""Commensurate state spaces: D^q x = A x + B u, y = C x + D u (Valério 2005, eq. 3.4)."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import sympy
from sympy.printing.pretty.stringpict import prettyForm

from fracsym.calculus.enclosure import is_real_for_real_symbols, sign_of
from fracsym.calculus.fields import echelon, lift, lowered
from fracsym.calculus.printing import decimal_latex, decimal_text
from fracsym.errors import InputError
from fracsym.models import free_motion
from fracsym.models.canonical_forms import canonical_form
from fracsym.models.conjugate_blocks import folded, folding_transformation, pieces
from fracsym.models.parameters import constant_of, is_array
from fracsym.models.polynomial_fractions import in_s, monic_coefficients
from fracsym.models.state_matrices import (
    Matrices,
    characteristic_factors,
    checked_matrices,
    krylov_matrix,
    minimal_part,
)
from fracsym.models.transfer_function import TransferFunction, substituted
from fracsym.models.transfer_matrix import TransferMatrix, channels_at, matrix_text


def _connection(symbol: str, reflected: bool = False) -> Callable:
    def method(self: "StateSpace", other: Any) -> Any:
        from fracsym.models.connections import connected  # which builds on this module

        return connected(symbol, *((other, self) if reflected else (self, other)))

    return method


class StateSpace(sympy.Basic):
    """The system D^order x = A x + B u, y = C x + D u, with exact or symbolic entries.

    Build one with `ss`. It is an immutable SymPy object. `+`, `*` and `feedback` keep the states
    if the other side is a constant or a state space of the same order.

    >>> import fracsym as fs
    >>> system = fs.ss([[0, 1], ["-k", -3]], [0, 1], [1, 0], 0, 0.5)
    >>> fs.tf(system)
    1/(s + 3*s**0.5 + k)
    >>> system.subs("k", 2.5).A
    Matrix([
    [   0,  1],
    [-5/2, -3]])
    """

    __array_ufunc__ = None  # so that a NumPy array on the left defers to this class
    _op_priority = 21.0  # and so does a SymPy matrix
    _iterable = False
    __iter__ = None

    def __new__(cls, A: Any, B: Any, C: Any, D: Any, order: Any) -> "StateSpace":
        return super().__new__(cls, *checked_matrices(A, B, C, D), checked_order(order))

    @property
    def A(self) -> sympy.ImmutableMatrix:
        """The state matrix."""
        return self.args[0]

    @property
    def B(self) -> sympy.ImmutableMatrix:
        """The input matrix."""
        return self.args[1]

    @property
    def C(self) -> sympy.ImmutableMatrix:
        """The output matrix."""
        return self.args[2]

    @property
    def D(self) -> sympy.ImmutableMatrix:
        """The feedthrough matrix."""
        return self.args[3]

    @property
    def order(self) -> sympy.Expr:
        """The order of the derivative of every state."""
        return self.args[4]

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of outputs and of inputs."""
        return self.D.shape

    def __getitem__(self, key: Any) -> "StateSpace":
        """`G[i, j]` leads from input j to output i, with all states. Slices and lists pick more."""
        rows, columns = channels_at(key, self.shape)
        D = self.D.extract(rows, columns)
        return StateSpace(self.A, self.B[:, columns], self.C[rows, :], D, self.order)

    def __call__(self, point: Any) -> Any:
        """The value of the transfer function or matrix at a point."""
        return transfer_of(self)(point)

    def subs(self, *arguments: Any, **options: Any) -> "StateSpace":
        """SymPy's `subs`, except that floats become exact and a parameter may be given by name."""
        simultaneous = bool(options.get("simultaneous"))
        return StateSpace(*substituted(sympy.Tuple(*self.args), arguments, simultaneous))

    def characteristic_polynomial(self) -> sympy.Expr:
        """det(s^order I - A), in which no mode is cancelled."""
        blocks = (characteristic_factors(*lift(x.A)) for x in pieces(matrices_of(self)))
        return sympy.Mul(*(in_s(monic_coefficients(x)[0], self.order) for x in blocks))

    def controllability_matrix(self) -> sympy.ImmutableMatrix:
        """[B, A B, ..., A^(n-1) B], as at integer order."""
        return lowered(krylov_matrix(*lift(self.A, self.B)))

    def observability_matrix(self) -> sympy.ImmutableMatrix:
        """C, C A, ..., C A^(n-1), one below the other."""
        return lowered(krylov_matrix(*lift(self.A.T, self.C.T))).T

    def is_controllable(self) -> bool:
        """Whether the controllability matrix has full rank; with symbols, for almost all values."""
        return _reaches_every_state(folded(matrices_of(self)))

    def is_observable(self) -> bool:
        """Whether the observability matrix has full rank; with symbols, for almost all values."""
        return _reaches_every_state(folded(matrices_of(self)).dual())

    def minimal_realization(self) -> "StateSpace":
        """The system without its uncontrollable and unobservable states; itself if it has none."""
        part = minimal_part(folded(matrices_of(self)).lifted())
        return self if part.A.shape == self.A.shape else StateSpace(*part.lowered(), self.order)

    def canonical_form(self, form: str = "controllable") -> tuple["StateSpace", Any]:
        """The system in a canonical form, and the matrix T for which its states are T x.

        `form` is "controllable", "observable", "diagonal" or "jordan".

        >>> import fracsym as fs
        >>> system = fs.ss([[0, 1], [-2, -3]], [0, 1], [1, 0], 0, 0.5)
        >>> diagonal, T = system.canonical_form("diagonal")
        >>> diagonal.A.tolist(), T.tolist()
        ([[-1, 0], [0, -2]], [[2, 1], [1, 1]])
        """
        own = matrices_of(self)
        matrices, transformation = canonical_form(plain := folded(own), form)
        T = transformation() if plain is own else transformation() * folding_transformation(own)
        return StateSpace(*matrices, self.order), sympy.ImmutableMatrix(T)

    def transition_matrix(self, *, definition: str = "caputo") -> sympy.ImmutableMatrix:
        """E_q(A t^q), which takes the initial state to the state at `t`.

        For the `definition` "riemann-liouville" it is t^(q-1) E_(q,q)(A t^q), which acts on the
        initial value of D^(q-1) x.

        >>> import fracsym as fs
        >>> fs.ss(-2, 1, 1, 0, "q").transition_matrix()
        Matrix([[MittagLeffler(-2*t**q, q)]])
        """
        unit, offset = self.A.eye(self.A.rows), free_motion.offset_of(self.order, 0, definition)
        return free_motion.response([(offset, Matrices(self.A, unit, unit, 0 * unit))], self.order)

    def initial_response(
        self, x0: Any, *, derivatives: Any = (), definition: str = "caputo"
    ) -> sympy.ImmutableMatrix:
        """The outputs without input, from the state `x0`, as a column of formulas in `t`.

        Above order 1, `derivatives` lists the initial x', x'' and so on, which are otherwise zero.
        For the `definition` "riemann-liouville" the values are those of D^(q-1) x, D^(q-2) x, ...

        >>> import fracsym as fs
        >>> fs.ss(-1, 1, 1, 0, 1.5).initial_response([2], derivatives=[["v"]])[0]
        t*v*MittagLeffler(-t**(3/2), 3/2, 2) + 2*MittagLeffler(-t**(3/2), 3/2)
        """
        sources = free_motion.sources_of(matrices_of(self), self.order, x0, derivatives, definition)
        return free_motion.response(sources, self.order)

    def initial_transform(
        self, x0: Any, *, derivatives: Any = (), definition: str = "caputo"
    ) -> TransferMatrix:
        """The Laplace transform of `initial_response`, for the same `x0`, `derivatives` and
        `definition`."""
        sources = free_motion.sources_of(matrices_of(self), self.order, x0, derivatives, definition)
        return TransferMatrix(free_motion.transform(sources, self.order))

    __add__, __radd__ = _connection("+"), _connection("+", reflected=True)
    __sub__, __rsub__ = _connection("-"), _connection("-", reflected=True)
    __mul__ = __matmul__ = _connection("*")
    __rmul__ = __rmatmul__ = _connection("*", reflected=True)
    __truediv__, __rtruediv__ = _connection("/"), _connection("/", reflected=True)

    def __pow__(self, exponent: Any) -> Any:
        return transfer_of(self) ** exponent

    def __neg__(self) -> "StateSpace":
        return StateSpace(self.A, self.B, -self.C, -self.D, self.order)

    def __pos__(self) -> "StateSpace":
        return self

    def _sympystr(self, printer: Any) -> str:
        lines = (f"    {name}={matrix_text(getattr(self, name), 6)},\n" for name in "ABCD")
        return f"StateSpace(\n{''.join(lines)}    order={decimal_text(self.order)},\n)"

    def _latex(self, printer: Any) -> str:
        A, B, C, D, order = map(decimal_latex, self.args)
        lines = rf"D^{{{order}}} x &= {A} x + {B} u \\ y &= {C} x + {D} u"
        return rf"\begin{{aligned}}{lines}\end{{aligned}}"

    def _pretty(self, printer: Any) -> Any:
        lines = str(self).splitlines()
        return prettyForm("\n".join(line.ljust(max(map(len, lines))) for line in lines))


def checked_order(order: Any) -> sympy.Expr:
    if is_array(order):
        raise InputError("order must be one number for all states; split a higher one into states")
    value = constant_of(order, "order")
    if value.is_finite is False or not is_real_for_real_symbols(value) or sign_of(value) in (0, -1):
        raise InputError(f"order must be positive, but it is {order}")
    return value


def matrices_of(system: StateSpace) -> Matrices:
    return Matrices(*system.args[:4])


@lru_cache(maxsize=64)
def transfer_of(system: StateSpace) -> TransferFunction | TransferMatrix:
    entries = free_motion.transfer_expressions(matrices_of(system), system.order)
    return TransferFunction(entries[0]) if entries.shape == (1, 1) else TransferMatrix(entries)


def _reaches_every_state(system: Matrices) -> bool:
    return len(echelon(krylov_matrix(*lift(system.A, system.B)))[1]) == system.A.rows
