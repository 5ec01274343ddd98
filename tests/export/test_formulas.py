import ctypes
import importlib.util
import itertools
import platform
import re
import shutil
import subprocess
import sysconfig

import mpmath
import numpy as np
import pytest
import scipy.special
import sympy
from c_programs import compiled

import fracsym as fs
from fracsym._core import kernel
from fracsym.compiler.graph import Graph, Schedule
from fracsym.export import formula_to_c, formula_to_cython
from fracsym.export.c_graph import OPERATIONS
from fracsym.export.embedded import mittag_leffler_source
from fracsym.export.names import RESERVED, is_of_c_library, is_plain

t, x, a = fs.t, *sympy.symbols("x a")
PLANTS = {
    "step": ("1/(s^1.5 + 1)", lambda s: 1 / (s**1.5 + 1)),
    "scaled": ("1/(s + s^0.5 + 2)", lambda s: 1 / (s + s**0.5 + 2)),  # also a name in the library
    "repeated": ("1/(s^0.75 + 1)^3", lambda s: 1 / (s**0.75 + 1) ** 3),
    "roots": ("1/(s^1.5 + 2 s^0.5 + 1)", lambda s: 1 / (s**1.5 + 2 * s**0.5 + 1)),
}
ELEMENTARY = {
    "pieces": sympy.Piecewise((sympy.erf(x), x < 1), (sympy.gamma(x), sympy.Ne(x, 3)), (7, True)),
    "corners": sympy.Max(x, 2) - sympy.Min(x, 0) * sympy.sign(x) + abs(x) * sympy.ceiling(x),
    "through": sympy.cosh(sympy.sqrt(1 - x)),
    "constant": sympy.pi,
    "either": sympy.Piecewise((x**2, (x < 0) | (x > 2) & (x < 3)), (sympy.floor(x), True)),
    "segment": x * sympy.sqrt(1 - x**2 / 16) + sympy.asin(x / 4),
    "spread": sympy.erf(sympy.sqrt(x + 2)),
}


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    sources = [formula_to_c(fs.MittagLeffler(-x, a), x, a, name="relax")]
    sources += [formula_to_c(fs.step_formula(G), t, name=name) for name, (G, _) in PLANTS.items()]
    sources += [formula_to_c(formula, x, name=name) for name, formula in ELEMENTARY.items()]
    sources += [formula_to_c(sympy.sqrt(x - 1), x, name="partial")]
    with pytest.warns(fs.AccuracyWarning, match="cancel"):
        close = fs.step_formula("1/((s^0.5 + 1) (s^0.5 + 1.00000000001))")
        sources.append(formula_to_c(close, t, name="near"))
    return compiled(tmp_path_factory.mktemp("formulas"), "".join(sources))


def value(library, name, *arguments):
    function = library[name]
    function.restype = ctypes.c_double
    return function(*(ctypes.c_double(x) if np.isscalar(x) else x for x in arguments))


def inverse(G, time):
    with mpmath.workdps(25):
        return float(mpmath.invertlaplace(lambda s: G(s) / s, time, method="talbot"))


@pytest.mark.parametrize("name", PLANTS)
def test_step_formulas_agree_with_numerical_inversion(library, name):
    assert value(library, name, 0) == 0
    for time in (0.01, 1, 7):
        assert value(library, name, time) == pytest.approx(
            inverse(PLANTS[name][1], time), abs=1e-13
        )


def test_the_order_may_be_a_variable(library):
    for point in np.geomspace(1e-3, 1e6, 20):
        assert value(library, "relax", point, 0.5) == pytest.approx(
            scipy.special.erfcx(point), rel=1e-12
        )
    assert value(library, "relax", 4, 2) == pytest.approx(np.cos(2), rel=1e-12)


def test_nan_where_there_is_no_answer(library):
    assert np.isnan(value(library, "relax", 1, -0.5))
    assert np.isnan(value(library, "relax", 1e30, 2))  # cos(1e15), whose phase is lost
    assert np.isnan(value(library, "partial", 0)) and value(library, "partial", 5) == 2


@pytest.mark.parametrize("name", ELEMENTARY)
def test_elementary_functions_agree_with_sympy(library, name):
    for point in (-1.5, 0, 1, 2.5, 3):
        expected = float(ELEMENTARY[name].subs(x, sympy.Rational(point)).evalf(20))
        assert value(library, name, point) == pytest.approx(expected, rel=1e-14, abs=0)


def test_the_gain_of_a_fractional_model(tmp_path):
    gain = sympy.Abs(1 / (2 + (sympy.I * x) ** 0.7), evaluate=False)
    library = compiled(tmp_path, formula_to_c(gain, x))
    for omega in (-3, 0, 0.1, 1e250):
        expected = abs(1 / (2 + (1j * omega) ** 0.7))
        assert value(library, "formula", omega) == pytest.approx(expected, rel=1e-13, abs=0)


def test_inverse_functions_take_sympys_side_of_their_cuts(tmp_path):
    functions = sympy.asin, sympy.acos, sympy.atan, sympy.asinh, sympy.acosh, sympy.atanh
    cases = {f"{p.__name__}_{f.__name__}": (p, f) for f in functions for p in (sympy.re, sympy.im)}
    sources = (
        formula_to_c(part(f(x + sympy.I * a, evaluate=False), evaluate=False), x, a, name=name)
        for name, (part, f) in cases.items()
    )
    library = compiled(tmp_path, "".join(sources))
    for name, (part, f) in cases.items():
        for real, imag in [(2, 0), (-2, 0), (0, 2), (0, -2), (3, -2)]:
            expected = float(part(f(real + sympy.I * imag, evaluate=False).evalf(20)))
            assert value(library, name, real, imag) == pytest.approx(expected, abs=1e-14)


def test_the_error_estimate_shows_cancellation(library):
    error = ctypes.c_double()
    found = value(library, "near_with_error", 1, ctypes.byref(error))
    assert abs(found - inverse(lambda s: (s**0.5 + 1) ** -2, 1)) < error.value < 1e-3


def test_cython_module_builds_and_broadcasts(tmp_path):
    compiler = pytest.importorskip("Cython.Compiler.Main")
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    (tmp_path / "made.pyx").write_text(
        formula_to_cython(fs.MittagLeffler(-t, a), t, a, name="relax")
    )
    assert compiler.compile(str(tmp_path / "made.pyx")).num_errors == 0
    include = f"-I{sysconfig.get_paths()['include']}"
    command = ["cc", "-shared", "-fPIC", include, "made.c", "-o", "made.so", "-lm"]
    if sysconfig.get_platform().startswith("macosx"):
        command += ["-undefined", "dynamic_lookup"]
    subprocess.run(command, cwd=tmp_path, check=True)
    spec = importlib.util.spec_from_file_location("made", tmp_path / "made.so")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    times = np.array([0, 1, 3])
    expected = np.transpose([scipy.special.erfcx(times), np.exp(-times)])
    np.testing.assert_allclose(module.relax(times[:, None], [0.5, 1]), expected, rtol=1e-12)
    assert module.relax(t=0, a=0.5) == 1


def test_awkward_variables_are_renamed(tmp_path):
    symbols = sympy.symbols("double gamma λ v0 I error")
    formula = sum(k * symbol for k, symbol in enumerate(symbols, 1))
    library = compiled(tmp_path, formula_to_c(formula, *symbols))
    assert value(library, "formula", 1, 10, 100, 1e3, 1e4, 1e5) == 654321


@pytest.mark.parametrize("export", [formula_to_c, formula_to_cython])
def test_bad_formulas(export):
    odd = sympy.Symbol("x) { return 0; } /*")
    for formula, variable, name, message in [
        (odd, odd, "f", "identifier"),
        (x, x, "f()", "name"),
        (x, x, "double", "reserved"),
        (a * x, x, "f", "depends on a"),
        (1 / (sympy.I * x + 1), x, "f", "complex"),
        (sympy.I * x, x, "f", "complex"),
        (sympy.re(sympy.erf(sympy.I + x)), x, "f", "complex argument"),
        (sympy.besselj(0, x), x, "f", "besselj"),
    ]:
        with pytest.raises(fs.InputError, match=message):
            export(formula, variable, name=name)


def test_names_of_the_c_library_are_refused():
    for name in ("exp", "printf", "DBL_MAX", "fracsym_ml"):
        with pytest.raises(fs.InputError, match="library"):
            formula_to_c(x, x, name=name)


def test_no_name_that_is_accepted_meets_the_embedded_source_or_its_headers(tmp_path):
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    source = formula_to_c(fs.MittagLeffler(-x, 0.5), x)
    if platform.libc_ver()[0] == "glibc":  # whose headers declare only what the standard has
        command = ["cc", "-std=c99", "-E", "-dD", "-P", "-"]
        seen = subprocess.run(
            command, input=source, capture_output=True, text=True, check=True
        ).stdout
    else:
        seen = source
    words = {*filter(is_plain, re.findall(r"\w+", seen + mittag_leffler_source()))}
    words |= {word[8:] for word in words if word.upper().startswith("FRACSYM_")}
    words -= {*RESERVED["C"], "formula_with_error"}
    free = sorted(word for word in words if not is_of_c_library(word))
    assert {"scaled", "integrate", "GOOD", "REACH", "quadrature", "ml_plan"} < {*free}
    compiled(tmp_path, source + "".join(f"double {word}(double);\n" for word in free))


def test_each_operation_of_the_kernel_has_the_same_value_in_c(tmp_path):
    names = {*kernel.operations()} - {"load", "store", "doubt", "mantissa_log"}
    assert names == {*OPERATIONS}
    source = "#include <math.h>\n" + "".join(
        f"double op_{name}(double a, double b, double c)\n"
        f"{{ (void)b, (void)c; return {text.format('a', 'b', 'c')}; }}\n"
        for name, text in OPERATIONS.items()
    )
    library = compiled(tmp_path, source)
    numbers = [0, 1, 0.3, 2.5, 1e-310, 1e308, np.inf, np.nan, -1, -0.7]
    for name in names:
        tried = {"and": [0, 1, np.nan], "or": [0, 1, np.nan], "unit_scale": numbers[:8]}
        tried |= dict.fromkeys(["low_power", "rough_ratio"], numbers[:4])
        pairs = np.array([*itertools.product(tried.get(name, numbers), repeat=2)], float)
        graph, expected = Graph(), np.empty(len(pairs))
        first, second = graph("input", 0), graph("input", 1)
        third = graph("mantissa_log", first) if name == "low_power" else graph.constant(7)
        Schedule(graph, [graph(name, first, second, third)]).run([*pairs.T.copy()], [expected])
        found = [value(library, f"op_{name}", *pair, 7) for pair in pairs]
        rtol = 0.13 if name == "rough_ratio" else 1e-14
        np.testing.assert_allclose(found, expected, rtol=rtol, atol=1e-320, err_msg=name)
