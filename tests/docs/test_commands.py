"""`make demo`, and the shell examples of each page that needs no cluster."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.manual import PAGES, ROOT, assert_shows, blocks, follow, steps, typed

RUN_ELSEWHERE = {
    "README": "test_wind_farm_example.py",
    "earnings": "test_wind_farm_example.py",
    "bills": "test_wind_farm_example.py",
    "calendar": "test_wind_farm_example.py",
    "resettlement": "test_pages.py",
    "api": "tests/web/test_manual.py",
    "operations": "its back-up is run below; the rest needs a cluster",
}


def write(name, page, language):
    Path(name).write_text(blocks(f"docs/{page}.md", language)[0])


def some_reports():
    shutil.copytree(ROOT / "examples/wind-farm/public", "downloads")
    write("overlay.toml", "today", "toml")
    typed("semsettle ingest downloads")


def six_deliveries():
    """The page undoes the seventh."""
    for delivery in range(1, 8):
        Path("reads.csv").write_text(f"unit,start,metered_mwh\nGU_1,2026-06-08T12:00Z,{delivery}\n")
        if delivery < 7:
            typed("semsettle ingest reads.csv")


def two_months_of_a_meter():
    """In the layout that the template of a mapping expects."""
    for name, day in (("june.csv", "2026-06-08"), ("july.csv", "2026-07-08")):
        Path(name).write_text(f"Site,Day,HH,Export,Import\nHill Farm,{day},25,1250,10\n")


BEFOREHAND = {
    "access": None,
    "accuracy": some_reports,
    "calibrating": None,
    "chp": None,
    "deliveries": six_deliveries,
    "feed": None,
    "imbalance": lambda: write("overlay.toml", "imbalance", "toml"),
    "inputs": None,
    "mappings": two_months_of_a_meter,
    "rules": None,
    "system-charges": None,
}
"""For each page, what makes the files that it takes its reader to have."""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_no_page_with_a_command_is_left_out():
    assert {page.stem for page in PAGES if steps(page)} <= {*BEFOREHAND, *RUN_ELSEWHERE, "dispatch-down"}


@pytest.mark.parametrize("page", BEFOREHAND)
def test_a_pages_commands_work(page, semo):
    if beforehand := BEFOREHAND[page]:
        beforehand()
    follow(steps(f"docs/{page}.md"), semo)


def test_the_demo_ends_in_a_short_summary_whose_next_steps_work(monkeypatch):
    listing = ["make", "-n", "-s", "-f", ROOT / "Makefile", "-o", ".venv/base.stamp", "demo", "BIN=BIN"]
    recipe = subprocess.check_output(listing, text=True).replace("\\\n", "").replace("BIN/", "")
    printed = [typed(command) for command in recipe.splitlines()]
    # Make also prints each command, but for the last three.
    lines = [*recipe.splitlines()[:-3], *"".join(printed).splitlines()]
    assert len(lines) <= 40
    assert max(map(len, lines)) <= 100
    assert max(map(len, printed[-1].splitlines())) <= 80

    monkeypatch.setenv(*re.search(r"export (\w+)=(\S+)", printed[-1]).groups())
    next_steps = [typed(command) for command in re.findall(r"^  (semsettle .*)", printed[-1], re.MULTILINE)]
    assert_shows("".join(next_steps), ["Earnings by unit, ... only WF_002", "CIMB = imbalance × PIMB = ..."])
    assert Path("demo.xlsx").exists()
    assert "Dispatch-down by unit" in typed(steps("docs/dispatch-down.md", "sh")[0].command)


def test_the_tie_break_shown_is_what_is_printed():
    farms, tie_break = steps("docs/dispatch-down.md", "console")
    Path("farms.csv").write_text("\n".join(farms.shown))
    follow([farms, tie_break])


def test_the_awards_shown_are_paid_as_the_page_says():
    write("awards.csv", "suppliers", "csv")
    # 43,800 a year is 120 a day, for 100 MW and then for 80.
    lines = typed("semsettle settle awards.csv --from 2026-06-07 --to 2026-06-08 --format csv")
    assert_shows(lines, ["...CCP,2026-06-06T23:00:00Z,...,12000.00,...", "...CCP,...,9600.00,..."])


@pytest.mark.skipif(not shutil.which("sqlite3"), reason="needs the sqlite3 program")
def test_an_embedded_store_is_backed_up_as_the_page_says():
    farm = ROOT / "examples/wind-farm"
    typed(f"semsettle --data STORE ingest '{farm}/farm.csv' '{farm}/public'")
    typed("semsettle --data STORE run june --from 2026-06-08 --to 2026-06-08 && mkdir COPY")
    follow([step for step in steps("docs/operations.md") if step.command.startswith("sqlite3 ")])
    assert "Verified: 1 runs" in typed("semsettle --data COPY verify")
