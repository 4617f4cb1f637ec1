import json
import subprocess
from textwrap import dedent

import openpyxl
import pytest

from tests.support.commands import COMMAND, rows_of, semsettle
from tests.support.market import FILES, NOON, read


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("commands")
    (folder / "input").mkdir()
    for number, text in enumerate((*FILES, read("GU_1", "2024-01-10T13:00Z", 1))):
        (folder / "input" / f"{number}.csv").write_text(dedent(text).strip())
    semsettle("ingest", "input", cwd=folder)
    assert b"warning: 3 pending lines" in semsettle("run", "first", "--week", "2024-01-10", cwd=folder).stderr
    return folder


def test_a_week_runs_from_sunday_to_saturday(folder):
    [run] = rows_of(semsettle("runs", "--format", "csv", env={"SEMSETTLE_DATA": str(folder / ".semsettle")}))
    assert (run["run"], run["state"], run["from"], run["to"]) == (
        "first",
        "issued",
        "2024-01-07",
        "2024-01-13",
    )


def test_lines_can_be_narrowed_to_a_day_a_unit_and_a_charge(folder):
    flags = (
        "--from",
        "2024-01-10",
        "--to",
        "2024-01-10",
        "--unit",
        "GU_2",
        "--charge",
        "cimb",
        "--format",
        "csv",
    )
    assert semsettle("lines", *flags, cwd=folder).stdout.decode().splitlines() == [
        "account,unit,charge,start,quantity,amount,currency,status,note",
        f"PT_2,GU_2,CIMB,{NOON},10.000,800.00,GBP,ok,",
    ]


def test_a_statement_comes_per_account_and_currency_as_json_and_as_a_workbook(folder):
    flags = ("statement", "first", "--account", "PT_2", "--currency", "gbp")
    lines = json.loads(semsettle(*flags, "--format", "json", cwd=folder).stdout)
    assert [(it["amount"], it["previous"], it["change"]) for it in lines] == [
        ("800.00", "0.00", "800.00"),
        ("400.00", "0.00", "400.00"),
    ]
    semsettle(*flags, "--output", "statement.xlsx", cwd=folder)
    book = openpyxl.load_workbook(folder / "statement.xlsx")
    assert list(book["Totals"].values)[-1] == ("PT_2", "GBP", "TOTAL", 2, 0, 0, 1200, 0, 1200, 0, 100)
    assert book["Lines"].max_row == 3


def test_one_bad_file_keeps_every_file_out_unless_bad_rows_are_skipped(tmp_path):
    (tmp_path / "good.csv").write_text(read("GU_1", NOON, 1))
    (tmp_path / "mixed.csv").write_text(read("GU_2", NOON, 1) + f"\nGU_3,{NOON},lots")
    refused = semsettle("ingest", "good.csv", "mixed.csv", cwd=tmp_path, expect=2)
    assert b"mixed.csv, row 3, column metered_mwh" in refused.stderr
    assert rows_of(semsettle("lines", "--format", "csv", cwd=tmp_path)) == []
    semsettle("ingest", "good.csv", "mixed.csv", "--skip-bad-rows", cwd=tmp_path)
    assert {row["unit"] for row in rows_of(semsettle("lines", "--format", "csv", cwd=tmp_path))} == {
        "GU_1",
        "GU_2",
    }
    assert b"mixed.csv, row 3, column metered_mwh" in semsettle("status", cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("run first --week 2024-01-10", 2, "a name is used once"),
        ("run other --from 2024-01-10", 2, "give both --from and --to"),
        ("run other --from 2024-01-10 --to 2024-01-09", 2, "is before the first"),
        ("run other --from 2000-01-01 --to 2024-01-09", 2, "the limit is 3,660"),
        ("run other --week 2024-01-10 --strict", 1, "3 of its lines are pending"),
        ("statement nobody", 2, "there is no run named 'nobody'"),
        ("statement first --account PT_7", 2, "there is no account 'PT_7'"),
        ("lines --account pt_1", 2, "there is no account 'pt_1'; did you mean PT_1?"),
        ("lines --charge TAX", 2, "there is no charge 'TAX'"),
        ("lines --output nowhere/lines.csv", 2, "nowhere/lines.csv: No such file"),
        ("explain GU_1 CIMB noon", 2, "START"),
        ("explain GU_1 CIMB 2024-01-10T15:00Z", 2, "the position has no CIMB line"),
        ("reconcile first input/0.csv", 2, "input/0.csv"),
        ("--data input/0.csv status", 2, "the store needs a folder"),
        ("status --data .", 2, "--data DIR goes before the command"),
        ("statement first --output first.xls", 2, "first.xls would hold text"),
        ("reconcile first input/0.csv --output ./input/0.csv", 2, "is also an input"),
        ("template price --output input/0.csv", 2, "an empty form would replace it"),
        ("--data mistyped verify", 0, "there was no store"),
        ("worker imbalance", 2, "SEMSETTLE_KAFKA: is not set"),
    ],
)
def test_a_mistake_gets_a_plain_message(folder, command, status, message):
    done = semsettle(*command.split(), cwd=folder, expect=status)
    assert (message in done.stderr.decode(), done.stdout) == (True, b"")


def test_a_reader_that_stops_early_is_no_failure(folder):
    with subprocess.Popen(
        [*COMMAND, "lines"], cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as it:
        it.stdout.close()
        assert (it.stderr.read(), it.wait()) == (b"", 0)


def test_a_tie_break_refuses_a_totals_row_and_names_a_column_that_it_does_not_use():
    farms = "unit,available_mw,output_mw,owner\nA,50,50,x\nB,50,50,y\n"
    arguments = ("tiebreak", "-", "--curtail", "60")
    assert b"the column `owner` is not used" in semsettle(*arguments, input=farms.encode()).stderr
    refused = semsettle(*arguments, input=f"{farms}Total,100,100,".encode(), expect=2)
    assert b"row 4, column unit: this looks like a row of totals" in refused.stderr
