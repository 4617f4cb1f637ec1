import json

from tests.support.commands import rows_of, semsettle
from tests.support.market import FILES, NOON, read


def test_a_mistake_is_tried_refused_taken_found_and_undone(tmp_path):
    (base := tmp_path / "base").mkdir()
    for number, text in enumerate(FILES):
        (base / f"{number}.csv").write_text(text)
    (kwh := tmp_path / "kwh.csv").write_text(read("GU_1", NOON, 10000))

    def command(*arguments, **options):
        return semsettle("--data", tmp_path / "store", *arguments, **options)

    assert b"Money that would move" in command("ingest", base, "--dry-run").stdout
    assert not (tmp_path / "store").exists()
    command("ingest", base, "--strict")
    assert (
        b"kwh.csv, row 2: metered_mwh 10000 is far beyond"
        in command("ingest", kwh, "--strict", expect=2).stderr
    )
    receipt = json.loads(command("ingest", kwh, "--format", "json").stdout)
    assert [receipt[name] for name in ("id", "new", "changed", "same", "outranked", "conflicting")] == [
        2,
        0,
        1,
        0,
        0,
        0,
    ]
    assert b"-999,000.00" in command("undo", 2).stdout
    assert [(it["id"], bool(it["undone"])) for it in rows_of(command("deliveries", "--format", "csv"))] == [
        ("1", False),
        ("2", True),
    ]
    facts = command(
        "facts", "--unit", "GU_1", "--kind", "meter_read", "--to", "2024-01-10", "--format", "csv"
    )
    assert [it["status"] for it in rows_of(facts)] == ["counts", "undone"]
    assert b"none of the input was used" in semsettle("check", base, kwh, "--strict", expect=2).stderr
