"""The walk-through in docs/resettlement.md runs the rest."""

from tests.support.bills import bill, rows_on, workbook
from tests.support.commands import rows_of, semsettle_forked
from tests.support.market import FILES, ingest, issue


def test_a_folder_is_saved_with_its_mapping_and_its_files_and_evidence_can_be_had_again(embedded, tmp_path):
    def command(*arguments, **options):
        return semsettle_forked("--data", tmp_path / "store", *arguments, **options)

    ingest(embedded, *FILES)
    issue(embedded, "first")
    (folder := tmp_path / "bills").mkdir()
    (folder / "jan.csv").write_text(text := bill(1200).replace("CIMB", "IMB"))
    (tmp_path / "m.toml").write_text('format = 1\nname = "semo"\nkind = "bill"\n[codes.charge]\nIMB = "CIMB"')
    done = command("reconcile", "first", folder, "--mapping", tmp_path / "m.toml", "--save", "jan", expect=1)
    assert b"Saved as jan. Queries: 1 new" in done.stderr
    assert rows_of(command("reconciliations", "--format", "csv"))[0]["files"] == "jan.csv, semo.toml"
    command("reconciliations", "jan", "--file", 1, "--output", tmp_path / "back.csv")
    assert (tmp_path / "back.csv").read_text() == text

    [query] = rows_of(command("queries", "--status", "open", "--saved", "jan", "--format", "csv"))
    assert b"open, raised, accepted" in command("query", query["id"], "--status", "won", expect=2).stderr
    history = rows_of(
        command("query", query["id"], "--status", "Raised", "--note", "=1+1", "--format", "csv")
    )
    assert [(it["status"], it["note"]) for it in history] == [("open", ""), ("raised", "'=1+1")]
    command("reconciliations", "jan", "--output", tmp_path / "jan.xlsx")
    cover = rows_on(workbook((tmp_path / "jan.xlsx").read_bytes())["Cover"])
    assert (query["id"], "raised") in [row[:2] for row in cover]
