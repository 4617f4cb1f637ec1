"""What an embedded store makes of the same deliveries and runs, and how the cluster differs from it."""

from collections import Counter
from itertools import zip_longest

from semsettle.app.deliveries import delivering
from semsettle.app.deliveries.history import History
from semsettle.app.deliveries.undoing import undo
from semsettle.app.deployments.embedded import Embedded
from semsettle.app.queries.views import View
from semsettle.app.runs.requests import start
from semsettle.app.runs.statements import statement_lines
from semsettle.gateway.reading import read_paths
from semsettle.ledger.billing import events_after
from semsettle.ledger.runs import ISSUED
from semsettle.market.periods import ALL_TIME
from semsettle.storage import avro
from semsettle.storage.records import decode_batch
from tests.gateway.feeding import backfill
from tests.support.market import as_a_feeds_store


class Reference(Embedded):
    settles_itself = False
    """Nobody reads its receipts, so it settles only when it is asked to."""


def deliver(embedded, piece, semo):
    if not piece.folder:
        backfill(semo, as_a_feeds_store(embedded), str(piece.day))
    elif piece.way == "undo":
        [id] = piece.standing(History(embedded))
        undo(embedded, id, "reference")
    elif piece.way == "publish":
        embedded.append(read_paths([piece.folder]).sources)
    else:
        delivering.deliver(embedded, read_paths([piece.folder]).sources, "reference")


def replay(embedded, cluster, traffic, semo):
    """Faults decide when a run takes its cut and when it is issued, so those two are read off the cluster.

    The embedded store is given whole pieces only. A cut through the middle of one would show as a difference.
    """
    issued, delivered, started = cluster.runs.all(ISSUED), 0, {}
    arrivals = _arrivals(cluster, traffic.sent)
    for run in sorted(issued, key=lambda run: run.version):
        cut = cluster.runs.inputs(run).positions
        reached = max(count for stream, offset, count in arrivals if offset < cut[stream])
        if reached < traffic.runs[run.name]:
            yield f"{run.name} lacks a delivery that was acknowledged before it was asked for"
        for piece in traffic.sent[delivered:reached]:
            deliver(embedded, piece, semo)
        delivered, started[run.name] = reached, start(embedded, run.name, run.span)
    for run in issued:
        embedded.complete(started[run.name])


def position_differences(cluster, embedded):
    return _differences("the position", *(View(it).rows(ALL_TIME) for it in (cluster, embedded)))


def money_differences(cluster, embedded, names):
    for name in names:
        statements = (statement_lines(it, it.runs.issued(name)).rows for it in (cluster, embedded))
        yield from _differences(f"the statement of {name}", *statements)
    feed, topic = list(events_after(embedded.database)), billed(cluster)
    yield from _differences("the billing feed", events_after(cluster.database), feed)
    # Delivery is at least once: a consumer drops an id that it has seen.
    firsts = {}
    if clashes := [event["id"] for event in topic if firsts.setdefault(event["id"], event) != event]:
        yield f"billing-events has two contents for the id {clashes[0]}"
    yield from _differences("the billing-events topic", firsts.values(), feed)
    line = ("type", "run", "account", "unit", "charge", "start", "currency")
    postings = Counter(tuple(map(event.get, line)) for event in firsts.values())
    yield from [f"posted twice: {key}" for key, count in postings.items() if count > 1][:1]


def billed(cluster):
    records = (avro.decode(it.payload, "billing_events")[1] for it in _records(cluster, "billing-events/0"))
    return [event for record in records for event in record["events"]]


def _records(cluster, stream):
    pages = cluster.log.read(
        stream, cluster.log.beginnings([stream])[stream], cluster.log.ends([stream])[stream]
    )
    return [record for page, _ in pages for record in page]


def _arrivals(cluster, sent):
    """The stream and offset of each record that came from a piece, and how many pieces there are up to it.

    Of a piece that was delivered twice, only the second undo counts.
    """
    arrivals, undos = [], {}
    for record in (record for stream in cluster.log.streams() for record in _records(cluster, stream)):
        try:
            batch = decode_batch(record.payload)
        except avro.UndecodableError:
            continue
        for count, piece in enumerate(sent, 1):
            if piece.holds(batch):
                if piece.way == "undo":
                    undos[count] = (record.stream, record.offset, count)
                else:
                    arrivals.append((record.stream, record.offset, count))
    return [*arrivals, *undos.values()]


def _differences(what, clustered, embedded):
    pairs = list(zip_longest(clustered, embedded))
    if unlike := [pair for pair in pairs if pair[0] != pair[1]]:
        yield f"{what} differs in {len(unlike):,} rows; first, cluster and embedded: {unlike[0]}"
