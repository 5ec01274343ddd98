"""Names in a formula that were probably not meant as one parameter."""

import re
from collections.abc import Sequence

from fracsym.models.tokens import GREEK, Token, canonical_name

_GREEK_NAMES = "|".join(GREEK.values())
_PARAMETER = rf"(?:[A-Za-z]|K[pid]|T[idf]|k[pid]|{_GREEK_NAMES})(?:_?[0-9]+|_[A-Za-z])?"
# A parameter run together with s, as in Ts or sL, and s with an exponent that lost its height.
_GLUED = re.compile(rf"(?P<before>{_PARAMETER})s|s(?P<after>[A-Z][a-z0-9]?|[0-9]+)")


def doubt_about_name(token: Token, following: Sequence[Token]) -> str | None:
    """What is wrong with taking the token for a parameter, given the three tokens after it."""
    name, neighbour = canonical_name(token.text), following[0]
    if token.text.startswith("\\") and name.split("_")[0] not in GREEK.values():
        return f"unknown LaTeX command {token.text}"
    if name.lower() in ("inf", "nan", "oo", "infinity"):
        return f"{name} is not a finite number"
    if glued := _GLUED.fullmatch(name):
        other = glued["before"] or glued["after"]
        meant = f"s^{other}" if other.isdigit() else f"{other} s"
        apart = f"{other}_s" if glued["before"] else f"s_{other}"
        return f"'{name}' is ambiguous; write {meant}, or {apart} for one name"
    if token.end != neighbour.start:
        return None
    if token.text[0] in GREEK and re.fullmatch("[a-rt-z]", letter := neighbour.text):
        return (
            f"'{token.text}{letter}' is ambiguous; write {token.text}_{letter} for one name, "
            f"or {token.text} {letter} for a product"
        )
    of_s_alone = [x.text for x in following[1:]] == ["s", ")"]
    is_word = len(name) > 2 and name.isalpha() and name.lower() not in GREEK.values()
    if neighbour.text in ("(", "[", "{") and (of_s_alone or is_word or name == "gamma"):
        return f"{name} is not a known function; write {name}*(...) for a product"
    return None
