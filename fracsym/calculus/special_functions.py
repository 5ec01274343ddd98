"""SymPy's special functions on balls, and where each has its branch cut."""

from collections.abc import Callable
from typing import Any, NamedTuple

import sympy
from flint import acb, arb

Cut = Callable[[acb], bool]  # whether the ball may touch it


def touches_negative_axis(z: acb) -> bool:
    return z.imag.contains(0) and not z.real > 0


def _from_one(z: acb) -> bool:
    return touches_negative_axis(1 - z)


def _past_one(z: acb) -> bool:
    return _from_one(z) or _from_one(-z)


def _past_i(z: acb) -> bool:
    return _past_one(z * acb(0, 1))


class Special(NamedTuple):
    """`on_balls` takes SymPy's arguments in order. The cut is in the last of them."""

    on_balls: Callable[..., acb]
    cut: Cut | None = None


def _method(name: str, cut: Cut | None = None) -> Special:
    return Special(lambda *xs: getattr(xs[-1], name)(*xs[:-1]), cut)


def _polygamma(k: acb, z: acb) -> acb:
    return z.polygamma(k)


def _hypergeometric(upper: list[acb], lower: list[acb], z: acb) -> acb:
    return z.hypgeom(upper, lower)


SPECIAL_FUNCTIONS: dict[type, Special] = {
    **{getattr(sympy, name): _method(name.lower()) for name in ("erfi", "Si", "Shi")},
    **{
        getattr(sympy, name): _method(method, touches_negative_axis)
        for name, method in {
            "besselj": "bessel_j", "bessely": "bessel_y", "besseli": "bessel_i",
            "besselk": "bessel_k", "Ci": "ci", "Chi": "chi", "Ei": "ei", "expint": "expint",
            "lowergamma": "gamma_lower", "uppergamma": "gamma_upper", "loggamma": "lgamma",
        }.items()
    },
    sympy.airyai: _method("airy_ai"),
    sympy.airybi: _method("airy_bi"),
    sympy.airyaiprime: Special(lambda z: z.airy_ai(derivative=1)),
    sympy.airybiprime: Special(lambda z: z.airy_bi(derivative=1)),
    sympy.fresnels: _method("fresnel_s"),
    sympy.fresnelc: _method("fresnel_c"),
    sympy.sinc: _method("sinc"),
    sympy.polygamma: Special(_polygamma),
    sympy.polylog: _method("polylog", _from_one),
    sympy.hyper: Special(_hypergeometric, _from_one),
    type(sympy.EulerGamma): Special(lambda: acb(arb.const_euler())),
}  # fmt: skip

ELEMENTARY_CUTS: dict[type, Cut] = {
    **dict.fromkeys((sympy.asin, sympy.acos, sympy.atanh), _past_one),
    **dict.fromkeys((sympy.atan, sympy.asinh), _past_i),
    sympy.acosh: lambda z: touches_negative_axis(z - 1),
}


def special_ball(call: Any, enclose: Callable[[sympy.Basic], acb]) -> acb:
    """The value of a function in `SPECIAL_FUNCTIONS`."""
    arguments = (
        [*map(enclose, x)] if isinstance(x, sympy.Tuple) else enclose(x) for x in call.args
    )
    return SPECIAL_FUNCTIONS[type(call)].on_balls(*arguments)


def cut_of(call: Any) -> Cut | None:
    """The cut in the last argument, for a function that has one with these parameters."""
    if isinstance(call, sympy.besselj | sympy.besseli) and call.order.is_Integer:
        return None
    if isinstance(call, sympy.hyper) and len(call.ap) <= len(call.bq):
        return None
    special = SPECIAL_FUNCTIONS.get(type(call))
    return special.cut if special else ELEMENTARY_CUTS.get(type(call))
