"""The `workers` and `seed` arguments of a search."""

import numbers
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np

from fracsym.errors import InputError


@contextmanager
def mapping(workers: Any) -> Iterator[Callable]:
    """A `map` for a number of threads, for -1 (one a processor), or for a map-like callable."""
    if callable(workers):
        yield workers
    elif not isinstance(workers, numbers.Integral) or not (int(workers) > 0 or workers == -1):
        raise InputError(f"workers must be a positive number, -1 or like map, not {workers!r}")
    elif workers == 1:
        yield map
    else:
        with ThreadPoolExecutor(os.cpu_count() if workers == -1 else int(workers)) as pool:
            yield pool.map


def generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number from 0, or None, not {seed!r}") from None
