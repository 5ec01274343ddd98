"""The graph that `compile` makes of a formula, as C statements."""

import math

from fracsym.compiler.complex_functions import complex_function
from fracsym.compiler.graph import Call, Graph, Node
from fracsym.errors import InputError
from fracsym.numerics.mittag_leffler import mittag_leffler

_MATH_H = """sqrt floor exp log sin cos tan asin acos sinh cosh tanh asinh acosh atanh erf erfc"""
# One for each of the kernel's operations.h.
OPERATIONS = {
    **{name: name + "({0})" for name in _MATH_H.split()},
    "add": "{0} + {1}",
    "subtract": "{0} - {1}",
    "multiply": "{0} * {1}",
    "divide": "{0} / {1}",
    "negate": "-{0}",
    "abs": "fabs({0})",
    "add_sizes": "fabs({0}) + fabs({1})",
    "multiply_sizes": "fabs({0} * {1})",
    "rough_ratio": "{0} == 0 ? 0.0 : fabs({0}) / fabs({1})",
    "unit_scale": "isfinite({0}) ? ldexp(1, {0} < 0x1p-1022 ? 1023 : 1 - ilogb({0})) : 0.0",
    "max": "{0} > {1} || isnan({0}) ? {0} : {1}",
    "min": "{0} < {1} || isnan({0}) ? {0} : {1}",
    "sign": "{0} > 0 ? 1.0 : {0} < 0 ? -1.0 : {0}",
    "less": "isunordered({0}, {1}) ? (double)NAN : isless({0}, {1})",
    "less_equal": "isunordered({0}, {1}) ? (double)NAN : islessequal({0}, {1})",
    "equal": "isunordered({0}, {1}) ? (double)NAN : !islessgreater({0}, {1})",
    "and": "{0} == 0 || {1} == 0 ? 0.0 : {0} * {1}",
    "or": "{0} == 1 || {1} == 1 ? 1.0 : {0} + {1}",
    "select": "{0} == 0 ? {2} : isnan({0}) ? {0} : {1}",
    "ceiling": "ceil({0})",
    "power": "pow({0}, {1})",
    "low_power": "pow({0}, {1})",
    "hypot": "hypot({0}, {1})",
    "atan2": "atan2({0}, {1})",
    "root_part": "fabs({0}) + fabs({1}) < 1"
    " ? sqrt(fabs({0}) * 0x1p99 + hypot({0} * 0x1p99, {1} * 0x1p99)) * 0x1p-50"
    " : sqrt(fabs({0}) / 8 + hypot({0} / 8, {1} / 8)) * 2",
    "gamma": "{0} <= 0 && {0} == floor({0}) ? (double)INFINITY : tgamma({0})",
}
# C takes the side of a cut from the sign of a zero. These are the parts that give SymPy's side.
_REAL_CUT = "{x}, {y} == 0 && {x} > 1 ? -0.0 : {y} + 0.0"
_IMAGINARY_CUT = "{x} == 0 && {y} < -1 ? -0.0 : {x} + 0.0, {y} + 0.0"
_COMPLEX = {
    **dict.fromkeys(("asin", "acos", "atanh"), _REAL_CUT),
    **dict.fromkeys(("atan", "asinh"), _IMAGINARY_CUT),
    "acosh": "{x}, {y} + 0.0",
}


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
        # The last operand of low_power only speeds up the kernel.
        return list(self._graph.operands(node))[: 2 if kind == "low_power" else None]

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
        operands, name = map(self.name, self._operands(node)), f"v{len(self.lines)}"
        self.lines.append(f"const double {name} = {OPERATIONS[kind].format(*operands)};")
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
                "C has no gamma or error function of a complex argument; call compile instead"
            )
        self.has_complex, parts = True, _COMPLEX[function].format(x=x, y=y)
        self.lines += [
            f"union {{ double parts[2]; double complex z; }} {name} = {{{{{parts}}}}};",
            f"{name}.z = c{function}({name}.z);",
        ]
        return f"{name}.parts"


def _literal(value: float) -> str:
    if math.isfinite(value):
        text = repr(abs(value))
    else:
        text = "(double)NAN" if math.isnan(value) else "(double)INFINITY"
    return f"(-{text})" if math.copysign(1, value) < 0 else text
