"""Where a reader of the billing feed has got to: an event's id, and a mark of the history up to it."""

import hmac
import re
from collections.abc import Callable, Iterable

from semsettle.ledger import journal, reversals
from semsettle.ledger.billing import CURSOR, BillingEvent
from semsettle.ledger.database import Database
from semsettle.ledger.losses import LostRun
from semsettle.ledger.runs import Runs
from semsettle.market.errors import ConflictError, DamagedError, SemsettleError

_MARK_DIGITS = 16
_MARKED = re.compile(rf"(?P<id>{CURSOR})(?:\.(?P<mark>[0-9a-f]{{{_MARK_DIGITS}}}))?")


def cursor_after(database: Database, event: BillingEvent) -> str:
    link = journal.link_at(database, int(event["id"].partition("-")[0]))
    if link is None:
        raise _rolled_back(event["id"])
    return f"{event['id']}.{_mark(database, link)}"


def checked_id(database: Database, cursor: str, lost_runs: Callable[[], Iterable[LostRun]]) -> str:
    """The id in a cursor of this history. A bare id is believed unless it is known not to be."""
    if (parts := _MARKED.fullmatch(cursor)) is None:
        raise SemsettleError(f"{cursor!r} is not the id of a billing event, or a cursor that the feed gave")
    sequence, seen = map(int, parts["id"].split("-"))
    link = journal.link_at(database, sequence)
    if parts["mark"]:
        ours = link is not None and parts["mark"] == _mark(database, link)
    else:
        if link is None and not seen and sequence:
            # Before an entry's first event is the same place as after the entry before it.
            link = journal.link_at(database, sequence := sequence - 1)
        reused = (lost.first <= sequence <= lost.last for lost in lost_runs())
        ours = not sequence or (link is not None and not any(reused))
    if not ours:
        raise _rolled_back(parts["id"])
    return parts["id"]


def _mark(database: Database, link: journal.Link) -> str:
    """The hash covers every account, so guesses at others' amounts could be tried against it. It is
    therefore keyed by the run's id, which is random and which no route gives."""
    name = journal.run_of(link)
    if (run := Runs(database).find(name.removeprefix(reversals.PREFIX))) is None:
        raise DamagedError(f"journal entry {link.sequence} belongs to no run: see `semsettle verify`")
    return hmac.new(run.id.encode(), link.hash, "sha256").hexdigest()[:_MARK_DIGITS]


def _rolled_back(event_id: str) -> ConflictError:
    return ConflictError(
        f"event {event_id} is not in this history: the ledger has been rolled back, as by a restore, and has "
        "lost runs that you may have billed. Read the feed again with no cursor, and compare it with what "
        "you have. Undo all that you billed after the last run that is the same in both, and go on from "
        "the id of that run's end"
    )
