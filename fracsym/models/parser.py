"""A recursive-descent parser for formulas. Text is never evaluated, and never guessed at."""

import math
import re
import sys
from collections.abc import Callable, Mapping

import sympy

from fracsym.calculus.exact import power
from fracsym.calculus.sizes import Interrupted, SizeCheck, bits_of, check_bits, interrupted_when
from fracsym.calculus.symbols import s
from fracsym.errors import InputError, LimitError
from fracsym.models.functions import RESERVED, WHEN_CALLED, Function, exponential
from fracsym.models.names import doubt_about_name
from fracsym.models.tokens import (
    Token,
    canonical_name,
    digits_around_comma,
    error_at,
    tokenize,
)

MAX_NESTING = 50
_MAX_CALLS = 250_000  # that SymPy may make to simplify one function or power

_CLOSING = {"(": ")", "[": "]", "{": "}"}
_RADICALS = {"√": sympy.Rational(1, 2), "∛": sympy.Rational(1, 3)}


def parse(text: str, functions: Mapping[str, Function] | None = None) -> sympy.Expr:
    """The exact expression that `text` stands for. It may call the extra `functions`."""
    return _Parser(text, WHEN_CALLED | dict(functions or {})).formula()


def parse_matrix(text: str) -> list[list[sympy.Expr]] | None:
    """The rows of text such as "[[a, b], [c, d]]"; None if it is not written so."""
    is_matrix = re.fullmatch(r"\s*\[\s*\[.*\]\s*\]\s*", text, re.DOTALL) and "," in text
    return _Parser(text, WHEN_CALLED).matrix() if is_matrix else None


class _Parser:
    def __init__(self, source: str, when_called: dict[str, Function]) -> None:
        self._when_called = when_called
        self._source, self._tokens = source, tokenize(source)
        self._index = self._depth = 0
        self._has_spaced_commas = ", " in source
        self._uses_of_e: dict[bool, Token] = {}
        self._called: dict[str, Token] = {}
        self._checked, self._bits_of_powers = SizeCheck(), 0

    def formula(self) -> sympy.Expr:
        labels = [token.text for token in self._tokens[1:5]]
        if self._next.kind == "name" and labels[:1] == ["="]:  # G = ...
            self._index = 2
        elif self._next.kind == "name" and labels[::2] == ["(", ")"] and labels[3:] == ["="]:
            self._index = 5
        value = self._sum()
        self._check_whole(value)
        return value

    def matrix(self) -> list[list[sympy.Expr]]:
        self._take("[")
        self._has_spaced_commas = bool(re.search(r"[^\]], ", self._source))
        rows = [self._enclosed(several=True)]
        while self._take(","):
            rows.append(self._enclosed(several=True))
        if not self._take("]"):
            raise self._error("expected a comma or the end of the matrix")
        self._check_whole(sympy.Tuple(*(entry for row in rows for entry in row)))
        return rows

    def _check_whole(self, value: sympy.Basic) -> None:
        self._refuse_comma()
        self._checked(value)
        for name in self._called.keys() & map(str, value.free_symbols):
            raise self._error(f"{name} is both a parameter and a function", self._called[name])
        if self._next.kind != "end":
            unopened = self._next.text in _CLOSING.values()
            raise self._error(
                f"'{self._next.text}' " + ("closes nothing" if unopened else "is unexpected")
            )
        if len(self._uses_of_e) == 2:
            raise self._error(
                "e is used both as a parameter and as the base of a power; write exp(...) or "
                "rename the parameter",
                self._uses_of_e[False],
            )

    @property
    def _next(self) -> Token:
        return self._tokens[self._index]

    @property
    def _last(self) -> Token:
        return self._tokens[self._index - 1]

    def _take(self, *operators: str) -> bool:
        found = self._next.kind == "operator" and self._next.text in operators
        self._index += found
        return found

    def _error(self, message: str, token: Token | None = None) -> InputError:
        return error_at(self._source, (token or self._next).start, message)

    def _text_since(self, index: int) -> str:
        return self._source[self._tokens[index].start : self._last.end]

    def _starts_factor(self) -> bool:
        opens = self._next.text in (*_CLOSING, *_RADICALS, r"\frac")
        return self._next.kind in ("number", "imaginary", "name") or opens

    def _finite(self, value: sympy.Expr, token: Token) -> sympy.Expr:
        if self._checked(value).has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
            raise self._error("division by zero, or a function at its pole", token)
        return value

    def _sum(self) -> sympy.Expr:
        terms = [self._product()]
        while self._take("+", "-"):
            terms.append(self._product() if self._last.text == "+" else -self._product())
        return sympy.Add(*terms)

    def _product(self) -> sympy.Expr:
        start = self._index
        factors = [self._signed(self._power)]
        while True:
            if self._take("*"):
                factors.append(self._signed(self._power))
            elif self._take("/"):
                slash = self._index - 1
                factors.append(self._finite(1 / self._signed(self._power), self._tokens[slash]))
                if self._starts_factor():
                    raise self._ambiguous_division(start, slash)
            elif self._starts_factor():
                if self._next.kind != "name" and self._next.kind != "operator":
                    self._check_trailing_number()
                factors.append(self._power())
            else:
                return sympy.Mul(*factors)

    def _check_trailing_number(self) -> None:
        after_bracket = self._last.text in _CLOSING.values() and self._last.end < self._next.start
        if not after_bracket:
            raise self._error(f"an operator is missing before {self._next.text}; write * or ^")

    def _ambiguous_division(self, start: int, slash: int) -> InputError:
        upper = self._source[self._tokens[start].start : self._tokens[slash].start].strip()
        lower, culprit, index = self._text_since(slash + 1), self._next, self._index
        self._power()
        rest = self._text_since(index)
        return self._error(
            f"'{self._text_since(start)}' is ambiguous; write {upper}/({lower} {rest}) or "
            f"({upper}/{lower}) {rest}",
            culprit,
        )

    def _signed(self, operand: Callable[[], sympy.Expr]) -> sympy.Expr:
        negative = False
        while self._take("+", "-"):
            negative ^= self._last.text == "-"
        return -operand() if negative else operand()

    def _power(self) -> sympy.Expr:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise LimitError(f"the text is nested deeper than the limit of {MAX_NESTING}")
        start = self._index
        value = self._primary()
        if self._take("^"):
            caret = self._index - 1
            exponent = self._signed(self._power)
            self._check_exponent(start, caret, value is sympy.E)
            value = self._finite(self._raised(value, exponent), self._tokens[caret])
        self._depth -= 1
        return value

    def _raised(self, base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
        if base is sympy.E:
            return self._built(exponential, exponent)
        is_plain = exponent.is_Rational and (exponent.is_Integer or base.is_Atom)
        value = power(base, exponent) if is_plain else self._built(power, base, exponent)
        self._bits_of_powers += bits_of(value.as_coeff_Mul(rational=True)[0])
        check_bits(self._bits_of_powers)  # all count as one, since they may be multiplied
        return value

    def _built(self, build: Callable[..., sympy.Expr], *arguments: sympy.Expr) -> sympy.Expr:
        """SymPy simplifies as it builds, which for re((s + 1)^9999) would take hours."""
        for argument in arguments:
            self._checked(argument)
        if sys.gettrace():  # a debugger's, which must stay
            return build(*arguments)
        try:
            with interrupted_when(lambda calls: calls > _MAX_CALLS):
                return build(*arguments)
        except Interrupted:
            raise LimitError(
                f"simplifying the function or power that ends at column {self._last.end} takes "
                f"more than the limit of {_MAX_CALLS} steps"
            ) from None

    def _check_exponent(self, start: int, caret: int, is_exponential: bool) -> None:
        """Refuses an exponent without brackets that may be meant to go on."""
        last, following = self._last, self._next
        if last.kind == "operator":
            return
        base = self._source[self._tokens[start].start : self._tokens[caret].start].strip()
        exponent, touching = self._text_since(caret + 1), last.end == following.start
        if following.text == "/" and (divisor := self._tokens[self._index + 1]).text.isdigit():
            is_fraction = last.text.isdigit() and math.gcd(int(last.value), int(divisor.value)) == 1
            if is_fraction and (touching or last.value == 1):
                raise self._error(
                    f"'{base}^{exponent}/{divisor.text}' is ambiguous; write "
                    f"{base}^({exponent}/{divisor.text}) or ({base}^{exponent})/{divisor.text}"
                )
        is_parameter = following.kind == "name" and following.text not in RESERVED
        if is_parameter and (is_exponential or (touching and last.kind == "number")):
            raise self._error(
                f"'{self._text_since(start)}{'' if touching else ' '}{following.text}' is "
                f"ambiguous; write {base}^({exponent} {following.text}) or "
                f"({base}^{exponent}) {following.text}"
            )

    def _primary(self) -> sympy.Expr:
        token = self._next
        if token.text in _CLOSING:
            return self._bracketed()
        if not self._starts_factor():
            found = "the text ends" if token.kind == "end" else f"found '{token.text}'"
            raise self._error(f"expected a number, a name or a bracket, but {found}")
        self._index += 1
        if token.kind == "name":
            return self._named(token)
        if token.text == r"\frac":
            return self._finite(self._bracketed() / self._bracketed(), token)
        if token.text in _RADICALS:
            return self._radical(token)
        return sympy.Rational(token.value) * (sympy.I if token.kind == "imaginary" else 1)

    def _bracketed(self) -> sympy.Expr:
        return self._enclosed(several=False)[0]

    def _enclosed(self, several: bool) -> list[sympy.Expr]:
        opening = self._next
        if not self._take(*_CLOSING):
            raise self._error("expected a bracket")
        values = [self._sum()]
        while several and not self._may_be_decimal_comma() and self._take(","):
            values.append(self._sum())
        self._refuse_comma()
        if self._next.kind == "end":
            raise self._error(f"this '{opening.text}' is never closed", opening)
        if not self._take(_CLOSING[opening.text]):
            raise self._error(f"expected '{_CLOSING[opening.text]}', but found '{self._next.text}'")
        return values

    def _may_be_decimal_comma(self) -> bool:
        """Between arguments 1,2 is two numbers, unless it is 0,5 or other commas have a space."""
        digits = digits_around_comma(self._source, self._next.start)
        is_row = self._depth == 0  # of a matrix, where [0,1] is what everybody writes
        return digits is not None and (self._has_spaced_commas or (digits[0] == "0" and not is_row))

    def _refuse_comma(self) -> None:
        if digits := digits_around_comma(self._source, self._next.start):
            raise self._error(
                f"'{','.join(digits)}' is ambiguous; write {'.'.join(digits)} for a decimal, and "
                "no comma between thousands"
            )

    def _radical(self, sign: Token) -> sympy.Expr:
        index = self._index
        value = self._bracketed() if self._next.text in _CLOSING else self._power()
        if self._last.kind != "operator" and self._next.kind == "name":
            inner, rest = self._text_since(index), self._next.text
            if self._last.end == self._next.start:
                raise self._error(
                    f"'{sign.text}{inner}{rest}' is ambiguous; write {sign.text}({inner} {rest}) "
                    f"or {sign.text}({inner}) {rest}"
                )
        return power(value, _RADICALS[sign.text])

    def _named(self, token: Token) -> sympy.Expr:
        name = canonical_name(token.text)
        is_call = self._next.text in _CLOSING
        if token.text == r"\sqrt" and self._next.text == "[":
            degree = self._finite(1 / self._bracketed(), token)
            return power(self._bracketed(), degree)
        touches_bracket = is_call and token.end == self._next.start
        if name in RESERVED and not is_call:
            raise self._error(f"{name} needs its argument in brackets", token)
        if name in RESERVED or (
            name in self._when_called and touches_bracket and token.text != "γ"
        ):
            return self._call(token, name)
        if name == "pi":
            return sympy.pi
        if name == "e":
            is_base = self._next.text == "^"
            self._uses_of_e[is_base] = token
            return sympy.E if is_base else sympy.Symbol("e")
        if complaint := doubt_about_name(token, self._tokens[self._index : self._index + 3]):
            raise self._error(complaint, token)
        return sympy.Symbol(name)

    def _call(self, token: Token, name: str) -> sympy.Expr:
        function = (RESERVED | self._when_called)[name]
        arguments = self._enclosed(several=function.arities.stop > 2)
        if len(arguments) not in function.arities:
            raise self._error(f"{name} does not take {len(arguments)} argument(s)", token)
        if name == "gamma" and arguments[0].has(s):
            raise self._error("'gamma(...)' is ambiguous; write gamma*(...) or Gamma(...)", token)
        self._called[name] = token
        try:
            if name in RESERVED or name in WHEN_CALLED:
                return self._finite(self._built(function.build, *arguments), token)
            return self._finite(function.build(*map(self._checked, arguments)), token)
        except InputError:
            raise
        except ValueError as error:
            raise self._error(f"{name} refuses its arguments: {error}", token) from None
