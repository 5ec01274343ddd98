"""One valid call of every public function, for tests that spoil one argument at a time."""

from typing import Any

import sympy

import fracsym as fs

G = "1/(s^1.5 + 1)"
TIMES = [0.0, 0.5, 1.0]
_RESPONSE = {"initial_state": None, "initial_derivatives": None, "tolerance": 1e-6}
_STATE_SPACE = {"A": [[-1]], "B": [[1]], "C": [[1]], "D": [[0]], "order": 0.5}
_ROOTS = {"G": G, "digits": None, "count": None, "right_of": None}
_SERIES = {"order": 0.5, "n": 3, "rule": "tustin", "digits": None, "weight": None}
_FIT = {"band": (0.1, 10), "n": 2, "tol": None, "form": None}
_OF_A_MODEL = (
    "dc_gain hinf_norm impulse_formula is_stable stability stability_condition step_formula"
)
_y = sympy.Function("y")(fs.t)

# fmt: off
CALLS: dict[str, dict[str, Any]] = {
    **{name: {"G": G} for name in _OF_A_MODEL.split()},
    **{name: {"L": G} for name in ("all_margins", "margin", "sensitivity_peaks")},
    **{name: {"G": G, "digits": None} for name in ("h2_norm", "resonance")},
    **{name: {"G": G, "n": 2, "at": 0} for name in ("impulse_expansion", "step_expansion")},
    **{name: {"G": G, "omega": [1.0]} for name in ("frequency_response", "singular_values")},
    **{name: {"G": G, "omega": sympy.Symbol("w", positive=True)}
       for name in ("magnitude_formula", "phase_formula")},
    **{name: {"G": G, "times": TIMES, **_RESPONSE}
       for name in ("impulse_response", "step_response")},
    "DiscreteTransferFunction": {"system": "1/(z - 0.5)", "dt": 0.1},
    "Filter": {"Gd": fs.dtf([1], [1, -0.5], 0.1)},
    "GLFilter": {"order": 0.5, "dt": 0.1, "memory": None},
    "MittagLeffler": {"z": -1, "alpha": 0.7, "beta": 1, "gamma": 1},
    "StateSpace": _STATE_SPACE,
    "TransferFunction": {"system": G},
    "TransferMatrix": {"entries": [[G]]},
    "approximate": {"G": G, "method": "oustaloup", **_FIT, "inverted": False, "split": True,
                    "pade": None, "digits": 30},
    "bandwidth": {"G": G, "dbdrop": -3},
    "cfe": _SERIES,
    "compare_approximations": {"G": "s^0.5", "methods": ["oustaloup"], **_FIT, "error_band": None},
    "compile": {"expr": "2"},
    "continued_fraction": {"value": "(1 + x)^0.5", "n": 3, "variable": None, "about": None},
    "discretize": {"G": G, "dt": 0.1, "rule": "tustin", "expansion": "cfe", "n": 2, "form": None,
                   "inverted": False, "split": None, "weight": None, "prewarp": None},
    "dtf": {"num": [1], "den": [1, -0.5], "dt": 0.1},
    "error_integral": {"G": "1/(s + 1)", "criterion": "ISE", "reference": 1, "horizon": None},
    "feedback": {"G": G, "H": 1, "sign": -1},
    "forced_response": {"G": G, "times": TIMES, "u": TIMES, "hold": "linear", **_RESPONSE},
    "fracdiff": {"f": fs.t**2, "order": 0.5, "x": fs.t, "definition": "caputo", "lower": 0},
    "fracdiff_samples": {"x": [0.0, 1, 2, 3, 4, 5, 6, 7], "order": 0.5, "dt": 0.1,
                         "definition": "caputo", "axis": -1},
    "gl_filter": {"x": TIMES, "order": 0.5, "dt": 1, "axis": -1, "memory": None, "workers": 1},
    "internal_stability": {"plant": G, "controller": 1, "sign": -1},
    "inverse_laplace": {"F": G, "s": None, "t": None},
    "laplace": {"f": "t^0.5", "t": None, "s": None},
    "maclaurin": _SERIES,
    "maclaurin_term": {"order": 0.5, "k": 3, "rule": "euler", "weight": None},
    "mittag_leffler": {"z": -1.0, "alpha": 0.7, "beta": 1, "gamma": 1, "workers": 1},
    "pid": {"kp": 1, "ki": 1, "kd": 1, "lam": 0.5, "mu": 0.5},
    "poles": _ROOTS,
    "solve_fde": {"equation": sympy.Eq(_y.diff(fs.t) + _y, 1), "y": _y, "initial": None,
                  "ics": None},
    "ss": {**_STATE_SPACE, "form": None},
    "stability_region": {"plant": "1/(s + 1)", "controller": "a + b/s",
                         "over": {"a": (0, 1), "b": (1, 2)}, "points": 3},
    "step_info": {"G": G, "SettlingTimeThreshold": 0.02, "RiseTimeLimits": (0.1, 0.9)},
    "tf": {"system": G, "den": None, "delay": 0},
    "verify": {"lhs": "x + 1", "rhs": "1 + x", "over": {"x": (0, 1)}, "rtol": None, "atol": None,
               "laplace": None, "digits": None, "seconds": 1, "seed": 0},
    "zeros": _ROOTS,
}
# fmt: on


def call(name: str, **changes: Any) -> Any:
    return getattr(fs, name)(**CALLS[name] | changes)
