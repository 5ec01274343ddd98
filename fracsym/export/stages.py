"""A discrete model as stages: each a delay, a finite sum, and a chain for what is older still."""

import math
from collections import Counter

import numpy as np
import sympy
from flint import acb, acb_poly

from fracsym.calculus.enclosure import enclose
from fracsym.errors import LimitError
from fracsym.export.checks import SAMPLES
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.discrete_factors import Factored
from fracsym.models.discrete_forms import leading_gain
from fracsym.models.discrete_roots import reduced, roots_of
from fracsym.numerics.delta_form import Stage, chains, in_doubles
from fracsym.numerics.negligible import sharpened
from fracsym.numerics.precision import working_precision
from fracsym.numerics.rounding_error import chain_error
from fracsym.numerics.z_roots import all_roots
from fracsym.simulate.windup import split

_BITS = 192

Roots = Counter[sympy.Expr]


def stages_of(Gd: DiscreteTransferFunction, anti_windup: bool) -> list[Stage]:
    """With `anti_windup`, a second stage has the part that can wind up, if there is one."""
    if not anti_windup or (parts := split(Gd))[1].args[0] == 1:
        return [_stage(Gd, Counter(), _roots(Gd, -1))]
    plain, winding = parts
    poles = _roots(winding, -1)
    if poles and poles <= _roots(Gd, -1):
        # By name: to find by value which roots of a long numerator cancel takes minutes.
        shared = _roots(winding, 1) & _roots(Gd, 1)
        first = _stage(Gd, shared, _roots(Gd, -1) - poles + (_roots(winding, 1) - shared))
    else:
        first = _stage(plain, Counter(), _roots(plain, -1))
    return [first, _stage(winding, Counter(), poles, rescale=False)]


def _roots(Gd: DiscreteTransferFunction, sign: int) -> Roots:
    return Counter(roots_of(Gd.args[0], sign).values)


def _balls(roots: Roots) -> list[acb]:
    return [*map(enclose, roots.elements())]


def _stage(
    Gd: DiscreteTransferFunction, dropped: Roots, poles: Roots, rescale: bool = True
) -> Stage:
    """For the model without the zeros that are `dropped`, and with these poles for its own."""
    form = reduced(Gd.args[0])
    gone = dropped + Counter(root for root, _ in roots_of(Gd.args[0], -1).cancelled)
    if sum(f.degree * n for f, n in form.side(1).items()) > gone.total() + poles.total():
        taps, gain, zeros = _head_and_tail(form, gone, poles)
    else:
        taps, (gain,) = [], sharpened(lambda: [enclose(leading_gain(form))], _BITS)
        zeros = sharpened(lambda: _balls(_roots(Gd, 1) - dropped), _BITS)
    head, choices = np.array([float(c.real) for c in taps]), []
    with working_precision(_BITS):
        for links in chains(zeros, sharpened(lambda: _balls(poles), _BITS), rescale):
            rest = math.prod((1 / acb(link.scale) for link in links), start=gain)
            choices.append(Stage(form.delay, head, float(rest.real), [*map(in_doubles, links)]))
    stage = min(choices, key=lambda choice: chain_error([choice], SAMPLES))
    if form.gain != 0 and not (stage.gain or stage.taps.any()):
        raise LimitError("the gain is below the range of a double")
    return stage


def _head_and_tail(form: Factored, gone: Roots, poles: Roots) -> tuple[list[acb], acb, list[acb]]:
    """The start of the impulse response, and the gain and zeros of the rest.

    The two do not cancel, as a long numerator does ahead of an integrator.
    """

    def divided() -> tuple[acb_poly, acb_poly]:
        upper = math.prod((f.in_z() ** n for f, n in form.side(1).items()), start=acb_poly([1]))
        upper *= enclose(leading_gain(form)) / upper[upper.degree()]
        lower = acb_poly.from_roots([*_balls(poles), 0] if poles else [])
        return divmod(upper // acb_poly.from_roots(_balls(gone)), lower)

    def part(index: int, bits: int) -> list[acb]:
        return sharpened(lambda: [acb(c.real) for c in divided()[index].coeffs()], bits)

    taps = part(0, 64)[::-1]
    if not poles:
        return taps, acb(0), []
    rest = acb_poly([c.mid() for c in part(1, _BITS + 48 * poles.total())])
    taps += [acb(0)] * (poles.total() - rest.degree())
    return taps, rest[rest.degree()], sharpened(all_roots(lambda: rest), _BITS)
