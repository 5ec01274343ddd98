"""A position among the tokens of a formula."""

import sympy

from fracsym.errors import InputError
from fracsym.models.tokens import Token, error_at, tokenize

CLOSING = {"(": ")", "[": "]", "{": "}"}
RADICALS = {"√": sympy.Rational(1, 2), "∛": sympy.Rational(1, 3)}


class Cursor:
    def __init__(self, source: str) -> None:
        self.source, self.tokens, self.index = source, tokenize(source), 0

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    @property
    def last(self) -> Token:
        return self.tokens[self.index - 1]

    def take(self, *operators: str) -> bool:
        found = self.next.kind == "operator" and self.next.text in operators
        self.index += found
        return found

    def error(self, message: str, token: Token | None = None) -> InputError:
        return error_at(self.source, (token or self.next).start, message)

    def text_since(self, index: int) -> str:
        return self.source[self.tokens[index].start : self.last.end]

    def starts_factor(self) -> bool:
        opens = self.next.text in (*CLOSING, *RADICALS, r"\frac")
        return self.next.kind in ("number", "imaginary", "name") or opens
