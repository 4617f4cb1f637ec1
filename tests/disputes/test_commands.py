"""The walk-through in docs/resettlement.md runs the rest."""

from semsettle.app.disputes.desk import Desk
from tests.support.bills import bill, queries
from tests.support.commands import semsettle
from tests.support.market import FILES, ingest, issue


def test_a_folder_is_saved_with_its_mapping_and_its_files_can_be_had_again(embedded, tmp_path):
    def command(*arguments, **options):
        return semsettle("--data", tmp_path / "store", *arguments, **options)

    ingest(embedded, *FILES)
    issue(embedded, "first")
    (folder := tmp_path / "bills").mkdir()
    (folder / "jan.csv").write_text(text := bill(1200).replace("CIMB", "IMB"))
    (tmp_path / "m.toml").write_text('format = 1\nname = "semo"\nkind = "bill"\n[codes.charge]\nIMB = "CIMB"')
    done = command("reconcile", "first", folder, "--mapping", tmp_path / "m.toml", "--save", "jan", expect=1)
    assert b"Saved as jan. Queries: 1 new" in done.stderr
    command("reconciliations", "jan", "--file", 1, "--output", tmp_path / "back.csv")
    assert (tmp_path / "back.csv").read_text() == text
    assert [file.name for file in Desk(embedded, "ann").one_saved("jan").files] == ["jan.csv", "semo.toml"]
    [query] = queries(embedded)
    assert b"open, raised, accepted" in command("query", query.id, "--status", "won", expect=2).stderr
