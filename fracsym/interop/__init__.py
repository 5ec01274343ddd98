"""Models to and from python-control, SciPy, SymPy's control module and FOMCON's notation."""

from fracsym.interop.fomcon import fotf
from fracsym.interop.python_control import from_control, to_control
from fracsym.interop.scipy_signal import from_scipy, to_scipy
from fracsym.interop.sympy_control import from_sympy, to_sympy

__all__ = [
    "fotf",
    "from_control",
    "from_scipy",
    "from_sympy",
    "to_control",
    "to_scipy",
    "to_sympy",
]
