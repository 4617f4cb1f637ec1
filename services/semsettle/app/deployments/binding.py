"""A ledger is bound to one log. Offsets mean nothing in any other, so every difference is a refusal."""

import json
import time
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property

from sqlalchemy import Connection, select

from semsettle.app.deployments import vocabulary
from semsettle.ledger import tables
from semsettle.ledger.cuts import furthest
from semsettle.ledger.database import Database, put
from semsettle.ledger.notes import Notes, keep_note, kept_note
from semsettle.ledger.runs import ISSUED
from semsettle.market.errors import DamagedError, LaterReleaseError
from semsettle.market.kinds import FACT_TOPICS
from semsettle.storage.kafka_log import ONE_PARTITION, KafkaLog, parts_of, streams_among
from semsettle.storage.log import Positions
from semsettle.storage.topics import TOPICS, Topic, Topics, needed_settings, partitions_for

LOCK = "binding"
PLACES = "offsets:"
"""How the notes begin in which the ledger keeps its place in the topics that it follows."""

_NOTE = "binding"
_FORMAT = 1
_TRUSTED_SECONDS = 12
_SECOND_LOOK_SECONDS = 0.5
_REPAIR = "`semsettle repair`"
_ELSEWHERE = "or, if the log is to move there, run `semsettle repair --move`"


@dataclass(frozen=True)
class Binding:
    """`topics` gives each one's id. `reached` is how much of the log had been used before it was bound."""

    cluster: str
    namespace: str
    partitions: int
    topics: Mapping[str, str]
    reached: Positions
    repairing: bool = False
    format: int = _FORMAT

    def keep(self, connection: Connection) -> None:
        keep_note(connection, _NOTE, json.dumps(asdict(self)))
        streams = streams_among(FACT_TOPICS, self.partitions)
        put(
            connection,
            tables.fact_heads,
            [{"stream": own, "position": 0, "fingerprint": b""} for own in streams],
        )


class Bond:
    """Between a ledger and its log. A ledger with no history makes the topics, and is bound to them."""

    def __init__(self, database: Database, log: KafkaLog) -> None:
        self._database = database
        self._log = log
        self._topics = Topics(log)
        self._trusted_until = 0.0

    @cached_property
    def partitions(self) -> int:
        """It never changes, and Kafka is not asked once the ledger knows it."""
        if (binding := self.stored()) is None:
            self.check(afresh=True)
            return self.partitions
        return binding.partitions

    def check(self, *, afresh: bool = False) -> None:
        if (afresh or time.monotonic() > self._trusted_until) and (found := self.differences()):
            raise DamagedError("\n".join(found))

    def check_before_writing(self, connection: Connection) -> None:
        """Under the outbox's lock, which a repair takes to begin."""
        binding = _kept_in(connection)
        self.check(afresh=binding is None or binding.repairing)

    def vouch_for_rejection(self, payload: bytes, what: str) -> None:
        """A rejection is for ever, so it must not come of a changed topic or an old release."""
        self.check(afresh=True)
        vocabulary.leave_to_a_later_release(self._database, payload, what)

    def differences(self) -> list[str]:
        """Each with its way out."""
        self._database.check_format()
        began = time.monotonic()
        if found := self._compared():
            # A broker can be a moment behind the others in hearing of a topic.
            time.sleep(_SECOND_LOOK_SECONDS)
            found = self._compared()
        if not found and not self._trusted_until:
            vocabulary.declare(self._database)
        self._trusted_until = 0 if found else began + _TRUSTED_SECONDS
        return found

    def stored(self) -> Binding | None:
        with self._database.reading() as connection:
            return _kept_in(connection)

    def proposed(self) -> Binding:
        """For a ledger that is not bound yet: what it has used of a log, and the topics that are there."""
        reached, partitions = self._history()
        found = self._topics.found()
        counts = (own.partitions for topic, own in found.items() if topic not in ONE_PARTITION)
        partitions = partitions or next(counts, self._log.settings.partitions)
        is_new = not (reached or self._database.rows(select(tables.sources.c.digest).limit(1)))
        if is_new and (missing := [topic for topic in TOPICS if topic not in found]):
            found = self._topics.create(missing, partitions)
        ids = {topic: own.id for topic, own in found.items()}
        return Binding(self._topics.cluster_id(), self._log.settings.namespace, partitions, ids, reached)

    def elsewhere(self, binding: Binding) -> str:
        """Why the settings do not even name the log's place, if they do not."""
        settings = self._log.settings
        if settings.namespace != binding.namespace:
            return (
                f"this ledger's log is in the namespace {binding.namespace!r}, but SEMSETTLE_NAMESPACE is "
                f"{settings.namespace!r}: correct that or SEMSETTLE_DATABASE, {_ELSEWHERE}"
            )
        if (cluster := self._topics.cluster_id()) != binding.cluster:
            return (
                f"this ledger's log is on the Kafka cluster {binding.cluster}, but {settings.kafka} is the "
                f"cluster {cluster}: correct SEMSETTLE_KAFKA or SEMSETTLE_DATABASE, {_ELSEWHERE}"
            )
        if not binding.topics:
            return (
                f"this ledger has a history, but Kafka at {settings.kafka} has none of its topics in the "
                f"namespace {settings.namespace!r}: correct SEMSETTLE_NAMESPACE or SEMSETTLE_KAFKA, "
                + _ELSEWHERE
            )
        return ""

    def used(self, binding: Binding) -> dict[str, int]:
        """How far the ledger has read each stream."""
        heads = self._database.rows(select(*tables.fact_heads.c["stream", "position"]))
        places = map(json.loads, Notes(self._database).starting(PLACES).values())
        return _joined([binding.reached, dict(heads), *places])

    def _compared(self) -> list[str]:
        if binding := self.stored():
            return list(self._differences(binding))
        with self._database.writing(LOCK) as connection:
            found = list(self._differences(binding := self.stored() or self.proposed()))
            if not found:
                binding.keep(connection)
        return found

    def _differences(self, binding: Binding) -> Iterator[str]:
        if moved := self.elsewhere(binding):
            yield moved
            return
        if binding.repairing:
            yield f"a repair of the log has begun and not ended: wait for it, or run {_REPAIR} again"
            return
        used, found, whole = self.used(binding), self._topics.found(), []
        for topic in TOPICS:
            if causes := list(_topic_differences(binding, topic, found.get(topic))):
                yield from (f"the topic {self._log.settings.named(topic)} {cause}" for cause in causes)
            else:
                whole.append(topic)
        streams = streams_among(whole, binding.partitions)
        for stream, end in self._log.ends(streams).items():
            if end < used.get(stream, 0):
                yield (
                    f"the ledger has read {stream} up to offset {used[stream]}, but Kafka's ends at {end}: "
                    f"it has lost data. Run {_REPAIR}, which writes it again from PostgreSQL's copy"
                )
        of_facts = [stream for stream in streams if parts_of(stream)[0] in FACT_TOPICS]
        for stream, first in self._log.beginnings(of_facts).items():
            if first:
                yield (
                    f"Kafka has deleted the records of {stream} before offset {first}, which must be kept "
                    f"for ever. Run {_REPAIR}, which writes them again from PostgreSQL's copy"
                )

    def _history(self) -> tuple[dict[str, int], int]:
        """The furthest of the ledger's cuts, and the partitions of its first run, or 0."""
        first = (
            select(tables.runs.c.terms).where(tables.runs.c.state == ISSUED).order_by(tables.runs.c.number)
        )
        with self._database.reading() as connection:
            cuts = [
                furthest(connection).positions,
                *map(json.loads, connection.scalars(select(tables.progress.c.cut))),
            ]
            terms = connection.scalar(first.limit(1))
        return _joined(cuts), json.loads(terms)["partitions"] if terms else 0


def _kept_in(connection: Connection) -> Binding | None:
    if (text := kept_note(connection, _NOTE)) is None:
        return None
    fields = json.loads(text)
    if fields["format"] > _FORMAT:
        raise LaterReleaseError("the ledger's binding to its log")
    return Binding(**fields)


def _topic_differences(binding: Binding, topic: str, found: Topic | None) -> Iterator[str]:
    if found is None:
        yield f"is missing. Run {_REPAIR}, which writes it again from PostgreSQL's copy"
        return
    if found.id != binding.topics.get(topic):
        yield (
            f"has been deleted and made again: its id is {found.id}, not {binding.topics.get(topic)}. "
            f"Run {_REPAIR}, which writes it again from PostgreSQL's copy and keeps what it holds now"
        )
    if found.partitions != (count := partitions_for(topic, binding.partitions)):
        yield (
            f"has {found.partitions} partitions, but this ledger's facts are placed among {count}, which "
            f"cannot change. Run {_REPAIR}, which makes it again with {count} and keeps every record"
        )
    if wrong := wrong_settings(topic, found):
        yield f"has {' and '.join(wrong)}, so Kafka may drop its records. Run {_REPAIR}, which sets that"


def wrong_settings(topic: str, found: Topic) -> list[str]:
    return [
        f"{key}={found.settings.get(key)} where it needs {value}"
        for key, value in needed_settings(topic).items()
        if found.settings.get(key) != value
    ]


def _joined(cuts: list[Positions]) -> dict[str, int]:
    streams = {stream for cut in cuts for stream, end in cut.items() if end}
    return {stream: max(cut.get(stream, 0) for cut in cuts) for stream in streams}
