"""The graph that `compile` makes of a formula, as C statements."""

import math

from fracsym.compiler.complex_functions import complex_function
from fracsym.compiler.graph import Call, Graph, Node
from fracsym.errors import InputError
from fracsym.numerics.mittag_leffler import mittag_leffler

# As in the kernel's operations.h. The others are functions of <math.h> under their own names.
_OPERATIONS = {
    "add": "{0} + {1}",
    "subtract": "{0} - {1}",
    "multiply": "{0} * {1}",
    "divide": "{0} / {1}",
    "negate": "-{0}",
    "abs": "fabs({0})",
    "max": "{0} > {1} || isnan({0}) ? {0} : {1}",
    "min": "{0} < {1} || isnan({0}) ? {0} : {1}",
    "sign": "{0} > 0 ? 1.0 : {0} < 0 ? -1.0 : {0}",
    "less": "isunordered({0}, {1}) ? (double)NAN : isless({0}, {1})",
    "less_equal": "isunordered({0}, {1}) ? (double)NAN : islessequal({0}, {1})",
    "equal": "isunordered({0}, {1}) ? (double)NAN : !islessgreater({0}, {1})",
    "select": "{0} == 0 ? {2} : isnan({0}) ? {0} : {1}",
    "ceiling": "ceil({0})",
    "power": "pow({0}, {1})",
    "gamma": "{0} <= 0 && {0} == floor({0}) ? (double)INFINITY : tgamma({0})",
}
# Those whose cuts C and SymPy take from the same side.
_COMPLEX = "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "acosh"


class Statements:
    """`lines` compute the `outputs` from the `arguments`; `name` gives the C for any of them."""

    def __init__(self, graph: Graph, arguments: list[str], outputs: list[Node]) -> None:
        self._graph, self._arguments = graph, arguments
        self._calls: dict[Call, str] = {}
        self._names: dict[Node, str] = {}
        self.lines: list[str] = []
        self.has_mittag_leffler = self.has_complex = False
        needed, pending = set(), list(outputs)
        while pending:
            if (node := pending.pop()) not in needed:
                needed.add(node)
                pending += self._operands(node)
        for node in sorted(needed):
            self._names[node] = self._defined(node)
        self.lines += [f"(void){x};" for x in arguments if x not in self._names.values()]

    def name(self, node: Node | None) -> str:
        return "0.0" if node is None else self._names[node]

    def _operands(self, node: Node) -> list[Node]:
        kind, *details = self._graph.nodes[node]
        if kind == "call":
            return [part for pair in details[0].arguments for part in pair if part is not None]
        return list(self._graph.operands(node))

    def _defined(self, node: Node) -> str:
        kind, *details = self._graph.nodes[node]
        if (value := self._graph.value_of(node)) is not None:
            return _literal(value)
        if kind == "input":
            return self._arguments[details[0]]
        if kind == "call":
            if details[0] not in self._calls:
                self._calls[details[0]] = self._called(details[0])
            return f"{self._calls[details[0]]}[{details[1]}]"
        operands, name = [*map(self.name, details)], f"v{len(self.lines)}"
        template = _OPERATIONS.get(kind) or f"{kind}({', '.join(['{}'] * len(operands))})"
        self.lines.append(f"const double {name} = {template.format(*operands)};")
        return name

    def _called(self, call: Call) -> str:
        """The name of an array with the real and the imaginary part."""
        name, (x, y) = f"v{len(self.lines)}", map(self.name, call.arguments[0])
        if call.function is mittag_leffler:
            self.has_mittag_leffler = True
            parameters = ", ".join(self.name(real) for real, _ in call.arguments[1:])
            self.lines += [f"double {name}[2];", f"fracsym_ml({name}, {x}, {y}, {parameters});"]
            return name
        function = next((f for f in _COMPLEX if complex_function(f) is call.function), None)
        if function is None:
            raise InputError(
                "C has no gamma, error or inverse trigonometric function that takes a complex "
                "argument as SymPy's does; call compile instead"
            )
        self.has_complex = True
        self.lines += [
            f"union {{ double parts[2]; double complex z; }} {name} = {{{{{x}, {y} + 0.0}}}};",
            f"{name}.z = c{function}({name}.z);",
        ]
        return f"{name}.parts"


def _literal(value: float) -> str:
    if math.isfinite(value):
        text = repr(abs(value))
    else:
        text = "(double)NAN" if math.isnan(value) else "(double)INFINITY"
    return f"(-{text})" if math.copysign(1, value) < 0 else text
