"""The mapping page, drawn and answered in process."""

from decimal import Decimal
from html.parser import HTMLParser

import pytest
from fastapi import Request

from semsettle.gateway.bills.reading import UnknownBillError, read_bill
from semsettle.gateway.mappings.parsing import parse_mapping
from semsettle.gateway.reading import read_uploads
from semsettle.gateway.samples import unknown_tables
from semsettle.market.errors import SemsettleError
from semsettle.web.console.mapping import mapping_text, questions
from semsettle.web.console.rendering import page
from tests.gateway.readings import METERS, at, facts, workbook

NOON = at("2024-07-15T11:00")
BY_UNIT = "Start,GU_1,GU_2,Total\n15/07/2024 12:00,1,2,3"


class Form(HTMLParser):
    """What a browser would send for the page as it is drawn."""

    def __init__(self, html):
        super().__init__()
        self.sent = {}
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        said = dict(attributes)
        if tag == "input" and (said.get("type") != "checkbox" or "checked" in said):
            self.sent[said["name"]] = said["value"]
        elif tag == "select":
            self.select = said["name"]
        elif tag == "option" and ("selected" in said or self.select not in self.sent):
            self.sent[self.select] = said["value"]


def drawn(sample, answers=None, **options):
    request = Request(
        {
            "type": "http",
            "method": "GET",
            "headers": [],
            "query_string": b"",
            "path": "/",
            "server": ("localhost", 80),
        }
    )
    return page(
        request,
        "mapping",
        action="/data/map",
        hidden={"upload": "7"},
        **questions(sample, answers, **options),
    ).body.decode()


def answered(table, **changes):
    files = [("July reads.csv", table.encode() if isinstance(table, str) else table)]
    sample = unknown_tables(files)[0]
    mapping = parse_mapping(mapping_text(sample, Form(drawn(sample)).sent | changes), "page")
    assert unknown_tables(files, saved=[mapping]) == []
    return [fact[:3] for fact in facts(read_uploads(files, saved=[mapping]).sources)]


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (BY_UNIT, [("GU_1", NOON, 1), ("GU_2", NOON, 2)]),
        (",GU_1,GU_2\n15/07/2024 12:00,1,2", [("GU_1", NOON, 1), ("GU_2", NOON, 2)]),
        ("Date,Period,Hill,Dale\n15/07/2024,25,1,2", [("Dale", NOON, 2), ("Hill", NOON, 1)]),
        ("Unit,Date,12:00,12:30,13:00\nU,15/07/2024,1,,", [("U", NOON, 1)]),
        ("Unit,Date,23:00,23:30,24:00\nU,15/07/2024,,,1", [("U", at("2024-07-15T22:30"), 1)]),
        ("Who,Period Ending,kWh\nU,15/07/2024 12:30,500", [("U", NOON, Decimal("0.5"))]),
    ],
)
def test_the_guesses_alone_read_an_ordinary_table(table, expected):
    assert answered(table) == expected


def test_a_column_can_say_which_trades_are_purchases():
    table = "Who,When,Market,Lots,Deal,Paid\nU,15/07/2024 12:00,DA,5,Buy,80"
    roles = ("unit", "moment", "auction", "trade_mwh", "direction", "trade_price")
    files = [("deals.csv", table.encode())]
    answers = {"name": "deals", "kind": "trade", **{f"column_{at}": role for at, role in enumerate(roles)}}
    mapping = parse_mapping(mapping_text(unknown_tables(files)[0], answers), "page")
    [trade] = facts(read_uploads(files, saved=[mapping]).sources)
    assert Decimal(-5) in trade


def test_the_answers_overrule_the_guesses():
    changes = {"kind": "traded_quantity", "measure": "MW", "sign": "-1", "zone": "UTC", "column_2": "ignore"}
    assert answered(BY_UNIT, **changes) == [("GU_1", NOON + 3600, Decimal("-0.5"))]


def test_the_unit_can_be_a_constant_or_the_sheet():
    rows = [["When", "Much"], ["15/07/2024 12:00", 1]]
    assert answered(workbook({"A": rows}), unit="U") == [("U", NOON, 1)]
    assert answered(workbook({"A": rows, "B": rows}), unit_is_sheet="yes") == [("A", NOON, 1), ("B", NOON, 1)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"name": " "}, "needs a `name`"),
        ({"kind": "nonsense"}, "choose the kind of fact"),
        ({"kind": "price"}, "concerns the whole market"),
        ({"column_0": "ignore"}, "needs `start`"),
        ({"column_0": "day"}, "a date needs a time of day"),
        ({"column_1": "each_period"}, "not both"),
        ({"column_1": "amount", "column_2": "amount"}, "`GU_1` and `GU_2` cannot both be `metered_mwh`"),
        ({"column_3": "hz"}, "meter_read has no `hz`"),
        ({"constant_0": "minutes"}, "needs both"),
    ],
)
def test_answers_that_make_no_mapping_are_told_what_to_put_right(changes, message):
    with pytest.raises(SemsettleError, match=message):
        answered(BY_UNIT, **changes)


def test_a_users_text_stays_text_and_answers_are_kept_when_the_page_comes_back():
    [sample] = unknown_tables([("<b>", b'When,"<i>"" ] \\"\n15/07/2024 12:00,<script>')])
    answers = Form(drawn(sample)).sent | {"name": "a", "column_1": "amount", "unit": '"><u>'}
    html = drawn(sample, answers)
    assert not any(tag in html for tag in ("<b>", "<i>", "<u>", "<script>"))
    assert Form(html).sent == answers
    assert answers["upload"] == "7"
    assert parse_mapping(mapping_text(sample, answers), "page").header == ["When", '<i>" ] \\']


def test_a_known_or_broken_file_is_not_asked_about():
    assert unknown_tables([("a", f"{METERS}U,never,1".encode()), ("b", b""), ("c", b"Dear all")]) == []


def test_a_bill_is_asked_for_its_columns_codes_sign_and_zone():
    rows = [f"Ref {n},GU_1,{'IMB' if n < 70 else '<late>'},15/07/2024,23,€{n}.00" for n in range(71)]
    files = [("bill.csv", "\n".join(("Line,Who,Item,Day,HH,Owed", *rows)).encode())]
    with pytest.raises(UnknownBillError) as unknown:
        read_bill(files)
    [sample] = unknown.value.samples
    sent = Form(drawn(sample, bill=True)).sent | {
        "column_0": "ignore",
        "column_1": "unit",
        "column_2": "charge",
    }
    sent = Form(drawn(sample, sent | {"code_0": "", "code_1": ""}, bill=True)).sent
    assert (sent["kind"], sent["column_5"], sent["code_0"], sent["code_1"]) == (
        "bill",
        "amount",
        "<late>",
        "IMB",
    )
    text = mapping_text(sample, sent | {"charge_0": "CCP", "charge_1": "CIMB", "sign": "-1", "zone": "UTC"})
    assert read_bill(files, saved=[parse_mapping(text, "page")]).lines[-2:].rows() == [
        ("GU_1", "CIMB", NOON, -69, "EUR", ""),
        ("GU_1", "CCP", NOON, -70, "EUR", ""),
    ]
