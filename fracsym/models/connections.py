"""Series, parallel and feedback connections that involve a matrix or a state space."""

import operator
from typing import Any

import sympy

from fracsym.calculus.fields import identity, lift, solved
from fracsym.calculus.symbols import s
from fracsym.errors import InputError
from fracsym.models.conjugate_blocks import folded
from fracsym.models.parameters import is_array
from fracsym.models.state_matrices import Matrices, closed_loop, in_parallel, in_series
from fracsym.models.state_space import StateSpace, matrices_of, transfer_of
from fracsym.models.transfer_function import TransferFunction
from fracsym.models.transfer_matrix import (
    TransferMatrix,
    in_lowest_terms,
    is_scalar,
    operand_of,
    size_text,
)

_OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def connected(symbol: str, left: Any, right: Any) -> Any:
    """Arithmetic in which one side is a state space."""
    if not all(map(_is_operand, (left, right))):
        return NotImplemented
    if symbol == "/" and is_scalar(right):
        return left * (1 / TransferFunction(right))
    if symbol != "/" and (order := _shared_order(left, right)) is not None:
        first, second = _matrices(left), _matrices(right)
        if symbol == "*":
            first, second = _widened(first, second.D.rows), _widened(second, first.D.cols)
            if first.D.cols == second.D.rows:
                return StateSpace(*in_series(folded(first), folded(second)), order)
        elif first.D.shape == second.D.shape:
            negated = second._replace(C=-second.C, D=-second.D)
            return StateSpace(*in_parallel([first, second if symbol == "+" else negated]), order)
        elif symbol == "+" and is_scalar(left) and left == 0:
            return right  # the start of sum()
    return _OPERATIONS[symbol](_transfer(left), _transfer(right))


def matrix_feedback(G: Any, H: Any, sign: int) -> Any:
    """(I - sign G H)^-1 G. A scalar on either side acts on each channel."""
    if (order := _shared_order(G, H)) is not None:
        forward, back = folded(_matrices(G)), folded(_matrices(H))
        forward, back = _widened(forward, back.D.rows), _widened(back, forward.D.rows)
        _check_loop(forward.D.shape, back.D.shape)
        if (loop := closed_loop(forward, back, sign)) is None:
            raise InputError(
                "the loop has no state space: I - sign G H is singular at s = infinity"
            )
        return StateSpace(*loop, order)
    G, H = operand_of(_transfer(G)), operand_of(_transfer(H))
    G = G[0] * sympy.eye(H.rows) if G.shape == (1, 1) else G
    H = H[0] * sympy.eye(G.rows) if H.shape == (1, 1) else H
    _check_loop(G.shape, H.shape)
    G, H = lift(G, sign * H)
    if (result := solved(identity(G.shape[0], G.domain) - G * H, G)) is None:
        raise InputError("the loop has no solution: I - sign G H is singular for every s")
    return TransferMatrix(in_lowest_terms(result))


def keeps_states(G: Any, H: Any) -> bool:
    return _shared_order(G, H) is not None


def _check_loop(forward: tuple[int, int], back: tuple[int, int]) -> None:
    if back != forward[::-1]:
        raise InputError(
            f"G is {size_text(forward)}, so H must be {size_text(forward[::-1])}; a scalar serves "
            "only a square G"
        )


def _is_operand(value: Any) -> bool:
    return isinstance(value, StateSpace | TransferMatrix) or is_array(value) or is_scalar(value)


def _shared_order(*operands: Any) -> sympy.Expr | None:
    """The order of the state spaces, if they have one and all the rest is constant."""
    orders = {x.order for x in operands if isinstance(x, StateSpace)}
    others = (operand_of(x) for x in operands if not isinstance(x, StateSpace))
    return orders.pop() if len(orders) == 1 and not any(x.has(s) for x in others) else None


def _matrices(operand: Any) -> Matrices:
    if not isinstance(operand, StateSpace):
        operand = StateSpace([], [], [], operand_of(operand), 1)
    return matrices_of(operand)


def _widened(system: Matrices, channels: int) -> Matrices:
    """A copy of a scalar system for each channel."""
    if system.D.shape != (1, 1):
        return system
    return Matrices(*(sympy.diag(*[matrix] * channels) for matrix in system))


def _transfer(operand: Any) -> Any:
    if isinstance(operand, StateSpace):
        return transfer_of(operand)
    return TransferFunction(operand) if is_scalar(operand) else TransferMatrix(operand)
