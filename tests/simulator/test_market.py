import csv
import hashlib
from collections import Counter
from datetime import date

import pytest
from typer.testing import CliRunner

import semsettle
from semsettle.charges.catalogue import CHARGES, family_of
from semsettle.cli.main import app
from semsettle.simulator.market import write_market


def write(folder, **options):
    write_market(folder, **{"units": 12, "days": 1, "seed": 1, **options})
    return folder


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def digest(text):
    return hashlib.sha256(text.encode()).hexdigest()


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    return write(tmp_path_factory.mktemp("week"), days=7)


@pytest.fixture(scope="module")
def week_lines(week):
    return semsettle.settle(week)


def test_the_first_week_shows_the_papers_families_and_both_currencies(week_lines):
    assert {family_of(CHARGES[line.charge]).name for line in week_lines} == {
        *("imbalance", "trips", "short_notice", "performance", "dispatch_down", "access", "chp")
    }
    assert {line.charge for line in week_lines} >= {
        *("UNIMP", "SND", "GPI_LOADING", "GPI_DELOADING", "GPI_LATE_SYNC", "GPI_EARLY_SYNC", "CONSTRAINT"),
        *("CURTAILMENT", "INSTRUCTED_IMBALANCE", "CHP_BALANCE", "CHP_GEN_SALES"),
    }
    assert {line.currency for line in week_lines if line.amount} == {"EUR", "GBP"}


def test_the_first_week_has_nothing_pending_and_only_the_running_chp_years_estimated(week_lines):
    assert {(line.status, line.charge[:3]) for line in week_lines if line.status != "ok"} == {
        ("estimated", "CHP")
    }


def test_the_first_week_keeps_to_its_days(week_lines):
    assert {line.start.date() for line in week_lines} == {date(2012, 1, day) for day in range(8, 15)}


def test_the_papers_market_is_what_the_last_release_wrote_but_for_the_units_names(tmp_path):
    """The manifest lists each file's digest."""
    manifest = (write(tmp_path, units=26, days=9) / ".simulated").read_text()
    named = (tmp_path / "units.csv").read_text()
    unnamed = "".join(f"{row.rpartition(',')[0]}\n" for row in named.splitlines())
    assert digest(manifest.replace(digest(named), digest(unnamed))).startswith("44e35acd52ab4095")


def test_every_unit_has_its_own_name(tmp_path):
    names = {row["name"] for row in rows(write(tmp_path, units=50) / "units.csv")}
    assert len(names - {""}) == 50


def test_a_few_prices_are_negative(week):
    assert 0 < sum(float(row["price"]) < 0 for row in rows(week / "prices.csv")) < 20


def test_one_seed_gives_the_same_bytes_and_another_does_not(tmp_path):
    first, again, other = (contents(write(tmp_path / name, seed=seed)) for name, seed in ("a1", "b1", "c2"))
    assert first == again
    assert first["meter-reads.csv"] != other["meter-reads.csv"]


@pytest.mark.parametrize("published", [False, True])
@pytest.mark.parametrize(("day", "periods"), [(date(2012, 3, 25), 46), (date(2023, 10, 29), 50)])
def test_a_day_on_which_the_clocks_change_is_whole(tmp_path, day, periods, published):
    write(tmp_path, first_day=day, published=published)
    assert len({row["start"] for row in rows(tmp_path / "prices.csv")}) == periods
    assert set(Counter(row["unit"] for row in rows(tmp_path / "meter-reads.csv")).values()) == {periods}
    assert not [line for line in semsettle.settle(tmp_path) if line.status == "pending"]


def test_trades_begin_with_part_b_and_northern_ireland_has_a_rate_for_each_tariff_year(tmp_path):
    lines = semsettle.settle(write(tmp_path, days=2, first_day=date(2018, 9, 30)))
    assert min(row["start"] for row in rows(tmp_path / "trades.csv")) == "2018-09-30T23:00:00Z"
    assert {"UNIMP", "CUNIMB", "CIMB"} <= {line.charge for line in lines}
    assert (tmp_path / "rules.toml").read_text().count("[[osc.exchange_rate]]") == 2


def test_the_published_market_is_plain_with_about_a_fifth_of_its_periods_beyond_tolerance(tmp_path):
    lines = semsettle.settle(write(tmp_path, days=3, first_day=date(2020, 6, 1), published=True))
    assert {path.stem for path in tmp_path.glob("[!.]*")} == {
        *("units", "loss-factors", "offers", "prices", "frequency", "exchange-rates"),
        *("dispatch-quantities", "meter-reads", "trades", "notifications"),
    }
    assert len(rows(tmp_path / "dispatch-quantities.csv")) == 12 * 3 * 48
    # Pumping is estimated, and so is the last hour, whose trading day has no exchange rate yet.
    known = [line for line in lines if line.charge in ("DQ", "CIMB") and line.unit[:2] != "PS"]
    assert {line.status for line in known if str(line.start) < "2020-06-03 22:00"} == {"ok"}
    assert 0.16 < sum(line.charge == "CUNIMB" for line in lines) / (12 * 3 * 48) < 0.25


def test_a_second_simulation_replaces_the_first_whole_and_spares_other_files(tmp_path):
    folder = write(tmp_path / "market")
    (folder / "notes.txt").write_text("mine")
    fresh = contents(write(tmp_path / "fresh", published=True))
    assert contents(write(folder, published=True)) == {**fresh, "notes.txt": b"mine"}


@pytest.mark.parametrize("simulated_before", [False, True])
def test_a_file_that_it_did_not_write_is_never_replaced(tmp_path, simulated_before):
    if simulated_before:
        write(tmp_path)
    (tmp_path / "meter-reads.csv").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(semsettle.SemsettleError, match=r"meter-reads\.csv was not written"):
        write(tmp_path, seed=2)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "options",
    [
        {"units": 0},
        {"days": 0},
        {"days": 10**9},
        {"first_day": date(1990, 1, 1)},
        {"first_day": date(2099, 12, 31)},
        {"days": 2, "first_day": date(2099, 12, 31)},
    ],
)
def test_a_market_that_cannot_exist_is_refused_before_anything_is_written(tmp_path, options):
    with pytest.raises(semsettle.SemsettleError):
        write(tmp_path / "market", **options)
    assert not contents(tmp_path)


def test_progress_counts_unit_days(tmp_path):
    told = []
    write(tmp_path, units=2, days=2, progress=lambda *progress: told.append(progress))
    assert told == [(1, 4), (2, 4), (3, 4), (4, 4)]


def test_the_command_writes_the_same_market(tmp_path):
    flags = ["--units", "1", "--days", "2", "--seed", "3", "--from", "2015-05-05", "--published"]
    assert CliRunner().invoke(app, ["simulate", str(tmp_path / "command"), *flags]).exit_code == 0
    same = write(tmp_path / "call", units=1, days=2, seed=3, first_day=date(2015, 5, 5), published=True)
    assert contents(tmp_path / "command") == contents(same)
