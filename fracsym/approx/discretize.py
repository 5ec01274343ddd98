"""Continuous model in, discrete model out."""

from typing import Any

from fracsym.approx.arguments import rule_name
from fracsym.approx.digital.doubts import doubt_about
from fracsym.approx.digital.method import Method, checked_degree, operator_of, positive_constant
from fracsym.approx.rational.settings import checked_switches
from fracsym.errors import InputError
from fracsym.models.building import entries
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.discrete_factors import factored
from fracsym.models.transfer_function import TransferFunction
from fracsym.numerics.calls import guarded, warn_of_accuracy


@guarded
def discretize(
    G: Any,
    dt: Any,
    rule: Any = "tustin",
    *,
    expansion: str = "cfe",
    n: int | None = None,
    form: str | None = None,
    inverted: bool = False,
    split: bool | str | None = None,
    weight: Any = None,
    prewarp: Any = None,
) -> Any:
    """A `DiscreteTransferFunction` for the model `G` and sampling time `dt`, exact and factored.

    `rule` is one of those of `maclaurin`, with its `weight`; or "impulse" or "step", which follow
    that response; or, at integer order only, "zoh" or "matched". `prewarp` is a frequency in rad/s
    that Tustin's rule leaves in place.

    What is not rational in s needs an `expansion` of degree `n`: "cfe" (5 by default) or
    "maclaurin" (100 by default). With `inverted`, the reciprocal is expanded and then inverted.
    `form` is "piecewise", which expands each power by itself, or "lumped", which expands the whole
    model and is the default for "impulse" and "step". `split` keeps the integer part of each order
    out of a piecewise expansion, and is the default for "cfe"; "floor" rounds it down, so that
    every negative order keeps an integrator.

    An unstable or divergent result comes with an `AccuracyWarning`. A model with several inputs or
    outputs gives a list of rows.

    >>> import fracsym as fs
    >>> fs.discretize("s^0.5", 0.02, n=2).coefficients()
    ([10, -5, -5/2], [1, 1/2, -1/4])
    >>> fs.discretize("1/(s + 1)", 0.1, "zoh").coefficients()
    ([0, 1 - exp(-1/10)], [1, -exp(-1/10)])
    """
    interval = positive_constant(dt, "dt")
    if not isinstance(form, str | None) or form not in (None, "piecewise", "lumped"):
        raise InputError(f'form must be "piecewise" or "lumped", not {form!r}')
    inverted, split = checked_switches(inverted, expansion == "cfe" if split is None else split)
    method = Method(
        dt=interval,
        name=rule_name(rule),
        operator=operator_of(rule, interval, weight, prewarp),
        expansion=expansion,
        n=checked_degree(expansion, n),
        form=form,
        inverted=inverted,
        split=split,
    )
    doubts: list[str | None] = []

    def converted(model: TransferFunction) -> DiscreteTransferFunction:
        in_z, plan = method.apply(model.expr)
        result = DiscreteTransferFunction(in_z, interval)
        if factored(result.args[0]).delay < 0:
            raise InputError(
                "the filter is not causal: the rule maps a pole of the model to z = infinity; "
                "choose another dt or rule"
            )
        doubts.append(doubt_about(result, method.operator, plan))
        return result

    rows = [[converted(model) for model in row] for row in entries(G)]
    for doubt in dict.fromkeys(filter(None, doubts)):
        warn_of_accuracy(doubt)
    return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows
