"""Damaged and oversized files."""

import io
import struct
import warnings
import zipfile
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import fracsym as fs
from fracsym.io import binary_rows, tables


def matlab(**variables):
    content = io.BytesIO()
    savemat(content, variables)
    return content.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("limits") / "data"

    def run(content):
        path.write_bytes(content)
        return fs.io.read_time_data(path)

    return run


def test_a_false_tag_that_crashes_scipy(read):
    content = bytearray(matlab(t=np.arange(3.0)))
    content[176] = 200  # the type of the numbers
    with pytest.raises(fs.InputError, match="damaged"):
        read(content)


def test_a_matlab_array_that_claims_to_be_huge(read):
    content = bytearray(matlab(t=np.array([1, "a"], object)))
    content[160:168] = struct.pack("<II", 60_000, 60_000)
    with pytest.raises(fs.LimitError, match="too large"):
        read(content)


def test_files_that_unpack_to_too_much(read, monkeypatch):
    monkeypatch.setattr(binary_rows, "MAX_UNPACKED", 10_000)
    packed, book = zlib.compress(bytes(20_000)), io.BytesIO()
    with zipfile.ZipFile(book, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(20_000))
    for content in (book.getvalue(), matlab() + struct.pack("<II", 15, len(packed)) + packed):
        with pytest.raises(fs.LimitError, match="10,000 bytes"):
            read(content)


def test_too_long_a_line_and_too_many_rows(read, monkeypatch):
    with pytest.raises(fs.LimitError, match="line 2 is longer"):
        read(b"t,u,y\n" + b"1," * 60_000)
    monkeypatch.setattr(tables, "MAX_ROWS", 2)
    with pytest.raises(fs.LimitError, match="more than 2 rows"):
        read(b"t,u,y\n0,1,1\n1,1,1\n2,1,1\n")


@settings(max_examples=60)
@given(st.integers(0, 200), st.integers(0, 3), st.text(',;\t "#.e-1x\r\0°', max_size=4))
def test_a_damaged_table_loses_no_other_row_in_silence(read, place, cut, text):
    rows = "".join(f"{k}.5,7,{k}1\n" for k in range(10, 19))
    place %= len(rows)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            data = read(f"t,u,y\n{rows[:place]}{text}{rows[place + cut :]}".encode())
        except fs.InputError as error:
            assert "\n" not in str(error)
        else:
            assert data.time.size >= 9 or caught or "#" in text
