"""A column that gives a volume its sign is read, or else warned of."""

import pytest

from semsettle.market import kinds
from tests.gateway.readings import facts, read, refusals
from tests.gateway.test_mappings import LONG, refused, through

OWN = "unit,start,auction,trade_mwh,trade_price"
OTHER = "Who,When,Auction,Much,At"


def mapping(volume='"Much"', top=""):
    columns = f'unit = "Who"\nstart = "When"\ntrade_price = "At"\ntrade_mwh = {volume}'
    return f'name = "deals"\nkind = "trade"\n{top}\n[columns]\n{columns}'


BY_SIDE = mapping('{column = "Much", direction = "Side"}')


def table(header, *rows):
    lines = (f"U,2024-07-15 1{hour}:00,DA,{volume},80,{side}" for hour, (volume, side) in enumerate(rows))
    return "\n".join((header, *lines))


def volumes(reading):
    return [fact[3] for fact in facts(reading.sources, kinds.TRADE)]


@pytest.mark.parametrize(("buy", "sell"), [("Buy", "Sell"), ("B", "s"), ("PURCHASE", "Sale"), ("P", "S")])
def test_a_side_makes_a_purchase_negative(buy, sell):
    rows = (10, buy), (4, sell)
    for reading in (through(BY_SIDE, table(f"{OTHER},Side", *rows)), read(table(f"{OWN},Buy/Sell", *rows))):
        assert (volumes(reading), reading.warnings) == ([-10, 4], [])


def test_a_traded_quantity_can_have_a_side_and_is_told_how_it_was_read():
    reading = read("Unit,Date,Period,Traded (MW),B/S\nU,2024-07-15,25,10,B")
    assert [fact[2] for fact in facts(reading.sources)] == [-5]
    assert "negative where `B/S` says purchase" in reading.notices[0]


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ((-1, "Sell"), "column Much: has a sign as well as a side"),
        ((1, ""), "column Side: is empty"),
        ((1, "Swap"), "column Side: 'Swap' is not purchase or sale"),
    ],
)
def test_a_row_whose_side_is_in_doubt_is_refused(row, fault):
    assert fault in refused(BY_SIDE, table(f"{OTHER},Side", row))


def test_a_period_with_no_volume_needs_no_side():
    assert volumes(read(table(f"{OWN},Side", (1, "Buy"), (0, "")))) == [-1, 0]


def test_an_unknown_side_is_refused_without_a_mapping_too():
    assert "row 3, column Side" in refusals(table(f"{OWN},Side", (1, "Buy"), (1, "Swap")))[0]


@pytest.mark.parametrize("top", ["", 'ignore = ["Way"]'])
def test_a_mapping_that_leaves_out_the_side_reads_as_before_and_says_how_to_mend_it(top):
    reading = through(mapping(top=top), table(f"{OTHER},Way", (10, "Buy"), (4, "Sell")), saved=True)
    [warning] = reading.warnings
    assert volumes(reading) == [10, 4]
    assert "purchases were read as sales" in warning and 'direction = "Way"' in warning


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([(10, "Buy"), (-4, "Sell")], "purchases were read as sales"),
        ([(-4, "Sell")], "sales were read as purchases"),
    ],
)
def test_signs_that_are_the_opposite_of_ours_are_warned_of_until_the_mapping_turns_them(rows, words):
    assert words in read(table(f"{OWN},Side", *rows)).warnings[0]
    assert words in through(mapping(), table(f"{OTHER},Side", *rows)).warnings[0]
    assert through(mapping('{column = "Much", sign = -1}'), table(f"{OTHER},Side", *rows)).warnings == []


def test_signs_that_agree_with_their_sides_are_left_alone():
    reading = read(table(f"{OWN},Side", (-10, "Buy"), (0, "Buy"), (4, "Sell")))
    assert (volumes(reading), reading.warnings) == ([-10, 0, 4], [])


def test_a_wide_sheet_can_have_a_side():
    toml = (
        'name = "w"\nkind = "traded_quantity"\nwide = {headings = "start", cells = "traded_mwh"}\n'
        'columns.start = {date = "Day"}\n'
    )
    sheet = "Unit,Day,Side,12:00,12:30\nU,15/07/2024,Buy,1,2"
    assert "purchases were read as sales" in through(toml, sheet).warnings[0]
    reading = through(toml + 'columns.traded_mwh = {direction = "Side"}', sheet)
    assert [fact[2] for fact in facts(reading.sources, kinds.TRADED_QUANTITY)] == [-1, -2]


@pytest.mark.parametrize(
    ("toml", "text", "words"),
    [
        (mapping(), table(f"{OTHER},Status", (1, "Cancelled")), "trades that did not stand"),
        (mapping(), table(f"{OTHER},Currency", (1, "GBP")), "row 2, column At: is shown as 'GBP'"),
        (LONG, "Who,When,Much,Flow\nU,2024-07-15 12:00,5,Import", "imports were read as exports"),
    ],
)
def test_a_mapping_hides_no_other_column_that_contradicts_it(toml, text, words):
    [warning] = through(toml, text).warnings
    assert words in warning
