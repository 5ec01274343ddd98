"""`fracsym export`: from the text of a controller to a source file."""

import argparse
import sys
from pathlib import Path

import fracsym
from fracsym.calculus.symbols import z
from fracsym.errors import InputError
from fracsym.export.names import RESERVED, is_plain
from fracsym.io.writing import check_writable, write_atomically
from fracsym.models.building import siso
from fracsym.models.discrete import DiscreteTransferFunction, dtf
from fracsym.models.parser import parse

_BY_SUFFIX = {".h": "header", ".m": "matlab"}
_DISCRETIZING = "rule", "expansion", "n", "prewarp", "approximate", "band"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="CONTROLLER", help='in s, as "2 + 3/s^0.5", or already discrete, in z')
    add("--dt", required=True, help="sampling time in seconds")
    add("--name", help="starts each name in the source (default: FILE's stem, or controller)")
    add("--dtype", choices=["double", "float"], help="default: double, but float for cmsis")
    add("--limits", nargs=2, type=float, metavar=("LOW", "HIGH"), help="with anti-windup")
    add("--no-anti-windup", action="store_true", help="only clip the output to its limits")
    add("--rule", help="tustin (default), euler, al-alaoui, zoh and others")
    add("--expansion", choices=["cfe", "maclaurin"], help="default: cfe")
    add("-n", "--n", type=int, help="the degree of the expansion or approximation")
    add("--prewarp", metavar="OMEGA", help="a frequency in rad/s that tustin leaves in place")
    add("--approximate", metavar="METHOD", help="first approximate with n pairs, as by oustaloup")
    add("--band", nargs=2, type=float, metavar=("LOW", "HIGH"), help="for --approximate, in rad/s")
    add(
        "--format",
        choices=["c", "header", "cmsis", "matlab"],
        help="default: c, or what the output's suffix suggests",
    )
    add("-o", "--output", type=Path, metavar="FILE", help="save instead of printing")
    add("--force", action="store_true", help="replace FILE if it exists")


def run(arguments: argparse.Namespace) -> int:
    output = arguments.output
    if output:
        check_writable(output, arguments.force)
    kind = arguments.format or _BY_SUFFIX.get(output.suffix.lower() if output else "", "c")
    if arguments.limits and kind in ("cmsis", "matlab"):
        raise InputError(f"the format {kind} has only coefficients, so it cannot take --limits")
    if arguments.no_anti_windup and not arguments.limits:
        raise InputError("--no-anti-windup needs --limits")
    if arguments.dtype == "float" and kind == "matlab":
        raise InputError("a MATLAB script is in double precision; leave out --dtype")
    source = _source(_model(arguments), kind, arguments)
    if output:
        write_atomically(output, source.encode(), replace=arguments.force)
    else:
        sys.stdout.write(source)
    return 0


def _source(model: DiscreteTransferFunction, kind: str, arguments: argparse.Namespace) -> str:
    name, stem = arguments.name, arguments.output.stem if arguments.output else ""
    if name is None:
        if kind == "matlab":
            name = "controller" if stem == "Gd" else "Gd"
        else:
            name = stem if is_plain(stem) and stem not in RESERVED["C"] else "controller"
    if kind == "matlab":
        if name == stem:
            raise InputError(
                f"a MATLAB script {stem} cannot set a variable of its own name; change --name"
            )
        return fracsym.export.to_matlab(model, name)
    if kind == "cmsis":
        return fracsym.export.to_cmsis(model, name, arguments.dtype or "float")
    return fracsym.export.to_c(
        model,
        name,
        arguments.dtype or "double",
        limits=arguments.limits,
        anti_windup=not arguments.no_anti_windup,
        header=kind == "header",
    )


def _model(arguments: argparse.Namespace) -> DiscreteTransferFunction:
    options = {x: value for x in _DISCRETIZING if (value := getattr(arguments, x)) is not None}
    if not arguments.model.lstrip().startswith("[[") and parse(arguments.model).has(z):
        if options:
            raise InputError(f"the controller is discrete already; leave out --{min(options)}")
        return dtf(arguments.model, 1, arguments.dt)
    model = siso(arguments.model)
    if method := options.pop("approximate", None):
        band, n = options.pop("band", None), options.pop("n", None)
        model = fracsym.approximate(model, method, band=band, n=n)
    elif arguments.band:
        raise InputError("--band needs --approximate, as in --approximate oustaloup")
    return fracsym.discretize(model, arguments.dt, **options)
