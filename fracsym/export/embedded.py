"""The kernel's Mittag-Leffler function, as C that can stand inside another file."""

import re
from functools import cache
from importlib import resources

_HEADERS = "mittag_leffler.h", "ml_methods.h"
_BODIES = "ml_coefficients.c", "ml_series.c", "ml_contour.c", "mittag_leffler.c"
INCLUDES = "complex", "float", "stdbool", "stddef", "stdlib", "string"

# The kernel leaves a point in doubt to ball arithmetic. Here there is none, so the bar is lower.
_ENTRY = """
/* NaN unless the error is estimated to be below 1e-10 max(|E|, |z E'|). */
static void fracsym_ml(double *value, double x, double y, double alpha, double beta, double gamma)
{
    value[0] = value[1] = NAN;
    if (!(alpha > 0 && gamma > 0 && isfinite(alpha + beta + gamma)))
        return;
    ml_plan *plan = ml_plan_new();
    if (!plan)
        return;
    ml_plan_set(plan, alpha, beta, gamma);
    if (ml_evaluate(plan, x, y, value) < 0)
        value[0] = value[1] = NAN;
    ml_plan_free(plan);
}
"""
_DECLARED = re.compile(  # at file scope: a macro, a type, or a function or variable
    r"^(?:#define (\w+)|(?:}|typedef struct \w+) (\w+);|[a-z][\w *]*?(\w+)(?:[(\[]| =))", re.M
)


def _prefixed(text: str) -> str:
    """With fracsym_ before each name at file scope, so that none can meet one of the user's."""
    code = re.sub(r"/\*.*?\*/", "", text, flags=re.S)
    names = {"".join(groups) for groups in _DECLARED.findall(code)}
    for members in re.findall(r"\benum \{(.*?)\}", code, flags=re.S):
        names.update(re.findall(r"(?:^|,)\s*(\w+)", members))

    def renamed(match: re.Match[str]) -> str:
        if (word := match[0]) not in names or word.upper().startswith("FRACSYM_"):
            return word
        return f"FRACSYM_{word}" if word.isupper() else f"fracsym_{word}"

    return re.sub(r"/\*.*?\*/|\w+", renamed, text, flags=re.S)


@cache
def mittag_leffler_source() -> str:
    """It defines `fracsym_ml`, and has no name that a linker would see."""
    folder = resources.files("fracsym._core") / "c"
    headers, bodies = (
        "\n".join((folder / name).read_text("utf-8") for name in names)
        for names in (_HEADERS, _BODIES)
    )
    # A function that is declared static stays so where it is defined.
    headers = re.sub(
        r"^(?=(?!static|typedef)\w[^\n(]*\([^\n]*\);$)", "static ", headers, flags=re.M
    )
    text = re.sub(r"^#include .*\n", "", headers + bodies, flags=re.M)
    text = text.replace("(best) <= ACCEPTED ?", "(best) <= 5e-11 ?")
    text = _prefixed(text + _ENTRY)
    text = re.sub(r"\b(INFINITY|NAN)\b", r"(double)\1", text)  # for -Wdouble-promotion
    pi = "#ifndef M_PI\n#define M_PI 3.14159265358979323846\n#endif\n"
    return f"#ifndef FRACSYM_ML\n#define FRACSYM_ML\n{pi}{text}#endif\n"
