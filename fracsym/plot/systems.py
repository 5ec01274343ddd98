"""The systems that a plot is asked to show, and their labels."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from fracsym.errors import InputError
from fracsym.models.building import entries, tf
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.parameters import is_array
from fracsym.models.state_space import StateSpace
from fracsym.models.transfer_function import TransferFunction

_LONGEST_FORMULA = 44


class Shown(NamedTuple):
    label: str  # empty for a single system without a name
    model: Any


def labelled(systems: Sequence[Any]) -> list[Shown]:
    named = [(name, _model(x)) for item in systems for name, x in named_items(item)]
    if not named:
        raise InputError("there is no system to plot")
    if len(named) == 1:
        return [Shown(named[0][0] or "", named[0][1])]
    return [Shown(name or _title(x, k), x) for k, (name, x) in enumerate(named, 1)]


def named_items(item: Any) -> list[tuple[str | None, Any]]:
    if isinstance(item, Mapping):
        return [(str(name), value) for name, value in item.items()]
    # A nested list is one transfer matrix.
    if isinstance(item, list | tuple) and not any(map(is_array, item)):
        return [(None, value) for value in item]
    return [(None, item)]


def _model(system: Any) -> Any:
    if is_array(system) and getattr(system, "ndim", 2) == 1:
        raise InputError("an array is no system; pass times or frequencies by their keyword")
    return system if isinstance(system, DiscreteTransferFunction | StateSpace) else tf(system)


def _title(model: Any, number: int) -> str:
    formula = str(model).replace("**", "^").replace("*", " ")
    is_plain = isinstance(model, TransferFunction | DiscreteTransferFunction)
    return formula if is_plain and len(formula) <= _LONGEST_FORMULA else f"system {number}"


def joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def channels(systems: Sequence[Any]) -> list[Shown]:
    """One entry for each pair of an input and an output."""
    return [channel for shown in labelled(systems) for channel in _channels(*shown)]


def _channels(label: str, model: Any) -> Iterator[Shown]:
    rows: list[Any] = [[model]] if isinstance(model, DiscreteTransferFunction) else entries(model)
    for i, row in enumerate(rows, 1):
        for j, entry in enumerate(row, 1):
            path = f"u{j} → y{i}" if len(rows) * len(row) > 1 else ""
            yield Shown(joined(label, path), entry)
