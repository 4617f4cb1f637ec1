"""Calibrating against bills that are worked out here, apart from the rules."""

import json
import random
import tomllib
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

import pytest
from typer.testing import CliRunner

from semsettle.app.bills.choices import Matching
from semsettle.app.bills.reconciling import Reconciliation
from semsettle.app.calibration import calibrating
from semsettle.app.calibration.calibrating import Calibration
from semsettle.app.deployments.embedded import Embedded
from semsettle.app.queries.views import View
from semsettle.cli.main import app
from semsettle.gateway.bills.reading import read_bill
from semsettle.market.errors import SemsettleError
from semsettle.market.periods import Span
from tests.support.market import ingest, issue

D = Decimal
DAYS = Span(date(2025, 9, 30), date(2025, 10, 1))
STARTS = [f"{day}T{hour:02}:00:00Z" for day in DAYS for hour in range(8, 14)]
HOURS = [f"{DAYS.last}T{hour:02}:00:00Z" for hour in range(8, 20)]
PRICE = {start: D("61.37") + 7 * n for n, start in enumerate(HOURS)}
OVER = {start: D("2.113") + D("0.731") * n for n, start in enumerate(HOURS)}
"""G's MWh above its dispatch quantity of 10. Its tolerance is 0.5."""
DEMAND = {start: D("-310.417") - D("13.3") * n for n, start in enumerate(STARTS)}
POUNDS = {"2025-09-30": D("0.8712"), "2025-10-01": D("0.8655")}
FALLS = {f"{day}T{hour}:00:00Z": 20 + hour for day in DAYS for hour in (10, 14, 18)}
"""T's reductions in MW, with no notice."""


def table(header, rows):
    return "\n".join((header, *(",".join(map(str, row)) for row in rows)))


def declarations():
    level = 400
    yield "T", "2025-01-01", "2025-01-02", "availability", level, ""
    for start, fall in FALLS.items():
        yield "T", start, start, "availability", (level := level - fall), "forced"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("store")


@pytest.fixture(scope="module")
def store(folder):
    register = "unit,participant,kind,valid_from,jurisdiction,capacity_mw,non_interval_share"
    units = ["G,PT_1,interconnector,2020-01-01,ROI,100,", "S,PT_2,supplier,2020-01-01,NI,,0.25"]
    reads = [
        *(("G", start, 10 + OVER[start]) for start in HOURS),
        *(("S", *read) for read in DEMAND.items()),
    ]
    with Embedded(folder) as store:
        ingest(
            store,
            "\n".join((register, *units, "T,PT_3,thermal,2020-01-01,NI,400,")),
            "unit,from,loss_factor\nG,2020-01-01,1\nS,2020-01-01,1",
            table("start,price", PRICE.items()),
            table("start,hz", ((start, 50) for start in HOURS)),
            table("date,eur_gbp", POUNDS.items()),
            table("unit,start,dispatch_mwh", (("G", start, 10) for start in HOURS)),
            table("unit,start,metered_mwh", reads),
            table("unit,issued,effective,parameter,value,reason", declarations()),
        )
        issue(store, "run", DAYS)
        yield store


def cents(amount):
    return amount.quantize(D("0.01"), ROUND_HALF_UP)


def uninstructed(dog="0.2", tolerance="0.5"):
    return [("G", "CUNIMB", at, cents(-D(dog) * (OVER[at] - D(tolerance)) * PRICE[at])) for at in HOURS]


def imbalance():
    """As if nothing was traded. Under the built-in choice these are pending."""
    return [("G", "CIMB", at, cents((10 + OVER[at]) * PRICE[at])) for at in HOURS]


def tariff(charge, *rates, share=1):
    rate = dict(zip(POUNDS, map(D, rates), strict=True))
    return [("S", charge, at, cents(DEMAND[at] * share * rate[at[:10]] * POUNDS[at[:10]])) for at in STARTS]


def text(lines):
    return table("unit,charge,start,amount", lines)


def bill(lines):
    return read_bill([("bill.csv", text(lines).encode())])


def calibrated(store, lines, accounts=None, **matching):
    return Calibration(
        View(store, "run", accounts, discreet=bool(accounts)), bill(lines), Matching(**matching)
    )


def chosen(found):
    return [(setting.parameter, setting.entry().text) for setting in found.chosen]


def spoilt(lines, count):
    return [(*line[:3], line[3] + 17 * (n + 1) * (n < count)) for n, line in enumerate(lines)]


def test_a_changed_choice_is_recovered(store):
    found = calibrated(store, imbalance())
    assert (chosen(found), found.before, found.after) == ([("imbalance.no_trades", "zero")], 0, 12)


def test_a_choice_and_a_rate_are_recovered_among_wrong_lines_and_the_overlay_gives_the_bill(store):
    lines = [*spoilt(uninstructed("0.275"), 2), *imbalance()]
    found = calibrated(store, lines)
    assert chosen(found) == [("imbalance.dog", "0.275"), ("imbalance.no_trades", "zero")]
    entry = tomllib.loads(found.overlay())["imbalance"]["no_trades"][0]
    assert (entry["from"], entry["until"], "bill.csv" in entry["citation"]) == (*DAYS, True)
    issue(store, "again", DAYS, found.overlay())
    again = Reconciliation(View(store, "again"), bill(lines), Matching(units=("G",)))
    assert [line.difference for line in again.differences] == ["34.00", "17.00"]


def test_a_choice_and_a_rate_that_are_wrong_in_the_same_lines_are_found_together(store):
    lines = [("T", "SND", at, cents(-fall * D("91.5") * POUNDS[at[:10]])) for at, fall in FALLS.items()]
    assert chosen(calibrated(store, lines)) == [("osc.exchange_method", "daily")] + [("snd.rate", "91.5")] * 2


def test_each_tariff_year_has_its_own_rate_in_euro_even_where_we_have_none(store):
    lines = [*tariff("CIMP", "14.62", "21.0375"), *tariff("CREV", "-1.3", "0.472", share=D("0.25"))]
    flipped = [(*line[:3], -line[3]) for line in lines]
    found = calibrated(store, flipped, flip_signs=True)
    assert [(own.parameter, own.days.first.day, str(own.value)) for own in found.chosen] == [
        ("tariffs.imperfections", 1, "21.0375"),
        ("tariffs.residual_error", 30, "-1.3"),
        ("tariffs.residual_error", 1, "0.472"),
    ]
    assert (found.lines, found.before, found.after) == (24, 6, 24)


def test_a_number_in_which_amounts_are_not_linear_is_closed_in_on(store):
    found = calibrated(store, uninstructed(tolerance="1.25"))
    assert (found.after, len(found.chosen)) == (12, 1)


def test_a_rate_of_nothing_is_claimed_from_missing_lines_only_if_the_rest_agree(store):
    first_day, others = tariff("CIMP", "14.62", "0")[:6], tariff("CCA", "0.015", "0.015")
    assert chosen(calibrated(store, [*first_day, *others])) == [("tariffs.imperfections", "0")]
    assert chosen(calibrated(store, [*spoilt(first_day, 6), *others])) == []


def test_noise_and_a_value_that_fits_two_lines_claim_nothing(store):
    dice = random.Random(1)
    noise = [(*line[:3], cents(line[3] * D(dice.uniform(0.5, 1.5)))) for line in uninstructed() + imbalance()]
    for lines in (noise, [*uninstructed("0.3")[:2], *uninstructed()[2:]]):
        found = calibrated(store, lines)
        assert (found.chosen, found.overlay()) == ([], None)
        assert found.headline().startswith("Nothing fits")


def test_a_search_of_a_sample_says_so_and_counts_the_whole_bill(store, monkeypatch):
    monkeypatch.setattr(calibrating, "_UNIT_DAYS_A_CHARGE", 1)
    monkeypatch.setattr(calibrating, "tariff_year", lambda day: 0)
    found = calibrated(store, tariff("CIMP", "15", "19.93"))
    assert (found.lines, found.after, "a sample of 6 lines" in found.headline()) == (12, 12, True)


def test_a_participant_cannot_calibrate_on_anothers_unit(store):
    with pytest.raises(SemsettleError, match="has no line of our units"):
        calibrated(store, imbalance(), ["PT_2"])


def test_the_command_writes_the_overlay_only_if_something_fits_and_stores_nothing(store, folder, tmp_path):
    def semsettle(*arguments):
        done = CliRunner().invoke(app, ["--data", *map(str, (folder, *arguments)), "--format", "json"])
        assert done.exit_code == 0, done.output
        return json.loads(done.stdout), done.stderr

    before, given, overlay = store.cut(), tmp_path / "bill.csv", tmp_path / "best.toml"
    given.write_text(text(tariff("CIMP", "14.62", "19.93")))
    assert "Nothing to change" in semsettle("calibrate", "run", given, "--output", overlay)[1]
    assert not overlay.exists()
    given.write_text(text(tariff("CIMP", "15", "19.93")))
    best = semsettle("calibrate", "run", given, "--output", overlay)[0][0]
    assert (best["ours"], best["tried"], best["gained"], best["verdict"]) == ("14.62", "15", "6", "chosen")
    [moved], _ = semsettle("whatif", "run", "--rules", overlay, "--summary")
    assert (moved["cause"].split(" (")[0], moved["lines"]) == ("tariffs.imperfections: 14.62 → 15", "6")
    assert store.cut() == before
