"""Runs can be voided. A run's own row never changes, so a second table says which have been."""

from alembic import op
from sqlalchemy import BigInteger, Column, Integer, Text

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "voids",
        Column("run_id", Text, primary_key=True),
        Column("voided", Text, nullable=False),
        Column("author", Text, nullable=False),
        Column("after_run", Integer, nullable=False),
        Column("sequence", BigInteger, nullable=False, unique=True),
    )
    if op.get_bind().dialect.name == "sqlite":
        for change in ("UPDATE", "DELETE"):
            op.execute(
                f"CREATE TRIGGER voids_no_{change.lower()} BEFORE {change} ON voids "
                "BEGIN SELECT RAISE(ABORT, 'append only'); END"
            )
    else:
        op.execute(
            "CREATE TRIGGER frozen BEFORE UPDATE OR DELETE ON voids "
            "FOR EACH ROW EXECUTE FUNCTION journal_frozen()"
        )
