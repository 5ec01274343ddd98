import datetime

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

import fracsym as fs

EXPECTED = [[0, 30, 90], [0, 1.5, 1.5], [20, 20.25, 23]]
ROWS = "0,0,20\n30,1.5,20.25\n90,1.5,23\n"


@pytest.fixture
def read(tmp_path):
    def run(text, coding="utf-8", **options):
        (tmp_path / "log.csv").write_text(text, coding)
        return np.array([*fs.io.read_time_data(tmp_path / "log.csv", **options)]).tolist()

    return run


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("t,u,y\n" + ROWS, {}),
        ("Y(t);U(t);Time [min]\n20;0;0\n20,25;1,5;0,5\n23;1,5;1,5\n", {}),
        ("Zeit,Input,Output\nms,V,°C\n0,0,20\n30000,1.5,20.25\n9e4,1.5,23\n", {}),
        ("t,u,y\n0,0,20\n0.5,1.5,20.25\n1.5,1.5,23\n", {"time_unit": "min"}),
        ("time,in,out\n90,1.5,23\n30,1.5,20.25\n0,0,20\n", {}),
        ("time u y\n9:59:50 0 20\n10:00:20 1.5 20.25\n10:01:20.0 1.5 23\n", {}),
        (
            "timestamp,u,y\n2024-02-28 23:59:30,0,20\n2024-02-29T00:00,1.5,20.25\n"
            "2024-02-29T01:01:00+01:00,1.5,23\n",
            {},
        ),
        (ROWS, {"columns": ["t", "u", "y"]}),
        (ROWS, {"columns": (0, 1, 2)}),
        ("t,Heater (%),T (°C)\n" + ROWS, {"columns": {"u": "heater", "y": 2}}),
        ("t,Heater,Probe\n" + ROWS, {"columns": ["t", "Heater", "Probe"]}),
        ("t,y,u\n" + ROWS, {"columns": {"input": "y", "output": "u"}}),
        ("t  Channel 1  Channel 2\n" + ROWS.replace(",", " "), {"columns": [0, "Channel 1", 2]}),
        ("t,вход,y\n" + ROWS, {"coding": "cp1251", "encoding": "cp1251", "columns": {"u": "Вход"}}),
    ],
)
def test_every_form_gives_the_same_record(read, text, options):
    assert read(text, **options) == EXPECTED


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (ROWS, {}, "no header.*columns="),
        ("time,voltage,current\n" + ROWS, {}, "no input or output.*'voltage'"),
        ("t,u1,u2,y\n0,1,2,3\n", {}, "'u1' or 'u2'"),
        ("Time (samples),u,y\n" + ROWS, {}, "time_unit="),
        ("timestamp,u,y\n45365.5,0,1\n", {}, "time_unit="),
        ("t,u,y\n" + ROWS.replace("90", "30"), {}, "line 4: the time does not rise"),
        ("t,u,y\n01/02/2024 10:00:00,0,1\n", {}, "line 2.*2024-03-31"),
        ("t,u,y\n10:00,0,1\n10:01,0,1\n", {}, "hours or minutes"),
        ("t,u,y\n" + ROWS, {"columns": {"input": "v"}}, "no column 'v'"),
        ("t,u,y\n" + ROWS, {"columns": [0, 1, 1]}, "twice"),
        ("t,u,y\n" + ROWS, {"columns": 3}, "list or a dict"),
        ("t,u,y\n" + ROWS, {"encoding": "klingon"}, "no text encoding"),
    ],
)
def test_refusals_name_the_cause(read, text, options, message):
    with pytest.raises(fs.InputError, match=message):
        read(text, **options)


def test_workbooks_and_matlab_files(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["y", "u", "t"])
    for t, u, y in zip(*EXPECTED, strict=True):
        book.active.append([y, u, datetime.datetime(2024, 1, 1) + datetime.timedelta(seconds=t)])
    book.save(tmp_path / "log.xlsx")
    savemat(tmp_path / "log.mat", dict(zip(("tout", "u", "yout"), EXPECTED, strict=True)))
    for name in ("log.xlsx", "log.mat"):
        data = fs.io.read_time_data(str(tmp_path / name))
        assert [data.time.tolist(), data.input.tolist(), data.output.tolist()] == EXPECTED
