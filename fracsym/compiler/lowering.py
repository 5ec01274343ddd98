"""Lowers a SymPy expression to a graph of kernel operations."""

from collections.abc import Callable, Mapping
from typing import Any

import sympy
from flint import acb

from fracsym.calculus.definitions import ANALYTIC_FUNCTIONS, DEFINITIONS
from fracsym.calculus.enclosure import Enclosure
from fracsym.calculus.mittag_leffler import MittagLeffler
from fracsym.calculus.root_sums import SumOverRoots
from fracsym.calculus.roots import numeric_roots
from fracsym.calculus.symbols import W
from fracsym.compiler.analytic import MAX_SQUARING, complex_log, function_value, power_value
from fracsym.compiler.arithmetic import Arithmetic, Value
from fracsym.compiler.slopes import is_monomial, may_leave_range, slope
from fracsym.compiler.switches import Switches, cannot_lower
from fracsym.errors import InputError
from fracsym.numerics.mittag_leffler import mittag_leffler
from fracsym.numerics.precision import nearest_double, working_precision

_MITTAG_LEFFLER_NOISE = 8.0  # its typical error, in roundoffs
_SPECIAL_NUMBERS = {sympy.oo: "inf", -sympy.oo: "-inf", sympy.zoo: "inf", sympy.nan: "nan"}


class Lowering:
    """With `widen`, roots and logarithms of real numbers are complex; without, they may be NaN."""

    def __init__(
        self,
        arithmetic: Arithmetic,
        variables: Mapping[sympy.Basic, Value],
        widen: bool,
        root: Callable[[], acb] | None = None,
    ) -> None:
        self._math, self._graph = arithmetic, arithmetic.graph
        self._variables, self._widen, self._root = variables, widen, root
        self._known = dict(variables)
        self._switches = Switches(arithmetic, self, self._real)

    def __call__(self, expression: sympy.Basic) -> Value:
        if expression not in self._known:
            self._known[expression] = self._lower(expression)
        return self._known[expression]

    def _is_constant(self, node: sympy.Basic) -> bool:
        return node.free_symbols <= ({W} if self._root else set())

    def _constant(self, node: sympy.Expr) -> Value:
        """Rounded once, from high precision."""
        if node in _SPECIAL_NUMBERS:
            return self._math.constant(float(_SPECIAL_NUMBERS[node]))
        try:
            value = nearest_double(lambda: Enclosure({W: self._root()} if self._root else {})(node))
        except InputError:
            raise cannot_lower(node) from None
        if value != value:
            raise InputError(f"cannot compile {node}: it has no finite value")
        return self._math.constant(value)

    def _lower(self, node: Any) -> Value:
        if not isinstance(node, sympy.Expr):
            raise cannot_lower(node)
        if self._is_constant(node):
            return self._constant(node)
        if type(node) in ANALYTIC_FUNCTIONS and len(node.args) == 1:
            return self._analytic(type(node), node.args[0])
        if type(node) in DEFINITIONS:
            return self(DEFINITIONS[type(node)](*node.args))
        for kind in type(node).__mro__:
            name = f"lower_{kind.__name__}"
            method = getattr(self, f"_{name}", None) or getattr(self._switches, name, None)
            if method and kind.__module__.startswith(("sympy.", "fracsym.")):
                return method(node)
        raise cannot_lower(node)

    def _split(self, node: sympy.Expr) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
        """The constant arguments as one, if there are any, and the others."""
        fixed = [x for x in node.args if self._is_constant(x) and x not in _SPECIAL_NUMBERS]
        joined = [node.func(*fixed, evaluate=False)] if fixed else []
        return joined, [x for x in node.args if x not in fixed]

    def _lower_Add(self, node: sympy.Add) -> Value:
        fixed, varying = self._split(node)
        # x - 1 is exact for the x that was passed, and x - c for a c one rounding away.
        plain = len(fixed + varying) == 2 and all(x.is_Symbol or (-x).is_Symbol for x in varying)
        return self._math.add([self(x) for x in fixed + varying], may_cancel=not plain)

    def _ranged(self, node: sympy.Expr) -> Value:
        """For a use that could magnify what an underflow has lost."""
        return self._math.with_underflow(self(node)) if may_leave_range(node) else self(node)

    def _lower_Mul(self, node: sympy.Mul) -> Value:
        math, (fixed, varying) = self._math, self._split(node)
        below = [x for x in varying if x.is_Pow and x.exp == -1]
        above = [x for x in varying if x not in below]
        constants = [self(x) for x in fixed]
        gain = max((self._graph.value_of(math.size(x)) or 0 for x in constants), default=1)
        lower = self._ranged if len(varying) > 1 or not 1e-20 < gain < 1e20 else self
        factors = [*constants, *map(lower, above)] or [math.constant(1)]
        steps = [(math.multiply, x) for x in factors[1:]]
        steps += [(math.divide, lower(x.base)) for x in below]
        product = factors[0]
        for k, (operation, operand) in enumerate(steps):
            product = operation(
                math.with_underflow(product) if k > len(fixed) else product, operand
            )
        for gate in varying:
            if isinstance(gate, sympy.Heaviside):  # it hides even a NaN
                product = self._math.select(self(gate).real, product, self(sympy.S.Zero))
        return product

    def _lower_Pow(self, node: sympy.Pow) -> Value:
        exponent, math, graph = node.exp, self._math, self._graph
        if exponent.is_Integer and 0 < abs(exponent) <= MAX_SQUARING:
            value = math.integer_power(self(node.base), abs(int(exponent)))
            return value if exponent > 0 else math.divide(math.constant(1), value)
        base = self(node.base) if exponent.is_Number and exponent >= 1 else self._ranged(node.base)
        power = self(exponent)
        value = power_value(math, base, exponent, power, self._widen)
        if self._is_constant(exponent) and abs(graph.value_of(math.size(power)) or 1e9) < 100:
            return math.inheriting(value, base)
        # The error of exponent * log(base), which is the relative error of the power.
        logarithm = complex_log(math, base)
        if not node.base.is_Symbol:
            logarithm = logarithm._replace(
                noise=graph("divide", math.noise_of(base), math.size(base))
            )
        noise = math.multiply(power, logarithm).noise
        return value if noise is None else math.with_error(value, noise, math.size(value))

    def _analytic(self, function: type, argument: sympy.Expr) -> Value:
        math, magnifies = self._math, function is sympy.log and may_leave_range(argument)
        x = self._ranged(argument) if magnifies else self(argument)
        value = function_value(math, function, x, self._widen)
        if is_monomial(argument, set(self._variables)) and not magnifies:
            return value
        return math.with_error(value, math.noise_of(x), slope(math, function, x, value))

    def _real(self, node: sympy.Expr, user: sympy.Basic) -> Value:
        """An argument that must be real, and that is NaN where it would be complex."""
        value = self(node)
        if value.imag is not None and self._widen:
            value = Lowering(self._math, self._variables, False, self._root)(node)
        if value.imag is not None:
            raise InputError(f"cannot compile {user}: {node} must be real there")
        return value

    def _lower_MittagLeffler(self, node: MittagLeffler) -> Value:
        z, parameters = self(node.args[0]), [self._real(x, node) for x in node.args[1:]]
        gamma = self._graph.value_of(parameters[2].real)
        if gamma is not None and gamma <= 0:
            raise InputError(f"cannot compile {node}: gamma must be positive")
        value = self._math.call(mittag_leffler, [z, *parameters], z.imag is not None)
        own = self._graph(
            "multiply", self._math.size(value), self._graph.constant(_MITTAG_LEFFLER_NOISE)
        )
        return self._math.inheriting(value._replace(noise=own), z)

    def _lower_SumOverRoots(self, node: SumOverRoots) -> Value:
        polynomial, term = node.args
        inputs = [self._variables[symbol] for symbol in node.free_symbols]
        if polynomial.free_symbols - {W}:
            total = self(node.written_out())
            is_real = node.is_paired and all(x.imag is None for x in inputs)
            return total._replace(imag=None) if is_real else total
        paired = node.is_paired and all(self(part).imag is None for part in node.fixed_parts)
        roots, terms = numeric_roots(polynomial), []
        with working_precision(128):
            sides = [int(root.imag > 0) - int(root.imag < 0) for root in roots.balls()]
        for index, side in enumerate(sides):
            if not (paired and side < 0):
                at_root = Lowering(self._math, self._variables, self._widen, _picker(roots, index))
                value = at_root(term)
                if paired and side:
                    value = self._math.multiply(self._part(value, 0), self(sympy.Integer(2)))
                terms.append(value)
        return self._math.add(terms)

    def _part(self, x: Value, index: int) -> Value:
        if x.imag is None:
            # Not a plain zero: a NaN must pass, as it may stand for a complex value.
            return x if index == 0 else Value(self._graph("subtract", x.real, x.real))
        return Value((x.real, x.imag)[index], None, self._math.noise_of(x))

    def _lower_re(self, node: sympy.Expr) -> Value:
        return self._part(self(node.args[0]), 0)

    def _lower_im(self, node: sympy.Expr) -> Value:
        return self._part(self(node.args[0]), 1)

    def _lower_conjugate(self, node: sympy.Expr) -> Value:
        return self._math.conjugate(self(node.args[0]))

    def _lower_Abs(self, node: sympy.Expr) -> Value:
        x = self(node.args[0])
        return Value(self._math.modulus(x), None, x.noise)

    def _lower_arg(self, node: sympy.Expr) -> Value:
        x = self(node.args[0])
        return self._math.inheriting(Value(self._math.angle(x)), x)

    def _lower_atan2(self, node: sympy.Expr) -> Value:
        y, x = (self._real(argument, node) for argument in node.args)
        return self._math.inheriting(Value(self._math.angle(Value(x.real, y.real))), x, y)


def _picker(roots: Any, index: int) -> Callable[[], acb]:
    return lambda: roots.balls()[index]
