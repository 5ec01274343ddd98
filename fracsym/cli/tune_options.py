"""The methods of `fracsym tune`, and the options that stand for their arguments."""

import argparse
import re
from typing import Any

from fracsym.errors import InputError
from fracsym.models.parameters import constant_of

# The function of `fracsym.design`, and the arguments that the method's name fixes.
METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    "ideal-loop": ("match_ideal_loop", {}),
    "loop-shaping": ("loop_shaping_pi", {}),
    "specs": ("fopid_from_specs", {}),
    **{name: ("relay_tuning", {"method": name}) for name in ("np1", "nps", "np2")},
    "zn-step": ("ziegler_nichols_step", {}),
    "zn-frequency": ("ziegler_nichols_frequency", {}),
    **{f"rules{k}": ("fopid_from_rules", {"rule": k}) for k in (1, 2)},
    "imc": ("imc", {}),
    **{f"crone{k}": (f"crone{k}", {}) for k in (1, 2, 3)},
    "h2": ("h2_synthesis", {}),
    "hinf": ("hinf_synthesis", {}),
    "template": ("tune_template", {}),
}


def number(text: str) -> Any:
    """A float for text such as 4/3, and a formula for text with symbols."""
    if text.strip().lstrip("+-") == "inf":
        return float(text)
    try:
        value = constant_of(text, "the value")
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error).splitlines()[0]) from None
    return float(value) if value.is_number and value.is_real else value


def _named(text: str) -> tuple[str, Any]:
    """NAME=VALUE, or NAME=LOW:HIGH, where an end may be left out."""
    name, _, values = (part.strip() for part in text.partition("="))
    if not (name and values):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=...")
    numbers = tuple(number(x) if x.strip() else None for x in values.split(":"))
    return name, numbers if len(numbers) > 1 else numbers[0]


def _option(what: str, *metavar: str, kind: Any = number) -> dict[str, Any]:
    if len(metavar) > 1:
        return {"help": what, "type": kind, "metavar": metavar, "nargs": len(metavar)}
    repeated = {"action": "append"} if kind is _named else {}
    return {"help": what, "type": kind, "metavar": metavar[0], **repeated}


# By the name of the argument in Python.
OPTIONS: dict[str, dict[str, Any]] = {
    "crossover": _option("the gain crossover, in rad/s", "OMEGA"),
    "phase_margin": _option("in degrees; for template, its lower limit", "DEGREES"),
    "order": _option("of the ideal loop; for h2 and hinf, the controller's base order", "ORDER"),
    "fractional": {"help": "ideal-loop: a fractional PID", "action": "store_const", "const": True},
    "lam": _option("loop-shaping: the order of the integral", "ORDER"),
    "structure": _option("specs: pid, pi or pd; zn-*: pid, pi or p", "TERMS", kind=str),
    "noise": _option("specs: a bound on the closed loop's gain", "OMEGA", "DB"),
    "disturbance": _option("specs: a bound on the sensitivity", "OMEGA", "DB"),
    "damping": _option("np*: the damping ratio (default: 0.7)", "ZETA"),
    "alpha": _option("np1: Td/Ti (default: 0.25)", "RATIO"),
    "relay_amplitude": _option("np*: the relay's output (default: 1)", "D"),
    "hysteresis": _option("np*: the error at which the relay switches", "EPSILON"),
    "filter_time": _option("imc: the closed loop's time constant", "SECONDS"),
    "filter_order": _option("imc: the number of lags in the filter", "N", kind=int),
    "delay": _option("imc: pade, filtered-pade, taylor or exact", "MODEL", kind=str),
    "band": _option("crone*: where the phase is shaped, in rad/s", "LOW", "HIGH"),
    "n": _option("crone2, crone3: the number of pole-zero pairs", "N", kind=int),
    "dt": _option("crone2, crone3: the period of a discrete controller", "SECONDS"),
    "uncertainty": _option("crone3: the range of a symbol", "NAME=LOW:HIGH", kind=_named),
    "penalty": _option("crone3: peak or damping", "KIND", kind=str),
    "realization": _option("crone3: identified or recursive", "KIND", kind=str),
    "template": _option("template, h2, hinf: a controller with symbols", "MODEL", kind=str),
    "bounds": _option("the range of a symbol of the template", "NAME=LOW:HIGH", kind=_named),
    "guess": _option("a starting value for one", "NAME=VALUE", kind=_named),
    "criterion": _option("template: ISE, IAE, ITSE or ITAE", "NAME", kind=str),
    "horizon": _option("template: the end of the integral", "SECONDS"),
    "gain_margin": _option("template: its lower limit", "RATIO"),
    "sensitivity_peak": _option("template: its upper limit", "RATIO"),
    "overshoot": _option("template: its upper limit", "PERCENT"),
    "degree": _option("h2, hinf: of the controller, without a template", "N", kind=int),
    **{
        f"{signal}_weight": _option(f"h2, hinf: the weight on the {signal}", "MODEL", kind=str)
        for signal in ("disturbance", "noise", "output", "control")
    },
    "disturbance_model": _option("h2, hinf: from disturbance to output", "MODEL", kind=str),
    "seed": _option("of a search (default: 0)", "N", kind=int),
    "workers": _option("threads for a search; -1 is one a processor", "N", kind=int),
}
NAMED = [name for name, option in OPTIONS.items() if option.get("type") is _named]


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def with_flags(message: str) -> str:
    """An error of `fracsym.design`, in the words of the command."""
    words = {name: f"--method {key}" for key, (name, fixed) in METHODS.items() if not fixed}
    words |= {name: flag(name) for name in OPTIONS if "_" in name or name == "lam"}
    words |= {
        "identify.fit_time": "fracsym fit",
        "one Oscillation": "one --oscillation",
        "two Oscillations": "--oscillation twice",
        "an Oscillation": "an --oscillation",
        "substitute numbers with subs": "this method needs numbers",
    }
    pattern = r"(?<![\w-])(" + "|".join(map(re.escape, words)) + r")\b"
    message = re.sub(pattern, lambda match: words[match[0]], message)
    return re.sub(rf'\b({"|".join(OPTIONS)})="(\w+)"', r"--\1 \2", message)
