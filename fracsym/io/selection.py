"""Which column holds which quantity, from the headings and the argument `columns`."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from fracsym.errors import InputError
from fracsym.io.cells import shown
from fracsym.io.column_names import UNITS, Meaning, meaning_of, words_of
from fracsym.io.tables import Table


class Pick(NamedTuple):
    place: int
    meaning: Meaning


class Selection:
    """`choices` are the sets of quantities that will do, the preferred one first."""

    def __init__(
        self, columns: Any, choices: Sequence[Sequence[str]], aliases: Mapping[str, str]
    ) -> None:
        if hasattr(columns, "tolist"):
            columns = columns.tolist()
        if isinstance(columns, str):
            columns = [x.strip() for x in columns.split(",")]
        if not isinstance(columns, Mapping | Sequence | None):
            raise InputError(f"columns must be a list or a dict, not {type(columns).__name__}")
        self._columns, self._choices, self._aliases = columns, choices, aliases

    def is_satisfied(self, names: list[str]) -> bool:
        """Whether these are the headings of the table that is looked for."""
        given = self._columns.values() if isinstance(self._columns, Mapping) else self._columns
        if (named := [x for x in given or () if isinstance(x, str)]) and all(
            places_of(x, names) for x in named
        ):
            return True
        found = self._grouped(enumerate(map(self._meaning, names)))
        return any(found.keys() >= {*choice} for choice in self._choices)

    def picks(self, table: Table) -> dict[str, list[Pick]]:
        """For each quantity, the columns with the best claim to it."""
        columns, own = self._columns, [*map(self._meaning, table.names)]
        if columns is None:
            return self._grouped(enumerate(own))
        if not isinstance(columns, Mapping):
            is_place = [
                isinstance(x, numbers.Integral) or bool(x and places_of(str(x), table.names))
                for x in columns
            ]
            if not all(is_place):
                return self._relabelled(table, columns, own)
            columns = self._with_quantities(table, columns, own)
        given = [self._pick(table, place_of(x, table), str(key), own) for key, x in columns.items()]
        taken = {x.place for x in given}
        if len(taken) < len(given):
            raise InputError("columns names one column twice")
        chosen = {str(x.meaning.quantity): [x] for x in given}
        others = self._grouped((k, x) for k, x in enumerate(own) if k not in taken)
        fitting = [x for x in self._choices if chosen.keys() <= {*x}]
        return {key: x for key, x in others.items() if any(key in c for c in fitting)} | chosen

    def _with_quantities(
        self, table: Table, columns: Sequence, own: list[Meaning]
    ) -> dict[str, Any]:
        """A list of columns is in the usual order, unless their headings say what else they are."""
        meanings = [
            (own[k] if k < len(own) else Meaning()) for k in (place_of(x, table) for x in columns)
        ]
        quantities = [str(x.quantity) for x in meanings]
        is_told = "time" not in self._choices[0] or all(isinstance(x, str) for x in columns)
        if not (is_told and any(sorted(x) == sorted(quantities) for x in self._choices)):
            fitting = [x for x in self._choices if len(x) == len(columns)]
            if not fitting:
                raise InputError(f"columns must give {', '.join(self._choices[0])}")
            quantities = [*max(fitting, key=lambda x: len({*x} & {*quantities}))]
        return dict(zip(quantities, columns, strict=True))

    def _relabelled(
        self, table: Table, labels: Sequence, own: list[Meaning]
    ) -> dict[str, list[Pick]]:
        places = (
            table.filled
            if not table.names
            else [
                k for k in range(table.width) if k in table.filled or table.names[k : k + 1] > [""]
            ]
        )
        if len(labels) > len(places):
            raise InputError(f"columns has {len(labels)} entries, but {table.listing()}")
        pairs = [
            (k, str(x))
            for k, x in zip(places, labels, strict=False)
            if x not in (None, "", "_", "-")
        ]
        return self._grouped(self._pick(table, k, label, own) for k, label in pairs)

    def _pick(self, table: Table, place: int, label: str, own: list[Meaning]) -> Pick:
        """The label has the last word; "
        "the heading adds the unit and the sign that it leaves open."""
        meaning = self._meaning(label)
        if not any(meaning.quantity in choice for choice in self._choices):
            known = ", ".join(dict.fromkeys(x for choice in self._choices for x in choice))
            raise InputError(
                f"columns has {shown(label)}, which is no heading and none of {known}; "
                f"{table.listing()}"
            )
        heading = own[place] if place < len(own) else Meaning()
        if heading.quantity != meaning.quantity and place < len(own):
            words = [
                x
                for x in words_of(table.names[place])[1:]
                if x in UNITS.get(str(meaning.quantity), ())
            ]
            heading = Meaning(
                unit=words[-1] if words else None,
                sign=-1 if table.names[place].startswith(("-", "−")) else 1,
            )
        unit, remark = (
            (meaning.unit, "") if meaning.unit else (heading.unit, meaning.remark or heading.remark)
        )
        sign = 1 if label.startswith("+") else min(meaning.sign, heading.sign)
        return Pick(place, Meaning(meaning.quantity, unit, sign, 0, remark))

    def _meaning(self, heading: str) -> Meaning:
        meaning = meaning_of(heading)
        return meaning._replace(quantity=self._aliases.get(str(meaning.quantity), meaning.quantity))

    def _grouped(self, meanings: Any) -> dict[str, list[Pick]]:
        groups: dict[str, list[Pick]] = {}
        for place, meaning in meanings:
            groups.setdefault(meaning.quantity, []).append(Pick(place, meaning))
        least = {key: min(x.meaning.doubt for x in picks) for key, picks in groups.items()}
        return {
            key: [x for x in picks if x.meaning.doubt == least[key]]
            for key, picks in groups.items()
            if key
        }


def places_of(name: str, names: list[str]) -> list[int]:
    """By the whole heading, then in any letter case, then without its unit."""
    for form in (
        str.strip,
        _folded,
        lambda x: _folded(x.split(" (")[0].split(" [")[0].split("/")[0]),
    ):
        if found := [
            k
            for k, x in enumerate(names)
            if x and form(x) in (name.strip(), form is not str.strip and _folded(name))
        ]:
            return found
    return []


def _folded(text: str) -> str:
    return "".join(text.casefold().split())


def place_of(column: Any, table: Table) -> int:
    if isinstance(column, numbers.Integral) and -table.width <= int(column) < table.width:
        return int(column) % table.width
    found = places_of(column, table.names) if isinstance(column, str) else []
    if len(found) != 1:
        fault = "several columns are named" if found else "there is no column"
        raise InputError(f"{fault} {column!r}; {table.listing()}, counted from 0")
    return found[0]


def only(picks: list[Pick], table: Table) -> Pick:
    if len(picks) > 1:
        quantity, names = (
            picks[0].meaning.quantity,
            " or ".join(shown(table.name(x.place)) for x in picks[:4]),
        )
        raise InputError(
            f"{names} may be the {quantity}; choose, "
            f'as with columns={{"{quantity}": {picks[0].place}}}'
        )
    return picks[0]


def unit_of(
    pick: Pick, table: Table, given: Any, examples: tuple[str, ...], default: str | None = None
) -> str:
    """A key of `UNITS`, from the heading or from the argument, which must not contradict it."""
    quantity, stated = str(pick.meaning.quantity), pick.meaning.unit
    units, name = UNITS[quantity], shown(table.name(pick.place))
    advice = " or ".join(f'{quantity}_unit="{x}"' for x in examples)
    is_open = stated is None or math.isnan(units[stated])
    if given is not None:
        unit = "".join(words_of(given)) if isinstance(given, str) else ""
        if math.isnan(units.get(unit, math.nan)):
            raise InputError(f"{given!r} is no unit of {quantity} that is known; pass {advice}")
        if (
            stated
            and not is_open
            and (units[unit], unit == "db") != (units[stated], stated == "db")
        ):
            raise InputError(f'{quantity}_unit="{given}" contradicts the heading {name}')
        return unit
    if stated and is_open:
        advice = (
            f'{quantity}_unit="m{stated[1:].title()}" or {quantity}_unit="M{stated[1:].title()}"'
        )
        raise InputError(f"the letter case of {name} leaves milli or mega open; pass {advice}")
    if stated is None and (default is None or (pick.meaning.remark and quantity == "time")):
        cause = f"{name} states no unit that is known" if table.names else "there is no header"
        raise InputError(f"{cause}, so the unit of {quantity} is open; pass {advice}")
    return stated or str(default)
