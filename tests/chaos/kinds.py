"""The kinds of fault, and how the seeds that run side by side on the same servers take turns."""

import random
import threading
from collections.abc import Callable
from contextlib import contextmanager, nullcontext
from enum import Enum, auto
from importlib import import_module
from typing import NamedTuple

_MODULES = ("service_faults", "server_faults", "record_faults", "operator_faults")


class Reach(Enum):
    DEPLOYMENT = auto()
    """It touches only its own seed's processes, topics and database."""
    SERVER = auto()
    """It strikes the other seeds too, in whatever they are doing, which must go on. One at a time."""
    OUTAGE = auto()
    """The harness could not work meanwhile, so other seeds wait between faults. Their traffic goes on."""


class Kind(NamedTuple):
    strike: Callable
    times: float
    reach: Reach
    brokers: int


_kinds = {}


def fault(times=1, reach=Reach.DEPLOYMENT, brokers=1):
    """Makes a kind of a function of a `Stage`, to come `times` in a mean round, given enough `brokers`.

    It sets traffic flowing, strikes, and returns what it hit once it has seen that it did. An
    `AssertionError` is a finding. Its module must be among `_MODULES`.
    """

    def register(strike):
        _kinds[strike.__name__.replace("_", "-")] = Kind(strike, times, reach, brokers)
        return strike

    return register


def kinds():
    for module in _MODULES:
        import_module(f"{__package__}.{module}")
    return _kinds


def planned(seed, count, names):
    """A round of them in some order, and then another."""
    chance, plan = random.Random(f"plan {seed}"), []
    while len(plan) < count:
        one_round = [name for name in names for _ in range(int(kinds()[name].times + chance.random()))]
        plan += chance.sample(one_round, len(one_round))
    return plan[:count]


class Turns:
    def __init__(self):
        self._servers = threading.Lock()
        self._changed = threading.Condition()
        self._busy = 0
        self._outage = False

    @contextmanager
    def taken(self, reach=Reach.DEPLOYMENT):
        with nullcontext() if reach is Reach.DEPLOYMENT else self._servers:
            with self._changed:
                self._changed.wait_for(lambda: not self._outage)
                self._outage = reach is Reach.OUTAGE
                self._changed.wait_for(lambda: reach is not Reach.OUTAGE or not self._busy)
                self._busy += 1
            try:
                yield
            finally:
                with self._changed:
                    self._busy -= 1
                    self._outage &= reach is not Reach.OUTAGE
                    self._changed.notify_all()
