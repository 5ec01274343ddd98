"""Bounded-input, bounded-output stability, of every kind of model."""

from dataclasses import dataclass, replace
from typing import Any

import sympy

from fracsym.analysis.discrete import discrete_instability, discrete_unstable_poles
from fracsym.analysis.offending import MAX_LISTED, offending_poles, onset_of
from fracsym.analysis.verdicts import ADVANCED, QUICKEST_DEGREE, delay_type, finding_for
from fracsym.errors import NoClosedFormError, UndecidedError
from fracsym.models.building import entries
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.multivariable import pole_model
from fracsym.models.state_space import StateSpace
from fracsym.numerics.calls import guarded
from fracsym.reports import Report

STABLE = "it is causal and proper, with no pole on or right of the imaginary axis"


@dataclass(frozen=True, repr=False)
class StabilityReport(Report):
    """A verdict with its grounds. As a truth value it is `stable`.

    `delay_type` is "retarded", "neutral" or "advanced", or "none" without a delay in the
    denominator. `poles` are the offending ones, rightmost first; of more than 20, the nearest
    to the origin first. `count` is their full number: `inf` for a chain, None if it is not known.
    For the advanced type, the loop gain stays over 1 above the frequency `onset`, in rad/s.
    """

    stable: bool
    reason: str
    method: str
    delay_type: str = "none"
    poles: tuple[Any, ...] = ()
    count: float | None = 0
    onset: float | None = None

    def __bool__(self) -> bool:
        return self.stable

    def _rows(self) -> list[tuple[str, Any]]:
        rows: list[tuple[str, Any]] = [
            ("stable", "yes" if self.stable else "no"),
            ("reason", self.reason),
            ("method", self.method),
            ("delay type", self.delay_type),
        ]
        if self.poles:
            rows.append(("poles", [*self.poles[:6], *["..."] * (len(self.poles) > 6)]))
        if self.count and self.count > min(len(self.poles), 6):
            rows.append(("count", self.count))
        return rows


@guarded
def is_stable(G: Any) -> bool:
    """Whether every bounded input of the model G gives a bounded output.

    The answer is proved: by Matignon's test where the denominator is a polynomial in some s^q, and
    otherwise by the argument principle in ball arithmetic. Common factors are cancelled first, but
    a state space is judged by all its eigenvalues. Without a proof, `UndecidedError` is raised.

    >>> import fracsym as fs
    >>> fs.is_stable("1/(s - s^0.5 + 1)"), fs.is_stable("1/(s - 2 s^0.5 + 2)")
    (True, False)
    >>> fs.is_stable(fs.feedback("exp(-0.78 s)/s^1.5"))
    True
    """
    if isinstance(G, DiscreteTransferFunction):
        return discrete_instability(G) is None
    return first_unstable(channels_of(G)) is None


@guarded
def stability(G: Any) -> StabilityReport:
    """What `is_stable` finds for the model G, with the reason, the method and the offending poles.

    >>> import fracsym as fs
    >>> fs.stability(fs.feedback("exp(-s)/s^1.5"))
    stable      no
    reason      it has a pole on or right of the imaginary axis
    method      argument principle
    delay type  retarded
    poles       0.0934958-0.934909j, 0.0934958+0.934909j
    """
    if isinstance(G, DiscreteTransferFunction):
        return _discrete_report(G)
    channels = channels_of(G)
    name = first_unstable(channels)
    report = report_on(channels[name]) if name is not None else stable_report(channels)
    if isinstance(G, StateSpace):
        where = "no eigenvalue of A has" if report else "an eigenvalue of A has"
        reason = f"{where} |arg| <= order * pi/2" + ("" if report else ", or is 0")
        return replace(report, reason=reason, method="Matignon's test on the eigenvalues")
    return replace(report, reason=f"in {name}, {report.reason}") if name else report


def channels_of(G: Any) -> dict[str, sympy.Expr]:
    """The scalar models that must all be stable. A lone one has no name."""
    rows = [[pole_model(G)]] if isinstance(G, StateSpace) else entries(G)
    named = {f"entry [{i}, {j}]": x.expr for i, row in enumerate(rows) for j, x in enumerate(row)}
    return named if len(named) > 1 else {"": rows[0][0].expr}


def first_unstable(channels: dict[str, sympy.Expr]) -> str | None:
    """A doubt about one channel does not matter if another is not stable."""
    doubts = []
    for name, expression in channels.items():
        try:
            if finding_for(expression, QUICKEST_DEGREE).fault is not None:
                return name
        except UndecidedError as doubt:
            doubts.append(UndecidedError(f"in {name}, {doubt}") if name else doubt)
    if doubts:
        raise doubts[0]
    return None


def stable_report(channels: dict[str, sympy.Expr]) -> StabilityReport:
    methods = sorted({finding_for(expression).method for expression in channels.values()})
    return StabilityReport(True, STABLE, " and ".join(methods), delay_type(*channels.values()))


def report_on(expression: sympy.Expr) -> StabilityReport:
    """For a model that is not stable."""
    fault, method = finding_for(expression)
    try:
        kind = delay_type(expression)
    except (NoClosedFormError, UndecidedError):
        kind = "unknown"
    onset = onset_of(expression) if kind == "advanced" else None
    if onset is not None and fault == ADVANCED:
        fault += f"; the loop gain stays over 1 above {onset.text} rad/s"
    poles, count = offending_poles(expression)
    frequency = None if onset is None else onset.frequency
    return StabilityReport(False, str(fault), method, kind, poles, count, frequency)


def _discrete_report(G: DiscreteTransferFunction) -> StabilityReport:
    method = "roots against the unit circle"
    if (fault := discrete_instability(G)) is None:
        return StabilityReport(True, "it is causal, with all poles inside the unit circle", method)
    poles = [complex(x) if x.is_number else x for x in discrete_unstable_poles(G)]
    return StabilityReport(False, fault, method, "none", tuple(poles[:MAX_LISTED]), len(poles))
