import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from support.command import command  # noqa: F401

# Seeded, and with no deadline, since the first example may compile a kernel.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of the papers' data, which may not be distributed with this project."""
    folder = os.environ.get("TRENDCYCLE_TEST_DATA")
    if not folder:
        pytest.skip("TRENDCYCLE_TEST_DATA does not name a folder with the papers' data")
    return Path(folder).resolve()
