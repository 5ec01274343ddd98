"""Texts from the grammar and their mutants give a model or a `FracsymError`."""

import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fracsym as fs
from fracsym.models.functions import RESERVED, WHEN_CALLED
from fracsym.models.parser import parse

FUNCTIONS = sorted(name for name, f in (RESERVED | WHEN_CALLED).items() if 1 in f.arities)
ATOMS = ["s", "s", "0", "2", ".5", "1e300", "1e-300", "9999", "pi", "e", "K", "2j", "α", "T₁", "½"]
FORMS = ["({} + {})", "{}*{}", "({})/({})", "({})^({})", r"\frac{{{}}}{{{}}}", "max({}, {})"]
FORMS += [r"\sqrt[{}]{{{}}}", "√({}) ({})²", "MittagLeffler({}, {})", "[[{}, {}]]"]
SCRAPS = [*"()[]{}^*/+-,.=_ \\$ej√²⁻·\x00\n١\ud800", "", "**", r"\frac", r"\left(", "_{é}"]

texts = st.recursive(
    st.sampled_from(ATOMS),
    lambda part: (
        st.builds(str.format, st.sampled_from(FORMS), part, part)
        | st.builds("{}({})".format, st.sampled_from(FUNCTIONS), part)
    ),
    max_leaves=5,
)


@settings(max_examples=100)
@given(texts, st.integers(0, 99), st.integers(0, 2), st.sampled_from(SCRAPS))
def test_texts_and_their_mutants(text, place, dropped, scrap):
    place %= len(text)
    for candidate in (text, text[:place] + scrap + text[place + dropped :]):
        with suppress(fs.FracsymError):
            assert isinstance(fs.tf(candidate), fs.TransferFunction | fs.TransferMatrix)


def _operation(form, operation):
    return lambda a, b: (form.format(a[0], b[0]), operation(a[1], b[1]))


def _combinations(part):
    return st.one_of(
        st.builds(_operation("({} + {})", lambda a, b: a + b), part, part),
        st.builds(_operation("({}) ({})", lambda a, b: a * b), part, part),
        st.builds(_operation(r"\frac{{{}}}{{{}}}", lambda a, b: a / b), part, part),
        st.builds(_operation("({})/({})*2", lambda a, b: a / b * 2), part, part),
        st.builds(_operation("({})^-0.3·({})²", lambda a, b: a**-0.3 * b**2), part, part),
        st.builds(_operation("√({})×e^(-atan({}))", _root_and_decay), part, part),
    )


def _root_and_decay(a, b):
    return math.sqrt(a) * math.exp(-math.atan(b))


@settings(max_examples=50)
@given(
    st.recursive(
        st.sampled_from([("s", 0.7), ("2s", 1.4), ("¾", 0.75)]), _combinations, max_leaves=6
    )
)
def test_a_text_has_the_value_that_it_was_built_for(case):
    text, value = case
    assert float(parse(text).evalf(20, subs={fs.s: 0.7})) == pytest.approx(value, 1e-10)


@pytest.mark.parametrize(
    "text",
    [
        "atan(tan(1e300))",  # SymPy fails with an AttributeError
        "1^(atanh(100^9999)^Gamma(0.5 s))",  # few steps, but on long numbers
        "im(z^9999)",
        "re((s + 1)^9999)",
        r"\sqrt[1e-9]{2}",
    ],
)
def test_what_fuzzing_found(text):
    with pytest.raises(fs.LimitError):
        parse(text)
