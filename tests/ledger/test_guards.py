"""History cannot be emptied, a loss is noticed, and no run is cut behind an issued one."""

from dataclasses import replace

import pytest
from sqlalchemy import exc

from semsettle.app.audit.verifying import verify
from semsettle.app.runs import requests
from semsettle.app.services.billing_topic import BillingTopic
from semsettle.ledger import journal
from semsettle.ledger.cuts import ShortLogError
from semsettle.ledger.runs import ISSUED, REFUSED, RUNNING
from tests.faults.books import feed
from tests.support.facts import sources
from tests.support.market import FILES, NOON, days, read

HISTORY = (
    *("journal", "runs", "run_days", "run_units", "voids", "lost_places"),
    *("bill_files", "reconciliations", "queries", "query_changes", "query_progress"),
)


def sealed(store, run):
    """With no worker, so it has no lines: a seal is all that these guards need."""
    requests.issue_or_recut(store, run)
    return store.runs.named(run.name)


def execute(store, *statements):
    with store.database.writing("test") as connection:
        for statement in statements:
            connection.exec_driver_sql(statement)


def cut_off(store, name, sequence):
    """As someone would who has got round the triggers."""
    if store.settles_itself:
        unguard = [f"DROP TRIGGER {table}_no_delete" for table in ("journal", "runs")]
    else:
        unguard = [f"DROP TRIGGER frozen ON {table}" for table in ("journal", "runs")]
    deletes = f"DELETE FROM journal WHERE sequence >= {sequence}", f"DELETE FROM runs WHERE name = '{name}'"
    execute(store, *unguard, *deletes)


def requested_at(store, name, span, shifts):
    """A run whose cut is the log's, with some streams moved."""
    run = requests.start(store, name, span)
    inputs = store.runs.inputs(run)
    positions = {stream: end + shifts.get(stream, 0) for stream, end in inputs.positions.items()}
    return store.runs.request(name, span, replace(inputs, positions=positions), run.software, False, run)


def busy_streams(store):
    return [stream for stream, end in sorted(store.cut().positions.items()) if end]


def test_postgresql_refuses_to_truncate_history(idle_cluster):
    sealed(idle_cluster, requests.start(idle_cluster, "first", days()))
    execute(idle_cluster, "CREATE TABLE mine (id text PRIMARY KEY)")
    execute(idle_cluster, "ALTER TABLE voids ADD FOREIGN KEY (run_id) REFERENCES mine")
    for tables in (*HISTORY, "journal, runs, run_days", "position, journal CASCADE", "mine CASCADE"):
        with pytest.raises(exc.DBAPIError, match="append only"):
            execute(idle_cluster, f"TRUNCATE {tables}")
    assert [event["run"] for event in feed(idle_cluster)] == ["first"]


def test_the_units_of_an_issued_run_are_frozen(either_store):
    run = requests.start(either_store, "first", days())
    add = f"INSERT INTO run_units VALUES ('{run.id}', 'GU_1')"
    execute(either_store, add, "DELETE FROM run_units", add)
    sealed(either_store, run)
    for change in ("DELETE FROM run_units", "UPDATE run_units SET unit = 'GU_2'"):
        with pytest.raises(exc.DBAPIError, match="append only"):
            execute(either_store, change)


def test_verify_names_a_run_that_was_cut_off_whole_and_its_id_is_not_used_again(either_store):
    for name in ("first", "second"):
        sealed(either_store, requests.start(either_store, name, days()))
    if not either_store.settles_itself:
        BillingTopic(either_store).publish()
    assert verify(either_store).findings == []
    cut_off(either_store, "second", 2)
    assert [finding[:2] for finding in verify(either_store).findings] == [("altered", "second")]
    sealed(either_store, requests.start(either_store, "third", days()))
    assert [link.sequence for link in journal.links(either_store.database)] == [1, 3]
    assert [finding[:2] for finding in verify(either_store).findings] == [("altered", "second")]


def test_a_log_that_is_behind_an_issued_run_refuses_every_run(either_store):
    either_store.append(sources(*FILES))
    stream = busy_streams(either_store)[0]
    end = either_store.cut().positions[stream]
    waiting = [requests.start(either_store, f"day{day}", days(day, day)) for day in (10, 11)]
    assert sealed(either_store, requested_at(either_store, "first", days(10, 10), {stream: 1})).issued
    said = (
        f"{stream} ends at offset {end}, but run first was issued up to offset {end + 1}. .*semsettle repair"
    )
    refused = [sealed(either_store, run) for run in waiting]
    with pytest.raises(ShortLogError, match=said) as refusal:
        requests.start(either_store, "new", days(11, 11))
    assert [(run.state, run.reason) for run in refused] == [(REFUSED, str(refusal.value))] * 2


def test_a_greater_sum_does_not_make_up_for_one_stream_that_is_behind(idle_cluster):
    idle_cluster.append(sources(*FILES))
    one, other, *_ = busy_streams(idle_cluster)
    crossing = requested_at(idle_cluster, "crossing", days(11, 11), {one: -1, other: 5})
    sealed(idle_cluster, requests.start(idle_cluster, "first", days(10, 10)))
    again = sealed(idle_cluster, crossing)
    assert (again.state, again.id != crossing.id) == (RUNNING, True)
    assert idle_cluster.runs.inputs(again).positions == idle_cluster.cut().positions
    assert sealed(idle_cluster, again).state == ISSUED


def test_a_run_of_other_days_with_newer_facts_does_not_restart_a_slower_one(either_store):
    either_store.append(sources(*FILES))
    slow = requests.start(either_store, "slow", days(11, 11))
    either_store.append(sources(read("GU_1", NOON, 12)))
    sealed(either_store, requests.start(either_store, "quick", days(10, 10)))
    issued = sealed(either_store, slow)
    assert (issued.state, issued.id) == (ISSUED, slow.id)
