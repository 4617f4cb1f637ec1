"""The ledger's tables as they are today. `migrations/` brings an older database up to them."""

from typing import Any

from sqlalchemy import BigInteger, Boolean, Column, Date, Index, Integer, LargeBinary, MetaData, Table, Text

REVISION = "0005"

metadata = MetaData()


def _unit_day() -> list[Column[Any]]:
    return [
        Column("unit", Text, primary_key=True),
        Column("day", Date, primary_key=True),
        Column("family", Text, primary_key=True),
    ]


def _texts(*names: str) -> list[Column[Any]]:
    return [Column(name, Text, nullable=False) for name in names]


position = Table(
    "position",
    metadata,
    *_unit_day(),
    Column("version", BigInteger, nullable=False),
    Column("totals", Text),
    Column("lines", LargeBinary),
    Index("position_by_day", "day"),
)
progress = Table(
    "progress",
    metadata,
    Column("processor", Text, primary_key=True),
    Column("partition", Integer, primary_key=True),
    Column("version", BigInteger, nullable=False),
    Column("cut", Text, nullable=False),
)
unit_accounts = Table(
    "unit_accounts",
    metadata,
    Column("unit", Text, primary_key=True),
    Column("account", Text, primary_key=True),
)
runs = Table(
    "runs",
    metadata,
    Column("id", Text, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    Column("first_day", Date, nullable=False),
    Column("last_day", Date, nullable=False),
    Column("strict", Boolean, nullable=False),
    Column("software", Text, nullable=False),
    Column("requested", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("number", Integer, unique=True),
    Column("issued", Text),
    Column("version", BigInteger, nullable=False),
    Column("bases", Text, nullable=False),
    Column("terms", Text, nullable=False),
    Column("outcome", Text),
)
voids = Table(
    "voids",
    metadata,
    Column("run_id", Text, primary_key=True),
    Column("voided", Text, nullable=False),
    Column("author", Text, nullable=False),
    Column("after_run", Integer, nullable=False),
    Column("sequence", BigInteger, nullable=False, unique=True),
)
lost_places = Table(
    "lost_places",
    metadata,
    Column("sequence", BigInteger, primary_key=True, autoincrement=False),
    *_texts("run", "noticed"),
)
run_days = Table(
    "run_days",
    metadata,
    Column("run_id", Text, primary_key=True),
    *_unit_day(),
    Column("digest", LargeBinary, nullable=False),
    Column("totals", Text, nullable=False),
    Column("lines", LargeBinary, nullable=False),
)
run_units = Table(
    "run_units",
    metadata,
    Column("run_id", Text, primary_key=True),
    Column("unit", Text, primary_key=True),
)
run_parts = Table(
    "run_parts",
    metadata,
    Column("run_id", Text, primary_key=True),
    Column("family", Text, primary_key=True),
    Column("partition", Integer, primary_key=True),
)
drafts = Table(
    "drafts",
    metadata,
    Column("run_id", Text, primary_key=True),
    *_unit_day(),
    Column("base", Text, nullable=False),
    Column("sums", Text),
    Column("body", LargeBinary),
)
journal = Table(
    "journal",
    metadata,
    Column("sequence", BigInteger().with_variant(Integer, "sqlite"), primary_key=True, autoincrement=False),
    Column("hash", LargeBinary, nullable=False),
    Column("body", LargeBinary, nullable=False),
)
sources = Table(
    "sources",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("name", Text, nullable=False),
)
outbox = Table(
    "outbox",
    metadata,
    Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("stream", Text, nullable=False),
    Column("key", Text, nullable=False),
    Column("payload", LargeBinary, nullable=False),
)
rejections = Table(
    "rejections",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("seen", Text, nullable=False),
    Column("place", Text, nullable=False),
    Column("reason", Text, nullable=False),
)
notes = Table(
    "notes",
    metadata,
    Column("key", Text, primary_key=True),
    Column("value", Text, nullable=False),
)
tokens = Table(
    "tokens",
    metadata,
    Column("name", Text, primary_key=True),
    Column("digest", Text, nullable=False, unique=True),
    Column("role", Text, nullable=False),
    Column("accounts", Text, nullable=False),
    Column("created", Text, nullable=False),
    Column("expires", Text),
)
bill_files = Table(
    "bill_files",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)
reconciliations = Table(
    "reconciliations",
    metadata,
    Column("id", Text, primary_key=True),
    Column("version", Integer, nullable=False),
    *_texts("owner", "name", "run", "saved", "author", "files", "findings"),
    Column("differences", Integer, nullable=False),
    Column("unchecked", Integer, nullable=False),
    Column("lines", LargeBinary, nullable=False),
)
queries = Table(
    "queries",
    metadata,
    Column("id", Text, primary_key=True),
    Column("day", Date, nullable=False),
    *_texts("owner", "account", "unit", "charge", "start", "currency", "by"),
    Index("queries_by_day", "day"),
)
query_changes = Table(
    "query_changes",
    metadata,
    Column("query_id", Text, primary_key=True),
    Column("number", Integer, primary_key=True),
    *_texts("time", "author", "author_owner", "status", "reference", "note", "why"),
    *_texts("run", "ours", "bill", "theirs", "tolerance", "difference"),
    Index("query_changes_by_bill", "bill"),
)
query_progress = Table(
    "query_progress",
    metadata,
    Column("events", Integer, primary_key=True, autoincrement=False),
)
editions = Table(
    "editions",
    metadata,
    Column("family", Text, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("revision", Integer, nullable=False),
    Column("rulebook", Text, nullable=False),
)
vocabulary = Table("vocabulary", metadata, Column("word", Text, primary_key=True), *_texts("software"))

# A cluster's copy of its log, and its workers' state. `storage/` reads and writes these.
facts = Table(
    "facts",
    metadata,
    Column("stream", Text, primary_key=True),
    Column("position", BigInteger, primary_key=True),
    Column("part", Integer, primary_key=True),
    Column("unit", Text),
    Column("series", Text),
    Column("day", Integer),
    Column("checksum", BigInteger, nullable=False),
    Column("payload", LargeBinary, nullable=False),
    Index("facts_by_shelf", "unit", "series", "day", "position", "checksum"),
)
fact_series = Table(
    "fact_series",
    metadata,
    Column("unit", Text, primary_key=True),
    Column("series", Text, primary_key=True),
    Column("stream", Text, nullable=False),
    Column("position", BigInteger, nullable=False),
    Index("fact_series_by_stream", "stream"),
)
fact_heads = Table(
    "fact_heads",
    metadata,
    Column("stream", Text, primary_key=True),
    Column("position", BigInteger, nullable=False),
    Column("fingerprint", LargeBinary, nullable=False),
)
summaries = Table(
    "summaries",
    metadata,
    Column("unit", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    *_texts("value"),
)
cursors = Table(
    "cursors",
    metadata,
    Column("processor", Text, primary_key=True),
    Column("partition", Integer, primary_key=True),
    *_texts("cut"),
)
