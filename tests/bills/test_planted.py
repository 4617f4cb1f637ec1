"""However the operator lays out its bill, exactly the planted differences are found."""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from random import Random

import pytest

from semsettle.app.bills.choices import By
from semsettle.market.periods import Span
from tests.bills.summer import BILLED, PLANTED, RIGHT, STARTS, as_xml, differences, reconciled, written
from tests.support.market import ingest, issue

THEIR_HEADER = "Resource Name,Charge Type,Start Time,Amount"
HALF_AN_HOUR = timedelta(minutes=30)


def changed(**how):
    return [it._replace(**{name: change(getattr(it, name)) for name, change in how.items()}) for it in BILLED]


def numbered():
    rows = (
        f"{it.unit},{it.charge},{it.local:%d/%m/%Y},{STARTS.index(it.start) % 48 + 1},{it.amount}"
        for it in BILLED
    )
    return "\n".join(("Resource Name,Charge Type,Settlement Date,Period,Amount", *rows))


@pytest.mark.parametrize(
    "files",
    [
        [written()],
        [written(THEIR_HEADER, "{0.unit},{0.charge},{0.local:%d/%m/%Y %H:%M},{0.amount}")],
        [numbered()],
        [written() + f"\nTotal,,,{sum(it.amount for it in BILLED)}"],
        [written(lines=BILLED[:100]), written(lines=BILLED[100:])],
        [as_xml(BILLED)],
    ],
    ids=["ours", "their names", "period numbers", "a totals row", "two files", "XML"],
)
def test_an_ordinary_layout_needs_no_flag(summer, files):
    found = reconciled(summer, *files)
    assert differences(found) == PLANTED
    assert (len(found.unchecked), found.hints, found.bill.warnings) == (0, [], [])


CODES = {"CIMB": "IMB PAY", "CUNIMB": "CUNIMB"}
START = "[columns]\nstart = { column = 'start', ends = true }"


@pytest.mark.parametrize(
    ("text", "hints", "mending"),
    [
        (written(lines=changed(amount=lambda amount: -amount)), ["--flip-signs"], {"flip_signs": True}),
        (
            written(lines=changed(charge=CODES.get)),
            ['`"IMB PAY" = "CIMB"` under [codes.charge]'],
            {"toml": '[codes.charge]\n"IMB PAY" = "CIMB"'},
        ),
        (
            written(THEIR_HEADER, "{0.unit},{0.charge},{0.start:%d/%m/%Y %H:%M},{0.amount}"),
            ['`zone = "UTC"`'],
            {"toml": 'zone = "UTC"'},
        ),
        (
            written(lines=changed(start=lambda start: start + 2 * HALF_AN_HOUR)),
            ["`shift_minutes = -60`"],
            {"toml": "shift_minutes = -60"},
        ),
        (
            written(lines=changed(start=lambda start: start + HALF_AN_HOUR)),
            ["`ends = true`"],
            {"toml": START},
        ),
        (
            written(
                lines=changed(
                    start=lambda at: at + HALF_AN_HOUR, amount=Decimal.copy_negate, charge=CODES.get
                )
            ),
            ["--flip-signs", "`shift_minutes = -30`", '"IMB PAY" = "CIMB"'],
            {"flip_signs": True, "toml": 'shift_minutes = -30\n[codes.charge]\n"IMB PAY" = "CIMB"'},
        ),
        (
            written("unit,charge,start,amount,account", "{0.unit},{0.charge},{0.utc},{0.amount},{0.unit}/A"),
            ['`"GU_2/A" = "PT_2"`'],
            {"toml": '[codes.account]\n"GU_1/A" = "PT_1"\n"GU_2/A" = "PT_2"\n"GU_3/A" = "PT_1"'},
        ),
    ],
    ids=["sign", "codes", "UTC", "an hour late", "period ends", "three at once", "accounts"],
)
def test_a_hint_names_what_mends_the_bill(summer, text, hints, mending):
    told = reconciled(summer, text).hints
    assert len(told) == len(hints)
    assert all(part in hint for part, hint in zip(hints, told, strict=True)), told
    mended = reconciled(summer, text, **mending)
    assert (differences(mended), mended.hints) == (PLANTED, [])


def test_daily_totals_are_matched_by_day(summer):
    totals = Counter()
    for line in RIGHT:
        totals[line.unit, line.local.date()] += line.amount
    totals["GU_3", date(2024, 7, 16)] += 12
    text = "\n".join(
        ("Unit,Charge,Date,Amount", *(f"{u},CIMB,{day},{it}" for (u, day), it in totals.items()))
    )
    assert reconciled(summer, text).hints == ["The bill seems to hold daily totals: give --by day."]
    found = reconciled(summer, text, by=By.DAY)
    assert differences(found) == {("differing", "GU_3", "CIMB", "2024-07-15T23:00:00Z", 12)}
    assert len(found.comparisons) == 6


def test_events_at_their_half_hour_are_matched_by_period(embedded):
    folder = Path(__file__).parents[1] / "scenarios/short-notice/input"
    ingest(embedded, *(file.read_text() for file in folder.iterdir()))
    issue(embedded, "july", Span(date(2012, 1, 10), date(2012, 1, 10)))
    amounts = {"01:00": "-7000", "03:00": "-5685.77", "05:00": "-3000", "10:30": "-1120"}
    text = "\n".join(
        ("unit,charge,start,amount", *(f"GU_1,SND,2012-01-10 {at},{it}" for at, it in amounts.items()))
    )
    by_line = reconciled(embedded, text, charges=("snd",))
    assert sorted(it.verdict for it in by_line.differences) == ["differing", "missing", "unexpected"]
    assert ["--by period" in hint for hint in by_line.hints] == [True]
    assert differences(reconciled(embedded, text, charges=("SND",), by=By.PERIOD)) == {
        ("differing", "GU_1", "SND", "2012-01-10T05:00:00Z", Decimal("32.74"))
    }


def test_a_bill_of_one_unit_and_day_is_matched_within_its_scope(summer):
    text = written(lines=BILLED[:48])
    assert [
        "give --unit GU_1 --from 2024-07-15 --to 2024-07-15." in it for it in reconciled(summer, text).hints
    ] == [True]
    day = date(2024, 7, 15)
    found = reconciled(summer, text, units=("GU_1",), charges=("CIMB",), first=day, last=day)
    assert differences(found) == {("differing", "GU_1", "CIMB", RIGHT[10].utc, 250)}
    assert found.left_out == (len(RIGHT) - 48, 0)


def test_a_bill_of_one_account_is_matched_within_its_scope(summer):
    text = written(lines=[it for it in BILLED if it.unit != "GU_2"])
    assert ["give --account PT_1." in hint for hint in reconciled(summer, text).hints] == [True]
    for each in (text, written()):
        assert differences(reconciled(summer, each, accounts=["PT_1"])) == {
            it for it in PLANTED if it[1] != "GU_2"
        }


@pytest.mark.parametrize("seed", range(3))
def test_noise_gets_no_hint(summer, seed):
    random = Random(seed)
    amounts = random.sample([it.amount * random.choice((1, -1)) for it in RIGHT], len(RIGHT))
    noise = [
        it._replace(amount=amount, charge=random.choice(("CIMB", "X")))
        for it, amount in zip(RIGHT, amounts, strict=True)
    ]
    assert reconciled(summer, written(lines=noise[: 288 >> seed])).hints == []


def test_one_line_with_the_wrong_sign_is_a_difference_and_no_more(summer):
    found = reconciled(summer, written(lines=[RIGHT[0]._replace(amount=-RIGHT[0].amount), *RIGHT[1:]]))
    assert (len(found.differences), found.hints) == (1, [])
