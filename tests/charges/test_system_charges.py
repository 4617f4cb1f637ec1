"""What the three families share, shown on a reduction of 100 MW with no notice: €7,000 from October 2011."""

import csv
from datetime import date
from decimal import Decimal

import pytest

from semsettle.app.settling import Settlement
from semsettle.charges.system_charges.performance.family import PERFORMANCE
from semsettle.charges.system_charges.short_notice.family import SHORT_NOTICE
from semsettle.charges.system_charges.trips.family import TRIPS
from semsettle.gateway.reading import read_uploads
from semsettle.market.errors import InputError
from tests.charges.system_charge_files import declared, every, overlay, register, settled
from tests.support.facts import lines, settlement, workings

STALE = ("estimated", "an earlier tariff year's rate stood in")
SO_FAR = ("estimated", "the exchange rate is the mean so far")
MONTHS = ["2011-10", "2011-11", "2011-12", *(f"2012-{month:02}" for month in range(1, 10))]
NO_MONTH = ("", "pending", "no forward exchange rate for a month of the tariff year")
DAILY = """
    date,eur_gbp
    2011-12-31,0.50
    2012-01-08,0.70
    2012-01-09,0.80
    2012-01-10,0.84
    2012-01-15,0.88
    2012-01-31,0.93
"""


def reduction(day):
    return declared("availability", (f"{day}T12:00Z", 300, 0), standing=400)


def outcome(*files, day="2012-01-10", jurisdiction="NI", rules=None):
    (line,) = settled(
        "SND", register(jurisdiction=jurisdiction), reduction(day), *files, first=day, rules=rules
    )
    return line[2:]


def method(name):
    return overlay("osc.exchange_method", f'"{name}"')


def quotes(day, rate, months=MONTHS):
    return "\n".join(("date,eur_gbp,forward_month", *(f"{day},{rate},{month}" for month in months)))


@pytest.mark.parametrize("kind", ["wind", "solar", "demand", "interconnector", "chp_supplier"])
def test_only_the_liable_kinds_are_charged(kind):
    files = reduction("2012-01-10"), every(1, "12:00", 200, 0), declared("por", standing=0)
    assert settled(("SND", "TRIP", "GPI"), register(kind=kind, por_mw=10), *files) == []
    rules = overlay("osc.liable_kinds", f'["{kind}"]')
    assert settled("SND", register(kind=kind), *files, rules=rules) == [("12:00:00", "100.000", "-7000.00")]


def test_a_misspelt_kind_is_refused_rather_than_excused():
    with pytest.raises(InputError, match="must be one of thermal"):
        settlement(register(), rules=overlay("osc.liable_kinds", '["hydro", "therml"]'))


def test_a_period_has_a_second_line_from_the_instant_that_the_unit_changes_hands():
    # 30 MW × ¼ h × 1.18, and then 60 MW × ¼ h × 1.18 × 0.85
    sold = {"valid_from": "2010-06-10T12:15Z", "participant": "PT_2", "jurisdiction": "NI", "min_gen_mw": 70}
    short = declared("min_gen", ("2010-06-10T12:00Z", 130, 600), ("2010-06-10T12:30Z", 70, 600))
    files = register(sold, jurisdiction="ROI", min_gen_mw=100), declared("availability", standing=400), short
    assert [(it.account, it.start[11:16], it.amount, it.currency) for it in lines(*files, charge="GPI")] == [
        ("PT_1", "12:00", "-8.85", "EUR"),
        ("PT_2", "12:15", "-15.05", "GBP"),
    ]


def test_with_no_kind_only_what_would_be_charged_is_pending():
    files = (
        declared("availability", ("11:00", 395, 0), ("12:00", 295, 0), standing=400),
        every(1, "13:00", 200, 0),
    )
    unknown = ("", "pending", "the unit's kind is not known")
    assert settled(("SND", "TRIP"), *files) == [
        ("12:00:00", "100.000", *unknown),
        ("13:00:00", "200.000", *unknown),
    ]


def test_the_charges_can_be_suspended_but_not_started_before_they_have_rates():
    assert settled("SND", register(), reduction("2012-01-10"), rules=overlay("osc.in_force", "false")) == []
    early = overlay("osc.in_force", "true", "2009-01-01")
    assert settled("SND", register(), reduction("2009-06-01"), first="2009-06-01", rules=early) == []


@pytest.mark.parametrize(
    ("day", "rules", "expected"),
    [
        ("2012-09-30", None, ("-7000.00",)),
        ("2012-10-01", None, ("-7000.00", *STALE)),
        ("2012-10-01", overlay("snd.rate", 80, "2011-10-01"), ("-8000.00", *STALE)),
        ("2014-10-01", overlay("snd.rate", 80, "2012-10-01"), ("-8000.00",)),
    ],
)
def test_the_last_rate_goes_on_as_an_estimate_until_a_newer_one_is_given(day, rules, expected):
    assert outcome(day=day, jurisdiction="ROI", rules=rules) == expected


@pytest.mark.parametrize(
    ("day", "rules", "expected"),
    [
        ("2010-09-30", None, ("-1700.00",)),
        ("2010-10-01", None, ("", "pending", "no exchange rate for the tariff year")),
        ("2012-09-30", overlay("osc.exchange_rate", 0.9, "2011-10-01"), ("-6300.00",)),
        (
            "2012-10-01",
            overlay("osc.exchange_rate", 0.9, "2011-10-01"),
            ("", "pending", "no exchange rate for the tariff year"),
        ),
    ],
)
def test_a_fixed_rate_lapses_with_its_tariff_year(day, rules, expected):
    assert outcome(DAILY, day=day, rules=rules) == expected


def test_the_forward_rate_is_the_mean_of_each_months_last_quote_by_the_fixing_date():
    # (9 × 0.80 + 3 × 0.92) / 12 = 0.83
    files = (
        quotes("2011-04-01", 0.8),
        quotes("2011-04-18", 0.92, [*MONTHS[:3], "2012-10"]),
        quotes("2011-04-19", 0.5),
    )
    assert outcome(*files, rules=method("forward")) == ("-5810.00",)
    later = overlay("osc.exchange_fixing_date", "2011-04-19")
    assert outcome(*files, rules=method("forward") + later) == ("-3500.00",)
    assert outcome(quotes("2011-04-01", 0.8, MONTHS[1:]), rules=method("forward")) == NO_MONTH


def test_each_tariff_year_needs_a_fixing_date_of_its_own():
    months = [f"{int(month[:4]) - 1}{month[4:]}" for month in MONTHS]
    files = quotes("2010-06-01", 0.75, months), quotes("2011-04-18", 0.9, months)
    none = ("", "pending", "no fixing date for the tariff year")
    assert outcome(*files, day="2011-01-10", rules=method("forward")) == none
    rules = method("forward") + overlay("osc.exchange_fixing_date", "2010-06-01", "2010-10-01")
    assert outcome(*files, day="2011-01-10", rules=rules) == ("-3000.00",)
    assert outcome(*files, quotes("2010-06-01", 0.8), rules=rules) == none


def test_the_five_day_average_takes_the_quotes_of_25_to_31_august():
    rates = {24: 0.5, 25: 0.80, 26: 0.82, 29: 0.84, 30: 0.86, 31: 0.93}
    files = [*(quotes(f"2011-08-{day}", rate) for day, rate in rates.items()), quotes("2011-09-01", 0.5)]
    rules = method("five_day_average")
    assert outcome(*files, rules=rules) == ("-5950.00",)
    too_few = ("-5810.00", "estimated", "the exchange rate is the mean of too few days")
    assert outcome(*files[:5], rules=rules) == too_few
    assert outcome(*files, quotes("2011-08-27", 0.8, MONTHS[1:]), rules=rules) == NO_MONTH
    assert outcome(files[0], rules=rules) == ("", "pending", "no forward exchange rates from August")


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        (method("daily"), ("-5880.00",)),
        (method("weekly"), ("-5880.00", *SO_FAR)),
        (method("weekly") + overlay("osc.exchange_week_starts", '"sunday"'), ("-5460.00", *SO_FAR)),
        (method("monthly"), ("-5810.00", *SO_FAR)),
    ],
)
def test_an_actual_rate_is_the_mean_of_the_daily_rates_in_its_span(rules, expected):
    assert outcome(DAILY, rules=rules) == expected


def test_a_span_is_complete_with_a_quote_for_each_day_that_the_bank_is_open():
    before_good_friday = "date,eur_gbp\n2012-04-02,0.8\n2012-04-03,0.8\n2012-04-04,0.8\n2012-04-05,0.9"
    assert outcome(before_good_friday, day="2012-04-07", rules=method("weekly")) == ("-5775.00",)
    rules = method("weekly") + overlay("osc.exchange_calendar", '"weekdays"')
    assert outcome(before_good_friday, day="2012-04-07", rules=rules) == ("-5775.00", *SO_FAR)


def test_a_day_with_no_quote_takes_the_last_of_the_four_before_it():
    carried = ("estimated", "an earlier day's exchange rate stood in")
    assert outcome(DAILY, day="2012-01-11", rules=method("daily")) == ("-5880.00", *carried)
    assert outcome(DAILY, day="2012-01-19", rules=method("daily")) == ("-6160.00", *carried)
    assert outcome(DAILY, day="2012-01-20", rules=method("daily")) == ("", "pending", "no exchange rate")


def test_the_workings_cite_each_rate_in_the_mean():
    files = register(jurisdiction="NI"), reduction("2012-01-10"), DAILY
    why = workings(settlement(*files, rules=method("monthly")), "GU_1", "SND", "2012-01-10T12:00Z")
    assert [it.kind for it in why.evidence()].count("exchange_rate") == 5
    assert lines(*files, charge="SND", rules=method("monthly"))[0].currency == "GBP"


def test_every_charge_passes_through_a_ring_fenced_account_to_imperfections():
    charges = [charge for family in (TRIPS, SHORT_NOTICE, PERFORMANCE) for charge in family.charges]
    assert len(charges) == 19
    assert {charge.route for charge in charges} == {("ring-fenced:{operator}", "imperfections")}


def test_semos_declarations_settle_and_with_no_register_each_large_reduction_is_pending(shared):
    file = shared / "data/semo-declarations/BM-107.csv"
    rows = Settlement(read_uploads([(file.name, file.read_bytes())]).sources, date(2024, 2, 17)).rows()
    found = {(it.unit, it.start): it for it in rows if it.charge.startswith(("SND", "TRIP", "GPI"))}
    assert {(it.charge, it.status, it.note) for it in found.values()} == {
        ("SND", "pending", "the unit's kind is not known")
    }

    published = sorted(
        csv.DictReader(file.read_text().splitlines()), key=lambda it: (it["EffectiveTime"], it["IssueTime"])
    )
    counting = {
        (it["ResourceName"], it["EffectiveTime"] + "Z"): Decimal(it["OutturnAvailability"])
        for it in published
    }
    standing, large = {}, {}
    for (unit, start), megawatts in counting.items():
        if standing.get(unit, 0) - megawatts >= 15:
            large[unit, start] = standing[unit] - megawatts
        standing[unit] = megawatts
    assert large
    assert {key: Decimal(found[key].quantity) for key in large} == large
