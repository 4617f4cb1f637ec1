from contextlib import nullcontext

import pytest

from tests.gateway.stand_in import served


@pytest.fixture
def semo(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    # A service takes over its process's signals and logs, which here are the tests' own.
    monkeypatch.setattr("semsettle.app.services.health.serving", lambda *_: nullcontext())
    with served() as stand_in:
        yield stand_in
