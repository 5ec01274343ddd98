import pickle

import numpy as np
import pytest

import fracsym as fs


def test_errors_agree_with_a_dense_grid():
    table = fs.compare_approximations("1/(s^1.3 + 1)", band=(0.01, 100), n=4)
    points = 1j * np.geomspace(0.01, 100, 20000)
    assert len(table) == 7
    for row in table.values():
        ratio = fs.frequency_response(row.model, points.imag) * (points**1.3 + 1)
        assert row.gain_error == pytest.approx(20 * np.abs(np.log10(np.abs(ratio))).max(), 1e-4)
        assert row.phase_error == pytest.approx(np.abs(np.angle(ratio, deg=True)).max(), 1e-4)
        assert row.relative_error == pytest.approx(np.abs(ratio - 1).max(), 1e-4)
        assert row.stable
    assert [table[name].order for name in ("oustaloup", "refined-oustaloup", "aaa")] == [5, 7, 4]
    assert table["matsuda"].minimum_phase
    assert "carlson: Carlson's method needs" in repr(table)
    assert "method needs" in table._repr_html_()
    assert pickle.loads(pickle.dumps(table)) == table


def test_errors_on_a_narrower_band():
    table = fs.compare_approximations(
        "s^0.5", "oustaloup", band=(1e-3, 1e3), n=7, error_band=(0.01, 100)
    )
    assert table["oustaloup"].gain_error == pytest.approx(0.118, abs=5e-4)
    assert table["oustaloup"].phase_error == pytest.approx(2.93, abs=5e-3)


def test_a_phase_error_past_half_a_turn():
    (row,) = fs.compare_approximations("exp(-s)/s", ["matsuda"], band=(0.1, 20), n=1).values()
    assert row.phase_error == pytest.approx(np.degrees(20 - 2 * np.arctan(10)))
    assert (row.stable, row.minimum_phase) == (False, False)


def test_a_form_chooses_the_methods():
    table = fs.compare_approximations("s^0.5", band=(1, 10), n=1, form="lumped")
    assert list(table) == ["carlson", "matsuda", "cfe-high", "cfe-low", "aaa"]
    assert not table.refused


@pytest.mark.parametrize("options", [{"n": 0}, {"tol": 2}, {"methods": ["best"]}, {"form": "all"}])
def test_a_wrong_argument_is_no_refusal(options):
    with pytest.raises(fs.InputError):
        fs.compare_approximations("s^0.5", **options)
