from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest

from semsettle.app.deployments.embedded import Embedded
from semsettle.gateway import limits
from semsettle.gateway.mappings.keeping import EXAMPLE, given_mapping, saved_mappings
from semsettle.gateway.mappings.parsing import parse_mapping
from semsettle.gateway.reading import read_paths, read_uploads, spool_paths
from semsettle.market import kinds
from semsettle.market.errors import InputError, NotFoundError
from semsettle.storage.records import decode_batch
from semsettle.storage.spool import records_of
from tests.gateway.readings import METERS, at, facts, workbook, zipped

NOON = at("2024-07-15T11:00")
TOP = 'format = 1\nname = "ours"\nkind = "meter_read"\n'
BY_UNIT = (
    TOP
    + 'header = ["When", "GU_1", "GU_2"]\ncolumns.start = "When"\n'
    + 'wide = {headings = "unit", cells = "metered_mwh"}\n'
)
BY_PERIOD = TOP + 'wide = {headings = "start", cells = "metered_mwh"}\n'
LONG = TOP + '[columns]\nunit = "Who"\nstart = "When"\nmetered_mwh = "Much"\n'
TABLE = "Who,When,Much\nU,2024-07-15 12:00,5"


def through(toml, table, *, saved=False, **options):
    mapping = parse_mapping(toml, "m.toml")
    given = {"saved": [replace(mapping, saved=True)]} if saved else {"mapping": mapping}
    return read_uploads([("in", table.encode() if isinstance(table, str) else table)], **given, **options)


def reads(reading):
    return [fact[:3] for fact in facts(reading.sources, kinds.METER_READ)]


def refused(toml, table="", **options):
    with pytest.raises(InputError) as error:
        through(toml, table, **options)
    return str(error.value)


def test_the_released_sample_reads_as_it_always_did():
    toml = (Path(__file__).parents[1] / "formats" / "mapping-1.toml").read_text()
    reading = through(toml, "Farm;Day;P1;P2;Comment\nhill farm;07/08/24;1.500;2,5;fine")
    first = at("2024-07-07T22:00")
    assert reads(reading) == [("GU_1", first, Decimal("-0.75")), ("GU_1", first + 1800, Decimal("-0.00125"))]


def test_the_template_reads_the_table_in_its_comment():
    toml = EXAMPLE.read_text()
    table = "\n".join(line[4:] for line in toml.splitlines() if line.startswith("#   "))
    assert reads(through(toml, table)) == [("GU_400001", at("2026-06-08T11:00"), Decimal("1.24"))]


def test_a_column_for_each_unit_gives_no_fact_for_a_blank_or_a_total():
    reading = through(BY_UNIT, "When,GU_1 (kWh),GU_2 (kWh),Total\n2024-07-15 12:00,500,,500\nTotal,500,,500")
    assert reads(reading) == [("GU_1", NOON, Decimal("0.5"))]
    assert "in: blank cells give no fact: there are 2, from row 2" in reading.notices


@pytest.mark.parametrize(
    ("start", "table", "first"),
    [
        ('{date = "Day"}', "Unit,Day,12:00,12:30\nU,15/07/2024,1,2", NOON),
        ('{date = "Day"}', "Unit,Day,25,26,Total\nU,15/07/2024,1,2,3", NOON),
        ('{date = "Day"}', "Unit,Day,48,49,50\nU,27/10/2024,,1,2", at("2024-10-27T23:00")),
        ('{date = "Day", zone = "UTC"}', "Unit,Day,11:00-11:30,11:30-12:00\nU,15/07/2024,1,2", NOON),
        ('{date = "Day", ends = true}', "Unit,Day,23:30,00:00\nU,15/07/2024,1,2", at("2024-07-15T22:00")),
        ('{period = "HH"}', "Unit,HH,15/07/2024\nU,25,1\nU,26,2", NOON),
    ],
)
def test_a_column_for_each_period_or_day(start, table, first):
    assert reads(through(f"{BY_PERIOD}columns.start = {start}", table)) == [
        ("U", first, 1),
        ("U", first + 1800, 2),
    ]


def test_headings_that_end_at_midnight_are_not_taken_for_starts():
    assert "ends = true" in refused(
        BY_PERIOD + 'columns.start = "Day"', "Unit,Day,23:30,00:00\nU,15/07/2024,1,2"
    )


def test_a_trading_days_first_hour_is_on_the_date_before():
    toml = TOP + 'day_starts = "23:00"\ncolumns.start = {date = "Day", time = "At"}'
    reading = through(toml, "Unit,Day,At,Metered MWh\nU,15/07/2024,23:00,1\nU,15/07/2024,00:00,2")
    assert reads(reading) == [("U", at("2024-07-14T22:00"), 1), ("U", at("2024-07-14T23:00"), 2)]


def test_each_sheet_can_be_a_unit_though_two_are_alike():
    rows = [["When", "Much"], ["2024-07-15 12:00", 5]]
    toml = 'sheets = ["A", "B"]\n' + LONG.replace('"Who"', "{sheet = true}")
    reading = through(toml, workbook({"A": rows, "B": rows, "Old": rows}))
    assert reads(reading) == [("A", NOON, 5), ("B", NOON, 5)]
    assert "in[Old]: skipped: it is not one of the sheets of the mapping `ours`" in reading.notices


def test_a_column_with_the_forms_own_name_is_read_without_being_mentioned():
    assert reads(through(LONG, "Who,When,Much,Withdrawn\nU,2024-07-15 12:00,5,yes")) == []


def test_a_fault_names_the_files_own_row_and_column():
    assert refused(LONG, TABLE + "\nU,2024-07-15 12:30,x") == "in, row 3, column Much: 'x' is not a number"


def test_a_mapping_that_fits_no_file_is_refused_with_the_reason():
    assert refused(LONG, f"{METERS}U,2024-07-15,1") == (
        "m.toml: the mapping fits none of the files; in lacks `Who`, `When`, `Much`"
    )


@pytest.mark.parametrize(
    ("toml", "table"),
    [
        (TOP + 'constants.unit = "X"', f"{METERS}U,2024-07-15,1"),
        (TOP + 'wide = {headings = "unit", cells = "metered_mwh"}', "start,price\n2024-07-15,1"),
    ],
)
def test_a_loose_mapping_does_not_take_over_a_known_form(toml, table):
    assert "fits none" in refused(toml, table)


@pytest.mark.parametrize("zip_them", [False, True])
def test_a_mapping_among_the_inputs_serves_the_files_before_it_and_is_a_fact(zip_them):
    files = {"a.csv": TABLE.encode(), "z.toml": LONG.encode()}
    reading = read_uploads([("all.zip", zipped(files))] if zip_them else list(files.items()))
    assert reads(reading) == [("U", NOON, 5)]
    assert [fact[2:] for fact in facts(reading.sources, kinds.MAPPING)] == [("ours", LONG)]


def test_a_files_digest_holds_its_mapping():
    first, again, other = (through(toml, TABLE).sources for toml in (LONG, LONG, 'zone = "UTC"\n' + LONG))
    assert first[0].digest == again[0].digest != other[0].digest
    assert [source.name for source in first] == ["in", "m.toml"]


def test_a_store_keeps_the_latest_mapping_under_each_name(tmp_path):
    with Embedded(tmp_path) as store:
        for toml in (LONG, 'zone = "UTC"\n' + LONG):
            store.append(through(toml, TABLE).sources)
        store.refresh()
        saved = saved_mappings(store.index(store.cut().positions))
    reading = read_uploads([("next", TABLE.encode())], saved=saved)
    assert reads(reading) == [("U", NOON + 3600, 5)]
    assert (len(reading.sources), reading.notices) == (
        1,
        ["next: read as meter_read through the saved mapping `ours`"],
    )
    assert given_mapping("ours", saved) is saved[0]
    with pytest.raises(NotFoundError, match="did you mean ours"):
        given_mapping("our", saved)


def test_a_saved_wide_mapping_serves_a_new_column_only_if_it_is_named_like_the_others():
    reading = through(BY_UNIT, "When,GU_1,GU_30\n2024-07-15 12:00,1,2", saved=True)
    assert reads(reading) == [("GU_1", NOON, 1), ("GU_30", NOON, 2)]
    assert "read `GU_30` like the other columns" in reading.notices[1]
    assert "not a known form" in refused(BY_UNIT, "When,GU_1,Wind speed\n2024-07-15 12:00,1,2", saved=True)


def test_a_saved_mapping_that_changes_a_forms_own_header_is_a_warning():
    reading = through(TOP + 'zone = "UTC"', f"{METERS}U,2024-07-15 11:00,1", saved=True)
    assert reads(reading) == [("U", NOON, 1)]
    assert "the saved mapping `ours` changes how it is read" in reading.warnings[0]


def test_a_saved_mapping_that_is_passed_over_for_a_changed_header_is_a_warning():
    toml = (
        TOP + 'header = ["Unit", "Day", "HH", "Metered MWh"]\ncolumns.start = {date = "Day", period = "HH"}'
    )
    reading = through(toml, "Unit,Day,HH,Metered MWh,Comment\nU,15/07/2024,25,1,", saved=True)
    assert "without the saved mapping `ours`" in reading.warnings[0]


def test_two_saved_mappings_that_fit_are_not_chosen_between():
    saved = [parse_mapping(LONG.replace("ours", name), name) for name in ("one", "two")]
    with pytest.raises(InputError, match="more than one mapping fits it"):
        read_uploads([("in", TABLE.encode())], saved=saved)


def test_a_wide_file_in_pieces_gives_every_cell(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 300)
    monkeypatch.setattr(limits, "PIECE_BYTES", 600)
    rows = "".join(f"2024-01-{day} {hour}:00,{day},{hour}\n" for day in range(10, 15) for hour in range(24))
    (tmp_path / "in").write_text("When,GU_1,GU_2\n" + rows)
    source = spool_paths([tmp_path], mapping=parse_mapping(BY_UNIT, "m")).sources[0]
    sums = {"GU_1": 0, "GU_2": 0}
    for shelf, payload in records_of([source]):
        sums[shelf.unit] += sum(map(int, decode_batch(payload).columns["metered_mwh"]))
    assert sums == {"GU_1": 24 * 60, "GU_2": 5 * 276}


@pytest.mark.parametrize(
    ("toml", "cause"),
    [
        ("kind = ", "is not valid TOML"),
        (LONG.replace("1", "2"), "mapping format 2 needs a later semsettle"),
        (LONG.replace('name = "ours"', ""), "needs a `name`"),
        (LONG.replace("meter_read", "meters"), "`kind` must be one of"),
        ('zome = "UTC"\n' + LONG, "has no `zome`; did you mean zone?"),
        (LONG + 'zone = "UTC"', "`zone` is under [columns]: move it up"),
        ('zone = "Mars"\n' + LONG, "'Mars' is not a zone"),
        ('sheets = "A"\n' + LONG, "`sheets` must be a list"),
        (LONG.replace("metered_mwh", "metered"), "did you mean metered_mwh?"),
        (LONG.replace('"Much"', '{column = "Much", measure = "%"}'), "measure must be one of 'MWh'"),
        (LONG.replace('"Much"', '{column = "Much", sign = 2}'), "sign must be 1 or -1"),
        (LONG.replace('"Much"', '{measure = "kWh"}'), "needs a `column`"),
        (LONG + '[constants]\nunit = "U"', "`unit` is given twice"),
    ],
)
def test_a_bad_mapping_is_refused_with_the_cause(toml, cause):
    assert cause in refused(toml)


def test_a_bad_mapping_in_a_folder_is_reported_once(tmp_path):
    (tmp_path / "m.toml").write_text('zone = "Mars"\n' + LONG)
    with pytest.raises(InputError) as error:
        read_paths([tmp_path])
    assert [fault.file for fault in error.value.faults] == [f"{tmp_path}/m.toml"]
