"""A cluster's copy of its log, with the workers' cursors; and what each release has brought to a store."""

from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Column, Integer, LargeBinary, Text

revision = "0005"
down_revision = "0004"

_GUARDED = {
    "facts": "UPDATE OR DELETE OR TRUNCATE",
    "fact_series": "UPDATE OR DELETE OR TRUNCATE",
    "fact_heads": "DELETE OR TRUNCATE",
}


def _table(name: str, key: dict[str, Any], /, *others: Column[Any], **required: Any) -> None:
    columns = [Column(column, type_, primary_key=True) for column, type_ in key.items()]
    columns += (Column(column, type_, nullable=False) for column, type_ in required.items())
    op.create_table(name, *columns, *others)


def upgrade() -> None:
    shelf = (Column("unit", Text), Column("series", Text), Column("day", Integer))
    key = {"stream": Text, "position": BigInteger, "part": Integer}
    _table("facts", key, *shelf, checksum=BigInteger, payload=LargeBinary)
    op.create_index("facts_by_shelf", "facts", ["unit", "series", "day", "position", "checksum"])
    _table("fact_series", {"unit": Text, "series": Text}, stream=Text, position=BigInteger)
    op.create_index("fact_series_by_stream", "fact_series", ["stream"])
    _table("fact_heads", {"stream": Text}, position=BigInteger, fingerprint=LargeBinary)
    _table("summaries", {"unit": Text, "key": Text}, value=Text)
    _table("cursors", {"processor": Text, "partition": Integer}, cut=Text)
    _table("editions", {"family": Text, "number": Integer}, revision=Integer, rulebook=Text)
    _table("vocabulary", {"word": Text}, software=Text)
    if op.get_bind().dialect.name == "postgresql":
        op.execute(
            "CREATE FUNCTION facts_frozen() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
            "IF current_setting('semsettle.repairing', true) IS DISTINCT FROM 'on' "
            "THEN RAISE EXCEPTION 'append only'; END IF; RETURN NULL; END $$"
        )
        for table, changes in _GUARDED.items():
            op.execute(f"CREATE TRIGGER frozen BEFORE {changes} ON {table} EXECUTE FUNCTION facts_frozen()")
