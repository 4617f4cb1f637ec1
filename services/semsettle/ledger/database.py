"""The ledger's database: transactions, locks and migrations, alike on SQLite and PostgreSQL."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any
from zlib import crc32

import sqlalchemy as sql
from sqlalchemy import Connection, Executable, Table, exc

from semsettle.ledger.tables import REVISION
from semsettle.market.errors import LaterReleaseError, SemsettleError, UnavailableError
from semsettle.storage import sqlite

_MOST_ROWS_AT_ONCE = 2000
_CONNECTING = {"connect_timeout": 5, "keepalives_idle": 15, "keepalives_interval": 5, "keepalives_count": 3}
_LONGEST_SILENCE = "120s"
"""A writer that has frozen, or whose host has vanished, loses its lock after this long."""
_BEGIN = "SELECT set_config('idle_in_transaction_session_timeout', %s, true), pg_advisory_xact_lock(%s)"
_NOT_WAITING = ", set_config('synchronous_commit', 'off', true)"
_NOT_OUR_FAULT = ("42501", "42P01")
"""PostgreSQL's codes for a lack of rights, and for a table that is missing, as during a restore."""
_ALEMBIC = Lock()
"""It keeps the migration in hand in a global, so a process can run only one at a time."""


def now_text() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


class Database:
    def __init__(self, place: Path | str) -> None:
        """A SQLite file, or a PostgreSQL URL. It is created or brought up to date as needed."""
        if isinstance(place, Path):
            self.label = str(place)
            self._engine = sql.create_engine(
                "sqlite://", creator=lambda: sqlite.connect(place), poolclass=sql.QueuePool, max_overflow=-1
            )
        else:
            url = _postgresql(place)
            self.label = f"PostgreSQL at {url.host}:{url.port or 5432}"
            self._engine = sql.create_engine(
                url, pool_pre_ping=True, max_overflow=40, connect_args=_CONNECTING
            )
        with self.reading() as connection:
            up_to_date = _revision(connection) == REVISION
        if not up_to_date:
            self._migrate()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except exc.TimeoutError:
            raise UnavailableError(f"{self.label}: every connection is in use") from None
        except exc.DBAPIError as error:
            if refused := sqlite.refusal_to_write(error.orig):
                raise refused from None
            ours = isinstance(error, exc.IntegrityError | exc.ProgrammingError)
            if ours and getattr(error.orig, "sqlstate", None) not in _NOT_OUR_FAULT:
                raise
            raise UnavailableError(f"{self.label}: {sqlite.explained(error.orig)}") from None

    @contextmanager
    def writing(self, lock: str, *, repeatable: bool = False) -> Iterator[Connection]:
        """One transaction, while no other holds the named lock. SQLite has one lock for all names.

        One that is `repeatable` is simply done again if a crash loses it, so it does not wait for the disk.
        """
        with self.reading() as connection, connection.begin():
            if connection.dialect.name == "sqlite":
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.exec_driver_sql(
                    _BEGIN + _NOT_WAITING * repeatable, (_LONGEST_SILENCE, crc32(lock.encode()))
                )
            yield connection

    def rows(self, query: Executable, given: Mapping[str, Any] | None = None) -> Sequence[Any]:
        with self.reading() as connection:
            if connection.dialect.name != "sqlite":
                # One statement needs no transaction, whose two ends are a round trip each.
                connection.execution_options(isolation_level="AUTOCOMMIT")
            return connection.execute(query, given).all()

    def connect_directly(self) -> Any:
        """A connection of the driver's own, outside the pool."""
        arguments, options = self._engine.dialect.create_connect_args(self._engine.url)
        options = {**options, **_CONNECTING, "context": None}
        return self._engine.dialect.loaded_dbapi.connect(*arguments, **options)

    def check_format(self) -> None:
        """For a process that was already running when a later release migrated the ledger."""
        [(found,)] = self.rows(sql.text("SELECT version_num FROM alembic_version"))
        if found > REVISION:
            raise self._too_new(found)

    def close(self) -> None:
        self._engine.dispose()

    def _migrate(self) -> None:
        from alembic import command
        from alembic.config import Config
        from alembic.util import CommandError

        with self.writing("migration") as connection, _ALEMBIC:
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", "semsettle.ledger:migrations")
            try:
                command.upgrade(config, REVISION)
            except CommandError:
                raise self._too_new(_revision(connection)) from None

    def _too_new(self, revision: str | None) -> LaterReleaseError:
        return LaterReleaseError(f"{self.label}: ledger format {revision}")


def put(
    connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]], *, replace: bool = False
) -> None:
    """Inserts rows. Where the key is taken, a row is dropped or, with `replace`, wins unless it is older."""
    statement = _upsert(connection.dialect.name, table, replace)
    for begin in range(0, len(rows), _MOST_ROWS_AT_ONCE):
        connection.execute(statement, rows[begin : begin + _MOST_ROWS_AT_ONCE])


@cache
def _upsert(dialect: str, table: Table, replace: bool) -> Any:
    if dialect == "sqlite":
        from sqlalchemy.dialects.sqlite import insert as sqlite_insert

        statement: Any = sqlite_insert(table)
    else:
        from sqlalchemy.dialects.postgresql import insert as postgresql_insert

        statement = postgresql_insert(table)
    if replace:
        return statement.on_conflict_do_update(
            index_elements=list(table.primary_key),
            set_={
                column.name: statement.excluded[column.name] for column in table.c if not column.primary_key
            },
            where=statement.excluded.version >= table.c.version if "version" in table.c else None,
        )
    return statement.on_conflict_do_nothing()


def _postgresql(text: str) -> sql.URL:
    try:
        url = sql.make_url(text)
    except (exc.ArgumentError, ValueError):
        url = None
    if url is None or not url.drivername.startswith("postgres"):
        raise SemsettleError("SEMSETTLE_DATABASE must look like postgresql://user:password@host/database")
    return url.set(drivername="postgresql+psycopg")


def _revision(connection: Connection) -> str | None:
    if not sql.inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
