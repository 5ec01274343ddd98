"""`maclaurin` and `cfe` against mpmath, for Tustin's rule at 100 digits."""

from collections.abc import Iterator, Sequence

import mpmath
from harness import Result, best_times, speedup

import fracsym as fs

DIGITS = 100
ORDER = 0.5  # the peer's best case, since it becomes a square root
# mpmath.pade loses digits to its ill-conditioned equations; these many leave 100.
PEER_PADE_DIGITS = 140


def _taylor(n: int, digits: int) -> list:
    with mpmath.workdps(digits):
        return mpmath.taylor(lambda x: ((1 - x) / (1 + x)) ** ORDER, 0, n)


def _pade(n: int) -> list:
    with mpmath.workdps(PEER_PADE_DIGITS):
        upper, lower = mpmath.pade(_taylor(2 * n, PEER_PADE_DIGITS), n, n)
    return upper + lower


def _cfe(n: int, digits: int | None) -> list:
    upper, lower = fs.cfe(ORDER, n, "tustin", digits=digits)
    return upper + lower


def _error(values: Sequence, exact: Sequence) -> float:
    with mpmath.workdps(3 * DIGITS):
        return float(max(abs(v * x.q / x.p - 1) for v, x in zip(values, exact, strict=True)))


def results() -> Iterator[Result]:
    calls = lambda: fs.maclaurin(ORDER, 100, "tustin", digits=DIGITS), lambda: _taylor(100, DIGITS)
    ours, theirs = (_error(call(), fs.maclaurin(ORDER, 100, "tustin")) for call in calls)
    work = "maclaurin, Tustin, 100 terms, 100 digits"
    yield speedup(work, "mpmath.taylor", best_times(*calls, rounds=3), 100, (ours, theirs))

    short, long = best_times(
        lambda: fs.maclaurin(ORDER, 10**4, "tustin", digits=DIGITS),
        lambda: fs.maclaurin(ORDER, 10**5, "tustin", digits=DIGITS),
        rounds=3,
    )
    work, ratio = "maclaurin, Tustin, 10^5 terms, 100 digits", long / short
    yield Result(work, "10^4 terms", f"{ratio:.3g}× the time", "≤ 15×", ratio <= 15, "")

    calls = lambda: _cfe(50, DIGITS), lambda: _pade(50)
    ours, theirs = (_error(call(), _cfe(50, None)) for call in calls)
    work = "cfe, Tustin, n = 50, 100 digits"
    yield speedup(work, "mpmath.taylor and pade", best_times(*calls, rounds=3), 50, (ours, theirs))
