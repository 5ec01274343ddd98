"""Compiles generated C with strict warnings, and loads it."""

import ctypes
import shutil
import subprocess

import numpy as np
import pytest

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-Wdouble-promotion", "-Wshadow"]
_RUN = """
void run_{name}(double *x, long count)
{{
    {name}_state state;
    for (unsigned long k = 0; k < sizeof state; k++)
        ((unsigned char *)&state)[k] = 0x7f;
    {name}_init(&state);
    for (long k = 0; k < count; k++)
        x[k] = (double){name}_step(&state, ({real})x[k]);
}}
"""


def compiled(folder, source, *flags):
    """Each call needs a folder of its own, since a loaded library stays loaded."""
    if not (compiler := shutil.which("cc")):
        pytest.skip("there is no C compiler")
    folder.mkdir(exist_ok=True)
    (folder / "made.c").write_text(source)
    command = [compiler, *STRICT, *flags, "-shared", "-fPIC", "made.c", "-o", "made.so", "-lm"]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    return ctypes.CDLL(str(folder / "made.so"))


def filters(folder, sources, *flags):
    """For each name in `sources`, a function that runs the filter on an array, from rest."""
    parts = [
        source
        + _RUN.format(name=name, real="float" if f"float {name}_step" in source else "double")
        for name, source in sources.items()
    ]
    library = compiled(folder, "".join(parts), *flags)

    def runner(name):
        def run(x):
            y = np.array(x, float)
            library[f"run_{name}"](ctypes.c_void_p(y.ctypes.data), ctypes.c_long(y.size))
            return y

        return run

    return {name: runner(name) for name in sources}
