"""Single statements on PostgreSQL. None opens a transaction, so a frozen process holds no lock."""

from collections.abc import Callable, Mapping
from typing import Any

import psycopg

from semsettle.market.errors import UnavailableError


class Postgres:
    """Threads may share it.

    Commits do not wait for the disk: what a crash loses is read from Kafka again, and any commit of the
    ledger's makes all before it durable. `breaks` counts the connections lost, after any of which the
    database may have gone back in time.
    """

    def __init__(self, connect: Callable[[], psycopg.Connection[Any]], label: str) -> None:
        self.breaks = 0
        self._connect = connect
        self._label = label
        self._idle: list[psycopg.Connection[Any]] = []

    def rows(self, statement: str, values: Mapping[str, Any] | None = None) -> list[Any]:
        """It must be safe to repeat, since it is if an idle connection turns out to be dead."""
        while True:
            try:
                connection, was_idle = self._idle.pop(), True
            except IndexError:
                connection, was_idle = self._opened(), False
            try:
                cursor = connection.execute(statement, values, binary=True)
                found = cursor.fetchall() if cursor.rownumber is not None else []
            except psycopg.Error as error:
                lost = connection.broken
                connection.close()
                self.breaks += lost
                if isinstance(error, psycopg.DataError | psycopg.IntegrityError):
                    raise
                if not (lost and was_idle):
                    raise self._unavailable(error) from None
            else:
                self._idle.append(connection)
                return found

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    def _opened(self) -> psycopg.Connection[Any]:
        try:
            connection = self._connect()
            connection.autocommit, connection.prepare_threshold = True, 0
            # A plan made while the tables were empty must still use their indexes when they are not.
            connection.execute(
                "SELECT set_config('synchronous_commit', 'off', false), set_config('jit', 'off', false), "
                "set_config('enable_seqscan', 'off', false), set_config('enable_bitmapscan', 'off', false)"
            )
        except psycopg.Error as error:
            raise self._unavailable(error) from None
        return connection

    def _unavailable(self, error: psycopg.Error) -> UnavailableError:
        return UnavailableError(f"{self._label}: {str(error).splitlines()[0]}")
