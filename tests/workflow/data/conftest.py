import warnings

import pytest

from trendcycle.data import DataWarning, load_data


@pytest.fixture(autouse=True)
def _no_unexpected_warnings():
    with warnings.catch_warnings(action="error", category=DataWarning):
        yield


@pytest.fixture
def read(tmp_path):
    """Load a file with this text, in which " / " ends a line, or with these bytes."""

    def run(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.replace(" / ", "\n").encode())
        return load_data(path, **options)

    return run
