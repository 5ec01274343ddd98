"""Real and complex arithmetic on graph nodes, with a running estimate of cancellation."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

from fracsym.compiler.graph import Call, Graph, Node

# The noise of an underflow is 2e-308. This is larger, so that its products are seldom subnormal.
_UNDERFLOW_NOISE = 1e-300


class Value(NamedTuple):
    real: Node
    imag: Node | None = None
    # The absolute error in units of the roundoff. None while it is just a few times the value.
    noise: Node | None = None


class Arithmetic:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph

    def constant(self, number: complex) -> Value:
        imag = self.graph.constant(number.imag) if number.imag else None
        return Value(self.graph.constant(number.real), imag)

    def imag_of(self, x: Value) -> Node:
        return self.graph.constant(0) if x.imag is None else x.imag

    def size(self, x: Value) -> Node:
        """Between |x| and 1.42 |x|."""
        return self._sizes([part for part in x[:2] if part is not None])

    def noise_of(self, x: Value) -> Node:
        return self.size(x) if x.noise is None else x.noise

    def _folded(self, operation: str, node: Node) -> Node:
        value = self.graph.value_of(node)
        if value is None:
            return self.graph(operation, node)
        return self.graph.constant(abs(value) if operation == "abs" else -value)

    def _total(self, nodes: Sequence[Node]) -> Node:
        return reduce(self._plus, nodes)

    def _plus(self, a: Node, b: Node) -> Node:
        for first, second in ((a, b), (b, a)):
            if self.graph.nodes[second][0] == "negate":
                return self.graph("subtract", first, self.graph.nodes[second][1])
        return self.graph("add", a, b)

    def _signed(self, node: Node) -> Node:
        """For an operation that drops the sign itself."""
        kind, *operands = self.graph.nodes[node]
        return self._signed(operands[0]) if kind in ("abs", "negate") else node

    def _sizes(self, nodes: Sequence[Node]) -> Node:
        """The sum of the absolute values."""
        fixed = [abs(x) for x in map(self.graph.value_of, nodes) if x is not None]
        terms = [self._signed(x) for x in nodes if self.graph.value_of(x) is None]
        terms += [self.graph.constant(sum(fixed))] if fixed else []
        if len(terms) == 1:
            return self._folded("abs", terms[0])
        return reduce(lambda a, b: self.graph("add_sizes", a, b), terms)

    def _size_times(self, a: Node, b: Node) -> Node:
        for factor, other in ((a, b), (b, a)):
            if self.graph.value_of(factor) == 1:
                return other
        return self.graph("multiply_sizes", self._signed(a), self._signed(b))

    def ratio(self, a: Node, b: Node) -> Node:
        """Roughly |a / b|; it is zero if a is."""
        return self.graph("rough_ratio", self._signed(a), self._signed(b))

    def doubt(self, x: Value, most_loss: float) -> Node:
        """Zero where the value is finite and its noise at most so many times its size; else 1."""
        size, noise = self._signed(self.size(x)), self._signed(self.noise_of(x))
        return self.graph("doubt", size, noise, self.graph.constant(most_loss))

    def _times(self, a: Node, b: Node) -> Node:
        for factor, other in ((a, b), (b, a)):
            if self.graph.value_of(factor) in (1, -1):
                return other if self.graph.value_of(factor) == 1 else self._folded("negate", other)
        return self.graph("multiply", *sorted((a, b)))

    def add(self, terms: Sequence[Value], may_cancel: bool = True) -> Value:
        imags = [x.imag for x in terms if x.imag is not None]
        noisy = may_cancel or any(x.noise is not None for x in terms)
        return Value(
            self._total([x.real for x in terms]),
            self._total(imags) if imags else None,
            self._sizes([self.noise_of(x) for x in terms]) if noisy else None,
        )

    def multiply(self, x: Value, y: Value) -> Value:
        real, imags = self._times(x.real, y.real), []
        for a, b in ((x.real, y.imag), (x.imag, y.real)):
            if a is not None and b is not None:
                imags.append(self._times(a, b))
        if x.imag is not None and y.imag is not None:
            real = self.graph("subtract", real, self._times(x.imag, y.imag))
        noises = [
            self._size_times(a.noise, self.size(b))
            for a, b in ((x, y), (y, x))
            if a.noise is not None
        ]
        return Value(
            real, self._total(imags) if imags else None, self._sizes(noises) if noises else None
        )

    def divide(self, x: Value, y: Value) -> Value:
        if y.imag is None:
            imag = None if x.imag is None else self.graph("divide", x.imag, y.real)
            quotient = Value(self.graph("divide", x.real, y.real), imag)
        else:
            # Scaled, so that the squares neither overflow nor underflow.
            scale = Value(self.graph("unit_scale", self.size(y)))
            unit = self.conjugate(self.multiply(Value(y.real, y.imag), scale))
            square = self._total([self._times(part, part) for part in unit[:2] if part is not None])
            reciprocal = self.multiply(unit, Value(self.graph("divide", scale.real, square)))
            quotient = self.multiply(x._replace(noise=None), reciprocal)
        noise = None if x.noise is None else self.ratio(x.noise, self.size(y))
        return self.inheriting(quotient._replace(noise=noise), y)

    def conjugate(self, x: Value) -> Value:
        return x if x.imag is None else x._replace(imag=self._folded("negate", x.imag))

    def inheriting(self, result: Value, *arguments: Value) -> Value:
        """`result`, with the relative noise of the arguments from which it was computed."""
        noises = [] if result.noise is None else [result.noise]
        for x in arguments:
            if x.noise is not None:
                relative = self.ratio(x.noise, self.size(x))
                noises.append(self._size_times(relative, self.size(result)))
        return result._replace(noise=self._sizes(noises) if noises else None)

    def with_error(self, result: Value, noise: Node, slope: Node) -> Value:
        """`result`, with its own rounding and the noise of an argument magnified by a slope."""
        magnified = self._size_times(noise, slope)
        return result._replace(noise=self._sizes([self.size(result), magnified]))

    def with_underflow(self, x: Value) -> Value:
        parts = [part for part in x[:2] if part is not None] if x.noise is None else [x.noise]
        return x._replace(noise=self._sizes([*parts, self.graph.constant(_UNDERFLOW_NOISE)]))

    def integer_power(self, x: Value, exponent: int) -> Value:
        if exponent == 1:
            return x
        half = self.integer_power(x, exponent // 2)
        square = self.multiply(half, half)
        return self.multiply(square, x) if exponent % 2 else square

    def power(self, base: Node, exponent: Node) -> Node:
        if 0 < abs(self.graph.value_of(exponent) or 0) <= 4:
            return self.graph("low_power", base, exponent, self.graph("mantissa_log", base))
        return self.graph("power", base, exponent)

    def angle(self, x: Value) -> Node:
        """In (-pi, pi]: adding zero turns -0.0 into 0.0."""
        imag = self.graph("add", self.imag_of(x), self.graph.constant(0))
        return self.graph("atan2", imag, x.real)

    def modulus(self, x: Value) -> Node:
        return self.graph("abs", x.real) if x.imag is None else self.graph("hypot", x.real, x.imag)

    def polar(self, modulus: Node, angle: Node) -> Value:
        return Value(*(self._times(modulus, self.graph(f, angle)) for f in ("cos", "sin")))

    def select(self, condition: Node, chosen: Value, other: Value) -> Value:
        def pick(part: Callable[[Value], Node], field: int) -> Node | None:
            if chosen[field] is None and other[field] is None:
                return None
            return self.graph("select", condition, part(chosen), part(other))

        real = self.graph("select", condition, chosen.real, other.real)
        return Value(real, pick(self.imag_of, 1), pick(self.noise_of, 2))

    def call(self, function: Callable, arguments: Sequence[Value], is_complex: bool) -> Value:
        call = Call(function, tuple((x.real, x.imag) for x in arguments), is_complex)
        imag = self.graph("call", call, 1) if is_complex else None
        return Value(self.graph("call", call, 0), imag)
