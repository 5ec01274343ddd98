"""The PID controller in the form that the classical rules give."""

from typing import Any

import sympy

from fracsym.calculus.symbols import s
from fracsym.design.arguments import rounded


def standard_pid(K: Any, Ti: Any, Td: Any, Tf: Any = None) -> tuple[sympy.Expr, dict[str, Any]]:
    """K (1 + 1/(Ti s) + Td s)/(Tf s + 1) and its parameters. Without integral action Ti is None."""
    kp, ki, kd = (rounded(K * x) for x in (1, 1 / Ti if Ti else 0, Td))
    parameters = {"K": K, "Ti": Ti or sympy.oo, "Td": Td} | ({"Tf": Tf} if Tf else {})
    return (kp + ki / s + kd * s) / ((Tf or 0) * s + 1), parameters
