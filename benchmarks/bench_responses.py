"""Time responses against Talbot's method in mpmath and a Grünwald-Letnikov recursion."""

from collections.abc import Iterator
from typing import Any

import mpmath
import numpy as np
from harness import Result, best_times, speedup
from numpy.typing import NDArray

import fracsym as fs
from fracsym.analysis.responses import transforms

_ACCURACY = 1e-8
# The loop of Valério (2005), eqs 6.96 and 6.98, as (gain, order) and a delay.
_CONTROLLER, _DELAY = ((1.2507, 0), (1.3106, -1.123), (-0.2589, 0.1533)), 0.1


def _afresh(G: Any, times: NDArray) -> NDArray:
    transforms.branches_of.cache_clear()
    transforms._lowered.cache_clear()
    return fs.step_response(G, times).outputs


def _talbot(times: NDArray, degree: int) -> NDArray:
    a, b = np.pi / 2, np.sqrt(2) / 2

    def transform(s: Any) -> Any:
        return 1 / (s * (s**a + s**b + 1))

    return np.array([mpmath.invertlaplace(transform, t, degree=degree) for t in times], float)


def _against_talbot() -> Result:
    G, times = fs.tf("1/(s^(pi/2) + s^(sqrt(2)/2) + 1)"), np.linspace(0.02, 20, 1000)
    some = times[24::25]
    exact = _talbot(some, 60)
    gaps = ((n, np.abs(_talbot(some, n) - exact).max()) for n in range(10, 60, 2))
    degree, theirs = next(pair for pair in gaps if pair[1] < _ACCURACY)
    ours = np.abs(_afresh(G, times)[24::25] - exact).max()
    seconds = best_times(lambda: _afresh(G, times))
    seconds += best_times(lambda: _talbot(times, degree), rounds=1)
    work = "`step_response`, non-commensurate, 1,000 times"
    peer = f"`mpmath.invertlaplace`, least degree for 1e-8 ({degree})"
    return speedup(work, peer, seconds, 200, (ours, theirs))


def _recursion(dt: float, count: int) -> NDArray:
    """(1 + s) y = C(s) (1 - y) after the delay, with one dot product a step."""
    lags = np.arange(1, count)
    weights = sum(c * dt**-a * np.cumprod(np.r_[1, 1 - (a + 1) / lags]) for c, a in _CONTROLLER)
    backwards, shift = weights[::-1].copy(), round(_DELAY / dt)
    y, error = np.zeros(count), np.ones(count)
    for k in range(shift, count):
        known = k - shift + 1
        y[k] = (y[k - 1] + dt * (backwards[-known:] @ error[:known])) / (1 + dt)
        error[k] = 1 - y[k]
    return y


def _against_recursion(loop: Any) -> Result:
    dt, count = 0.001, 10**4
    times = dt * np.arange(count)
    exact = {250: 0.1326145000188801, 1000: 0.6767008370075722, 3000: 1.084685491757703}
    calls = lambda: _afresh(loop, times), lambda: _recursion(dt, count)
    ours, theirs = (np.abs(call()[list(exact)] - list(exact.values())).max() for call in calls)
    work = "`step_response`, fractional PID loop with delay, 10⁴ times"
    return speedup(work, "GL recursion in NumPy", best_times(*calls), 1, (ours, theirs))


def _growth(loop: Any) -> Result:
    u, times = np.random.default_rng(0).standard_normal(10**6), 0.001 * np.arange(10**6)
    long, short = best_times(
        lambda: fs.forced_response(loop, times, u),
        lambda: fs.forced_response(loop, times[: 10**5], u[: 10**5]),
        rounds=3,
    )
    measured = f"{long / short:.3g}× the time"
    work = "`forced_response`, the same loop, 10⁶ samples"
    return Result(work, "itself at 10⁵", measured, "≤ 15×", long <= 15 * short, "")


def results() -> Iterator[Result]:
    controller = sum(c * fs.s**a for c, a in _CONTROLLER)
    loop = fs.feedback(fs.tf(controller / (1 + fs.s), delay=_DELAY))
    yield _against_talbot()
    yield _against_recursion(loop)
    yield _growth(loop)
