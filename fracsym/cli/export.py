"""`fracsym export`: from the text of a controller to a source file."""

import argparse
import sys
from pathlib import Path

import fracsym
from fracsym.calculus.symbols import z
from fracsym.cli.discretizing import add_discretizing_arguments, discretizer, discretizing_options
from fracsym.errors import InputError
from fracsym.export.names import RESERVED, is_plain
from fracsym.io.writing import check_writable, write_atomically
from fracsym.models.building import siso
from fracsym.models.discrete import DiscreteTransferFunction, dtf
from fracsym.models.parser import parse

_BY_SUFFIX = {".h": "header", ".m": "matlab"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="CONTROLLER", help='in s, as "2 + 3/s^0.5", or already discrete, in z')
    add("--dt", required=True, help="sampling time in seconds")
    add("--name", help="starts each name in the source (default: FILE's stem, or controller)")
    add("--dtype", choices=["double", "float"], help="default: double, but float for cmsis")
    add("--limits", nargs=2, type=float, metavar=("LOW", "HIGH"), help="with anti-windup")
    add("--no-anti-windup", action="store_true", help="only clip the output to its limits")
    add(
        "--format",
        choices=["c", "header", "cmsis", "matlab"],
        help="default: c, or what the output's suffix suggests",
    )
    add("-o", "--output", type=Path, metavar="FILE", help="save instead of printing")
    add("--force", action="store_true", help="replace FILE if it exists")
    add_discretizing_arguments(parser)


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
    if not arguments.model.lstrip().startswith("[[") and parse(arguments.model).has(z):
        if options := discretizing_options(arguments):
            raise InputError(f"the controller is discrete already; leave out --{min(options)}")
        return dtf(arguments.model, 1, arguments.dt)
    return discretizer(siso(arguments.model), arguments)(arguments.dt)
