import pytest
from hypothesis import HealthCheck, settings

from fracsym._core import kernel

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(params=kernel.variants())
def variant(request):
    """Runs a test on every vector variant that this processor has."""
    before = kernel.active_variant()
    kernel.use_variant(request.param)
    yield request.param
    kernel.use_variant(before)
