"""The limits on the size of a formula, checked before SymPy works on it."""

import inspect
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, NamedTuple

import sympy

from fracsym.calculus.enclosure import enclose
from fracsym.calculus.symbols import z
from fracsym.errors import FracsymError, LimitError
from fracsym.numerics.precision import working_precision

MAX_EXPONENT = 10_000
MAX_NUMBER_DIGITS = 150_000
MAX_NUMBER_BITS = math.ceil(MAX_NUMBER_DIGITS * math.log2(10))
MAX_DEPTH = 200
MAX_NODES = 1_000_000

_BRANCHING = sympy.Add, sympy.Mul, sympy.Pow, sympy.core.function.Application
_GROWING = sympy.exp, sympy.sinh, sympy.cosh, sympy.gamma, sympy.factorial


class _Size(NamedTuple):
    depth: int = 1
    nodes: int = 1
    exponent: float = 1  # the largest product of exponents that stand one inside another
    is_elementary_constant: bool = False


class SizeCheck:
    """Raises `LimitError` for too large a formula. Each shared part is measured once."""

    def __init__(self, most_nodes: int = MAX_NODES) -> None:
        self._most_nodes = most_nodes
        self._known: dict[int, tuple[_Size, sympy.Basic]] = {}  # a part is kept to keep its id

    def __call__(self, expression: sympy.Basic) -> Any:
        self._size(expression, MAX_DEPTH)
        return expression

    def _size(self, node: Any, levels_left: int) -> _Size:
        if node.is_Rational:
            check_bits(bits_of(node))
        if not isinstance(node, _BRANCHING):
            is_constant = node.is_Number or node.is_NumberSymbol or node is sympy.I
            return _Size(is_elementary_constant=is_constant)
        if levels_left and id(node) not in self._known:
            parts = [self._size(argument, levels_left - 1) for argument in node.args]
            self._known[id(node)] = _joined(node, parts or [_Size()], self._most_nodes), node
        if not levels_left or (size := self._known[id(node)][0]).depth > levels_left:
            raise LimitError(f"the formula is nested deeper than the limit of {MAX_DEPTH} levels")
        return size


def _joined(node: Any, parts: list[_Size], most_nodes: int) -> _Size:
    depths, counts, exponents, constants = zip(*parts, strict=True)
    if (nodes := 1 + sum(counts)) > most_nodes:
        raise LimitError(f"written out, the formula has more than the limit of {most_nodes} parts")
    exponent = max(exponents) if node.is_Add or node.is_Mul else 1
    # A power of z counts samples, and one of a bound variable is a degree; both have own limits.
    if node.is_Pow and node.exp.is_Rational and node.base != z and not node.base.is_Dummy:
        check_exponent(node.exp)
        check_exponent(exponent := exponents[0] * abs(node.exp.p / node.exp.q))
    is_constant = all(constants) and not hasattr(node, "_enclose")
    if is_constant and (isinstance(node, _GROWING) or (node.is_Pow and not node.exp.is_Rational)):
        _check_constant(node)
    return _Size(1 + max(depths), nodes, exponent, is_constant)


def _check_constant(node: Any) -> None:
    """SymPy would compute exp(exp(100)) to its last place to find the sign of its sine."""
    with working_precision(64):
        try:
            argument = enclose(node.args[-1])
            growth = (argument * enclose(node.base).log() if node.is_Pow else argument).real
        except FracsymError:
            return
        if not node.is_Pow and not isinstance(node, sympy.exp):
            is_gamma = isinstance(node, sympy.gamma | sympy.factorial)
            growth = growth * growth.log() if is_gamma else abs(growth)
        if growth > MAX_NUMBER_DIGITS * math.log(10):
            raise LimitError(f"a constant is larger than the limit of 1e{MAX_NUMBER_DIGITS}")


def bits_of(number: sympy.Rational) -> int:
    return max(number.p.bit_length(), number.q.bit_length())


def check_bits(bits: Any) -> None:
    if bits > MAX_NUMBER_BITS:
        raise LimitError(f"a number has more than the limit of {MAX_NUMBER_DIGITS} digits")


def check_exponent(exponent: Any) -> None:
    size = abs(exponent.p) // exponent.q if isinstance(exponent, sympy.Rational) else exponent
    if size > MAX_EXPONENT:
        raise LimitError(
            f"an exponent, or a product of nested exponents, is past the limit of {MAX_EXPONENT}"
        )


class Interrupted(BaseException):
    """Not an `Exception`, which SymPy would catch."""


@contextmanager
def interrupted_when(is_spent: Callable[[int], bool]) -> Iterator[None]:
    """Raises `Interrupted` once the test holds for the number of Python calls made so far.

    SymPy has no limits of its own. Unlike a signal, a trace function works in any thread.
    """
    calls, imports, previous = 0, 0, sys.gettrace()

    def in_import(frame: FrameType, event: str, argument: Any) -> Any:
        nonlocal imports
        imports -= event == "return"
        return in_import

    def on_call(frame: FrameType, event: str, argument: Any) -> Any:
        nonlocal calls, imports
        if frame.f_code.co_name == "<module>":  # an import is neither counted nor cut short
            imports += 1
            return in_import
        if not imports:
            calls += 1
            if calls % 64 == 0 and is_spent(calls) and _may_interrupt(frame):
                raise Interrupted
        return None

    sys.settrace(on_call)
    try:
        yield
    finally:
        sys.settrace(previous)


def _may_interrupt(frame: FrameType) -> bool:
    """Not in a generator, which may only be closing, and not where a precision is restored."""
    in_sympy = frame.f_globals.get("__name__", "").startswith("sympy.")
    return in_sympy and not frame.f_code.co_flags & inspect.CO_GENERATOR
