"""Builds the kernel. The metadata is in pyproject.toml."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = Path("fracsym/_core")

kernel = Extension(
    "fracsym._core.kernel",
    sources=[path.as_posix() for path in [CORE / "kernel.pyx", *sorted(CORE.glob("c/*.c"))]],
    depends=[path.as_posix() for path in sorted(CORE.glob("c/*.h"))],
    include_dirs=[(CORE / "c").as_posix()],
    # No -march=native: the variant is chosen at import. No -ffast-math: it undoes compensated sums.
    extra_compile_args=["-O3", "-std=gnu11", "-fno-math-errno", "-fno-trapping-math"],
    libraries=["m"],
)

setup(ext_modules=cythonize([kernel], build_dir="build"))
