"""The options that take a continuous model to a discrete one, for `export` and `filter`."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import fracsym
from fracsym.errors import InputError
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.transfer_function import TransferFunction

_OPTIONS = "rule", "expansion", "n", "prewarp", "approximate", "band"


def add_discretizing_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("discretising a model in s").add_argument
    add("--rule", help="tustin (default), euler, al-alaoui, zoh and others")
    add("--expansion", choices=["cfe", "maclaurin"], help="default: cfe")
    add("-n", "--n", type=int, help="the degree of the expansion or approximation")
    add("--prewarp", metavar="OMEGA", help="a frequency in rad/s that tustin leaves in place")
    add("--approximate", metavar="METHOD", help="first approximate with n pairs, as by oustaloup")
    add("--band", nargs=2, type=float, metavar=("LOW", "HIGH"), help="for --approximate, in rad/s")


def discretizing_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those that were given."""
    return {x: value for x in _OPTIONS if (value := getattr(arguments, x)) is not None}


def discretizer(
    model: TransferFunction, arguments: argparse.Namespace
) -> Callable[[Any], DiscreteTransferFunction]:
    """From a sampling time to the discrete model."""
    options = discretizing_options(arguments)
    if method := options.pop("approximate", None):
        band, n = options.pop("band", None), options.pop("n", None)
        model = fracsym.approximate(model, method, band=band, n=n)
    elif arguments.band:
        raise InputError("--band needs --approximate, as in --approximate oustaloup")
    return partial(fracsym.discretize, model, **options)
