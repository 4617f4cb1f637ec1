"""Health, where a service is busy but getting nowhere."""

from itertools import count
from types import SimpleNamespace

from semsettle.market.errors import UnavailableError
from semsettle.processor import vitals as module


def test_a_step_that_always_fails_at_its_end_is_unhealthy_until_it_succeeds(monkeypatch):
    clock = SimpleNamespace(now=1)
    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock.now))
    vitals, attempts, seen = module.Vitals("test", stall_seconds=60), count(1), []
    monkeypatch.setattr(vitals.stopping, "wait", lambda seconds: None)

    def step():
        clock.now += 40
        vitals.beat()
        seen.append(vitals.healthy)
        if next(attempts) < 4:
            raise UnavailableError("the send failed")

    vitals.patiently(step)
    assert seen == [True, True, True, False]
    assert vitals.healthy
