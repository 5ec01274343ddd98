"""The C statements that run one stage, from the variable `x` back into `x`."""

import textwrap
from collections.abc import Iterable

from fracsym.export.checks import Real
from fracsym.numerics.delta_form import Link, Stage


def table(values: Iterable[str]) -> list[str]:
    return textwrap.wrap(", ".join(values), 88, initial_indent="    ", subsequent_indent="    ")


def indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" if line else "" for line in lines]


class StageCode:
    """`label` ends its C names, and its states start at `first`."""

    def __init__(self, stage: Stage, real: Real, name: str, label: str, first: int) -> None:
        self._stage, self._real, self._name, self._first = stage, real, name, first
        self._past, self._now, self._label = f"past{label}", f"now{label}", label
        self.order = sum(len(link.rates) for link in stage.links)
        real.check_gain(abs(stage.taps).max(initial=0))
        real.check_gain(stage.gain)

    def fields(self) -> list[str]:
        if self._stage.memory == 1:
            return []
        ring = f"{self._real.name} {self._past}[{self._stage.memory}];"
        return [f"{ring} /* a ring of inputs */", f"unsigned long {self._now};"]

    def reset(self) -> list[str]:
        if self._stage.memory == 1:
            return []
        return [
            f"for (unsigned long k = 0; k < {self._stage.memory}; k++)",
            f"    state->{self._past}[k] = 0;",
            f"state->{self._now} = 0;",
        ]

    def output(self) -> list[str]:
        """Leaves the states of the sections as they are, and keeps the input of each."""
        stage, lines = self._stage, self._ring()
        for index, link in self._links():
            scaled = self._sum([(link.scale, "x")])
            lines.append(f"const {self._real.name} in{index} = {scaled};")
            terms = [(c, f"high[{k}]") for k, c in enumerate(link.weights, index)]
            lines.append(f"x = {self._sum([(1, f'in{index}'), *terms])};")
        head = [(1, f"sum{self._label}")] if stage.taps.size else []
        if (total := self._sum([*head, (stage.gain, "x")])) != "x":
            lines.append(f"x = {total};" if stage.gain or head else "x *= 0;")
        return lines

    def advance(self, excess: str | None = None) -> list[str]:
        """Moves on by a sample, as if the input had been larger by the variable `excess`."""
        lines = []
        if excess and self._stage.memory > 1:
            lines, excess = [f"state->{self._past}[state->{self._now}] += {excess};"], None
        for k, link in self._links():
            entering = f"in{k} + {excess}" if excess else f"in{k}"
            drift = [(link.rates[0], f"high[{k}]")]
            if len(link.rates) == 1:
                lines.append(self._move(k, link.centres[0], entering, drift))
                continue
            drift.append((link.coupling, f"high[{k + 1}]"))
            lines += [
                f"const {self._real.name} in{k + 1} = high[{k}];",
                self._move(k, link.centres[0], entering, drift),
                self._move(k + 1, link.centres[1], f"in{k + 1}", [(link.rates[1], drift[1][1])]),
            ]
        return lines

    def _move(self, index: int, centre: int, entering: str, drift: list[tuple[float, str]]) -> str:
        return f"{self._name}_move(state, {index}, {centre}, {entering}, {self._sum(drift) or 0});"

    def _links(self) -> Iterable[tuple[int, Link]]:
        index = self._first
        for link in self._stage.links:
            yield index, link
            index += len(link.rates)

    def _sum(self, terms: list[tuple[float, str]]) -> str:
        parts = []
        for factor, variable in terms:
            if rounded := self._real.rounded(factor):
                times = "" if abs(rounded) == 1 else f"{self._real.literal(abs(factor))} * "
                parts.append(f"{'-' if factor < 0 else '+'} {times}{variable}")
        text = " ".join(parts)
        return text[2:] if text.startswith("+") else text.replace(" ", "", 1)

    def _ring(self) -> list[str]:
        """The ring is filled backwards, so the oldest input comes just before the newest."""
        stage, size, real = self._stage, self._stage.memory, self._real
        if size == 1:
            return []
        past, now, label = f"state->{self._past}", f"state->{self._now}", self._label
        lines = [f"{now} = {now} ? {now} - 1 : {size - 1};", f"{past}[{now}] = x;"]
        if stage.taps.size:
            lines += [
                f"static const {real.name} taps{label}[{stage.taps.size}] = {{",
                *table(map(real.literal, stage.taps)),
                "};",
                f"{real.name} sum{label} = 0;",
                "/* From the oldest input on, whose terms are the smallest. */",
                f"for (unsigned long k = {stage.taps.size}; k-- > 0;) {{",
                f"    const unsigned long at = {now} + {f'{stage.delay} + ' * bool(stage.delay)}k;",
                f"    sum{label} += taps{label}[k] * {past}[at < {size} ? at : at - {size}];",
                "}",
            ]
        if stage.gain:
            lines.append(f"x = {past}[{now} ? {now} - 1 : {size - 1}];")
        return lines
