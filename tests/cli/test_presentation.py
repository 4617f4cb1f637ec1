"""What the command shows: tables that fit, help in plain words, narrowed reports, and workbooks."""

import csv
import re
from datetime import datetime
from textwrap import dedent

import pytest
import typer
from rich.cells import cell_len
from typer.testing import CliRunner

from semsettle.charges.catalogue import charge_named
from semsettle.cli.main import app
from semsettle.cli.output import drawn
from semsettle.gateway.bills.reading import read_bill
from semsettle.gateway.reading import read_paths
from semsettle.market.errors import NotFoundError
from semsettle.market.periods import utc_text
from semsettle.market.tables import Table
from semsettle.reports.catalogue import REPORTS
from semsettle.reports.export import write_xlsx
from tests.support.bills import AT_NOON, workbook
from tests.support.market import FILES, NOON
from tests.support.times import instant


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("presentation")
    (folder / "input").mkdir()
    for number, text in enumerate(FILES):
        (folder / "input" / f"{number}.csv").write_text(dedent(text).strip())
    command(folder, "ingest", folder / "input")
    command(folder, "run", "first", "--from", "2024-01-10", "--to", "2024-01-11")
    return folder


def command(folder, *words, columns=None):
    words = ["--data", str(folder / "store"), *map(str, words)]
    return CliRunner().invoke(app, words, env={"COLUMNS": columns}, catch_exceptions=False)


@pytest.mark.parametrize("screen", [40, 60, 80, 100, 200])
def test_a_table_fits_and_keeps_every_figure_whole(screen):
    months = [f"month_{number}" for number in range(8)]
    rows = [
        (f"風_{row}", f"note{row} " + "of words " * 20, *(f"-1234{row}{at}7.50" for at in range(8)))
        for row in range(3)
    ]
    text = drawn([Table("Wide", ("unit", "note", *months), rows, months)], screen).decode()
    assert max(map(cell_len, text.splitlines())) <= screen
    for row, part in enumerate(text.split("風_")[1:]):
        assert re.findall(r"-[\d,.]+", part) == [f"-1,234,{row}{at}7.50" for at in range(8)]
        assert (part.count(f"note{row}"), part.count("words")) == (1, 20)
    assert text.count("風_") == 3


def test_what_is_the_same_in_every_row_is_said_once():
    rows = [(f"U{number}", "", "assumed", "100.00") for number in range(5)]
    table = Table("T", ("unit", "note", "basis", "on_assumed_rules_%"), rows, ("on_assumed_rules_%",))
    assert drawn([table], 100).decode().splitlines()[-2:] == [
        "U4",
        "In every row above: note is blank; basis assumed; on assumed rules 100.00%",
    ]


@pytest.mark.parametrize(("columns", "widest"), [(None, 100), ("60", 60)])
def test_piped_text_is_no_wider_than_it_is_asked_to_be(folder, columns, widest):
    for words in (f"explain GU_1 CIMB {NOON}", "statement first", "document first --account PT_1", "rules"):
        lines = command(folder, *words.split(), columns=columns).stdout.splitlines()
        assert 40 < max(map(len, lines)) <= widest


def test_a_statements_summary_has_each_accounts_total(folder):
    shown = command(folder, "statement", "first", "--summary", "--format", "csv").stdout
    assert [(row["account"], row["amount"]) for row in csv.DictReader(shown.splitlines())] == [
        ("PT_1", "1500.00"),
        ("PT_2", "1200.00"),
    ]


def test_no_help_shows_a_python_type(capsys):
    def helps(command, context):
        if command.name == "report":
            command.make_context("report", ["gaps"])
        command.get_help(context)
        yield command.name, capsys.readouterr().out
        for each in getattr(command, "commands", {}).values():
            yield from helps(each, typer.Context(each, context, each.name))

    root = typer.main.get_command(app)
    found = list(helps(root, typer.Context(root)))
    assert {"settle", "semo", *REPORTS} <= {name for name, text in found if "--help" in text}
    assert [name for name, text in found if re.search(r"<[a-zA-Z]|list\[", text)] == []


@pytest.mark.parametrize("source", ["position", "run", "files"])
def test_a_report_is_of_just_the_units_and_account_asked_for(folder, source):
    def earnings(*flags):
        of = {"position": [], "run": ["--run", "first"], "files": [folder / "input"]}[source]
        shown = command(folder, "report", "earnings", *of, *flags, "--format", "csv").stdout
        return [(row["unit"], row["CIMB"]) for row in csv.DictReader(shown.splitlines())]

    assert earnings("--unit", "GU_1") == [("GU_1", "1500.00")]
    assert earnings("--account", "PT_2") == [("GU_2", "1200.00")]
    assert len(earnings("--unit", "GU_1", "--unit", "GU_2")) == 2
    for flags, message in (
        ("--unit gu_1", "no unit 'gu_1'; did you mean GU_1"),
        ("--account pt_1", "no account 'pt_1'; did you mean PT_1"),
        ("--account PT_1 --unit GU_2", "no unit 'GU_2' in PT_1"),
    ):
        with pytest.raises(NotFoundError, match=message):
            earnings(*flags.split())


@pytest.mark.parametrize("name", REPORTS)
def test_a_narrowed_report_says_so_and_has_nothing_of_the_others(folder, name):
    shown = command(folder, "report", name, "--unit", "GU_2").stdout
    assert ("only GU_2" in shown, "GU_1" in shown, "PT_1" in shown) == (True, False, False)


@pytest.mark.parametrize(
    ("words", "run"),
    [
        ("statement first", "first"),
        ("report gaps --run first", "first"),
        ("diff first first", "first, compared with first"),
        ("whatif first", "A what-if on first"),
        ("lines", "provisional position"),
    ],
)
def test_a_workbook_names_its_run_and_days_and_is_no_input(folder, tmp_path, words, run):
    command(folder, *words.split(), "--output", tmp_path / "out.xlsx")
    about = dict(workbook((tmp_path / "out.xlsx").read_bytes())["About"].values)
    assert (run in about["Run"], about["Days"]) == (True, "2024-01-10 to 2024-01-11")
    (tmp_path / "reads.csv").write_text(f"unit,start,metered_mwh\nU,{NOON},1")
    reading = read_paths([tmp_path])
    assert (len(reading.sources), reading.warnings) == (1, [])


def test_a_statements_workbook_is_still_a_bill(folder, tmp_path):
    command(folder, "statement", "first", "--output", tmp_path / "bill.xlsx")
    sheet = workbook((tmp_path / "bill.xlsx").read_bytes())["Lines"]
    assert (sheet["D2"].value, sheet.freeze_panes) == (AT_NOON, "A2")
    assert sheet.auto_filter.ref == sheet.dimensions
    done = command(folder, "reconcile", "first", tmp_path / "bill.xlsx")
    assert (done.exit_code, "warning" in done.stderr) == (0, False)


def test_times_are_irish_and_text_stays_text():
    rows = [
        ("2024-07-01", "2024-07-01T11:00:00Z", "2024-07-01", "1.10"),
        (NOON, "2024-10-27T00:30:00Z", "", "12345678901234567.89"),
        ("", "2024-10-27T01:30:00Z", "2024-02-30", ""),
    ]
    sheet = workbook([Table("T", ("unit", "start", "due", "amount"), rows, ("amount",))]).active
    assert list(sheet.values)[1:] == [
        ("2024-07-01", *map(datetime.fromisoformat, ("2024-07-01 12:00", "2024-07-01")), 1.1),
        (NOON, "2024-10-27 01:30:00+01:00", None, "12345678901234567.89"),
        (None, "2024-10-27 01:30:00+00:00", "2024-02-30", None),
    ]


@pytest.mark.parametrize(
    ("first", "step"),
    [("2024-10-26T22:00:00Z", 1800), ("2024-03-30T22:00:00Z", 1800), ("2024-07-01T23:00:00Z", 86_400)],
)
def test_a_workbooks_times_are_read_back_as_the_same_instants(tmp_path, first, step):
    starts = [instant(first) + step * number for number in range(12)]
    rows = [("U", "CIMB", utc_text(start), "1.00") for start in starts]
    with (tmp_path / "bill.xlsx").open("wb") as file:
        write_xlsx([Table("Lines", ("unit", "charge", "start", "amount"), rows, ("amount",))], file)
    bill = read_bill([tmp_path / "bill.xlsx"])
    assert (bill.lines["start"].to_list(), bill.warnings) == (starts, [])


def test_the_form_for_tariffs_is_read_back_with_its_dates(folder, tmp_path):
    command(folder, "template", "tariff", "--on", "2025-10-01", "--output", form := tmp_path / "form.xlsx")
    book = workbook(form.read_bytes())
    book.active["D2"] = 1
    book.save(form)
    [batch] = read_paths([form]).sources[0].batches
    assert re.findall(r"\d{4}-\d\d-\d\d", batch.columns["text"][0])[:2] == ["2025-10-01", "2026-09-30"]


def test_a_filter_that_is_repeated_keeps_every_name(folder):
    def found(column, words):
        shown = command(folder, *words.split(), "--format", "csv").stdout
        return {row[column] for row in csv.DictReader(shown.splitlines())}

    assert found("charge", "lines --charge cimb --charge DQ") == {"CIMB", "DQ"}
    assert found("unit", "facts --unit GU_1 --unit GU_2") == {"GU_1", "GU_2"}
    (folder / "bill.csv").write_text(f"unit,charge,start,amount\nGU_1,CIMB,{NOON},1\nGU_2,CIMB,{NOON},1\n")
    command(folder, "reconcile", "first", folder / "bill.csv", "--save", "wrong")
    assert found("unit", "queries --unit GU_1 --unit GU_2 --charge CIMB --charge SND") == {"GU_1", "GU_2"}


def test_the_receipt_of_a_whole_market_adds_up_its_accounts(tmp_path):
    units = range(1, 62)
    rows = (f"AU_{unit},PT_{unit},assetless,2020-01-01,{NOON},-{unit}" for unit in units)
    (tmp_path / "units.csv").write_text(
        "\n".join(["unit,participant,kind,valid_from,start,traded_mwh", *rows])
    )
    (tmp_path / "price.csv").write_text(f"start,price\n{NOON},10.01")
    ingest = ("ingest", tmp_path / "units.csv", tmp_path / "price.csv", "--dry-run")
    shown = command(tmp_path, *ingest).stdout.partition("Money that would move, in all 61 accounts\n")[2]
    # 1 + 2 + ... + 61 = 1,891 MWh, bought and not used.
    assert shown.splitlines()[2].split() == ["EUR", "CIMB", "18,928.91"]
    command(tmp_path, *ingest, "--output", tmp_path / "receipt.txt")
    assert "PT_61" in (tmp_path / "receipt.txt").read_text()


def test_an_explanation_begins_with_what_the_charge_means(folder):
    shown = command(folder, "explain", "GU_1", "CIMB", NOON, columns="300").stdout
    assert shown.splitlines()[3] == charge_named("CIMB").meaning != ""


@pytest.mark.parametrize("words", ["lines", "statement first", "report earnings"])
def test_of_two_values_for_a_flag_that_takes_one_the_last_counts_with_a_warning(folder, words):
    first = (*words.split(), "--format", "csv", "--account", "PT_1")
    for last in ("PT_1", "PT_2"):
        done = command(folder, *first, f"--account={last}")
        assert {row["account"] for row in csv.DictReader(done.stdout.splitlines())} == {last}
        assert ("--account takes one value here, so only 'PT_2' counts" in done.stderr) == (last == "PT_2")
