"""What the heading of a column says: its quantity, unit and sign."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_WORDS = {
    "frequency": (
        "f fr freq frequency frequencies frequenz frequence frecuencia frequenza frequencia "
        "omega w ω"
    ),
    "real": "re real realteil zr zre zreal rez realz",
    "imag": "im imag imaginary imaginar imaginarteil img zi zim zimag zimg imz imagz",
    "magnitude": (
        "mag magn magnitude mod modulus module abs gain amplitude amp betrag zmod zmag modz absz"
    ),
    "phase": "ph phs phz phase phi φ theta θ angle ang arg zphz zphase zph phasez",
    "time": "t time times zeit temps tiempo tempo timestamp datetime tout",
    "input": "u input inputs in excitation stimulus eingang entree entrada mv uin vin",
    "output": "y output outputs out response ausgang sortie salida pv yout vout",
    "response": "z g h zcomplex impedance resp frf tf responsedata",
}
_QUANTITY = {word: quantity for quantity, words in _WORDS.items() for word in words.split()}
_SUBJECTS = ("input", "output", "response")  # as in "output phase": they yield to other words
_FILLERS = {
    "part",
    "of",
    "angular",
    "signal",
    "data",
    "measured",
    "elapsed",
    "shift",
    "value",
    "a",
    "b",
    "j",
    "jw",
    "jω",
}
_DERIVED = {
    "err",
    "error",
    "std",
    "stdev",
    "sigma",
    "residual",
    "delta",
    "margin",
    "sqrt",
    "ln",
    "scaled",
}
_NEGATIONS = {"minus", "neg", "negative", "lag"}

_HERTZ = {
    "hz": 1,
    "khz": 1e3,
    "megahz": 1e6,
    "ghz": 1e9,
    "millihz": 1e-3,
    "μhz": 1e-6,
    "uhz": 1e-6,
    "rpm": 1 / 60,
}
_OHMS = {
    "ohm": 1.0,
    "kohm": 1e3,
    "megaohm": 1e6,
    "gohm": 1e9,
    "milliohm": 1e-3,
    "μohm": 1e-6,
    "uohm": 1e-6,
    "microohm": 1e-6,
    "mohm": math.nan,
}
_SECONDS = {
    "s sec secs second seconds": 1.0,
    "ms msec millis milliseconds": 1e-3,
    "μs us usec μsec micros microseconds": 1e-6,
    "ns nanoseconds": 1e-9,
    "min mins minute minutes": 60.0,
    "h hr hrs hour hours": 3600.0,
    "d day days": 86400.0,
}
# The factors to rad/s, radians, seconds and ohms. NaN where milli cannot be told from mega.
UNITS: dict[str, dict[str, float]] = {
    "frequency": {x: 2 * math.pi * k for x, k in _HERTZ.items()}
    | {"radps": 1, "kradps": 1e3, "mhz": math.nan},
    "phase": dict.fromkeys(["deg", "degs", "degree", "degrees"], math.pi / 180)
    | dict.fromkeys(["rad", "rads", "radian", "radians"], 1.0)
    | {"mrad": 1e-3},
    "time": {word: factor for words, factor in _SECONDS.items() for word in words.split()},
    "magnitude": _OHMS | {"db": 1, "linear": 1, "lin": 1},
    "real": _OHMS,
    "imag": _OHMS,
    "response": _OHMS,
}
_ANY_UNIT = {unit for units in UNITS.values() for unit in units}
_GLUED = {
    word + unit: [word, unit]
    for quantity, units in UNITS.items()
    for word in _WORDS[quantity].split()
    for unit in units
    if len(word) > 2 and len(unit) > 1
}
_REWRITES = [
    (r"(?i)(10\^|10(?=-?\d\s)|\de[-+]?(?=\d)|[x×*]\s?10|\b1000)[^)\]]*|^1/", " scaled "),
    (r"(?i)(?<![a-z])d[ _]?b(?:[a-z]{0,3}|[μΩ]v?)(?![a-z])|decibels?|(?<=[a-z]{2})db$", " db "),
    (r"(?i)(?<![a-z])([kmuμ]|milli|mega|kilo|micro)[ _-](?=hz|ohm|Ω|s(ec|econds?)?\b)", r"\1"),
    (r"(?i)kilo", "k"),
    (r"(?i)hertz", "Hz"),
    (r"(?<![A-Za-z])m(?=Hz|Ohm|Ω)", "milli"),
    (r"(?<![A-Za-z])M(?=Hz|Ohm|ohm|Ω)", "mega"),
    (r"Ω|(?i:ohms)", "ohm"),
    (
        r"(?<=[a-z])(?<!milli)(?<!mega)(?<!\b[kmuμ])(?<!_[kmuμ])(?=Hz|Ohm)|(?<=[a-z]{2})(?=[A-Z][a-z]{2})(?!Ohm)",
        " ",
    ),
    (
        r"(?i)rad(ian)?s?[ _/.·*]*(per[ _]*)?s(ec(ond)?)?(\^?-1)?(?![a-z])(?<!rads)(?<!radians)",
        "radps",
    ),
    (r"(?i)(?<![a-z])([a-z])\s?(''|\"|’’|′′|”)", r"\1 imag "),
    (r"(?i)(?<![a-z])([a-z])\s?['’′]", r"\1 real "),
    (r"\|([^|]*)\|", r" abs \1 "),
    (r"(?i)°\s*[cfk]\b|deg\s*[cf]\b", " temperature "),
    (r"°", " deg "),
    (r"∠", " phase "),
]


class Meaning(NamedTuple):
    """`doubt` counts the words that were not understood; the plainest heading wins."""

    quantity: str | None = None
    unit: str | None = None
    sign: int = 1
    doubt: float = 0
    remark: str = ""  # what stands where a unit would, but is none that is known


def words_of(heading: str) -> list[str]:
    text = unicodedata.normalize("NFKC", heading[:200].replace("º", "°").replace("˚", "°"))
    text = text.replace("−", "-").replace("–", "-")
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    plain = (c for c in unicodedata.normalize("NFD", text.lower()) if not unicodedata.combining(c))
    words = re.findall(r"[^\W\d_]+|\d+|\ufffd", "".join(plain))
    return [part for word in words for part in _GLUED.get(word, [word])]


@lru_cache(maxsize=4096)
def meaning_of(heading: str) -> Meaning:
    words = words_of(heading)
    if words[:1] == ["ohm"] and "radps" in words:
        words[0] = "omega"  # a capital omega
    named = [x for x in words if x in _QUANTITY]
    main = [x for x in named if _QUANTITY[x] not in _SUBJECTS]
    main = [x for x in main if len(x) > 1 or x == named[0]] or named[:1]
    quantities = {_QUANTITY[x] for x in main} or _quantities_of_units(words)
    if (
        len(quantities) != 1
        or _DERIVED & {*words}
        or ({"log", "lg"} & {*words} and "db" not in words)
    ):
        return Meaning()
    quantity = quantities.pop()
    if (
        quantity in ("response", "output")
        and ("db" in words or UNITS["phase"].keys() & words)
        and words[0] in "zgh"
    ):
        quantity = "magnitude" if "db" in words else "phase"
    units = [x for x in words if x in UNITS.get(quantity, ()) and x not in main]
    units.sort(key=lambda unit: unit == "db")
    unit = (
        units[-1]
        if units
        else "radps"
        if {"omega", "w", "ω", "angular"} & {*words} and quantity == "frequency"
        else None
    )
    known = {*main, *units, *_FILLERS, *_NEGATIONS, *_WORDS["response"].split(), "response"}
    others = [x for x in words if x not in known]
    is_negated = re.search(r"(^\W*?|[(\[])[-−–]\s*[^\W\d]", heading[:200]) or _NEGATIONS & {*words}
    bracket = re.search(r"[(\[/]\s*([^()\[\]/]*[^\s()\[\]/-])[\s)\]]*$", heading[:200])
    remark = bracket[1] if bracket and not units and {*words_of(bracket[1])} & {*others} else ""
    if not units and {"timestamp", "datetime"} & {*words}:
        remark = heading  # seconds, milliseconds and days are all in use
    if quantity == "time" and remark and heading.lstrip().startswith("T") and main == ["t"]:
        return Meaning()  # a temperature or a torque
    is_weak = not main or all(len(x) == 1 or x in ("amp", "amplitude") for x in main)
    return Meaning(quantity, unit, -1 if is_negated else 1, len(others) + is_weak / 2, remark)


def _quantities_of_units(words: list[str]) -> set[str]:
    """For a heading that is nothing but a unit."""
    if len(words) != 1 or len(words[0]) == 1:
        return set()
    return (
        {"magnitude"}
        if words == ["db"]
        else {x for x in ("frequency", "phase", "time") if words[0] in UNITS[x]}
    )


def is_units_row(cells: list[str]) -> bool:
    words = [words_of(cell) for cell in cells]
    if any(len(x) > 1 and x in _QUANTITY for cell in words for x in cell):
        return False
    is_bracketed = all(re.fullmatch(r"\s*([(\[].*[)\]])?\s*", cell) for cell in cells)
    has_unit = any(cell and {*cell} <= _ANY_UNIT | {"v", "mv", "ma"} for cell in words)
    return is_bracketed or (
        has_unit and sum(cell[:1] in (["t"], ["u"], ["y"]) for cell in words) < 2
    )
