"""A family's part of a run on the cluster: one partition, replayed at the run's cut."""

import time
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import structlog

from semsettle.market.errors import SemsettleError
from semsettle.market.periods import checked_span
from semsettle.market.rulebook import built_in
from semsettle.market.undoing import standing, with_days_open
from semsettle.processor.host import streams_of, subject_keys
from semsettle.processor.loop import Processor
from semsettle.processor.reporting import Reporter
from semsettle.storage import avro
from semsettle.storage.indexer import Indexer, rejection
from semsettle.storage.kafka_log import Record, parts_of

Awaiting: TypeAlias = Callable[[str, str, int], str | None]
"""Given a run's id, a family and a partition: the run's software, if the ledger still waits for that part."""

RUNS_LOOP = "runs"

_REMEMBERED_SECONDS = 600

log = structlog.get_logger()


class Answerer:
    """The ledger asks until it has read the answer, so repeats are usual. No clock but our own is read."""

    def __init__(self, reporter: Reporter, indexer: Indexer, awaiting: Awaiting) -> None:
        self._reporter = reporter
        self._family = reporter.family
        self._indexer = indexer
        self._awaiting = awaiting
        self._answered: dict[tuple[str, int], float] = {}

    def answer(self, record: Record) -> None:
        try:
            _, request = avro.decode(record.payload, "run_request")
        except avro.UndecodableError as error:
            self._indexer.log.send([rejection(record, str(error))])
            return
        run_id, partition, lately = request["run_id"], parts_of(record.stream)[1], time.monotonic()
        self._answered = {
            part: at for part, at in self._answered.items() if at > lately - _REMEMBERED_SECONDS
        }
        if self._family.name not in request["families"] or (run_id, partition) in self._answered:
            return
        if (software := self._awaiting(run_id, self._family.name, partition)) is None:
            return
        if software == self._reporter.software:
            self._replay(record, request, partition)
        else:
            # The ledger sees our software in it, and refuses the run.
            self._reporter.complete(partition, {}, run_id)
        self._answered[run_id, partition] = time.monotonic()

    def _replay(self, record: Record, request: Mapping[str, Any], partition: int) -> None:
        cut = {stream: request["cut"].get(stream, 0) for stream in streams_of(self._family, partition)}
        try:
            span = checked_span(request["first_day"], request["last_day"])
            rulebook = built_in().overlaid(request["rules"], "the run's rulebook")
        except SemsettleError as error:
            self._indexer.log.send([rejection(record, str(error))])
            return
        logged = self._indexer.index(cut)
        logged = logged.only(logged.units_with(subject_keys(self._family)))
        processor = Processor([self._family], with_days_open(standing(logged), span), rulebook)
        results = self._reporter.results(processor, processor.everything(span), RUNS_LOOP)
        with_lines = (result for result in results if result.groups)
        self._reporter.send(with_lines, partition, cut, request["run_id"])
        self._reporter.complete(partition, cut, request["run_id"])
        log.info("replayed", run_id=request["run_id"], partition=partition)
