"""A folder as people keep one: with other folders in it, and with our own output."""

import pytest
from typer.testing import CliRunner

from semsettle.app.deployments.embedded import Embedded
from semsettle.cli.files import commands as files
from semsettle.cli.main import app
from semsettle.cli.settle import commands as settle
from semsettle.gateway.reading import read_paths
from semsettle.market.errors import Fault, InputError
from semsettle.reports.catalogue import REPORTS
from tests.gateway.readings import METERS
from tests.support.market import FILES, NOON, days, deliver, issue

READS = f"{METERS}U,2024-07-15 12:00,1\n"


def test_a_folder_of_folders_is_refused_since_it_gives_nothing(tmp_path):
    (tmp_path / "July").mkdir()
    (tmp_path / "July" / "reads.csv").write_text(READS)
    (tmp_path / "README").write_text("A folder for each month.")
    with pytest.raises(InputError, match="July: is a folder inside a folder"):
        read_paths([tmp_path])


@pytest.mark.parametrize("ending", ["csv", "json", "xlsx", "txt"])
@pytest.mark.parametrize(("commands", "words"), [(settle, []), (files, ["check"])])
def test_our_own_output_in_the_folder_is_skipped(tmp_path, commands, words, ending):
    (tmp_path / "reads.csv").write_text(READS)
    output = tmp_path / f"out.{ending}"
    assert CliRunner().invoke(commands, [*words, str(tmp_path), "--output", str(output)]).exit_code == 0
    reading = read_paths([tmp_path])
    assert [source.name for source in reading.sources] == [f"{tmp_path}/reads.csv"]
    assert f"out.{ending}" in reading.notices[0]


def test_the_empty_file_that_a_shell_makes_for_the_output_is_skipped(tmp_path):
    (tmp_path / "out.csv").touch()
    assert read_paths([tmp_path]).warnings == [f"{tmp_path}/out.csv: skipped: it is empty"]


@pytest.mark.parametrize("name", REPORTS)
def test_every_report_in_the_folder_is_skipped(tmp_path, name):
    (tmp_path / "reads.csv").write_text(READS)
    for ending in ("csv", "xlsx"):
        words = ["report", name, str(tmp_path), "--output", str(tmp_path / f"out.{ending}")]
        assert CliRunner().invoke(app, words).exit_code == 0
    assert [source.name for source in read_paths([tmp_path]).sources] == [f"{tmp_path}/reads.csv"]


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("desk")
    (folder / "bill.csv").write_text(f"unit,charge,start,amount\nGU_1,CUNIMB,{NOON},5")
    with Embedded(folder / "store") as store:
        deliver(store, *FILES, f"{METERS}GU_1,{NOON},15")
        issue(store, "r1", days())
        store.reject([Fault("a.csv", f"{row},2,3, 4, 5 is not a number", row, "mw") for row in (2, 3)])
    return folder


@pytest.mark.parametrize(
    ("command", "ending"),
    [
        ("template tariff", "csv"),
        ("template tariff", "xlsx"),
        ("template", "txt"),
        ("status", "txt"),
        ("status", "csv"),
        ("balances", "txt"),
        ("calendar", "csv"),
        ("tokens", "csv"),
        ("reconciliations", "csv"),
        ("document r1 --account PT_1", "xlsx"),
        ("reconcile r1 {desk}/bill.csv", "xlsx"),
        ("ingest {folder}/reads.csv --dry-run", "json"),
        (f"explain GU_1 CIMB {NOON}", "json"),
    ],
)
def test_what_any_other_command_wrote_in_the_folder_is_skipped(desk, tmp_path, command, ending):
    (tmp_path / "reads.csv").write_text(READS)
    words = [word.format(desk=desk, folder=tmp_path) for word in command.split()]
    output = tmp_path / f"out.{ending}"
    CliRunner().invoke(app, ["--data", str(desk / "store"), *words, "--output", str(output)])
    reading = read_paths([tmp_path])
    assert ([source.name for source in reading.sources], reading.warnings) == ([f"{tmp_path}/reads.csv"], [])
    assert reading.notices[0].startswith(str(output)) and "skipped" in reading.notices[0]


def test_other_json_in_the_folder_is_still_refused(tmp_path):
    (tmp_path / "prices.json").write_text('{"status": "failed"}')
    with pytest.raises(InputError, match="is JSON, but not a report"):
        read_paths([tmp_path])
