"""The billing feed: the journal's postings in order, each run ended by its control totals.

The journal is its own outbox. It is written in the transaction that issues a run, and the feed is only a
reading of it, so an event's id and content never change.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any, TypedDict

from semsettle.ledger import journal
from semsettle.ledger.database import Database
from semsettle.ledger.postings import JournalEntry
from semsettle.market.errors import SemsettleError
from semsettle.market.periods import utc_text
from semsettle.market.totals import cents_text
from semsettle.storage import avro

CURSOR = "([0-9]{1,15})-([0-9]{1,6})"


class BillingEvent(TypedDict):
    """`type` is `posting`, or `run_end`, which has only a run and its `totals`."""

    id: str
    type: str
    run: str
    account: str
    unit: str
    charge: str
    start: str
    currency: str
    status: str
    change: str
    totals: Sequence[dict[str, Any]]


def events_after(database: Database, cursor: str | None = None) -> Iterator[BillingEvent]:
    """From the start, or after the event whose id is `cursor`."""
    place = re.fullmatch(CURSOR, cursor or "0-0")
    if place is None:
        raise SemsettleError(f"{cursor!r} is not the id of a billing event")
    sequence, seen = map(int, place.groups())
    for link in journal.links(database, sequence - 1, page=100):
        yield from events_of(link)[seen if link.sequence == sequence else 0 :]


def events_of(link: journal.Link) -> list[BillingEvent]:
    """Ids are the entry's sequence and the event's place in it, padded so that they sort as text."""
    name, record = avro.decode(link.body, journal.ENTRY, journal.SEAL)
    blank = BillingEvent(
        id=f"{link.sequence:012}-0001",
        type="run_end",
        run=record["run"],
        account="",
        unit="",
        charge="",
        start="",
        currency="",
        status="",
        change="",
        totals=record.get("totals", []),
    )
    if name == journal.SEAL:
        return [blank]
    entry = JournalEntry.of(record)
    lines = (
        (postings, start, cents)
        for postings in entry.postings
        for start, cents in zip(postings.starts, postings.cents, strict=True)
    )
    return [
        {
            **blank,
            "id": f"{link.sequence:012}-{number:04}",
            "type": "posting",
            "account": postings.account,
            "unit": entry.unit,
            "charge": postings.charge,
            "start": utc_text(start),
            "currency": postings.currency,
            "status": postings.status,
            "change": cents_text(cents),
        }
        for number, (postings, start, cents) in enumerate(lines, 1)
    ]
