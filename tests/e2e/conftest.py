"""Fixtures for tests that use the program as its users do."""
import os
from pathlib import Path

import pytest

from network import Namespace


@pytest.fixture(scope="session")
def shared():
    """The folder of real captures and data, which is not part of the project."""
    folder = os.environ.get("FLOWCENSUS_SHARED")
    if not folder:
        pytest.skip("FLOWCENSUS_SHARED is not set")
    return Path(folder)


@pytest.fixture
def network(tmp_path):
    namespace = Namespace(tmp_path)
    yield namespace
    namespace.close()
