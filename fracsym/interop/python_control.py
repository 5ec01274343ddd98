"""python-control, which is an optional dependency."""

from types import ModuleType
from typing import Any

from fracsym.errors import FracsymError, InputError
from fracsym.interop.incoming import from_channels, from_matrices, period_of, wrong_type
from fracsym.interop.outgoing import Outgoing, checked_form
from fracsym.models.building import tf
from fracsym.numerics.calls import guarded


class MissingLibraryError(FracsymError, ImportError):
    pass


def _control() -> ModuleType:
    try:
        import control
    except ImportError:
        message = "python-control is not installed; pip install 'fracsym[control]'"
        raise MissingLibraryError(message) from None
    return control


def _check_labels(labels: Any, count: int, argument: str) -> None:
    names = labels if isinstance(labels, list | tuple) else [labels]
    if labels is not None and not (len(names) == count and all(isinstance(x, str) for x in names)):
        raise InputError(f"{argument} must be one name for each of the model's {count} {argument}")


@guarded
def to_control(
    G: Any,
    *,
    form: str | None = None,
    inputs: Any = None,
    outputs: Any = None,
    name: str | None = None,
) -> Any:
    """An integer-order or discrete model as a `control.StateSpace`.

    An improper model, or any with `form="tf"`, gives a `control.TransferFunction`. `inputs`,
    `outputs` and `name` label the block for `control.interconnect`.

    >>> import fracsym as fs
    >>> controller = fs.discretize("1 + 2/s^0.5", 0.01, n=5)
    >>> block = fs.interop.to_control(controller, inputs="e", outputs="u")
    >>> block.nstates, block.dt, block.input_labels
    (5, 0.01, ['e'])
    """
    checked_form(form, ("ss", "tf"))
    control, model = _control(), Outgoing(G)
    _check_labels(inputs, len(model.rows[0]), "inputs")
    _check_labels(outputs, len(model.rows), "outputs")
    if not isinstance(name, str | None):
        raise InputError(f"name must be text, not {name!r}")
    labels = {"inputs": inputs, "outputs": outputs, "name": name}
    options = {key: x for key, x in labels.items() if x is not None} | {"dt": model.dt or 0}
    if form is None and not model.has_states:
        form = "ss" if all(x.is_proper for row in model.rows for x in row) else "tf"
    if form != "tf":
        return control.ss(*model.matrices(), **options)
    pairs = [[entry.polynomials() for entry in row] for row in model.rows]
    return control.tf(*([[pair[k] for pair in row] for row in pairs] for k in (0, 1)), **options)


@guarded
def from_control(system: Any, *, dt: Any = None) -> Any:
    """A `control.TransferFunction` or `control.StateSpace` as an exact model.

    `dt` gives the sampling period of a discrete system that does not state it.

    >>> import control, fracsym as fs
    >>> fs.interop.from_control(control.tf([2], [1, 0.5])) * fs.tf("1/s^0.5")
    2/(s**0.5*(s + 0.5))
    """
    control = _control()
    if not isinstance(system, control.TransferFunction | control.StateSpace):
        raise wrong_type(system, "a TransferFunction or a StateSpace of python-control")
    period = period_of(system.dt, dt)
    if isinstance(system, control.StateSpace):
        return from_matrices(system, period)
    rows = zip(system.num, system.den, strict=True)
    return from_channels([list(map(tf, nums, dens)) for nums, dens in rows], period)
