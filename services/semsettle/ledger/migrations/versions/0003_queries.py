"""Saved reconciliations with their files, and queries with their changes. Rows are only ever added."""

from typing import Any

from alembic import op
from sqlalchemy import Column, Date, Integer, LargeBinary, Text

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    _frozen_table("bill_files", {"digest": Text}, "", content=LargeBinary)
    _frozen_table(
        "reconciliations",
        {"id": Text},
        "owner name run saved author files findings",
        version=Integer,
        differences=Integer,
        unchecked=Integer,
        lines=LargeBinary,
    )
    _frozen_table("queries", {"id": Text}, "owner account unit charge start currency by", day=Date)
    _frozen_table(
        "query_changes",
        {"query_id": Text, "number": Integer},
        "time author author_owner status reference note why run ours bill theirs tolerance difference",
    )
    op.create_table("query_progress", Column("events", Integer, primary_key=True, autoincrement=False))
    op.create_index("queries_by_day", "queries", ["day"])
    op.create_index("query_changes_by_bill", "query_changes", ["bill"])


def _frozen_table(table: str, key: dict[str, Any], texts: str, **others: Any) -> None:
    op.create_table(
        table,
        *(Column(name, kind, primary_key=True) for name, kind in key.items()),
        *(Column(name, Text, nullable=False) for name in texts.split()),
        *(Column(name, kind, nullable=False) for name, kind in others.items()),
    )
    if op.get_bind().dialect.name == "sqlite":
        for change in ("UPDATE", "DELETE"):
            op.execute(
                f"CREATE TRIGGER {table}_no_{change.lower()} BEFORE {change} ON {table} "
                "BEGIN SELECT RAISE(ABORT, 'append only'); END"
            )
    else:
        op.execute(
            f"CREATE TRIGGER frozen BEFORE UPDATE OR DELETE ON {table} "
            "FOR EACH ROW EXECUTE FUNCTION journal_frozen()"
        )
