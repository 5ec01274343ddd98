"""A recursive-descent parser for formulas. Text is never evaluated, and never guessed at."""

import re
from collections.abc import Callable, Mapping

import sympy

from fracsym.calculus.symbols import s
from fracsym.errors import InputError, LimitError
from fracsym.models.ambiguities import (
    ambiguous_division,
    check_bare_exponent,
    check_bare_radical,
    check_trailing_number,
    refuse_decimal_comma,
)
from fracsym.models.bounded import Builder
from fracsym.models.cursor import CLOSING, RADICALS, Cursor
from fracsym.models.functions import RESERVED, WHEN_CALLED, Function
from fracsym.models.names import doubt_about_name
from fracsym.models.tokens import (
    Token,
    canonical_name,
    digits_around_comma,
)

MAX_NESTING = 50


def parse(text: str, functions: Mapping[str, Function] | None = None) -> sympy.Expr:
    """The exact expression that `text` stands for. It may call the extra `functions`."""
    return _Parser(text, WHEN_CALLED | dict(functions or {})).formula()


def parse_matrix(text: str) -> list[list[sympy.Expr]] | None:
    """The rows of text such as "[[a, b], [c, d]]"; None if it is not written so."""
    is_matrix = re.fullmatch(r"\s*\[\s*\[.*\]\s*\]\s*", text, re.DOTALL) and "," in text
    return _Parser(text, WHEN_CALLED).matrix() if is_matrix else None


class _Parser(Cursor):
    def __init__(self, source: str, when_called: dict[str, Function]) -> None:
        super().__init__(source)
        self._when_called = when_called
        self._depth = 0
        self._has_spaced_commas = ", " in source
        self._uses_of_e: dict[bool, Token] = {}
        self._called: dict[str, Token] = {}
        self._builder = Builder()

    def formula(self) -> sympy.Expr:
        labels = [token.text for token in self.tokens[1:5]]
        if self.next.kind == "name" and labels[:1] == ["="]:  # G = ...
            self.index = 2
        elif self.next.kind == "name" and labels[::2] == ["(", ")"] and labels[3:] == ["="]:
            self.index = 5
        value = self._sum()
        self._check_whole(value)
        return value

    def matrix(self) -> list[list[sympy.Expr]]:
        self.take("[")
        self._has_spaced_commas = bool(re.search(r"[^\]], ", self.source))
        rows = [self._enclosed(several=True)]
        while self.take(","):
            rows.append(self._enclosed(several=True))
        if not self.take("]"):
            raise self.error("expected a comma or the end of the matrix")
        self._check_whole(sympy.Tuple(*(entry for row in rows for entry in row)))
        return rows

    def _check_whole(self, value: sympy.Basic) -> None:
        refuse_decimal_comma(self)
        self._builder.checked(value)
        for name in self._called.keys() & map(str, value.free_symbols):
            raise self.error(f"{name} is both a parameter and a function", self._called[name])
        if self.next.kind != "end":
            unopened = self.next.text in CLOSING.values()
            raise self.error(
                f"'{self.next.text}' " + ("closes nothing" if unopened else "is unexpected")
            )
        if len(self._uses_of_e) == 2:
            raise self.error(
                "e is used both as a parameter and as the base of a power; write exp(...) or "
                "rename the parameter",
                self._uses_of_e[False],
            )

    def _finite(self, value: sympy.Expr, token: Token) -> sympy.Expr:
        if self._builder.checked(value).has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
            raise self.error("division by zero, or a function at its pole", token)
        return value

    def _sum(self) -> sympy.Expr:
        terms = [self._product()]
        while self.take("+", "-"):
            terms.append(self._product() if self.last.text == "+" else -self._product())
        return sympy.Add(*terms)

    def _product(self) -> sympy.Expr:
        start = self.index
        factors = [self._signed(self._power)]
        while True:
            if self.take("*"):
                factors.append(self._signed(self._power))
            elif self.take("/"):
                slash = self.index - 1
                factors.append(self._finite(1 / self._signed(self._power), self.tokens[slash]))
                if self.starts_factor():
                    raise ambiguous_division(self, start, slash, self._power)
            elif self.starts_factor():
                if self.next.kind != "name" and self.next.kind != "operator":
                    check_trailing_number(self)
                factors.append(self._power())
            else:
                return sympy.Mul(*factors)

    def _signed(self, operand: Callable[[], sympy.Expr]) -> sympy.Expr:
        negative = False
        while self.take("+", "-"):
            negative ^= self.last.text == "-"
        return -operand() if negative else operand()

    def _power(self) -> sympy.Expr:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise LimitError(f"the text is nested deeper than the limit of {MAX_NESTING}")
        start = self.index
        value = self._primary()
        if self.take("^"):
            caret = self.index - 1
            exponent = self._signed(self._power)
            check_bare_exponent(self, start, caret, value is sympy.E)
            value = self._finite(self._builder.raised(value, exponent), self.tokens[caret])
        self._depth -= 1
        return value

    def _primary(self) -> sympy.Expr:
        token = self.next
        if token.text in CLOSING:
            return self._bracketed()
        if not self.starts_factor():
            found = "the text ends" if token.kind == "end" else f"found '{token.text}'"
            raise self.error(f"expected a number, a name or a bracket, but {found}")
        self.index += 1
        if token.kind == "name":
            return self._named(token)
        if token.text == r"\frac":
            return self._finite(self._bracketed() / self._bracketed(), token)
        if token.text in RADICALS:
            return self._radical(token)
        return sympy.Rational(token.value) * (sympy.I if token.kind == "imaginary" else 1)

    def _bracketed(self) -> sympy.Expr:
        return self._enclosed(several=False)[0]

    def _enclosed(self, several: bool) -> list[sympy.Expr]:
        opening = self.next
        if not self.take(*CLOSING):
            raise self.error("expected a bracket")
        values = [self._sum()]
        while several and not self._may_be_decimal_comma() and self.take(","):
            values.append(self._sum())
        refuse_decimal_comma(self)
        if self.next.kind == "end":
            raise self.error(f"this '{opening.text}' is never closed", opening)
        if not self.take(CLOSING[opening.text]):
            raise self.error(f"expected '{CLOSING[opening.text]}', but found '{self.next.text}'")
        return values

    def _may_be_decimal_comma(self) -> bool:
        """Between arguments 1,2 is two numbers, unless it is 0,5 or other commas have a space."""
        digits = digits_around_comma(self.source, self.next.start)
        is_row = self._depth == 0  # of a matrix, where [0,1] is what everybody writes
        return digits is not None and (self._has_spaced_commas or (digits[0] == "0" and not is_row))

    def _radical(self, sign: Token) -> sympy.Expr:
        index = self.index
        value = self._bracketed() if self.next.text in CLOSING else self._power()
        check_bare_radical(self, sign, index)
        return self._builder.raised(value, RADICALS[sign.text])

    def _named(self, token: Token) -> sympy.Expr:
        name = canonical_name(token.text)
        is_call = self.next.text in CLOSING
        if token.text == r"\sqrt" and self.next.text == "[":
            degree = self._finite(1 / self._bracketed(), token)
            return self._builder.raised(self._bracketed(), degree)
        touches_bracket = is_call and token.end == self.next.start
        if name in RESERVED and not is_call:
            raise self.error(f"{name} needs its argument in brackets", token)
        if name in RESERVED or (
            name in self._when_called and touches_bracket and token.text != "γ"
        ):
            return self._call(token, name)
        if name == "pi":
            return sympy.pi
        if name == "e":
            is_base = self.next.text == "^"
            self._uses_of_e[is_base] = token
            return sympy.E if is_base else sympy.Symbol("e")
        if complaint := doubt_about_name(token, self.tokens[self.index : self.index + 3]):
            raise self.error(complaint, token)
        return sympy.Symbol(name)

    def _call(self, token: Token, name: str) -> sympy.Expr:
        function = (RESERVED | self._when_called)[name]
        arguments = self._enclosed(several=function.arities.stop > 2)
        if len(arguments) not in function.arities:
            raise self.error(f"{name} does not take {len(arguments)} argument(s)", token)
        if name == "gamma" and arguments[0].has(s):
            raise self.error("'gamma(...)' is ambiguous; write gamma*(...) or Gamma(...)", token)
        self._called[name] = token
        try:
            if name in RESERVED or name in WHEN_CALLED:
                return self._finite(self._builder.built(function.build, *arguments), token)
            return self._finite(function.build(*map(self._builder.checked, arguments)), token)
        except InputError:
            raise
        except ValueError as error:
            raise self.error(f"{name} refuses its arguments: {error}", token) from None
