"""`fracsym coeffs`: the coefficients of a fractional operator or controller."""

import argparse
import contextlib
import sys
import warnings
from pathlib import Path
from typing import Any

import sympy

from fracsym.analysis.discrete import poles_outside
from fracsym.approx.coefficients import cfe, maclaurin
from fracsym.approx.continuous import approximate
from fracsym.approx.digital.method import DEFAULT_N
from fracsym.approx.discretize import discretize
from fracsym.calculus.computed import Computed
from fracsym.calculus.symbols import s, z
from fracsym.errors import AccuracyWarning, InputError, LimitError, UndecidedError
from fracsym.io.coefficient_tables import FORMATS, Columns, number_text, render
from fracsym.io.writing import check_writable, write_atomically
from fracsym.models.discrete import DiscreteTransferFunction, dtf
from fracsym.models.parser import parse
from fracsym.numerics.precision import bits_for

_DOUBLE_DIGITS = 17
_GUARD_DIGITS = 20
_BY_SUFFIX = {".csv": "csv", ".json": "json", ".tex": "latex"}
_NEED_DT = ("form", "inverted", "split", "prewarp", "approximate", "band", "zpk")
_RECORDED = ("dt", "approximate", "band", "rule", "weight", "prewarp", "expansion", "n", "form")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "operator",
        metavar="ORDER|MODEL",
        help='an order, as 0.5 or a, or a model, as "1 + 2/s^0.5"',
    )
    add("--dt", help="sampling time in seconds; without it the coefficients are scaled to c0 = 1")
    add(
        "--rule",
        help="euler, bdf2 to bdf6, tustin, simpson, al-alaoui or a formula in z; with --dt also "
        "impulse, step, zoh or matched (default: euler for maclaurin, tustin for cfe)",
    )
    add(
        "--expansion",
        choices=["maclaurin", "cfe"],
        help="default: maclaurin for an order, cfe for a model",
    )
    add("-n", "--n", type=int, help="the degree (default: 5 for cfe, 100 for maclaurin)")
    add("--weight", help="Euler's share in al-alaoui (default: 3/4)")
    add("--prewarp", metavar="OMEGA", help="a frequency in rad/s that tustin leaves in place")
    add("--form", choices=["piecewise", "lumped"], help="expand each power, or the whole model")
    add("--inverted", action="store_true", default=None, help="expand the reciprocal, then invert")
    add("--split", action=argparse.BooleanOptionalAction, help="keep integer parts of orders exact")
    add("--approximate", metavar="METHOD", help="first approximate with n pairs, as by oustaloup")
    add("--band", nargs=2, type=float, metavar=("LOW", "HIGH"), help="for --approximate, in rad/s")
    add("--zpk", action="store_true", default=None, help="give zeros, poles and gain instead")
    add("--digits", type=int, help="significant digits (default: exact, or 17 if that is too long)")
    add("--format", choices=FORMATS, help="default: text, or what the output's suffix suggests")
    add("-o", "--output", type=Path, metavar="FILE", help="save instead of printing")
    add("--force", action="store_true", help="replace FILE if it exists")


def run(arguments: argparse.Namespace) -> int:
    output = arguments.output
    if output:
        check_writable(output, arguments.force)
    if arguments.digits is not None:
        bits_for(arguments.digits)
    formula = parse(arguments.operator)
    is_model = formula.has(s)
    _fill_defaults(arguments, is_model)
    if arguments.dt is None:
        columns, digits = _operator_columns(formula, arguments), arguments.digits
    else:
        result = _discretized(formula if is_model else s**formula, arguments)
        columns, digits = _model_columns(result, arguments)
    settings = {"model" if is_model else "order": " ".join(arguments.operator.split())}
    for name in (*_RECORDED, "inverted", "split"):
        if getattr(arguments, name) is not None:
            settings[name] = getattr(arguments, name)
    kind = arguments.format or _BY_SUFFIX.get(output.suffix.lower() if output else "", "text")
    table = render(kind, columns, digits, settings | {"digits": digits or "exact"})
    if output:
        write_atomically(output, table.encode(), replace=arguments.force)
    else:
        sys.stdout.write(table)
    return 0


def _fill_defaults(arguments: argparse.Namespace, is_model: bool) -> None:
    if arguments.dt is None:
        if is_model:
            raise InputError("a model needs its sampling time; pass --dt")
        if given := [name for name in _NEED_DT if getattr(arguments, name) is not None]:
            raise InputError(f"--{given[0]} needs --dt")
    if arguments.approximate:
        arguments.rule = arguments.rule or "tustin"
        return
    if arguments.band:
        raise InputError("--band needs --approximate, as in --approximate oustaloup")
    arguments.expansion = arguments.expansion or ("cfe" if is_model else "maclaurin")
    arguments.rule = arguments.rule or ("tustin" if arguments.expansion == "cfe" else "euler")


def _given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _operator_columns(order: sympy.Expr, arguments: argparse.Namespace) -> Columns:
    n = DEFAULT_N[arguments.expansion] if arguments.n is None else arguments.n
    options = _given(arguments, "rule", "digits", "weight")
    if arguments.expansion == "maclaurin":
        return {"coefficient": maclaurin(order, n, **options)}
    return dict(zip(("numerator", "denominator"), cfe(order, n, **options), strict=True))


def _discretized(model: Any, arguments: argparse.Namespace) -> DiscreteTransferFunction:
    options = _given(arguments, "n", "form", "inverted", "split")
    if arguments.approximate:
        # Its corner frequencies are rounded, and expanding them must not bring that to light.
        options["digits"] = (arguments.digits or _DOUBLE_DIGITS) + _GUARD_DIGITS
        model = approximate(model, arguments.approximate, band=arguments.band, **options)
        options = {}
    options |= _given(arguments, "rule", "expansion", "weight", "prewarp")
    return discretize(model, arguments.dt, **options)


def _model_columns(
    result: DiscreteTransferFunction, arguments: argparse.Namespace
) -> tuple[Columns, int | None]:
    digits = arguments.digits
    if digits is None and not result.free_symbols - {z}:
        is_long = arguments.zpk or arguments.approximate or not _is_rational(result)
        digits = _DOUBLE_DIGITS if is_long else None
    if arguments.zpk:
        zeros, poles, gain = result.zpk(digits)
        return {"zero": zeros, "pole": poles, "gain": [gain]}, digits
    upper, lower = result.coefficients(digits)
    if digits is not None and len(lower) > 1:
        _check_rounding(result, [parse(number_text(c, digits)) for c in lower], digits)
    return {"numerator": upper, "denominator": lower}, digits


def _is_rational(result: DiscreteTransferFunction) -> bool:
    constants = result.args[0].atoms(sympy.Function, sympy.NumberSymbol, Computed)
    return not constants and all(p.exp.is_Integer for p in result.args[0].atoms(sympy.Pow))


def _check_rounding(result: DiscreteTransferFunction, printed: list, digits: int) -> None:
    with contextlib.suppress(UndecidedError, LimitError):
        if poles_outside(dtf([1], printed, result.dt)) != poles_outside(result):
            warnings.warn(
                f"rounding to {digits} digits moves a pole across the unit circle; "
                "raise --digits, or keep the filter factored with --zpk",
                AccuracyWarning,
                stacklevel=1,
            )
