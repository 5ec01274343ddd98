"""Lowers a SymPy expression to a graph of kernel operations."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import sympy
from flint import acb

from fracsym.calculus.definitions import ANALYTIC_FUNCTIONS, DEFINITIONS
from fracsym.calculus.enclosure import Enclosure
from fracsym.calculus.mittag_leffler import MittagLeffler
from fracsym.calculus.roots import SumOverRoots, numeric_roots
from fracsym.calculus.symbols import W
from fracsym.compiler.arithmetic import Arithmetic, Value
from fracsym.compiler.complex_functions import IN_KERNEL, complex_function, complex_sqrt
from fracsym.compiler.graph import Node
from fracsym.compiler.slopes import is_monomial, slope
from fracsym.errors import InputError
from fracsym.numerics.mittag_leffler import mittag_leffler
from fracsym.numerics.precision import nearest_double, working_precision

_MAX_SQUARING = 64
_MITTAG_LEFFLER_NOISE = 8.0  # its typical error, in roundoffs
# Real functions that turn complex outside their real domain.
_PARTIAL = {sympy.log, sympy.asin, sympy.acos, sympy.acosh, sympy.atanh}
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
            raise _cannot_lower(node) from None
        if value != value:
            raise InputError(f"cannot compile {node}: it has no finite value")
        return self._math.constant(value)

    def _lower(self, node: Any) -> Value:
        if not isinstance(node, sympy.Expr):
            raise _cannot_lower(node)
        if self._is_constant(node):
            return self._constant(node)
        if type(node) in ANALYTIC_FUNCTIONS and len(node.args) == 1:
            return self._analytic(type(node), node.args[0])
        if type(node) in DEFINITIONS:
            return self(DEFINITIONS[type(node)](*node.args))
        for kind in type(node).__mro__:
            method = getattr(self, f"_lower_{kind.__name__}", None)
            if method and kind.__module__.startswith(("sympy.", "fracsym.")):
                return method(node)
        raise _cannot_lower(node)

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

    def _lower_Mul(self, node: sympy.Mul) -> Value:
        fixed, varying = self._split(node)
        below = [x for x in varying if x.is_Pow and x.exp == -1]
        above = [self(x) for x in fixed + varying if x not in below] or [self(sympy.S.One)]
        product = reduce(self._math.multiply, above)
        product = reduce(self._math.divide, (self(x.base) for x in below), product)
        for gate in varying:
            if isinstance(gate, sympy.Heaviside):  # it hides even a NaN
                product = self._math.select(self(gate).real, product, self(sympy.S.Zero))
        return product

    def _lower_Pow(self, node: sympy.Pow) -> Value:
        base, exponent, math, graph = self(node.base), node.exp, self._math, self._graph
        if exponent.is_Integer and 0 < abs(exponent) <= _MAX_SQUARING:
            value = math.integer_power(base, abs(int(exponent)))
            return value if exponent > 0 else math.divide(self(sympy.S.One), value)
        power = self(exponent)
        stays_real = base.imag is None and (
            not self._widen or exponent.is_Integer or (graph.value_of(base.real) or 0) > 0
        )
        if power.imag is not None:
            value = self._exp(math.multiply(power, self._complex_log(base)))
        elif exponent.is_Rational and exponent.q == 2 and abs(exponent) < _MAX_SQUARING:
            value = Value(graph("sqrt", base.real)) if stays_real else complex_sqrt(math, base)
            if whole := abs(exponent.p) // 2:
                value = math.multiply(value, math.integer_power(base._replace(noise=None), whole))
            value = value if exponent > 0 else math.divide(self(sympy.S.One), value)
        elif stays_real:
            value = Value(math.power(base.real, power.real))
        else:
            modulus = math.power(math.modulus(base), power.real)
            value = math.polar(modulus, graph("multiply", math.angle(base), power.real))
        if self._is_constant(exponent) and abs(graph.value_of(math.size(power)) or 1e9) < 100:
            return math.inheriting(value, base)
        # The error of exponent * log(base), which is the relative error of the power.
        logarithm = self._complex_log(base)
        if not node.base.is_Symbol:
            logarithm = logarithm._replace(
                noise=graph("divide", math.noise_of(base), math.size(base))
            )
        noise = math.multiply(power, logarithm).noise
        return value if noise is None else math.with_error(value, noise, math.size(value))

    def _complex_log(self, x: Value) -> Value:
        return Value(self._graph("log", self._math.modulus(x)), self._math.angle(x))

    def _exp(self, x: Value) -> Value:
        modulus = self._graph("exp", x.real)
        return Value(modulus) if x.imag is None else self._math.polar(modulus, x.imag)

    def _analytic(self, function: type, argument: sympy.Expr) -> Value:
        x, math, graph = self(argument), self._math, self._graph
        if function is sympy.exp:
            value = self._exp(x)
        elif x.imag is None and function is sympy.atan:
            value = Value(graph("atan2", x.real, graph.constant(1)))
        elif x.imag is None and not (self._widen and function in _PARTIAL):
            value = Value(graph(function.__name__, x.real))
        elif function is sympy.log:
            value = self._complex_log(x)
        elif function.__name__ in IN_KERNEL:
            value = IN_KERNEL[function.__name__](math, x)
        else:
            value = math.call(complex_function(function.__name__), [x], is_complex=True)
        if is_monomial(argument, set(self._variables)):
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

    def _lower_sign(self, node: sympy.Expr) -> Value:
        x = self(node.args[0])
        if x.imag is None:
            return Value(self._graph("sign", x.real))
        modulus = self._math.modulus(x)
        return self._math.select(modulus, self._math.divide(x, Value(modulus)), x)

    def _lower_RoundFunction(self, node: sympy.Expr) -> Value:
        parts = self(node.args[0])[:2]
        return Value(*(self._graph(type(node).__name__, x) for x in parts if x is not None))

    def _lower_MinMaxBase(self, node: sympy.Expr) -> Value:
        def better(x: Value, y: Value) -> Value:
            pair = (x.real, y.real) if isinstance(node, sympy.Min) else (y.real, x.real)
            return self._math.select(self._graph("less", *pair), x, y)

        return reduce(better, (self._real(x, node) for x in node.args))

    def _lower_Heaviside(self, node: sympy.Expr) -> Value:
        x, zero = self._real(node.args[0], node).real, self._graph.constant(0)
        return self._math.select(x, Value(self._graph("less", zero, x)), self(node.args[1]))

    def _lower_DiracDelta(self, node: sympy.Expr) -> Value:
        x = self._real(node.args[0], node).real
        return self._math.select(x, self(sympy.S.Zero), self(sympy.oo))

    def _lower_Piecewise(self, node: sympy.Piecewise) -> Value:
        value = self(sympy.nan)
        for branch, condition in reversed(node.args):
            if condition is sympy.true:
                value = self(branch)
            else:
                value = self._math.select(self._truth(condition), self(branch), value)
        return value

    def _truth(self, condition: Any) -> Node:
        graph, one = self._graph, self._graph.constant(1)
        if condition in (sympy.true, sympy.false):
            return graph.constant(bool(condition))
        if isinstance(condition, sympy.Not):
            return graph("subtract", one, self._truth(condition.args[0]))
        if isinstance(condition, sympy.And | sympy.Or):
            operation = "and" if isinstance(condition, sympy.And) else "or"
            return reduce(lambda a, b: graph(operation, a, b), map(self._truth, condition.args))
        if isinstance(condition, sympy.Eq | sympy.Ne):
            x, y = map(self, condition.args)
            imag = graph("equal", self._math.imag_of(x), self._math.imag_of(y))
            equal = graph("and", graph("equal", x.real, y.real), imag)
            return equal if isinstance(condition, sympy.Eq) else graph("subtract", one, equal)
        if condition.is_Relational:
            low, high = (self._real(x, condition).real for x in (condition.lts, condition.gts))
            return graph("less" if condition.rel_op in "<>" else "less_equal", low, high)
        if isinstance(condition, sympy.ITE | sympy.Xor | sympy.Implies):
            return self._truth(condition.to_nnf())
        raise _cannot_lower(condition)


def _picker(roots: Any, index: int) -> Callable[[], acb]:
    return lambda: roots.balls()[index]


def _cannot_lower(node: sympy.Basic) -> InputError:
    return InputError(f"cannot compile {node}: the kernel has no {type(node).__name__}")
