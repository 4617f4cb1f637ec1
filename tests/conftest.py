import os
from collections.abc import Iterator
from pathlib import Path

import pytest
from hypothesis import settings

from semsettle.processor.collector import favour_throughput

os.environ.setdefault("POLARS_MAX_THREADS", "1")
favour_throughput()

pytest_plugins = ["tests.support.cluster", "tests.support.deployments"]

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


def pytest_collection_finish() -> None:
    """As the command does. Otherwise the collector goes through every collected test again and again."""
    favour_throughput()


@pytest.fixture(scope="session", autouse=True)
def _no_inherited_settings() -> Iterator[None]:
    """A shell that points at a real deployment must not lead the tests, or their fixtures, to it."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("SEMSETTLE_")]:
            patch.delenv(name)
        yield


@pytest.fixture(scope="session")
def shared() -> Path:
    """The real market files and the scenarios, which are kept beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip(f"needs the reference data in {folder}")
    return folder
