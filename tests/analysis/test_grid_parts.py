import numpy as np

import fracsym as fs
from fracsym.analysis import stability_region as regions


def test_a_boundary_through_grid_points_needs_few_verdicts(monkeypatch):
    verdict, calls = regions.is_internally_stable, []
    monkeypatch.setattr(regions, "is_internally_stable", lambda *x: calls.append(x) or verdict(*x))
    region = fs.stability_region("1/(s + 1)^2", "kp + ki/s", {"kp": (-2, 2), "ki": (0, 5)})
    # Routh: ki < 2 (1 + kp), in whole numbers of the steps 1/50 and 1/40.
    column, row = np.meshgrid(np.arange(201), np.arange(201))
    assert (region.stable == (5 * row < 8 * (column - 50))).all()
    assert len(calls) < 60
