"""`fracsym verify`: checks that two formulas agree over ranges of their symbols."""

import argparse
import math
import re
from typing import Any

from fracsym.analysis.verification.region import interval
from fracsym.analysis.verify import verify
from fracsym.errors import InputError

_EXIT_STATUS = {"proved": 0, "holds": 0, "refuted": 1, "undecided": 3}
_INEQUALITIES = re.compile(r"([^<=]+?)\s*(<=?)\s*([^<=]+?)\s*(<=?)\s*([^<=]+)")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Exits with 0 if the claim is proved or holds, 1 if it is refuted, 3 if it is undecided "
        'and 2 for bad input. Example: fracsym verify "sin(x)" "x" --over x=0..0.1 --rtol 0.002'
    )
    parser.add_argument("lhs", metavar="LHS", help="a formula or model; the approximation, if any")
    parser.add_argument("rhs", metavar="RHS", help="what it is claimed to equal")
    parser.add_argument(
        "--over",
        action="append",
        default=[],
        metavar="NAME=LOW..HIGH",
        help="a range such as g=1..2, 1<g<2 or t=0..inf, or values such as n=1;2;3; give one "
        "for each symbol, by repeating the option or with commas between",
    )
    parser.add_argument("--rtol", help="the error allowed, relative to RHS, such as 0.01 or 1%%")
    parser.add_argument("--atol", help="the absolute error allowed")
    parser.add_argument("--laplace", action="store_true", help="the sides are a Laplace pair")
    parser.add_argument("--digits", type=int, help="the digits to which an identity is tested")
    parser.add_argument("--seconds", type=float, default=4, help="the time for the search")
    parser.add_argument("--seed", type=int, default=0, help="picks the random points")


def run(arguments: argparse.Namespace) -> int:
    rtol = arguments.rtol
    verdict = verify(
        arguments.lhs,
        arguments.rhs,
        _ranges(arguments.over),
        rtol=f"({rtol[:-1]})/100" if rtol and rtol.endswith("%") else rtol,
        atol=arguments.atol,
        laplace=arguments.laplace or None,
        digits=arguments.digits,
        seconds=arguments.seconds,
        seed=arguments.seed,
    )
    print(verdict)
    return _EXIT_STATUS[verdict.status]


def _ranges(options: list[str]) -> dict[str, Any]:
    ranges: dict[str, Any] = {}
    for item in (item.strip() for option in options for item in option.split(",")):
        name, extent = _range(item)
        if name in ranges:
            raise InputError(f"--over gives {name} two ranges")
        ranges[name] = extent
    return ranges


def _range(item: str) -> tuple[str, Any]:
    if bounds := _INEQUALITIES.fullmatch(item):
        low, first, name, second, high = bounds.groups()
        return name, interval(_end(low), _end(high), first == "<", second == "<")
    name, _, values = (part.strip() for part in item.partition("="))
    ends = [end.strip() for end in values.split("..")]
    if not name or not all(ends) or len(ends) > 2 or "..." in values or "<" in item:
        raise InputError(f"--over takes a range such as g=1..2 or 1<g<2, not {item!r}")
    return name, tuple(map(_end, ends)) if len(ends) == 2 else set(values.split(";"))


def _end(text: str) -> Any:
    if text.lstrip("+-") in ("inf", "oo", "∞"):
        return -math.inf if text.startswith("-") else math.inf
    return text
