"""A graph of operations on real arrays, and the register programs that evaluate it."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracsym._core import kernel

_CODES = {name: code for code, name in enumerate(kernel.operations())}

Node = int


class Call(NamedTuple):
    """A function that works on whole arrays, between two programs."""

    function: Callable[..., NDArray]
    arguments: tuple[tuple[Node, Node | None], ...]  # real and imaginary parts
    is_complex: bool


class Graph:
    """Nodes are numbered so that operands come first, and equal nodes are shared."""

    def __init__(self) -> None:
        self.nodes: list[tuple] = []
        self._numbers: dict[tuple, Node] = {}

    def __call__(self, *node: Any) -> Node:
        """(operation, *operands), ("constant", hex), ("input", k) or ("call", Call, part)."""
        if node not in self._numbers:
            self._numbers[node] = len(self.nodes)
            self.nodes.append(node)
        return self._numbers[node]

    def constant(self, value: float) -> Node:
        return self("constant", float(value).hex())  # as text, which tells -0.0 from 0.0

    def value_of(self, node: Node) -> float | None:
        kind, *details = self.nodes[node]
        return float.fromhex(details[0]) if kind == "constant" else None

    def operands(self, node: Node) -> Sequence[Node]:
        return self.nodes[node][1:] if self.nodes[node][0] in _CODES else ()


class Program:
    """Computes some nodes from the inputs and the results of calls that they depend on.

    The output of a "doubt" node goes to an array of booleans that starts as all false.
    """

    def __init__(self, graph: Graph, outputs: Sequence[Node]) -> None:
        needed, pending = set(), list(outputs)
        while pending:
            if (node := pending.pop()) not in needed:
                needed.add(node)
                pending += graph.operands(node)
        order = sorted(needed)
        last_use = {operand: node for node in order for operand in graph.operands(node)}
        constants = [node for node in order if graph.value_of(node) is not None]
        self._constants = np.array([graph.value_of(node) for node in constants], float)
        self.sources = [node for node in order if graph.nodes[node][0] in ("input", "call")]
        columns = {node: k for k, node in enumerate(self.sources)}
        stores: dict[Node, list[int]] = {}
        for k, node in enumerate(outputs, len(columns)):
            stores.setdefault(node, []).append(k)

        register = {node: k for k, node in enumerate(constants)}
        self._registers, free, code = len(constants), list[int](), []
        for node in order:
            kind, operands = graph.nodes[node][0], [register[x] for x in graph.operands(node)]
            targets = stores.get(node, ())
            if kind == "doubt":
                code += [[_CODES[kind], k, *operands] for k in targets]
                continue
            if node not in register:
                if not free:
                    free.append(self._registers)
                    self._registers += 1
                register[node] = free.pop()
                name, fields = ("load", [columns[node]]) if node in columns else (kind, operands)
                code.append([_CODES[name], register[node], *(fields * 3)[:3]])
            code += [[_CODES["store"], k, register[node], 0, 0] for k in targets]
            done = {x for x in (*graph.operands(node), node) if last_use.get(x, node) == node}
            free += [register[x] for x in done if register[x] >= len(constants)]
        self._code = np.array(code, np.int32)

    def run(self, sources: list[NDArray], outputs: list[NDArray]) -> None:
        arrays, count = sources + outputs, outputs[0].size
        kernel.run_program(self._code, self._constants, self._registers, arrays, count)


class Schedule:
    """Programs with the calls between them."""

    def __init__(self, graph: Graph, outputs: Sequence[Node]) -> None:
        self._graph = graph
        self._final = Program(graph, outputs)
        self._stages: list[tuple[Program | None, list[Call], list[Node]]] = []
        waiting = self._calls_behind(self._final)
        while waiting:  # from the last stage to the first
            parts = (part for call in waiting for pair in call.arguments for part in pair)
            varying = list({p: None for p in parts if p is not None and graph.value_of(p) is None})
            program = Program(graph, varying) if varying else None
            self._stages.insert(0, (program, waiting, varying))
            waiting = self._calls_behind(program) if program else []
        # Arrays alive at once, to choose a chunk size that bounds the memory.
        self.width = sum(2 * len(calls) + len(nodes) for _, calls, nodes in self._stages)

    def _calls_behind(self, program: Program) -> list[Call]:
        nodes = (self._graph.nodes[source] for source in program.sources)
        return list({node[1]: None for node in nodes if node[0] == "call"})

    def run(self, inputs: Sequence[NDArray], outputs: list[NDArray]) -> None:
        results: dict[Call, NDArray] = {}
        count = outputs[0].size

        def source(node: Node) -> NDArray:
            kind, key, *part = self._graph.nodes[node]
            if kind == "input":
                return inputs[key]
            return results[key].imag if part[0] else results[key].real

        for program, calls, nodes in self._stages:
            arrays = {node: np.empty(count) for node in nodes}
            if program:
                program.run([source(node) for node in program.sources], list(arrays.values()))
            for call in calls:
                if call not in results:
                    arguments = [self._argument(pair, arrays) for pair in call.arguments]
                    results[call] = np.broadcast_to(call.function(*arguments), count)
        self._final.run([source(node) for node in self._final.sources], outputs)

    def _argument(self, pair: tuple[Node, Node | None], arrays: dict[Node, NDArray]) -> Any:
        parts: list[Any] = [
            arrays.get(node, self._graph.value_of(node)) for node in pair if node is not None
        ]
        if len(parts) == 1:
            return parts[0]
        value = np.empty(np.broadcast(*parts).shape, complex)
        value.real, value.imag = parts
        return value
