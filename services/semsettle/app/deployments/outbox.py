"""Facts on their way to Kafka. A command's facts are committed here together, and then relayed.

Whoever comes next finishes an interrupted relay, and a record sent twice is harmless. That makes an ingest
all or nothing without Kafka's transactions. A record leaves only once the index has it, so from its commit
on it is always in PostgreSQL.
"""

from collections.abc import Sequence
from functools import cache, partial
from itertools import chain, islice

from sqlalchemy import Connection, delete, func, insert, select

from semsettle.ledger import tables
from semsettle.ledger.database import Database
from semsettle.ledger.tables import outbox
from semsettle.market.errors import DamagedError
from semsettle.market.kinds import MARKET
from semsettle.storage.indexer import Indexer
from semsettle.storage.kafka_log import KafkaLog, Outgoing, Record, stream_of
from semsettle.storage.log import Appended, admitted
from semsettle.storage.spool import Appendable, records_of

LOCK = "outbox"

_PAGE = 2000


def known(connection: Connection, digests: Sequence[str]) -> set[str]:
    pages = (digests[begin : begin + _PAGE] for begin in range(0, len(digests), _PAGE))
    column = tables.sources.c.digest
    return {digest for page in pages for digest in connection.scalars(select(column).where(column.in_(page)))}


def store(connection: Connection, log: KafkaLog, sources: Sequence[Appendable]) -> Appended:
    new, appended = admitted(sources, partial(known, connection))
    partition_of = cache(log.partition_of)
    # The market's facts go first, so that a unit-day is settled once and not again for its price.
    records = chain(
        records_of(new, lambda unit: unit == MARKET), records_of(new, lambda unit: unit != MARKET)
    )
    rows = (
        {"stream": stream_of(series.kind.topic, partition_of(unit)), "key": unit, "payload": payload}
        for (unit, series, _), payload in records
    )
    while page := list(islice(rows, _PAGE)):
        connection.execute(insert(outbox), page)
    if new:
        names = [{"digest": source.digest, "name": source.name} for source in new]
        connection.execute(insert(tables.sources), names)
    return appended


def relay_page(connection: Connection, indexer: Indexer) -> bool:
    """Under the lock. True if there may be more."""
    if not (rows := connection.execute(select(outbox).order_by(outbox.c.id).limit(_PAGE)).all()):
        return False
    heads = indexer.copy.offsets(list({row.stream for row in rows}))
    offsets = indexer.log.send(Outgoing(row.stream, row.key, row.payload) for row in rows)
    sent = [Record(row.stream, offset, row.payload) for row, offset in zip(rows, offsets, strict=True)]
    if reused := [record for record in sent if record.offset < heads[record.stream]]:
        raise DamagedError(
            f"Kafka has given offset {reused[0].offset} of {reused[0].stream} a second time: it has lost "
            "data. Run `semsettle repair`, which writes it again from PostgreSQL's copy"
        )
    indexer.take(sent)
    connection.execute(delete(outbox).where(outbox.c.id <= rows[-1].id))
    return len(rows) == _PAGE


def waiting(database: Database) -> int:
    return int(database.rows(select(func.count()).select_from(outbox))[0][0])
