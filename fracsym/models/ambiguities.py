"""Refuses text that two readers would read differently, and shows both ways to write it."""

import math
from collections.abc import Callable

from fracsym.errors import InputError
from fracsym.models.cursor import CLOSING, Cursor
from fracsym.models.functions import RESERVED
from fracsym.models.tokens import Token, digits_around_comma


def check_trailing_number(text: Cursor) -> None:
    after_bracket = text.last.text in CLOSING.values() and text.last.end < text.next.start
    if not after_bracket:
        raise text.error(f"an operator is missing before {text.next.text}; write * or ^")


def ambiguous_division(
    text: Cursor, start: int, slash: int, skip_factor: Callable[[], object]
) -> InputError:
    upper = text.source[text.tokens[start].start : text.tokens[slash].start].strip()
    lower, culprit, index = text.text_since(slash + 1), text.next, text.index
    skip_factor()
    rest = text.text_since(index)
    return text.error(
        f"'{text.text_since(start)}' is ambiguous; write {upper}/({lower} {rest}) or "
        f"({upper}/{lower}) {rest}",
        culprit,
    )


def check_bare_exponent(text: Cursor, start: int, caret: int, is_exponential: bool) -> None:
    """Refuses an exponent without brackets that may be meant to go on."""
    last, following = text.last, text.next
    if last.kind == "operator":
        return
    base = text.source[text.tokens[start].start : text.tokens[caret].start].strip()
    exponent, touching = text.text_since(caret + 1), last.end == following.start
    if following.text == "/" and (divisor := text.tokens[text.index + 1]).text.isdigit():
        is_fraction = last.text.isdigit() and math.gcd(int(last.value), int(divisor.value)) == 1
        if is_fraction and (touching or last.value == 1):
            raise text.error(
                f"'{base}^{exponent}/{divisor.text}' is ambiguous; write "
                f"{base}^({exponent}/{divisor.text}) or ({base}^{exponent})/{divisor.text}"
            )
    is_parameter = following.kind == "name" and following.text not in RESERVED
    if is_parameter and (is_exponential or (touching and last.kind == "number")):
        raise text.error(
            f"'{text.text_since(start)}{'' if touching else ' '}{following.text}' is "
            f"ambiguous; write {base}^({exponent} {following.text}) or "
            f"({base}^{exponent}) {following.text}"
        )


def refuse_decimal_comma(text: Cursor) -> None:
    if digits := digits_around_comma(text.source, text.next.start):
        raise text.error(
            f"'{','.join(digits)}' is ambiguous; write {'.'.join(digits)} for a decimal, and "
            "no comma between thousands"
        )


def check_bare_radical(text: Cursor, sign: Token, index: int) -> None:
    if text.last.kind != "operator" and text.next.kind == "name":
        inner, rest = text.text_since(index), text.next.text
        if text.last.end == text.next.start:
            raise text.error(
                f"'{sign.text}{inner}{rest}' is ambiguous; write {sign.text}({inner} {rest}) "
                f"or {sign.text}({inner}) {rest}"
            )
