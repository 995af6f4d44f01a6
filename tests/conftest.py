import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Small matrices are slower on threads, and tests run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder with `reference/` and `data/`, whose files may not be redistributed."""
    folder = os.environ.get("RESTOCK_REFERENCE_DATA")
    if not folder:
        pytest.skip("set RESTOCK_REFERENCE_DATA to run this")
    return Path(folder)


# These need other programs, which `make test-clients` and `make test-tryton` install.
collect_ignore = ["integration"]
pytest_plugins = ["tests.support.fixtures"]
