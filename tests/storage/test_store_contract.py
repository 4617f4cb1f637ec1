"""What both stores must do: SQLite, and Kafka with Redis and PostgreSQL."""

from datetime import date, timedelta
from decimal import Decimal

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from semsettle.gateway.reading import read_paths, spool_paths
from semsettle.ledger import tables
from semsettle.ledger.blocks import packed
from semsettle.ledger.position import record_blocks
from semsettle.market.kinds import AVAILABILITY, METER_READ, OUTPUT_SAMPLE, PRICE
from semsettle.market.lines import DayResult, LineGroup
from semsettle.market.periods import ALL_TIME, day_start, utc_text
from semsettle.market.unit_facts import UnitFacts
from tests.support.facts import sources
from tests.support.market import FILES, NOON, read

DAY = date(2024, 1, 10)


def facts_at(store, cut, unit="GU_1"):
    return UnitFacts(store.index(cut.positions), unit)


def metered(store, cut):
    return [it.metered_mwh for it in facts_at(store, cut).on(METER_READ, DAY)]


def test_a_cut_goes_on_showing_the_past(either_store):
    either_store.append(sources(*FILES))
    first = either_store.cut()
    earlier = (read("GU_1", f"2024-01-0{day}T12:00Z", day) for day in range(1, 10))
    either_store.append(sources(read("GU_1", NOON, "12.5"), *earlier))
    second = either_store.cut()
    assert (metered(either_store, first), metered(either_store, second)) == ([10], [Decimal("12.5")])
    assert list(facts_at(either_store, first).before(METER_READ, DAY)) == []
    assert next(facts_at(either_store, second).before(METER_READ, DAY))[0].metered_mwh == 9
    assert facts_at(either_store, first).open_days() == [DAY, DAY + timedelta(1)]
    assert [it.price for it in facts_at(either_store, first, "GU_2").on(PRICE, DAY)] == [100]
    assert either_store.index(second.positions).units() == ["GU_1", "GU_2"]
    assert either_store.fingerprints([second.positions, first.positions]) == [
        second.fingerprint,
        first.fingerprint,
    ]
    assert first.fingerprint != second.fingerprint


def test_a_cut_lists_only_the_units_and_series_that_it_holds(either_store):
    cuts = [either_store.cut()]
    later = (f"unit,start,dispatch_mwh\nGU_1,{NOON},1", read("GU_1", "2024-01-01T12:00Z", 1))
    for files in ([read("GU_1", NOON, 10)], [read("GU_2", NOON, 10), *later]):
        either_store.append(sources(*files))
        cuts.append(either_store.cut())
    indexes = [either_store.logged(cut.positions) for cut in cuts]
    assert [list(index.units()) for index in indexes] == [[], ["GU_1"], ["GU_1", "GU_2"]]
    assert [len(index.series("GU_1")) for index in indexes] == [0, 1, 2]
    assert [set(index.series("GU_2")) for index in indexes] == [set(), set(), {METER_READ.key}]


def test_a_file_ingested_again_changes_nothing_even_after_a_revision(either_store):
    for mwh in (10, 12):
        either_store.append(sources(read("GU_1", NOON, mwh)))
    cut = either_store.cut()
    assert either_store.append(sources(read("GU_1", NOON, 10))) == (0, 0, 0, ["file1.csv"])
    assert (either_store.cut(), metered(either_store, cut)) == (cut, [12])


def test_spooled_files_are_logged_as_those_held_in_memory_are(either_store, tmp_path):
    folder = tmp_path / "inputs"
    folder.mkdir()
    (folder / "meter.csv").write_text(read("GU_1", NOON, 10))
    (folder / "price.csv").write_text(f"start,price\n{NOON},50")
    assert either_store.append(spool_paths([folder]).sources) == (2, 2, 1, [])
    cut = either_store.cut()
    assert metered(either_store, cut) == [10]
    assert [fact.price for fact in facts_at(either_store, cut).on(PRICE, DAY)] == [50]
    assert len(either_store.append(read_paths([folder]).sources).repeated) == 2


def test_an_ingest_that_fails_half_way_stores_nothing(either_store):
    good, bad = sources(read("GU_1", NOON, 10), read("GU_2", NOON, 10))
    bad.batches[0].received = "not a number"
    with pytest.raises(TypeError):
        either_store.append([good, bad])
    assert not any(either_store.cut().positions.values())
    assert either_store.append([good]).facts == 1


def test_a_day_of_one_second_samples_and_an_awkward_unit_name_survive(either_store):
    unit, midnight = "Ó'Néill | 1/2 *", day_start(DAY)
    samples = "\n".join(f"{unit},{utc_text(midnight + n)},{n % 400}.125" for n in range(86_400))
    declaration = f"unit,issued,effective,parameter,value\n{unit},2001-01-01,2001-01-02,availability,7"
    either_store.append(sources(f"unit,time,output_mw\n{samples}", declaration))
    facts = facts_at(either_store, either_store.cut(), unit)
    assert facts.on(OUTPUT_SAMPLE, DAY) == [(midnight + n, n % 400 + Decimal("0.125")) for n in range(86_400)]
    assert facts.standing(AVAILABILITY, DAY).at(midnight).value == 7


def test_a_summary_is_worked_out_again_only_for_the_day_that_changed(either_store):
    summarised = []

    def total(reads):
        summarised.append(len(reads))
        return [sum(it.metered_mwh for it in reads)]

    for files in (FILES, [read("GU_1", "2024-01-10T13:00Z", 5)]):
        either_store.append(sources(*files))
        sums = facts_at(either_store, either_store.cut()).summaries(METER_READ, ALL_TIME, "total", total)
    assert (summarised, list(sums.values())) == ([1, 1, 2], [["15"], ["10"]])


def test_an_older_result_never_replaces_a_newer_one(either_store):
    def arrive(amount, offset, revision=1):
        groups = [LineGroup("CIMB", "PT_1", "EUR", "ok", "", [0], ["1.000"], [amount])] if amount else []
        with either_store.database.writing("position") as connection:
            block = packed(DayResult("imbalance", "GU_1", DAY, groups))
            record_blocks(connection, [block], {"a/0": offset, "b/0": 3}, {"imbalance": revision})
        return [total.cents for total in either_store.position.totals(ALL_TIME)]

    assert [arrive("2.00", 2), arrive("1.00", 1), arrive("", 4), arrive("3.00", 3)] == [[200], [200], [], []]
    assert [arrive("5.00", 0, revision=2), arrive("6.00", 9)] == [[500], [500]]


def test_the_migrations_build_the_tables_that_the_code_uses(either_store):
    with either_store.database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []
