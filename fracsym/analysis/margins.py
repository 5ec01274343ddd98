"""Stability margins and bandwidth, from the exact frequency response."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fracsym.analysis.axis.crossings import ON_LEVEL, phase_offsets
from fracsym.analysis.axis.crossovers import crossovers, first_gain_crossing
from fracsym.analysis.axis.curves import siso_curve
from fracsym.analysis.axis.evaluation import TURN
from fracsym.analysis.axis.terms import double
from fracsym.analysis.stability import is_stable
from fracsym.errors import InputError, LimitError, UndecidedError
from fracsym.models.building import feedback
from fracsym.numerics.arrays import finite_real
from fracsym.numerics.calls import guarded
from fracsym.reports import Report, cell_text

LISTED_PHASE_CROSSOVERS = 100
_SHOWN = 5
_MAX_LAG = 1e9  # radians; past it, rounding the frequency spoils the phase


class Margin(NamedTuple):
    """The gain margin, the phase margin, and the frequency at which each is measured."""

    gm: float
    pm: float
    wcg: float
    wcp: float


@dataclass(frozen=True, repr=False)
class Margins(Report):
    """What `all_margins` returns. Frequencies are in rad/s, and rise within each tuple."""

    gain_margin: float
    phase_crossover: float
    phase_margin: float
    gain_crossover: float
    delay_margin: float
    phase_slope: float
    gain_margins: tuple[float, ...]
    phase_crossovers: tuple[float, ...]
    phase_margins: tuple[float, ...]
    gain_crossovers: tuple[float, ...]
    has_more_phase_crossovers: bool
    loop: Any = field(compare=False)

    @cached_property
    def stable(self) -> bool:
        """Whether the closed loop is stable. It is found on first use, as it takes longest."""
        return is_stable(feedback(self.loop))

    def _rows(self) -> list[tuple[str, str]]:
        decibels = f"({20 * math.log10(self.gain_margin or 5e-324) + 0.0:.4g} dB)"
        more = self.has_more_phase_crossovers
        return [
            ("closed loop", self._verdict()),
            ("gain margin", _measured(self.gain_margin, f" {decibels}", self.phase_crossover)),
            ("phase margin", _measured(self.phase_margin, "°", self.gain_crossover)),
            ("delay margin", f"{self.delay_margin:.6g} s"),
            ("phase slope", f"{round(self.phase_slope, 10) + 0.0:.6g}° a decade"),
            ("gain crossovers", _listed(self.gain_crossovers, False)),
            ("phase crossovers", _listed(self.phase_crossovers, more)),
        ]

    def _verdict(self) -> str:
        try:
            return "stable" if self.stable else "not stable"
        except (InputError, LimitError, UndecidedError):
            return "undecided"


def _measured(value: float, unit: str, frequency: float) -> str:
    return "inf" if math.isnan(frequency) else f"{value:.6g}{unit} at {frequency:.6g} rad/s"


def _listed(frequencies: tuple[float, ...], has_more: bool) -> str:
    ending = ", ..." if has_more or len(frequencies) > _SHOWN else ""
    return cell_text(frequencies[:_SHOWN]) + ending + (" rad/s" if frequencies else "")


@guarded
def margin(L: Any) -> Margin:
    """`(gm, pm, wcg, wcp)` of the open loop `L` under unit negative feedback, as in python-control.

    `gm` is the gain margin, as a ratio, at the frequency `wcg` where the phase is -180°. `pm` is
    the phase margin, in degrees, at the frequency `wcp` where the gain is 1. Of several, these are
    the margins nearest to 0 dB and to 0°. Without a crossover the margin is infinite and its
    frequency NaN. `pm` is NaN if a delay has turned the phase by over 1e9 radians at every gain
    crossover. Margins do not show whether the closed loop is stable; `all_margins` does.

    >>> import fracsym as fs
    >>> gm, pm, wcg, wcp = fs.margin("exp(-0.1 s)/s^1.5")
    >>> print(f"{gm:.4f} at {wcg:.4f} rad/s, {pm:.4f}° at {wcp:.4f} rad/s")
    22.0107 at 7.8540 rad/s, 39.2704° at 1.0000 rad/s
    """
    found = _margins(L, 1)
    return Margin(
        found.gain_margin, found.phase_margin, found.phase_crossover, found.gain_crossover
    )


@guarded
def all_margins(L: Any) -> Margins:
    """A report on the open loop `L`, with every crossover.

    `.gain_margin`, `.phase_crossover`, `.phase_margin` and `.gain_crossover` are those of `margin`.
    The same names in the plural hold them all; of the endless phase crossovers that a delay causes,
    the first 100 and the critical one. `.delay_margin` is the least extra delay, in seconds, that
    takes the loop through -1. `.phase_slope` is in degrees a decade at the gain crossover.
    `.stable` tells whether the closed loop is stable.

    >>> import fracsym as fs
    >>> fs.all_margins("exp(-0.1 s)/s^1.5")
    closed loop       stable
    gain margin       22.0107 (26.85 dB) at 7.85398 rad/s
    phase margin      39.2704° at 1 rad/s
    delay margin      0.685398 s
    phase slope       -13.1928° a decade
    gain crossovers   1 rad/s
    phase crossovers  7.85398, 70.6858, 133.518, 196.35, 259.181, ... rad/s
    """
    return _margins(L, LISTED_PHASE_CROSSOVERS)


def _margins(L: Any, count: int) -> Margins:
    curve = siso_curve(L)
    found = crossovers(curve, count)
    omega, logs, slopes = found.gain
    is_known = omega * abs(curve.delay) < _MAX_LAG
    offsets = phase_offsets(logs)
    offsets[np.abs(offsets) < 1e-14] = 0
    delays = np.where(is_known, np.remainder(offsets, TURN) / omega, 0)
    angles = np.where(is_known, np.degrees(offsets), math.nan)
    with np.errstate(over="ignore"):
        ratios = np.exp(-found.phase_gains)
    k, i = found.critical, int(np.nan_to_num(abs(angles), nan=360).argmin()) if omega.size else None
    return Margins(
        gain_margin=math.inf if k is None else float(ratios[k]),
        phase_crossover=math.nan if k is None else float(found.phase_frequencies[k]),
        phase_margin=math.inf if i is None else float(angles[i]),
        gain_crossover=math.nan if i is None else float(omega[i]),
        delay_margin=0.0 if found.final_gain > -ON_LEVEL else float(delays.min(initial=math.inf)),
        phase_slope=math.nan if i is None else math.degrees(slopes[i].imag) * math.log(10),
        gain_margins=tuple(ratios.tolist()),
        phase_crossovers=tuple(found.phase_frequencies.tolist()),
        phase_margins=tuple(angles.tolist()),
        gain_crossovers=tuple(omega.tolist()),
        has_more_phase_crossovers=bool(found.has_more),
        loop=L,
    )


@guarded
def bandwidth(G: Any, *, dbdrop: float = -3) -> float:
    """The lowest frequency, in rad/s, at which the gain of `G` is `dbdrop` dB from its DC gain.

    As in python-control, it is infinite if the gain never falls that far, and NaN if the DC gain is
    infinite. It is also NaN if the DC gain is 0.

    >>> import fracsym as fs
    >>> round(fs.bandwidth(fs.feedback("1/s^1.5")), 6)
    1.550097
    """
    if finite_real(dbdrop, "dbdrop") > -1e-6:
        raise InputError(f"dbdrop must be a negative number of dB, -1e-6 at most, not {dbdrop!r}")
    curve = siso_curve(G)
    gain = curve.limit(0)
    if gain == 0 or gain.is_infinite:
        return math.nan
    return first_gain_crossing(curve, math.log(abs(double(gain))) + dbdrop * math.log(10) / 20)
