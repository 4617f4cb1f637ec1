"""The five counts, the money moved, and what each flag does. The market is that of `support/market.py`."""

from datetime import date

import pytest

from semsettle.app.audit.explanations import Explainer
from semsettle.app.deliveries import delivering
from semsettle.app.deliveries.history import History
from semsettle.app.queries.versions import FactVersions
from semsettle.app.queries.views import View
from semsettle.app.settling import unwatched
from semsettle.gateway.forms import KINDS_WITH_A_FORM, required_in
from semsettle.gateway.reading import spool_paths
from semsettle.market.errors import WarnedError
from semsettle.market.periods import ALL_TIME, Span
from tests.support.facts import sources
from tests.support.market import FILES, NEXT_NOON, NOON, days, deliver, read, take_in, withdrawal
from tests.support.times import instant

READS = "unit,start,metered_mwh"
DATED = "unit,start,metered_mwh,recorded"
OFFER = "unit,from,up_to_mw,price"
BM_086 = "ResourceName,StartTime,MeteredMW"
HDF = "MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time"
EXPORT = "Active Export Interval (kWh)"
ONE = "2024-01-10T13:00:00Z"


@pytest.fixture
def store(embedded):
    deliver(embedded, *FILES)
    return embedded


def counts(receipt):
    return {name: count for name, count in receipt.counts.items() if count}


def cimb(store):
    return next(row.amount for row in View(store).rows(days(10, 10), ["GU_1"], ["CIMB"]) if row.start == NOON)


def dog(day, value):
    return f"[[imbalance.dog]]\nfrom = {day}\nvalue = {value}"


@pytest.mark.parametrize(
    ("files", "expected", "warned"),
    [
        ([read("GU_1", ONE, 3)], {"new": 1}, ""),
        ([read("GU_1", NOON, 12)], {"changed": 1}, ""),
        ([read("GU_1", NOON, "10.000")], {"same": 1}, ""),
        ([withdrawal("GU_1", NOON)], {"changed": 1}, ""),
        ([withdrawal("GU_1", ONE)], {"new": 1}, "no such fact is known"),
        ([f"{DATED}\nGU_1,{NOON},12,2024-02-01"], {"outranked": 1}, "--supersede makes it count"),
        ([f"{DATED}\nGU_1,{NOON},10,2024-02-01"], {"same": 1}, ""),
        ([f"{READS}\nGU_1,{ONE},3\nGU_1,{ONE},3"], {"new": 1, "same": 1}, ""),
        (
            [f"{READS}\nGU_1,{ONE},15\nGU_1,{ONE},-4\nGU_1,{ONE},1"],
            {"new": 1, "conflicting": 2},
            "(rows 2 and 4), which are not added up: row 4 wins with metered_mwh=1,",
        ),
        (
            [read("GU_1", NOON, 11), read("GU_1", NOON, 12)],
            {"changed": 1, "conflicting": 1},
            "file2.csv wins",
        ),
        ([f"{DATED}\nGU_1,{ONE},3,2024-02-01\nGU_1,{ONE},4,2024-03-01"], {"new": 1, "outranked": 1}, ""),
        (
            [f"{DATED}\nGU_1,{ONE},3,2024-02-01\nGU_1,{ONE},4,2024-02-01"],
            {"new": 1, "conflicting": 1},
            "row 3 wins",
        ),
        (
            [read("GU_1", ONE, 3), f"{DATED}\nGU_1,{ONE},4,2024-02-01"],
            {"new": 1, "outranked": 1},
            "which has no `recorded`",
        ),
        ([f"{BM_086}\nGU_1,{ONE[:-1]},0\nGU_1,{ONE[:-1]},5"], {"new": 1, "same": 1}, ""),
        ([f"{OFFER}\nGU_1,{NOON},50,20\nGU_1,{NOON},100,30"], {"new": 2}, ""),
        ([f"{OFFER}\nGU_1,{NOON},50,20\nGU_1,{NOON},50,30"], {"new": 1, "conflicting": 1}, "row 3 wins"),
        (
            [f"{HDF}\n1,A,300,{EXPORT},10-01-2024 13:30\n1,B,100,{EXPORT},10-01-2024 13:30"],
            {"new": 1, "conflicting": 1},
            "row 3 wins",
        ),
        ([FILES[-1]], {"same": 4}, ""),
    ],
)
def test_each_fact_is_counted_once_and_a_loss_is_warned_of(store, files, expected, warned):
    receipt = deliver(store, *files, dry_run=True)
    assert counts(receipt) == expected
    assert [warned in warning for warning in receipt.warnings] == [True] * bool(warned)
    assert {example.counted for example in receipt.examples} == set(expected)


@pytest.mark.parametrize("kind", KINDS_WITH_A_FORM.values(), ids=str)
def test_a_withdrawal_of_any_kind_needs_only_the_facts_identity(embedded, kind):
    cells = {"unit": "GU_1", "code": "SYNC", "parameter": "por", "auction": "DA", "award": "A"}
    identity = {"unit", *(name.removesuffix("_") for name in kind.identity)}
    row = {name: cells.get(name, "2024-01-10") * (name in identity) for name in required_in(kind)}
    receipt = deliver(embedded, f"{','.join(row)},withdrawn\n{','.join(row.values())},yes")
    listed = FactVersions(History(embedded), ALL_TIME, kind.name).of(row.get("unit", ""))
    assert (counts(receipt), [version.status for version in listed]) == ({"new": 1}, ["withdrawal"])


def test_an_offer_that_loses_a_step_is_changed_though_its_rows_are_the_same(store):
    deliver(store, f"{OFFER}\nGU_1,{NOON},50,20\nGU_1,{NOON},100,30")
    assert counts(deliver(store, f"{OFFER}\nGU_1,{NOON},50,20")) == {"changed": 1}


def test_a_dry_run_stores_nothing_and_foresees_the_money_that_then_moves(store):
    """2 MWh more at 100, of which 1.5 are beyond the tolerance at a fifth of the price."""
    moved, cut = [("PT_1", "EUR", "CIMB", "200.00", 0), ("PT_1", "EUR", "CUNIMB", "-30.00", 0)], store.cut()
    tried = deliver(store, read("GU_1", NOON, 12), dry_run=True)
    assert (tried.id, tried.moved(unwatched), store.cut()) == (None, moved, cut)
    taken = deliver(store, read("GU_1", NOON, 12))
    assert (taken.id, taken.moved(unwatched), cimb(store)) == (2, moved, "1200.00")


def test_money_that_another_delivery_moved_meanwhile_is_not_on_the_receipt(store):
    first = deliver(store, read("GU_1", NOON, "10.5"))
    deliver(store, read("GU_2", NOON, 12))
    assert first.moved(unwatched) == [("PT_1", "EUR", "CIMB", "50.00", 0)]


def test_a_withdrawal_shows_as_money_gone_and_lines_pending(store):
    moved = deliver(store, f"start,price,withdrawn\n{NEXT_NOON},,yes").moved(unwatched)
    assert ("PT_1", "EUR", "CIMB", "-500.00", 1) in moved


def test_strict_refuses_on_a_warning_and_stores_nothing(store):
    cut = store.cut()
    with pytest.raises(WarnedError, match=r"file1\.csv, row 2: .* is outranked"):
        deliver(store, f"{DATED}\nGU_1,{NOON},12,2024-02-01", strict=True)
    with pytest.raises(WarnedError, match="a doubt of the reading"):
        deliver(store, read("GU_1", NOON, 12), warnings=["a doubt of the reading"], strict=True)
    assert store.cut() == cut


@pytest.mark.parametrize("tried_first", [False, True])
def test_supersede_makes_an_outranked_revision_count_and_keeps_its_own_order(store, tried_first):
    revision = f"{DATED}\nGU_1,{NOON},12,2024-03-01\nGU_1,{NOON},11,2024-02-01"
    if tried_first:
        deliver(store, revision)
        assert cimb(store) == "1000.00"
    receipt = deliver(store, revision, supersede=True)
    assert (counts(receipt), receipt.warnings, cimb(store)) == ({"changed": 1, "outranked": 1}, [], "1200.00")


def test_supersede_passes_a_recorded_that_an_older_release_let_into_the_future(store):
    [typo] = sources(f"{DATED}\nGU_1,{NOON},7,2024-02-01")
    typo.batches[0].recorded = [instant("2092-02-01T00:00Z") * 10**6]
    take_in(store, [typo])
    assert counts(deliver(store, read("GU_1", NOON, 12), dry_run=True)) == {"outranked": 1}
    deliver(store, read("GU_1", NOON, 12), supersede=True)
    assert cimb(store) == "1200.00"


def test_a_file_sent_again_after_its_revision_is_warned_of_unless_that_comes_with_it(store):
    deliver(store, read("GU_1", NOON, 12))
    alone = deliver(store, FILES[-1])
    assert (counts(alone), alone.repeated, len(alone.warnings)) == (
        {"same": 3, "outranked": 1},
        ["file1.csv"],
        1,
    )
    assert deliver(store, FILES[-1], read("GU_1", NOON, 12)).warnings == []
    assert cimb(store) == "1200.00"


def test_last_years_tariff_is_warned_of_and_this_years_can_be_laid_on_top_again(store):
    def in_force():
        return str(View(store).processor.rulebook.on(days().first).entries["imbalance.dog"].value)

    deliver(store, dog("2023-10-01", "0.9"))
    [warning] = deliver(store, dog("2022-10-01", "0.85")).warnings
    assert ("0.9" in warning, "`until`" in warning, in_force()) == (True, True, "0.85")
    again = deliver(store, dog("2023-10-01", "0.9"))
    assert (counts(again), "--supersede" in again.warnings[0], in_force()) == ({"outranked": 1}, True, "0.85")
    assert (counts(deliver(store, dog("2023-10-01", "0.9"), supersede=True)), in_force()) == (
        {"changed": 1},
        "0.9",
    )


def test_files_spooled_to_disk_are_counted_as_those_in_memory(store, tmp_path):
    (folder := tmp_path / "in").mkdir()
    (folder / "a.csv").write_text(f"{READS}\nGU_1,{NOON},11\nGU_1,{NEXT_NOON},10\nGU_2,{ONE},1")
    (folder / "b.csv").write_text(read("GU_1", NOON, 12))
    receipt = delivering.deliver(store, spool_paths([folder]).sources, "analyst")
    assert counts(receipt) == {"new": 1, "changed": 1, "same": 1, "conflicting": 1}


def test_the_versions_that_lost_are_listed_and_explained(store):
    deliver(store, f"{DATED}\nGU_1,{NOON},9,2024-02-01")
    deliver(store, read("GU_1", NOON, 12))
    deliver(store, withdrawal("GU_1", NEXT_NOON))
    listed = FactVersions(History(store), ALL_TIME, "Meter reads").of("GU_1")
    assert [(row.values, row.status, row.version, row.delivery) for row in listed] == [
        ("metered_mwh=9", "outranked", "1", "2"),
        ("metered_mwh=10", "outranked", "2", "1"),
        ("metered_mwh=12", "counts", "3", "3"),
        ("metered_mwh=10", "outranked", "1", "1"),
        ("withdrawn", "withdrawal", "2", "4"),
    ]
    lost = Explainer(View(store)).explain("GU_1", "CIMB", instant(NOON)).record()["lost"]
    assert [(it["values"], it["version"], it["source"]) for it in lost] == [
        ("metered_mwh=9", "1", "file1.csv"),
        ("metered_mwh=10", "2", "file8.csv"),
    ]


def test_a_notification_is_withdrawn_with_blank_values(store):
    header = "unit,start,end,start_mw,end_mw,withdrawn"
    deliver(store, f"{header}\nGU_1,{NOON},{ONE},20,20,")
    assert counts(deliver(store, f"{header}\nGU_1,{NOON},,,,yes")) == {"changed": 1}
    listed = FactVersions(History(store), ALL_TIME, "notification").of("GU_1")
    assert [row.status for row in listed] == ["outranked", "withdrawal"]


@pytest.mark.parametrize(("month", "versions"), [(1, 2), (3, 2), (4, 0)])
def test_an_award_is_listed_on_any_day_that_a_version_of_it_covers(store, month, versions):
    header, day = "unit,award,first_day,last_day,award_mw,award_price", date(2024, month, 10)
    deliver(store, f"{header}\nGU_1,T-4,2023-10-01,2024-01-31,10,100")
    deliver(store, f"{header}\nGU_1,T-4,2024-02-01,2024-03-10,10,100")
    assert len(list(FactVersions(History(store), Span(day, day), "capacity_award").of("GU_1"))) == versions


def test_a_table_of_tariffs_is_listed_under_its_templates_name(store):
    deliver(store, "parameter,from,value\nsnd.rate,2025-10-01,90")
    assert [row.kind for row in FactVersions(History(store), ALL_TIME, "tariff").of("")] == ["overlay"]
