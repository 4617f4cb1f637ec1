"""`check`, `template` and `feed semo`, as whole processes."""

import csv
import json
import signal
import subprocess
import sys
from datetime import datetime
from pathlib import Path
from threading import Event

import httpx

from semsettle.market.periods import IRELAND
from tests.gateway.readings import METERS, as_csv
from tests.gateway.stand_in import half_hours, meter
from tests.support.commands import semsettle

SEMSETTLE = str(Path(sys.executable).with_name("semsettle"))
DAY = "2024-01-15"


def run(folder, *arguments, text=""):
    done = semsettle(*arguments, cwd=folder, expect=None, **({"input": text.encode()} if text else {}))
    return subprocess.CompletedProcess(done.args, done.returncode, done.stdout.decode(), done.stderr.decode())


def feeding(semo, *arguments):
    return ["--data", "store", "feed", "semo", "--url", semo.url, "--pause", "0", *arguments]


def test_check_lists_the_facts_and_stores_nothing(tmp_path):
    text = METERS + "A,2024-01-15,1\nB,2024-01-16,1\nB,2024-01-17,x\n"
    refused = run(tmp_path, "check", "-", text=text)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "standard input, row 4, column metered_mwh: 'x' is not a number" in refused.stderr

    checked = run(tmp_path, "check", "-", "--skip-bad-rows", "--format", "csv", text=text)
    assert checked.stdout.splitlines()[1:] == ["standard input,meter_read,2,2,2024-01-15,2024-01-16"]
    assert list(tmp_path.iterdir()) == []


def test_a_template_is_a_form_that_check_accepts(tmp_path):
    assert run(tmp_path, "template", "price").stdout == "start,price,recorded,withdrawn\n"
    run(tmp_path, "template", "Meter reads", "--output", "form.xlsx")
    assert "has no rows" in run(tmp_path, "check", "form.xlsx").stderr
    assert "did you mean meter_read?" in run(tmp_path, "template", "meter").stderr


def test_a_feed_killed_mid_day_with_a_revision_meanwhile_ends_with_the_files_position(semo, tmp_path):
    starts = half_hours(f"{DAY}T21:00", 12)
    semo.rows = {
        "BM-026": [{"StartTime": start, "ImbalanceSettlementPrice": 80} for start in starts],
        "BM-096": [{"ResourceName": "GU_1", "StartTime": start, "DispatchQuantity": 50} for start in starts],
        "BM-086": [
            {**meter(start, 40), "ParticipantName": "PT_1", "Jurisdiction": "ROI"} for start in starts
        ],
    }
    days = ["--from", DAY, "--to", "2024-01-16"]
    with subprocess.Popen(
        [SEMSETTLE, *feeding(semo, *days)], cwd=tmp_path, stderr=subprocess.DEVNULL
    ) as first:

        def kill_on_the_last_page(path, query):
            if path.endswith("BM-086") and query["page"] == "2" and ">=2024-01-16" in query["StartTime"]:
                first.kill()

        semo.interfere = kill_on_the_last_page
    assert first.returncode == -signal.SIGKILL

    semo.rows["BM-086"][0]["MeteredMW"] = 20
    assert run(tmp_path, *feeding(semo, *days)).returncode == 0
    for report, rows in semo.rows.items():
        (tmp_path / report).write_text(as_csv(rows))
    position = run(tmp_path, "--data", "store", "lines", *days, "--format", "csv").stdout
    assert position == run(tmp_path, "settle", *semo.rows, *days, "--format", "csv").stdout
    assert len({line["amount"] for line in csv.DictReader(position.splitlines())} - {""}) > 1
    assert "2024-01-16T02:30:00Z" in run(tmp_path, "--data", "store", "status").stdout


def test_a_day_without_rows_is_in_status_and_gaps_until_they_arrive(semo, tmp_path):
    def told():
        fed = run(tmp_path, *feeding(semo, "--from", DAY, "--to", "2024-01-16", "--report", "BM-086"))
        assert fed.returncode == 0
        status = run(tmp_path, "--data", "store", "status", "--format", "csv").stdout
        gaps = run(tmp_path, "--data", "store", "report", "gaps", "--format", "csv").stdout
        return [line for line in (fed.stderr + status + gaps).splitlines() if "no rows" in line]

    semo.rows["BM-086"] = [meter(f"{DAY}T12:00:00", 1)]
    warning, *listed = told()
    assert (
        json.loads(warning).items() >= {"level": "warning", "report": "BM-086", "day": "2024-01-16"}.items()
    )
    assert listed == [
        "feed,BM-086,,no rows for 2024-01-16",
        ",,missing,BM-086 has no rows for 2024-01-16,2024-01-16T00:00:00Z,2024-01-17T00:00:00Z,48,",
    ]
    semo.rows["BM-086"].append(meter("2024-01-16T12:00:00", 1))
    assert told() == []


def test_a_following_feed_is_healthy_and_stops_cleanly_on_sigterm(semo, tmp_path):
    asked = Event()
    semo.interfere = lambda path, query: asked.set()
    today = datetime.now(IRELAND).date()
    command = [SEMSETTLE, *feeding(semo, "--from", str(today), "--health-port", "0")]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            port = json.loads(process.stderr.readline())["health_port"]
            assert asked.wait(60)
            assert httpx.get(f"http://127.0.0.1:{port}/health").status_code == 200
        finally:
            process.terminate()
        assert json.loads(process.stderr.read().splitlines()[-1])["event"] == "stopped"
    assert process.returncode == 0
