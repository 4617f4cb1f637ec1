import csv
import io
from decimal import Decimal

import pytest

from semsettle.app.settling import Settlement
from semsettle.gateway.reading import read_paths, read_uploads
from semsettle.market import kinds
from semsettle.market.unit_facts import UnitFacts
from semsettle.quantities.units import unit_at
from tests.gateway.auctions import auction
from tests.gateway.readings import at, facts, facts_in, read, refusals, workbook

FIRST = "2026-06-08T11:00"
NOON = at(FIRST)
FILE = auction(
    FIRST,
    "100,50;-2,05",
    {"BROKER;GU_1;EUR": ["-40,0;0", "-0,5;3,0"], "NORTH;SU_5;GBP": ["1200,4;7,0"], "IDLE;GU_2;EUR": ["0;0"]},
)
TRADES = [
    ("GU_1", NOON, "DA", Decimal("20.25"), Decimal("100.5"), True),
    ("GU_1", NOON + 1800, "DA", Decimal("-1.5"), Decimal("-2.05"), True),
    ("GU_2", NOON, "DA", 0, Decimal("100.5"), True),
    ("GU_2", NOON + 1800, "DA", 0, Decimal("-2.05"), True),
    ("SU_5", NOON, "DA", Decimal("-600.2"), Decimal("100.5"), True),
    ("SU_5", NOON + 1800, "DA", Decimal("-3.5"), Decimal("-2.05"), True),
]


def trades(content):
    return facts_in(content, kinds.TRADE)


def row_of(start):
    return next(number for number, line in enumerate(FILE.splitlines(), 1) if line.startswith(start))


def saved(rows, **dialect):
    width, text = max(map(len, rows)), io.StringIO()
    csv.writer(text, **dialect).writerows([*row, *[""] * (width - len(row))] for row in rows)
    return text.getvalue()


def as_excel_holds(cell):
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return cell


CELLS = [line.split(";") for line in FILE.splitlines()]
CUT = [line.split(",") for line in FILE.splitlines()]
IMPORTED = [list(map(as_excel_holds, row)) for row in CELLS]


def test_a_units_orders_add_up_to_one_trade_with_sales_positive_and_prices_in_euro():
    assert trades(FILE) == TRADES


@pytest.mark.parametrize(
    "content",
    [
        saved(CELLS, delimiter=";").replace("400000252477820", "4E+14").replace(",0;", ";"),
        saved(CELLS, delimiter=";", quoting=csv.QUOTE_ALL),
        saved(CELLS),
        saved(IMPORTED),
        saved(IMPORTED, delimiter="\t").encode("utf-16"),
        saved(CUT),
        workbook({"Results": IMPORTED}),
        workbook({"Results": CUT}),
        "\ufeffsep=;\nResults for Monday\n\n" + FILE,
        FILE.replace("Auction;", "Area set;").replace("Market;", "Market Area;"),
        FILE.replace("Z", ""),
    ],
    ids=range(11),
)
def test_the_file_gives_the_same_trades_however_it_was_saved(content):
    assert trades(content) == TRADES


@pytest.mark.parametrize(
    ("intact", "damaged", "doubt"),
    [("-0,5;3", "0,5;3", "0,5 may have been -0,5"), (";-2,05", ";-2,5", "-2,5 may have been -2,05")],
)
def test_a_number_that_a_cut_at_the_commas_may_have_changed_is_refused(intact, damaged, doubt):
    assert doubt in refusals(saved(CUT).replace(intact, damaged))[0]
    assert trades(FILE.replace(intact, damaged)) != TRADES


def test_an_hour_gives_two_trades_in_the_auction_that_the_file_names():
    text = auction(FIRST, "80,00", {"M;GU_1;EUR": ["-10,0"]}, name="IDA2", minutes=60)
    assert trades(text) == [("GU_1", start, "IDA2", 5, 80, True) for start in (NOON, NOON + 1800)]


@pytest.mark.parametrize(("first", "hours"), [("2025-03-29T23:00", 23), ("2024-10-26T22:00", 25)])
def test_a_day_on_which_the_clocks_change_has_each_of_its_half_hours_once(first, hours):
    prices = ";".join(f"{hour},00" for hour in range(hours))
    found = trades(auction(first, prices, {"M;GU_1;EUR": [";".join(["-2,0"] * hours)]}, minutes=60))
    assert [(trade[1], trade[4]) for trade in found] == [
        (at(first) + 1800 * n, n // 2) for n in range(2 * hours)
    ]


def test_each_unit_takes_its_own_areas_price_should_the_two_differ():
    prices = {trade[0]: trade[4] for trade in trades(FILE.replace(";-2,05", ";9,00", 1))}
    assert prices == {"GU_1": Decimal("-2.05"), "GU_2": Decimal("-2.05"), "SU_5": 9}


def test_of_a_day_published_twice_the_later_counts_in_either_order():
    again = FILE.replace("T10:55", "T12:30").replace("-40,0", "-20,0")
    files = [("first", FILE.encode()), ("again", again.encode())]
    for given in (files, files[::-1]):
        assert facts(read_uploads(given).sources, kinds.TRADE)[0][3] == Decimal("10.25")


def test_the_member_holds_a_unit_only_if_semo_names_no_participant_on_any_day():
    def holders(*more):
        reading = read_uploads([("auction", FILE.encode()), *(("semo", text.encode()) for text in more)])
        index = Settlement(reading.sources).index
        return [unit_at(UnitFacts(index, unit), NOON)[:2] for unit in ("GU_1", "SU_5")]

    assert holders() == [("BROKER", "EUR"), ("NORTH", "GBP")]
    for day in ("2026-01-01", "2026-12-01"):
        listed = f"TradeDate,ResourceName,ParticipantName,Jurisdiction\n{day},GU_1,PT_1,NI\n"
        assert holders(listed) == [("PT_1", "GBP"), ("NORTH", "GBP")]


@pytest.mark.parametrize(
    ("old", "new", "row", "cause"),
    [
        ("-40,0;0", "-40,0;x", "-40,0", "'x' is not a number"),
        ("-40,0;0", ";0", "-40,0", "has an empty cell"),
        ("-40,0;0", "-40,0", "-40,0", "has 1 MW for the 2 times"),
        ("-40,0;0", "-40000,0;0", "-40,0", "is not plausible"),
        ("100,50;", "100,50;1;", "100,50", "has 3 prices for the 2 times"),
        ("100,50", "1x", "100,50", "'1x' is not a number"),
        ("100,50", "", "-40,0", "no index price in EUR for 2026-06-08T11:00:00Z"),
        ("T11:30", "T11:20", "2026", "does not begin a period of 30 minutes"),
        ("T11:30", "T11:00", "2026", "comes twice"),
        ("T11:30", "T31:30", "2026", "is not a date and time that exists"),
        ("T10:55:00Z", " or so", "Publication", "is not a date or time"),
        ("GU_1;30", "GU_1;15", "Portfolio", "30 or 60 minutes, not '15'"),
        ("30;EUR;N", "30;USD;N", "Portfolio", "EUR or GBP"),
        ("Linear order", "Swap", "Linear", "'Swap' is not an order under a portfolio"),
        ("Linear order;TRADER01API\n", "", "Linear", "has no order's heading above it"),
        ("Portfolio;NORTH", ";NORTH", "Portfolio;NORTH", "lacks its heading"),
        ("Portfolio;BROKER", "Auction;SEM-DA\nPortfolio;BROKER", "Portfolio", "begins a second auction"),
    ],
)
def test_a_fault_names_its_row(old, new, row, cause):
    fault = refusals(FILE.replace(old, new))[0]
    assert fault.startswith(f"in, row {row_of(row)}")
    assert cause in fault


def test_a_file_cut_short_inside_an_order_is_refused():
    assert "is not followed by a line of times" in refusals(FILE[: FILE.index("1200,4")])[0]


def test_skipping_a_bad_order_skips_its_units_other_orders():
    reading = read(FILE.replace("-40,0;0", "-40,0;x"), skip_bad_rows=True)
    assert facts(reading.sources, kinds.TRADE) == TRADES[2:]
    assert [fault.row for fault in reading.skipped] == [row_of("-40,0"), row_of("-0,5")]


def test_a_file_of_prices_alone_gives_no_fact():
    assert trades(FILE[: FILE.index("Portfolio")]) == []


def test_the_real_files_are_read_as_they_are(shared):
    reading = read_paths([shared / "data-today" / "semo", shared / "data-today" / "semopx"])
    assert len(facts(reading.sources, kinds.TRADE)) == 176 * 48
    assert len(facts(reading.sources, kinds.NOTIFICATION)) == 2602
    assert [notice for notice in reading.notices if "LICENSE" not in notice] == []
