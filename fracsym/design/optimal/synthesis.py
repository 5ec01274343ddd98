"""Fixed-structure H2 and H-infinity synthesis: Valério (2005), sections 5.5.6 and 5.5.7."""

from typing import Any

from fracsym.design.optimal.search import optimum
from fracsym.design.optimal.structures import default_template
from fracsym.design.optimal.weighted import Paths, WeightedLoop
from fracsym.design.result import Design, achieved
from fracsym.errors import InputError
from fracsym.models.building import tf
from fracsym.models.state_space import StateSpace
from fracsym.numerics.calls import guarded


@guarded
def h2_synthesis(
    plant: Any,
    template: Any = None,
    *,
    disturbance_weight: Any = 1,
    noise_weight: Any = 1,
    output_weight: Any = 1,
    control_weight: Any = 1,
    disturbance_model: Any = None,
    degree: int | None = None,
    order: Any = None,
    bounds: Any = None,
    guess: Any = None,
    seed: Any = 0,
    workers: Any = 1,
) -> Design:
    """The stabilising controller that minimises the H2 norm from disturbance and noise to output
    and control, each with its weight (Valério 2005, eq. 5.82). `details["norm"]` is that norm.

    The free symbols of `template` are tuned, within `bounds` {name: (low, high)} and from any
    `guess` {name: value}. Without a template, the controller is a ratio of polynomials in
    s^`order` of the given `degree`. The disturbance reaches the output through
    `disturbance_model`, which is the plant by default. Models and weights may be matrices.

    >>> import fracsym as fs
    >>> design = fs.design.h2_synthesis("1/s")
    >>> [round(x, 3) for x in design.parameters.values()], round(design.details["norm"], 6)
    ([2.0, 1.0], 1.414214)
    """
    weights = disturbance_weight, noise_weight, output_weight, control_weight
    paths = Paths.of(plant, disturbance_model, weights)
    problem = _problem(paths, template, degree, order, bounds, guess, is_h2=True)
    return achieved("H2 synthesis", paths.plant, *optimum(problem, seed, workers))


@guarded
def hinf_synthesis(
    plant: Any,
    template: Any = None,
    *,
    disturbance_weight: Any = 1,
    noise_weight: Any = 1,
    output_weight: Any = 1,
    control_weight: Any = 1,
    disturbance_model: Any = None,
    degree: int | None = None,
    order: Any = None,
    bounds: Any = None,
    guess: Any = None,
    seed: Any = 0,
    workers: Any = 1,
) -> Design:
    """As `h2_synthesis`, for the H-infinity norm.

    With `disturbance_model=1` and `noise_weight=0` it is the mixed-sensitivity problem, in which
    `output_weight` weighs S and `control_weight` weighs C S.

    >>> import fracsym as fs
    >>> design = fs.design.hinf_synthesis("1/s", "k")
    >>> round(design.parameters["k"], 3), round(design.details["norm"], 4)
    (1.414, 1.4142)
    """
    weights = disturbance_weight, noise_weight, output_weight, control_weight
    paths = Paths.of(plant, disturbance_model, weights)
    problem = _problem(paths, template, degree, order, bounds, guess, is_h2=False)
    return achieved("H-infinity synthesis", paths.plant, *optimum(problem, seed, workers))


def _problem(
    paths: Paths, template: Any, degree: Any, order: Any, bounds: Any, guess: Any, *, is_h2: bool
) -> WeightedLoop:
    if template is None:
        template, start = default_template(paths, degree, order, is_h2)
        guess = start if guess is None and bounds is None else guess
    elif degree is not None or order is not None:
        raise InputError("give either a template, or degree and order")
    template = template if isinstance(template, StateSpace) else tf(template)
    return WeightedLoop(paths, template, is_h2, bounds, guess)
