import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from semsettle.app.audit import verifying
from semsettle.app.audit.explanations import Explainer
from semsettle.app.audit.verifying import verify
from semsettle.app.queries.views import View
from semsettle.charges.catalogue import FAMILIES
from semsettle.charges.imbalance import formulas
from semsettle.charges.imbalance.family import IMBALANCE
from semsettle.engine.expressions import let
from semsettle.engine.formulas import Formula
from semsettle.ledger import journal
from semsettle.storage import avro
from tests.support.commands import semsettle
from tests.support.market import FILES, NOON, ingest, issue, read
from tests.support.times import instant


@pytest.fixture
def store(embedded):
    """Journal entries 1 to 4 and seal 5 are the first run's; entry 6 and seal 7 the second's."""
    ingest(embedded, *FILES)
    issue(embedded, "first")
    ingest(embedded, read("GU_1", NOON, 12))
    issue(embedded, "second")
    return embedded


@pytest.fixture
def tamper(tmp_path):
    def run(sql, *values, file="ledger.sqlite"):
        with closing(sqlite3.connect(tmp_path / "store" / file, isolation_level=None)) as connection:
            for (name,) in connection.execute(
                "SELECT name FROM sqlite_master WHERE type = 'trigger'"
            ).fetchall():
                connection.execute(f"DROP TRIGGER {name}")
            assert connection.execute(sql, values).rowcount

    return run


def findings(store, **options):
    return "\n".join(" ".join(finding) for finding in verify(store, **options).findings)


def with_a_cent_more(store, *, balanced):
    record = avro.decode(next(journal.links(store.database)).body, journal.ENTRY)[1]
    record["postings"][0]["cents"][0] += 1
    record["legs"][0]["cents"] -= balanced
    return avro.encode(journal.ENTRY, record)


def rehash(store, tamper):
    previous = journal.ORIGIN
    for link in list(journal.links(store.database)):
        previous = journal.following(previous, link.body)
        tamper("UPDATE journal SET hash = ? WHERE sequence = ?", previous.hash, link.sequence)


def test_an_untouched_ledger_verifies(store):
    assert verify(store)[:3] == ([], 2, 7)


@pytest.mark.parametrize(
    ("file", "sql"),
    [
        ("ledger", "UPDATE journal SET body = x''"),
        ("ledger", "DELETE FROM journal"),
        ("ledger", "DELETE FROM run_days"),
        ("ledger", "UPDATE runs SET name = name || 'x'"),
        ("log", "DELETE FROM log"),
    ],
)
def test_the_database_itself_refuses_to_change_history(store, tmp_path, file, sql):
    connection = sqlite3.connect(tmp_path / "store" / f"{file}.sqlite")
    with closing(connection), pytest.raises(sqlite3.IntegrityError, match="append only"):
        connection.execute(sql)


def test_an_edited_posting_is_caught_and_the_command_exits_1(store, tamper, tmp_path):
    tamper("UPDATE journal SET body = ? WHERE sequence = 1", with_a_cent_more(store, balanced=False))
    found = semsettle("--data", tmp_path / "store", "verify", "--format", "csv", expect=1).stdout.decode()
    assert "journal entry 1 does not match its hash" in found
    assert "altered,first,journal entry 1 does not balance" in found


def test_an_edit_is_caught_even_if_it_balances_and_every_hash_is_redone(store, tamper):
    tamper("UPDATE journal SET body = ? WHERE sequence = 1", with_a_cent_more(store, balanced=True))
    rehash(store, tamper)
    assert "altered first journal entry 1 is not the change that the run's lines give" in findings(store)


def test_a_deleted_posting_is_caught(store, tamper):
    tamper("DELETE FROM journal WHERE sequence = 2")
    assert "journal entries 2 to 2 are missing" in findings(store)


def test_reordered_postings_are_caught(store, tamper):
    for old, new in ((2, 99), (3, 2), (99, 3)):
        tamper("UPDATE journal SET sequence = ? WHERE sequence = ?", new, old)
    assert "journal entry 2 does not match its hash" in findings(store)


def test_a_journal_cut_short_is_caught(store, tamper):
    tamper("DELETE FROM journal WHERE sequence > 5")
    assert "altered second its seal is missing" in findings(store)


def test_a_whole_run_removed_is_caught_by_a_head_noted_earlier(store, tamper):
    head = bytes.fromhex(verify(store).head)
    assert findings(store, anchor=head) == ""
    tamper("DELETE FROM journal WHERE sequence > 5")
    tamper("DELETE FROM runs WHERE name = 'second'")
    assert "no journal entry has the hash" in findings(store, anchor=head)


@pytest.mark.parametrize(
    "sql",
    [
        "UPDATE run_days SET lines = CAST(replace(lines, '1000.00', '1000.01') AS BLOB)",
        "UPDATE run_days SET lines = CAST(replace(lines, '10.000', '10.001') AS BLOB)",
        "UPDATE run_days SET lines = 'text'",
        "DELETE FROM run_days WHERE unit = 'GU_2'",
        "DELETE FROM run_units WHERE unit = 'GU_2'",
        "UPDATE runs SET outcome = replace(outcome, '150000', '150001')",
        "UPDATE runs SET terms = replace(terms, '0.20', '0.25')",
        "UPDATE runs SET terms = 'nonsense'",
        "UPDATE runs SET software = '0.0.1'",
        "UPDATE runs SET bases = '[]'",
        "UPDATE journal SET body = 'text' WHERE sequence = 3",
    ],
)
def test_a_change_to_a_runs_lines_totals_or_terms_is_caught(store, tamper, sql):
    tamper(sql)
    assert {finding.verdict for finding in verify(store).findings} == {"altered"}


def test_an_altered_fact_is_not_mistaken_for_a_corrected_rule(store, tamper, monkeypatch):
    monkeypatch.setattr(verifying, "software", lambda: "9.0.0")
    tamper("DELETE FROM log WHERE position = (SELECT max(position) FROM log)", file="log.sqlite")
    assert findings(store) == "altered second the log no longer holds the facts that it settled"


def with_no_factor(*, deviation, beyond, PIMB, offer_terms, DOG, PUG):
    return let("CUNIMB", -beyond * PIMB)


def test_a_rule_corrected_in_later_software_is_told_from_altered_data(store, monkeypatch):
    monkeypatch.setattr(formulas, "uninstructed_charge", Formula(with_no_factor, "Invented"))
    assert [it[:2] for it in verify(store).findings] == [("altered", "second")]
    monkeypatch.setattr(verifying, "software", lambda: "9.0.0")
    assert [it[:2] for it in verify(store).findings] == [("rule changed", "second")]
    why = Explainer(View(store, "second")).explain("GU_1", "CUNIMB", instant(NOON))
    assert (why.line.amount, "was issued with -30.00" in why.caveat) == ("-150.00", True)


def test_a_new_revision_of_a_family_recomputes_the_stored_position(store, monkeypatch):
    monkeypatch.setattr(formulas, "uninstructed_charge", Formula(with_no_factor, "Invented"))
    monkeypatch.setitem(FAMILIES, "imbalance", replace(IMBALANCE, revision=IMBALANCE.revision + 1))
    view = View(store)
    assert [row.amount for row in view.rows(view.span(), charges=["CUNIMB"])] == ["-150.00"]
