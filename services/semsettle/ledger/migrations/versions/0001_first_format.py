"""The first format of the ledger."""

from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Date, Integer, LargeBinary, Text

revision = "0001"
down_revision = None

_SERIAL = BigInteger().with_variant(Integer, "sqlite")
_UNIT_DAY = {"unit": Text, "day": Date, "family": Text}
_RUN = {"run_id": Text}

_OF_AN_ISSUED_RUN = "EXISTS (SELECT 1 FROM runs WHERE id = OLD.run_id AND state = 'issued')"
_FROZEN = {"journal": "1 = 1", "runs": "OLD.state = 'issued'", "run_days": _OF_AN_ISSUED_RUN}


def _table(name: str, key: dict[str, Any], /, *others: Column[Any], **required: Any) -> None:
    columns = [Column(column, type_, primary_key=True) for column, type_ in key.items()]
    columns += (Column(column, type_, nullable=False) for column, type_ in required.items())
    op.create_table(name, *columns, *others)


def upgrade() -> None:
    _table("position", _UNIT_DAY, Column("totals", Text), Column("lines", LargeBinary), version=BigInteger)
    op.create_index("position_by_day", "position", ["day"])
    _table("progress", {"processor": Text, "partition": Integer}, version=BigInteger, cut=Text)
    _table("unit_accounts", {"unit": Text, "account": Text})
    _table(
        "runs",
        {"id": Text},
        Column("name", Text, nullable=False, unique=True),
        Column("number", Integer, unique=True),
        Column("issued", Text),
        Column("terms", Text, nullable=False),
        Column("outcome", Text),
        first_day=Date,
        last_day=Date,
        strict=Boolean,
        software=Text,
        requested=Text,
        state=Text,
        reason=Text,
        version=BigInteger,
        bases=Text,
    )
    _table("run_days", _RUN | _UNIT_DAY, digest=LargeBinary, totals=Text, lines=LargeBinary)
    _table("run_units", _RUN | {"unit": Text})
    _table("run_parts", _RUN | {"family": Text, "partition": Integer})
    _table("drafts", _RUN | _UNIT_DAY, Column("sums", Text), Column("body", LargeBinary), base=Text)
    sequence = Column("sequence", _SERIAL, primary_key=True, autoincrement=False)
    _table("journal", {}, sequence, hash=LargeBinary, body=LargeBinary)
    _table("sources", {"digest": Text}, name=Text)
    _table("outbox", {"id": _SERIAL}, stream=Text, key=Text, payload=LargeBinary)
    _table("rejections", {"digest": Text}, seen=Text, place=Text, reason=Text)
    _table("notes", {"key": Text}, value=Text)
    digest = Column("digest", Text, nullable=False, unique=True)
    _table("tokens", {"name": Text}, digest, Column("expires", Text), role=Text, accounts=Text, created=Text)
    for table, condition in _FROZEN.items():
        _freeze(table, condition)


def _freeze(table: str, condition: str) -> None:
    if op.get_bind().dialect.name == "sqlite":
        for change in ("UPDATE", "DELETE"):
            op.execute(
                f"CREATE TRIGGER {table}_no_{change.lower()} BEFORE {change} ON {table} WHEN {condition} "
                "BEGIN SELECT RAISE(ABORT, 'append only'); END"
            )
        return
    op.execute(
        f"CREATE FUNCTION {table}_frozen() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
        f"IF {condition} THEN RAISE EXCEPTION 'append only'; END IF; RETURN coalesce(NEW, OLD); END $$"
    )
    op.execute(
        f"CREATE TRIGGER frozen BEFORE UPDATE OR DELETE ON {table} "
        f"FOR EACH ROW EXECUTE FUNCTION {table}_frozen()"
    )
