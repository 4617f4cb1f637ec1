"""Every report says how many of its days are settled, wherever it is read."""

import io

import openpyxl
import pytest

from semsettle.reports.catalogue import REPORTS
from tests.support.commands import semsettle
from tests.support.market import days, issue
from tests.web.serving import body

WIDER = {"from": "2024-01-09", "to": "2024-01-13"}
WARNING = "days settled: 2 of 5; the figures leave out 2024-01-09, 2024-01-12 to 2024-01-13"


@pytest.mark.parametrize("name", REPORTS)
def test_the_api_its_files_and_the_console_count_the_days(resettled, name):
    api, console, path = resettled.api(), resettled.console(), f"/reports/{name}"
    assert body(api.get(path, params=WIDER))["coverage"] == {
        "asked": 5,
        "settled": 2,
        "complete": False,
        "unsettled": [
            {"from": "2024-01-09", "to": "2024-01-09"},
            {"from": "2024-01-12", "to": "2024-01-13"},
        ],
    }
    assert body(api.get(path, params={"run": "final"}))["coverage"]["complete"]
    for client in (api, console):
        headers = client.get(path, params={**WIDER, "format": "csv"}).headers
        assert (headers["days-asked"], headers["days-settled"]) == ("5", "2")
        workbook = openpyxl.load_workbook(
            io.BytesIO(client.get(path, params={**WIDER, "format": "xlsx"}).content)
        )
        assert list(workbook["Days held"].values)[1] == (5, 2, WARNING)
    page = console.get(path, params=WIDER, follow_redirects=True).text
    assert "Days settled: 2 of 5." in page
    assert "leave out 9 Jan 2024, 12 Jan 2024 to 13 Jan 2024" in page


def test_a_run_holds_only_its_own_days(resettled):
    issue(resettled.deployment, "one-day", days(10, 10))
    found = body(resettled.api().get("/reports/accuracy", params={**WIDER, "run": "one-day"}))
    assert found["coverage"]["settled"] == 1
    assert found["tables"][0]["rows"][0][4] == "2"


def test_the_command_warns_and_leaves_its_csv_alone(resettled):
    report = ("--data", resettled.folder, "report", "gaps", "--format", "csv")
    whole, wider = semsettle(*report), semsettle(*report, "--from", WIDER["from"], "--to", WIDER["to"])
    assert whole.stdout == wider.stdout
    assert whole.stderr.decode() == "days settled: 2 of 2\n"
    assert wider.stderr.decode() == f"warning: {WARNING}\n"


def test_files_that_open_no_day_say_so(tmp_path):
    (units := tmp_path / "units.csv").write_text("unit,participant,kind,valid_from\nA,P,wind,2020-01-01\n")
    assert b"warning: no day is settled" in semsettle("report", "accuracy", units).stderr


def test_a_report_takes_units_and_refuses_one_that_is_unknown(resettled):
    def earnings(*units):
        return resettled.api().get("/reports/earnings", params={"unit": units})

    assert [row[1] for row in body(earnings("GU_2"))["tables"][0]["rows"]] == ["GU_2"]
    assert [row[1] for row in body(earnings("GU_1", "GU_2"))["tables"][0]["rows"]] == ["GU_1", "GU_2"]
    assert "did you mean GU_1?" in body(earnings("gu_1"), 404)["detail"]
