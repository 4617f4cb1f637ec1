"""History refuses TRUNCATE, which no trigger on rows sees. An issued run's list of units is history too,
and so are the places in the journal that lost runs once had."""

from alembic import op
from sqlalchemy import BigInteger, Column, Text

revision = "0004"
down_revision = "0003"

_OF_RUNS = ("journal", "runs", "run_days", "run_units", "voids", "lost_places")
_OF_QUERIES = ("bill_files", "reconciliations", "queries", "query_changes", "query_progress")


def upgrade() -> None:
    op.create_table(
        "lost_places",
        Column("sequence", BigInteger, primary_key=True, autoincrement=False),
        Column("run", Text, nullable=False),
        Column("noticed", Text, nullable=False),
    )
    if op.get_bind().dialect.name == "sqlite":
        for change in ("UPDATE", "DELETE"):
            op.execute(
                f"CREATE TRIGGER run_units_no_{change.lower()} BEFORE {change} ON run_units "
                "WHEN EXISTS (SELECT 1 FROM runs WHERE id = OLD.run_id AND state = 'issued') "
                "BEGIN SELECT RAISE(ABORT, 'append only'); END"
            )
            op.execute(
                f"CREATE TRIGGER lost_places_no_{change.lower()} BEFORE {change} ON lost_places "
                "BEGIN SELECT RAISE(ABORT, 'append only'); END"
            )
        return
    op.execute(
        "CREATE TRIGGER frozen BEFORE UPDATE OR DELETE ON lost_places "
        "FOR EACH ROW EXECUTE FUNCTION journal_frozen()"
    )
    op.execute(
        "CREATE TRIGGER frozen BEFORE UPDATE OR DELETE ON run_units "
        "FOR EACH ROW EXECUTE FUNCTION run_days_frozen()"
    )
    op.execute(
        "CREATE FUNCTION never_truncated() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
        "RAISE EXCEPTION USING MESSAGE = 'append only: ' || TG_TABLE_NAME || ' holds history'; END $$"
    )
    for table in (*_OF_RUNS, *_OF_QUERIES):
        op.execute(
            f"CREATE TRIGGER never_truncated BEFORE TRUNCATE ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION never_truncated()"
        )
