"""Splits a formula, as typed or pasted, into tokens that remember their position."""

import re
import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from fracsym.calculus.exact import decimal_fraction
from fracsym.calculus.sizes import MAX_EXPONENT, check_bits
from fracsym.errors import InputError, LimitError

MAX_LENGTH = 100_000

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma "
    "tau upsilon phi chi psi omega"
)
GREEK = {
    unicodedata.lookup(f"GREEK {case} LETTER {name.replace('lambda', 'lamda')}"): spell(name)
    for name in _GREEK_NAMES.split()
    for case, spell in (("SMALL", str.lower), ("CAPITAL", str.title))
}
_OPERATORS = {
    **dict.fromkeys("−–—‐‑‒", "-"),
    **dict.fromkeys(("×", "·", "⋅", "∙", "∗", "•", r"\cdot", r"\times", ".*"), "*"),
    **dict.fromkeys(("÷", "∕", "⁄", r"\div"), "/"),
    **dict.fromkeys(("**", "ˆ", ".^"), "^"),
    **dict.fromkeys((r"\frac", r"\dfrac", r"\tfrac"), r"\frac"),
    **{symbol: symbol for symbol in "+-*/^()[]{}=√∛,"},
}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻·˙⋅ᐧᐟᵅᵝᵞ", "0123456789+-..../αβγ")
_VULGAR = "½⅓⅔¼¾⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞"
_GREEK_CLASS = "".join(GREEK)
_SUBSCRIPT = rf"(?:_\{{\w+\}}|_[A-Za-z0-9{_GREEK_CLASS}]+|[₀-₉]+)"
_PATTERN = re.compile(
    r"(?P<space>(?:\s|[\u200b\ufeff\u2061\u2062$~]|\\[,;:! ]"
    r"|\\(?:left|right|[bB]igg?[lr]?|q?quad)\b)+)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?(?:j(?![A-Za-z]))?)"
    rf"|(?P<vulgar>[{_VULGAR}])"
    r"|(?P<raised>[⁺⁻]?(?:[⁰¹²³⁴-⁹]+(?:[˙ᐧᐟ][⁰¹²³⁴-⁹]+|[·⋅][⁰¹²³⁴-⁹]+)?|[ᵅᵝᵞ]))"
    rf"|(?P<operator>{'|'.join(map(re.escape, sorted(_OPERATORS, key=len, reverse=True)))})"
    r"|\\(?:mathrm|operatorname|text)\{(?P<upright>[A-Za-z]+)\}"
    rf"|(?P<name>(?:[{_GREEK_CLASS}][0-9]*|\\[A-Za-z]+|[A-Za-z][A-Za-z0-9]*){_SUBSCRIPT}*)"
)


class Token(NamedTuple):
    kind: Literal["number", "imaginary", "name", "operator", "end"]
    text: str
    start: int
    end: int
    value: Fraction = Fraction(0)


def error_at(source: str, position: int, message: str) -> InputError:
    """An error whose first line names the column; below it the text is shown with a pointer."""
    line_start = source.rfind("\n", 0, position) + 1
    place = f"column {position - line_start + 1}"
    if "\n" in source.strip():
        place = f"line {source.count(chr(10), 0, position) + 1}, {place}"
    start = max(line_start, position - 60)
    excerpt = source[start : position + 30].split("\n")[0]
    shown = "".join(c if c.isprintable() else " " for c in excerpt)
    return InputError(f"{place}: {message}\n  {shown}\n  {' ' * (position - start)}^")


def canonical_name(name: str) -> str:
    """One spelling for α, \\alpha and alpha, and for T₁, T_{1} and T_1."""
    name = re.sub("[₀-₉]+", lambda digits: "_" + digits[0], re.sub(r"[\\{}]", "", name))
    name = "".join(GREEK.get(c, c) for c in unicodedata.normalize("NFKC", name))
    return name.removeprefix("var") if name.removeprefix("var") in GREEK.values() else name


def _plain(character: str) -> str:
    """Italic and full-width letters, and the micro and ohm signs, as the letters they look like."""
    kind = unicodedata.decomposition(character)
    if kind and not kind.startswith(("<super>", "<sub>", "<fraction>")):
        plain = unicodedata.normalize("NFKC", character)
        return plain if len(plain) == 1 else character
    return character


def tokenize(source: str) -> list[Token]:
    if len(source) > MAX_LENGTH:
        raise LimitError(f"the text has {len(source)} characters; the limit is {MAX_LENGTH}")
    text = source if source.isascii() else "".join(map(_plain, source))
    tokens: list[Token] = []
    position = bits = 0
    while position < len(text):
        match = _PATTERN.match(text, position)
        if match is None:
            raise error_at(source, position, f"unexpected character {text[position]!r}")
        tokens.extend(_tokens_of(match))
        if match.lastgroup == "number":  # all count as one, since they may be multiplied
            check_bits(bits := bits + max(tokens[-1].value.as_integer_ratio()).bit_length())
        position = match.end()
    return [*tokens, Token("end", "", len(text.rstrip()), len(text.rstrip()))]


def _tokens_of(match: re.Match) -> Iterator[Token]:
    kind, (start, end) = match.lastgroup or "", match.span()
    text = match[kind]
    if kind == "number":
        value = _number(text.rstrip("j").replace("−", "-"))
        yield Token("imaginary" if text.endswith("j") else "number", text, start, end, value)
    elif kind == "vulgar":
        value = Fraction(unicodedata.normalize("NFKC", text).replace("⁄", "/"))
        yield Token("number", text, start, end, value)
    elif kind == "operator":
        yield Token("operator", _OPERATORS[text], start, end)
    elif kind == "raised":
        for token in tokenize(f"^({text.translate(_RAISED)})")[:-1]:
            yield token._replace(start=start, end=end)
    elif kind != "space":
        yield Token("name", text, start, end)


def _number(text: str) -> Fraction:
    exponent = text.lower().partition("e")[2].lstrip("+-0")
    if len(exponent) > 6 or int(exponent or 0) > MAX_EXPONENT:
        raise LimitError(f"the exponent of {text[:30]} is past the limit of {MAX_EXPONENT}")
    return decimal_fraction(Decimal(text))


def digits_around_comma(text: str, position: int) -> tuple[str, str] | None:
    """The two runs of digits, if a comma at this position touches one on each side."""
    before = re.search(r"(?<![\w.])[0-9]+$", text[max(position - 30, 0) : position])
    after = re.match(r",([0-9]+)", text[position : position + 30])
    return (before[0], after[1]) if before and after else None
