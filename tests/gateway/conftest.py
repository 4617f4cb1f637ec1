from collections.abc import Iterator

import pytest

from tests.gateway.stand_in import MemoryStore, Semo, served


@pytest.fixture
def semo(monkeypatch: pytest.MonkeyPatch) -> Iterator[Semo]:
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with served() as stand_in:
        yield stand_in


@pytest.fixture
def store() -> MemoryStore:
    return MemoryStore()
