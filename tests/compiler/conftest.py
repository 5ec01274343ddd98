"""Runs a check on every vector variant that this processor has."""

import pytest

from fracsym._core import kernel


@pytest.fixture(params=kernel.variants())
def variant(request):
    before = kernel.active_variant()
    kernel.use_variant(request.param)
    yield request.param
    kernel.use_variant(before)
