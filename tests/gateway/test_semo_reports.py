import csv
import json
from decimal import Decimal

import pytest

from semsettle.gateway.reading import read_paths
from semsettle.gateway.semo_reports import SEMO_REPORTS
from semsettle.market import kinds
from tests.gateway.readings import as_csv, as_xml, at, facts, facts_in, read, refusals
from tests.gateway.samples import SAMPLES

NINE = at("2024-01-15T09:00")
PUBLISHED = "2024-07-16T14:00:02"


@pytest.mark.parametrize("report", [layout.title for layout in SEMO_REPORTS])
def test_xml_json_and_csv_of_the_same_rows_give_the_same_facts(report):
    rows = [{k: v for k, v in row.items() if v} for row in csv.DictReader(SAMPLES[report].splitlines())]
    expected = facts_in(SAMPLES[report])
    assert facts_in(as_xml(rows, PUBLISHED)) == expected
    assert facts_in(json.dumps({"PublishTime": PUBLISHED, "rows": rows})) == expected
    assert facts_in(json.dumps({"items": rows, "pagination": {}})) == expected


def test_a_json_number_printed_in_full_is_the_number_that_xml_gives():
    text = '{"rows": [{"StartTime": "2024-01-15T09:00:00", "ImbalanceSettlementPrice": -4.8840000000000003}]}'
    assert facts_in(text) == [("", NINE, Decimal("-4.884"))]
    assert facts_in(text.replace("0003", "0001"))[0][2] == Decimal("-4.8840000000000001")


def test_facts_are_recorded_at_the_publish_time_in_utc():
    text = as_xml([{"ROW": 551, "StartTime": "2024-07-15T09:00:00", "AverageFrequency": 50}], PUBLISHED)
    [batch] = read(text).sources[0].batches
    assert (list(batch.recorded), list(batch.rows)) == ([at(PUBLISHED) * 10**6], [551])


def test_a_meter_read_from_semo_is_marked_as_such():
    assert facts_in(SAMPLES["BM-086"], kinds.METER_READ)[0] == ("GU_Éire", NINE, Decimal("4.614"), 30, True)


def test_a_wind_instruction_takes_its_sub_code():
    assert [fact[3:] for fact in facts_in(SAMPLES["BM-037"])] == [("LOCL", Decimal("11.4")), ("MWOF", 0)]
    assert facts_in(SAMPLES["BM-037"].replace("LOCL", ""))[0][3] == "WIND"


@pytest.mark.parametrize(
    ("given", "code"),
    [("GOOP,0,PUMP", "PUMP"), ("goop,,pump", "PUMP"), ("GOOP,0,", "GOOP"), ("GOOP,0,PGEN", "GOOP_PGEN")],
)
def test_an_operating_mode_takes_its_sub_code(given, code):
    text = SAMPLES["BM-037"].replace("WIND,11.4,LOCL", given).replace("MWOF,0,", "MWOF,0,PUMP")
    assert [fact[3] for fact in facts_in(text)] == [code, "MWOF"]


def test_a_five_minute_row_is_kept_whichever_price_is_blank():
    text = "StartTime,ImbalancePrice,MarketBackupPrice\n"
    text += "2024-01-15T09:00:00,0,\n2024-01-15T09:05:00,,-3.5\n2024-01-15T09:10:00,,\n"
    assert facts_in(text, kinds.FIVE_MINUTE_PRICE) == [
        ("", NINE, 0, None),
        ("", NINE + 300, None, Decimal("-3.5")),
        ("", NINE + 600, None, None),
    ]
    assert "row 3, column StartTime" in refusals(text.replace("09:05", "09:06"))[0]


@pytest.mark.parametrize(
    ("dataset", "values", "kind"),
    [
        ("PUB_5MinImbalPrc", {"ImbalancePrice": 5}, kinds.FIVE_MINUTE_PRICE),
        ("PUB_5MinImbalPrc", {"MarketBackupPrice": 5}, kinds.FIVE_MINUTE_PRICE),
        ("PUB_30MinAvgImbalPrc", {"ImbalanceSettlementPrice": 5, "MarketBackupPrice": 6}, kinds.PRICE),
        ("PUB_30MinImbalCost", {"ImbalancePrice": 5}, None),
    ],
)
def test_five_minute_and_half_hourly_prices_are_told_apart(dataset, values, kind):
    reading = read(as_xml([{"StartTime": "2024-01-15T09:00:00", **values}], PUBLISHED, dataset))
    assert [batch.kind for source in reading.sources for batch in source.batches] == [kind] * bool(kind)


@pytest.mark.parametrize("dataset", ["PUB_5MinImbalPrc", "PUB_30MinAvgImbalPrc"])
def test_a_price_report_with_the_others_columns_is_refused(dataset):
    five_minute = {"ImbalancePrice": 5, "MarketBackupPrice": 6}
    values = {"ImbalanceSettlementPrice": 5} if dataset == "PUB_5MinImbalPrc" else five_minute
    [fault] = refusals(as_xml([{"StartTime": "2024-01-15T09:00:00", **values}], PUBLISHED, dataset))
    assert f"is named {dataset}, but has the columns of BM-02" in fault


def test_a_declaration_row_gives_availability_and_minimum_generation():
    assert [fact[1:5] for fact in facts_in(SAMPLES["BM-107"])[:2]] == [
        (NINE, NINE, "availability", Decimal("2.116")),
        (NINE, NINE, "min_gen", Decimal("0.5")),
    ]


def test_only_the_rate_from_euro_to_pounds_is_used():
    assert facts_in(SAMPLES["BM-084"].replace("01-15", "07-15")) == [
        ("", at("2024-07-14T23:00"), Decimal("0.8755"), "")
    ]


def test_a_unit_is_listed_once_for_each_irish_day_by_its_last_row():
    times = {"2024-07-15T09:00:00": "OLD", "2024-07-15T22:30:00": "NEW", "2024-07-15T23:00:00": "NEXT"}
    rows = [
        {"ResourceName": "U", "StartTime": t, "MeteredMW": 1, "ParticipantName": p} for t, p in times.items()
    ]
    [source] = read(as_csv(rows)).sources
    assert source.facts == 5
    assert facts([source], kinds.LISTING) == [
        ("U", at("2024-07-14T23:00"), "participant", "NEW"),
        ("U", at("2024-07-15T23:00"), "participant", "NEXT"),
    ]


@pytest.mark.parametrize(
    ("fuel", "kind"),
    [("WIND", ["wind"]), ("MULTI_FUEL", ["thermal"]), ("DISTIILLATE", ["thermal"]), ("SYNC CONDENSER", [])],
)
def test_a_units_kind_comes_from_its_fuel_and_never_its_name(fuel, kind):
    listed = facts_in(f"ResourceName,ParticipantName,Jurisdiction,FuelType\nDSU_1,P,ROI,{fuel}")
    assert [fact[3] for fact in listed if fact[2] == "kind"] == kind


def test_a_report_of_one_row_without_its_price_is_not_mistaken_for_another_report():
    reading = read(as_xml([{"StartTime": "2024-01-15T09:00:00"}], PUBLISHED, "PUB_30MinAvgImbalPrc"))
    assert reading.notices == ["in: row 1 has no ImbalanceSettlementPrice, so it gives no fact"]


@pytest.mark.parametrize(
    "text",
    [
        "TradeDate,ParticipantName,ResourceName,Jurisdiction,StartTime,StartMW\n2024-01-15,P,U,NI,2024-01-15,5",
        "TradeDate,StartTime,EndTime,ImbalancePrice\n2024-01-15,2024-01-15,2024-01-15,5",
        "StartTime,EndTime,ImbalancePrice,ImbalanceCost\n2024-01-15,2024-01-15,5,7",
        "TradeDate,ResourceName,StartTime,MeteredFlow,ResidualCapacity\n2024-01-15,I,2024-01-15,5,7",
        as_xml([{"StartTime": "2024-01-15", "LoadForecast": 5}], PUBLISHED),
    ],
)
def test_a_report_that_settlement_does_not_use_is_skipped_with_a_notice(text):
    reading = read(text)
    assert reading.sources == []
    assert reading.notices[0].endswith("is not used in settlement")


@pytest.mark.parametrize(("rows", "warned"), [(4999, False), (5000, True), (5001, False)])
def test_an_export_of_exactly_5000_rows_may_have_been_cut_short(rows, warned):
    reading = read("StartTime,AverageFrequency\n" + "2024-01-15T09:00:00,50\n" * rows)
    assert any("exactly 5,000 rows" in warning for warning in reading.warnings) == warned


def test_a_fault_names_semos_column():
    assert refusals(SAMPLES["BM-107"].replace("0.5", "99999"))[0].startswith(
        "in, row 2, column OutturnMinimumStableGen: 99999 is not plausible"
    )


def test_skipping_a_periods_last_row_does_not_let_its_early_zero_count():
    text = "ResourceName,StartTime,MeteredMW\nU,2024-01-15T09:00:00,0\nU,2024-01-15T09:00:00,x\n"
    assert facts(read(text, skip_bad_rows=True).sources) == []


def test_every_real_file_is_read_or_skipped_with_a_notice(shared):
    data = shared / "data"
    reading = read_paths([data, *(folder for folder in data.iterdir() if folder.is_dir())])
    read_names = {source.name for source in reading.sources if source.facts}
    skipped = {notice.partition(": skipped: ")[0] for notice in reading.notices}
    files = {str(file) for file in data.rglob("*") if file.is_file()}
    assert files <= read_names | skipped
    assert {file for file in files if file.endswith(".csv")} <= read_names


def test_the_real_exports_give_the_same_facts_as_xml_and_json(shared):
    for file in (shared / "data" / "semo-2023-11-19").iterdir():
        rows = list(csv.DictReader(file.read_text().splitlines()))
        expected = facts(read_paths([file]).sources)
        assert facts_in(as_xml(rows, PUBLISHED)) == facts_in(json.dumps({"items": rows})) == expected


def test_a_notification_loses_no_second_to_its_end_and_is_not_replaced_by_a_step():
    def line(start, end, *megawatts):
        times = {"StartTime": f"2024-01-15T{start}", "EndTime": f"2024-01-15T{end}"}
        return {"ResourceName": "GU_1", **times, **dict(zip(("StartMW", "EndMW"), megawatts, strict=False))}

    rows = [line("09:00:00", "09:29:59", 5, 8), line("09:00:00", "09:00:00", 0, 5), line("09:30", "10:00", 8)]
    reading = read(as_xml(rows, PUBLISHED, "PUB_DailyFinalPhysicalNotifications"))
    assert facts(reading.sources, kinds.NOTIFICATION) == [("GU_1", NINE, NINE + 1800, 5, 8)]
    assert reading.notices == [
        "in: row 3 has no EndMW, so it gives no fact",
        "in: row 2 has no duration, so it gives no fact",
    ]
