"""`reconcile` and `feed bills`, in this process."""

import csv
import io

import pytest
from typer.testing import CliRunner

from semsettle.cli.main import app
from semsettle.market.errors import SemsettleError
from tests.bills.summer import RIGHT, as_xml, written
from tests.gateway.stand_in import served


def command(store, *arguments):
    done = CliRunner().invoke(app, ["--data", str(store), *map(str, arguments)], catch_exceptions=False)
    return done.exit_code, done.stdout, done.stderr


def copy_of(semo, day, kind, published, amount):
    name = f"EF_PT_ALL_202407{day}_202407{published}_BALIMB_{kind}_202407{published}T090000.XML"
    semo.files[name] = as_xml([RIGHT[0]._replace(amount=amount)]).encode()
    listed = {"Date": f"2024-07-{published}", "PublishTime": f"2024-07-{published}T09:00:00"}
    semo.listing.append({"DPuG_ID": "BM-103", "ResourceName": name, **listed})
    return name


def test_reconcile_tells_its_notices_and_hints_and_exits_0_only_when_all_is_clear(summer_folder, tmp_path):
    (file := tmp_path / "bill.csv").write_text(
        written(
            "Resource Name,Charge Type,Start Time,Amount", "{0.unit},{0.charge},{0.utc},({0.amount})", RIGHT
        )
    )
    status, shown, told = command(summer_folder, "reconcile", "july", file, "--unit", "GU_1")
    assert (status, "By charge and unit" in shown) == (1, True)
    assert "notice: " in told
    assert "hint: The bill's amounts seem to have the other sign: give --flip-signs." in told
    status, shown, told = command(
        summer_folder, "reconcile", "july", file, "--flip-signs", "--by", "day", "--format", "csv"
    )
    assert (status, "All clear: 6 matched" in told) == (0, True)
    assert shown.startswith("verdict,account,unit,charge,start,ours,theirs,difference,currency,status,note")


def test_the_feed_fetches_each_public_copy_once_and_the_latest_of_a_day_is_checked(summer_folder, tmp_path):
    with served() as semo:
        wanted = [copy_of(semo, 15, "INDIC", 16, 1), copy_of(semo, 15, "INIT", 22, RIGHT[0].amount)]
        copy_of(semo, 20, "INDIC", 21, 1)
        fetch = (
            "feed",
            "bills",
            tmp_path,
            "--from",
            "2024-07-15",
            "--to",
            "2024-07-16",
            "--url",
            semo.url,
            "--pause",
            0,
        )
        assert "BM-103 has no file for 2024-07-16" in command(summer_folder, *fetch)[2]
        semo.files.pop(lost := copy_of(semo, 16, "INDIC", 17, 1))
        with pytest.raises(SemsettleError, match=f"{lost}: HTTP 404"):
            command(summer_folder, *fetch)
    assert sorted(file.name for file in tmp_path.iterdir()) == wanted
    assert [path for path, _ in semo.requests].count(f"/documents/{wanted[0]}") == 1
    _, shown, told = command(summer_folder, "reconcile", "july", tmp_path, "--format", "csv")
    assert [(it["verdict"], it["start"]) for it in csv.DictReader(io.StringIO(shown)) if it["theirs"]] == [
        ("matched", RIGHT[0].utc)
    ]
    assert "skipped: its day was published again" in told
