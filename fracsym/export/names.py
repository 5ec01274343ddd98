"""Which names may stand in generated source. No other text of the user's gets there."""

import keyword
import re
from typing import Any

from fracsym.errors import InputError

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
_OTHERS = """I abort abs alloca assert atexit atof atoi atol atoll bcmp bcopy bsearch bzero calloc
complex div errno exit ffs fpclassify fprintf fputc fputs free fscanf fwrite getenv imaginary
imaxabs index isalnum isalpha isblank iscntrl isdigit isfinite isgraph isgreater isgreaterequal
isless islessequal islessgreater islower isnormal isprint ispunct isspace isunordered isupper
isxdigit labs ldiv linux llabs lldiv malloc math_errhandling mblen mbstowcs mbtowc memchr memcmp
memcpy memmove memset offsetof printf putc putchar puts qsort rand random realloc rindex scanf
select signbit signgam snprintf sprintf srand sscanf stderr stdin stdout strcat strchr strcmp
strcpy strcspn strerror strftime strlen strncat strncmp strncpy strpbrk strrchr strspn strstr strtod
strtof strtok strtol strtold strtoll strtoul strtoull strxfrm system tolower toupper uint ulong unix
strcoll ushort wcstombs wctomb size_t ptrdiff_t wchar_t float_t double_t div_t ldiv_t lldiv_t"""
_C_LIBRARY = {*_OTHERS.split(), *(x + kind for x in _MATH.split() for kind in ("", "f", "l"))}
_C_MACROS = re.compile(
    r"(DBL|FLT|LDBL|FP|HUGE|MATH|M|EXIT)_[A-Z0-9_]+|NAN|INFINITY|NULL|RAND_MAX|MB_CUR_MAX|DECIMAL_DIG"
)


def is_of_c_library(name: str) -> bool:
    """The code that a formula brings along counts as a library too."""
    is_ours = name.startswith(("fracsym_", "FRACSYM_"))
    return is_ours or name in _C_LIBRARY or bool(_C_MACROS.fullmatch(name))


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
