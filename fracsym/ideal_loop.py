"""Bode's ideal loop (crossover / s)^order under unit feedback (Barbosa et al. 2004, section 3).

The true figures of its step response, their inverses, and the paper's fits with their errors.
"""

from fracsym.analysis.ideal.figures import (
    order_for_overshoot,
    overshoot,
    peak_time,
    rise_time,
    settling_time,
    time_constant,
)
from fracsym.analysis.ideal.fits import fit, fit_error
from fracsym.analysis.ideal.orders import orders_for

__all__ = [
    "fit",
    "fit_error",
    "order_for_overshoot",
    "orders_for",
    "overshoot",
    "peak_time",
    "rise_time",
    "settling_time",
    "time_constant",
]
