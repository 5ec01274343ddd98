"""The manual's shell examples run, its links lead somewhere, and it leaves no public name out."""

import inspect
import re
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import fracsym as fs
from fracsym.cli import main

ROOT = Path(__file__).parents[1]
PAGES = {
    path: path.read_text("utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}


def shell_examples():
    for path, text in PAGES.items():
        for block in re.findall(r"^```console\n(.*?)^```", text, re.M | re.S):
            for k, example in enumerate(block.replace("\\\n", "").split("$ fracsym ")[1:]):
                line, _, shown = example.partition("\n")
                yield pytest.param(line, shown, id=f"{path.stem}-{line.split()[0]}-{k}")


def public_names(module=fs):
    for name in module.__all__:
        value = getattr(module, name)
        yield from public_names(value) if inspect.ismodule(value) else [(name, value)]


@pytest.fixture
def data_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hertz, t = np.geomspace(0.01, 100, 20), np.arange(200) / 1000
    G = 2 / (1 + 3 * (2j * np.pi * hertz) ** 0.8)
    np.savetxt("bare.csv", np.c_[hertz, G.real, G.imag], delimiter=",")
    header = "freq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm"
    np.savetxt(
        "cell.mpt", np.c_[hertz, 1 + G.real, -G.imag], "%g", "\t", header=header, comments=""
    )
    header = "time,current,voltage"
    np.savetxt("log.csv", np.c_[t, t, np.sin(9 * t)], "%g", ",", header=header, comments="")
    y = -2 * np.expm1(-np.maximum(t - 0.02, 0) / 0.05) + np.random.default_rng(0).normal(
        0, 0.01, 200
    )
    book = openpyxl.Workbook()
    for row in [("t", "u", "y"), *zip(t, np.ones(t.size), y, strict=True)]:
        book.active.append(row)
    book.save("step.xlsx")
    book.save("other.xlsx")


@pytest.mark.parametrize(("line", "shown"), list(shell_examples()))
def test_a_shell_example(line, shown, data_files, capsys):
    status, (output, errors) = main(shlex.split(line)), capsys.readouterr()
    if line.startswith("explore"):  # it gets as far as the window, and there is no screen
        assert status == 2 and "no window" in errors
        return
    assert status == 0, errors
    assert "stable" in output or not line.startswith("analyze")
    assert output or Path(shlex.split(line.partition(" -o ")[2])[0]).stat().st_size
    if shown:
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in shown.split("..."))
        assert re.fullmatch(pattern, " ".join(output.split())), output


def test_links_lead_to_pages_and_headings():
    for path, text in PAGES.items():
        prose = re.sub(r"```.*?```|`[^`\n]*`", "", text, flags=re.S)
        for name, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose):
            target = (path.parent / name).resolve() if name else path
            assert target.exists(), (path.name, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", PAGES[target], re.M)
                anchors = [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings]
                assert anchor in anchors, (path.name, name, anchor)


def test_the_readme_lists_every_page():
    names = [path.relative_to(ROOT).as_posix() for path in PAGES if path.parent != ROOT]
    assert [name for name in names if f"({name})" not in PAGES[ROOT / "README.md"]] == []


def test_every_public_name_is_in_the_manual_and_has_an_example():
    words = set(re.findall(r"\w+", " ".join(PAGES.values())))
    assert [name for name, _ in public_names() if name not in words] == []
    callables = [(name, x) for name, x in public_names() if name not in ("s", "t", "z")]
    assert [name for name, x in callables if ">>>" not in (x.__doc__ or "")] == []
