"""Checks on what goes into generated source. No other text of the user's gets there."""

import keyword
import re
from typing import Any, NamedTuple

import numpy as np

from fracsym.errors import InputError, LimitError
from fracsym.models.discrete import DiscreteTransferFunction
from fracsym.models.discrete_forms import has_real_coefficients, require_causal, require_numbers
from fracsym.numerics.calls import warn_of_accuracy

SAMPLES = 10**5  # the run over which the error is judged
TOLERANCE = 1e-3
LONGEST_NAME = 48

_C_WORDS = """alignas alignof asm auto bool break case char const constexpr continue default do
double else enum extern false float for goto if inline int long main nullptr register restrict
return short signed sizeof static static_assert struct switch thread_local true typedef typeof
union unsigned void volatile while"""
_CYTHON_WORDS = """api cdef cimport cpdef ctypedef exec gil include nogil print public readonly
DEF IF ELIF ELSE NULL"""
_MATLAB_WORDS = """break case catch classdef continue do else elseif end endfor endfunction endif
endswitch endwhile exist for function global if otherwise parfor persistent return spmd switch try
until while zpk tf"""
RESERVED = {
    "C": {*_C_WORDS.split()},
    "Cython": {*_C_WORDS.split(), *_CYTHON_WORDS.split(), *keyword.kwlist},
    "MATLAB": {*_MATLAB_WORDS.split()},
}
_MATH = """acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh erf erfc exp exp2
exp10 expm1 fabs fdim finite floor fma fmax fmin fmod frexp gamma hypot ilogb isinf isnan j0 j1 jn
ldexp lgamma llrint llround log log10 log1p log2 logb lrint lround modf nan nearbyint nextafter
nexttoward pow remainder remquo rint round scalb scalbln scalbn significand sin sincos sinh sqrt
tan tanh tgamma trunc y0 y1 yn cabs cacos cacosh carg casin casinh catan catanh ccos ccosh cexp
cimag clog conj cpow cproj creal csin csinh csqrt ctan ctanh"""
_OTHERS = """I complex imaginary NAN INFINITY NULL M_PI M_E abort abs atexit atof atoi atol bsearch
calloc div exit free getenv index labs ldiv linux malloc memchr memcmp memcpy memmove memset
offsetof qsort rand random realloc size_t srand strcat strchr strcmp strcpy strlen strstr strtod
system unix fpclassify isfinite isgreater isgreaterequal isless islessequal islessgreater isnormal
isunordered signbit"""
C_LIBRARY = {*_OTHERS.split(), *(x + kind for x in _MATH.split() for kind in ("", "f", "l"))}


def is_plain(name: Any) -> bool:
    pattern = rf"[A-Za-z][A-Za-z0-9_]{{0,{LONGEST_NAME - 1}}}"
    return isinstance(name, str) and bool(re.fullmatch(pattern, name))


def checked_name(name: Any, language: str) -> str:
    if not is_plain(name):
        raise InputError(
            f"name must be an ASCII letter and up to {LONGEST_NAME - 1} letters, digits and "
            f"underscores, not {name!r}"
        )
    if name in RESERVED[language]:
        raise InputError(f"the name {name!r} is reserved in {language}; choose another")
    return "".join(name)  # a plain string, whatever a subclass would print


def checked_model(Gd: Any) -> float:
    """The sampling period of a model that can run."""
    if isinstance(Gd, list):
        raise InputError("export takes one model, not a list; export each entry by itself")
    if not isinstance(Gd, DiscreteTransferFunction):
        raise InputError(
            f"expected a discrete model, not a {type(Gd).__name__}; call discretize or dtf, "
            "or formula_to_c for a formula"
        )
    form = require_numbers(Gd.args[0])
    require_causal(form)
    if not has_real_coefficients(form):
        raise InputError("only a model with real coefficients can be exported")
    if Gd.dt.free_symbols:
        raise InputError(f"the sampling period is {Gd.dt}; substitute a number with subs")
    return float(Gd.dt)


class Real(NamedTuple):
    """A floating type of C."""

    name: str
    dtype: Any
    suffix: str

    @property
    def roundoff(self) -> float:
        return float(np.finfo(self.dtype).eps) / 2

    def rounded(self, value: float) -> Any:
        limits = np.finfo(self.dtype)
        if not abs(value) <= float(limits.max):
            raise LimitError(f"the coefficient {value:.3g} is outside the range of a {self.name}")
        return self.dtype(value if abs(value) >= float(limits.tiny) else 0)

    def check_gain(self, gain: float) -> None:
        if gain and not self.rounded(gain):
            raise LimitError(f"the gain {gain:.3g} is below the range of a {self.name}")

    def literal(self, value: float) -> str:
        """The shortest text that rounds to the same number."""
        return str(self.rounded(value)) + self.suffix

    def warn_if_coarse(self, roundoffs: float, remedy: str) -> None:
        if (error := roundoffs * self.roundoff) > TOLERANCE:
            size = f"{error:.0e} of" if error < 1 else "more than"
            warn_of_accuracy(
                f"in {self.name}, rounding may move the output by {size} its peak within "
                f"{SAMPLES} samples; {remedy}"
            )


def real_type(dtype: Any) -> Real:
    name = dtype if isinstance(dtype, str) else None
    if isinstance(dtype, np.dtype) or any(dtype is x for x in (np.float32, np.float64)):
        name = np.dtype(dtype).name
    if name in ("float", "float32"):
        return Real("float", np.float32, "f")
    if name in ("double", "float64"):
        return Real("double", np.float64, "")
    raise InputError(f'dtype must be "double" or "float", not {dtype!r}')
