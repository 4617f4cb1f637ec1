"""A folder as people keep one: with other folders in it, and with our own output."""

import pytest
from typer.testing import CliRunner

from semsettle.cli.files import commands as files
from semsettle.cli.main import app
from semsettle.cli.settle import commands as settle
from semsettle.gateway.reading import read_paths
from semsettle.market.errors import InputError
from semsettle.reports.catalogue import REPORTS
from tests.gateway.readings import METERS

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
