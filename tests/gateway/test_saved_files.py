"""Every form, as spreadsheets and Windows save it, gives the facts of the clean file."""

import csv
import gzip
import io
import re
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal

import pytest

from semsettle.gateway.recognition import LAYOUTS
from tests.gateway.readings import METERS, at, facts_in, read, refusals, workbook, zipped
from tests.gateway.samples import SAMPLES

Rows = list[list[str]]

NUMBER = re.compile(r"-?\d+\.\d+")
TIME = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d)?")


def written(rows: Rows, **dialect) -> str:
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def changed(rows: Rows, form: re.Pattern[str], change: Callable[[str], object]) -> list[list]:
    return [[change(cell) if form.fullmatch(cell) else cell for cell in row] for row in rows]


def dated(rows: Rows, style: str) -> str:
    return written(changed(rows, TIME, lambda cell: datetime.fromisoformat(cell).strftime(style)))


def serial(cell: str) -> str:
    return f"{(at(datetime.fromisoformat(cell).isoformat()) / 86400 + 25569):.5f}"


def typed(rows: Rows) -> bytes:
    cells = changed(rows, re.compile(f"{NUMBER.pattern}|{TIME.pattern}"), as_typed)
    return workbook({"Notes": [["From the control room"]], "Data": [["January"], [], *cells], "Spare": []})


def as_typed(cell: str) -> object:
    return float(cell) if NUMBER.fullmatch(cell) else datetime.fromisoformat(cell)


def with_commas(rows: Rows) -> Rows:
    return changed(rows, NUMBER, lambda cell: cell.replace(".", ","))


SAVINGS: dict[str, Callable[[Rows], str | bytes]] = {
    "with a byte-order mark": lambda rows: written(rows).encode("utf-8-sig"),
    "as Unicode text": lambda rows: written(rows, delimiter="\t").encode("utf-16"),
    "as UTF-16 with no mark": lambda rows: written(rows).encode("utf-16-be"),
    "as Windows-1252": lambda rows: written(rows).encode("cp1252"),
    "with Macintosh line ends": lambda rows: written(rows, lineterminator="\r"),
    "with no last line end": lambda rows: written(rows).rstrip(),
    "with decimal commas": lambda rows: written(with_commas(rows), delimiter=";"),
    "with a stated separator": lambda rows: "sep=;\r\n" + written(with_commas(rows), delimiter=";"),
    "with every cell quoted": lambda rows: written(rows, quoting=csv.QUOTE_ALL),
    "with spaces round cells": lambda rows: written([[f" {cell}\xa0" for cell in row] for row in rows]),
    "under a title": lambda rows: written([["Week 3, units"], [], ["", ""], *rows]),
    "with empty rows": lambda rows: written([rows[0], [], *rows[1:], [""] * len(rows[0]), []]),
    "with empty columns": lambda rows: written([["", *row, "", ""] for row in rows]),
    "with a column of remarks": lambda rows: written(
        [[*rows[0], "Remarks"]] + [[*r, "a, b"] for r in rows[1:]]
    ),
    "with its columns reversed": lambda rows: written([row[::-1] for row in rows]),
    "with spelt-out headers": lambda rows: written(
        [[h.replace("_", " ").title() for h in rows[0]], *rows[1:]]
    ),
    "joined to its own header": lambda rows: written([*rows[:2], rows[0], *rows[2:]]),
    "with day-first dates": lambda rows: dated(rows, "%d/%m/%Y %H:%M:%S"),
    "with named months": lambda rows: dated(rows, "%d-%b-%y %I:%M:%S %p"),
    "with Excel's serial dates": lambda rows: written(changed(rows, TIME, serial)),
    "with exponents": lambda rows: written(changed(rows, NUMBER, lambda cell: f"{Decimal(cell):E}")),
    "as a workbook": typed,
    "as a workbook of text": lambda rows: workbook({"Data": rows}),
    "gzipped": lambda rows: gzip.compress(written(rows).encode()),
    "zipped on a Mac": lambda rows: zipped({"a.csv": written(rows), "__MACOSX/._a.csv": b"\0\5\26\7"}),
}


def test_there_is_a_sample_of_every_form():
    assert set(SAMPLES) == {layout.title for layout in LAYOUTS}


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_saved_file_gives_the_facts_of_the_clean_one(saving):
    for form, clean in SAMPLES.items():
        rows = list(csv.reader(clean.splitlines()))
        assert facts_in(SAVINGS[saving](rows)) == facts_in(clean) != [], form


@pytest.mark.parametrize(
    ("separator", "cells", "values"),
    [
        (";", ["1,234", "0,5"], ["1.234", "0.5"]),
        (";", ["1.234", "0.5"], ["1.234", "0.5"]),
        (";", ["1.234,5", "1 234,5", "1\u202f234"], ["1234.5", "1234.5", "1234"]),
        (";", ["101,234"], ["101.234"]),
        (",", ['"1,234"', "0.5"], ["1234", "0.5"]),
        (",", ['"1,234.5"', "1.234"], ["1234.5", "1.234"]),
        (",", ["+5", ".5", "5.", "(2.5)", "−3", "1E+2"], ["5", "0.5", "5", "-2.5", "-3", "100"]),
        ("\t", ["1.234"], ["1.234"]),
    ],
)
def test_a_number_is_read_as_the_rest_of_its_file_shows(separator, cells, values):
    lines = [["unit", "start", "metered_mwh"], *([f"U{n}", "2024-01-15", c] for n, c in enumerate(cells))]
    found = facts_in("\n".join(map(separator.join, lines)))
    assert [fact[2] for fact in found] == list(map(Decimal, values))


@pytest.mark.parametrize(
    ("separator", "cells"),
    [
        (";", ["1,234"]),
        (";", ["1.234"]),
        (";", ["1,234", "0.5"]),
        (";", ["1.234", "0,5"]),
        (",", ['"1,234"', "7"]),
        (",", ["1.234", '"0,5"']),
        ("\t", ["1,234"]),
    ],
)
def test_a_number_that_could_be_a_thousand_times_greater_is_refused(separator, cells):
    lines = [["unit", "start", "metered_mwh"], *(["U", "2024-01-15", cell] for cell in cells)]
    [fault] = refusals("\n".join(map(separator.join, lines)))
    assert "row 2, column metered_mwh" in fault
    assert "could be 1.234 or 1234" in fault


def test_only_a_price_may_show_a_euro_sign():
    assert facts_in('start,price\n2024-01-15,"-€1,022.60"') == [
        ("", at("2024-01-15T00:00"), Decimal("-1022.6"))
    ]
    assert "not a number" in refusals(METERS + "U,2024-01-15,€5")[0]
    assert "not a number" in refusals("start,price\n2024-01-15,£5")[0]


@pytest.mark.parametrize(
    ("text", "utc"),
    [
        ("2024-07-15T09:30:00Z", "2024-07-15T09:30"),
        ("2024-07-15 09:30", "2024-07-15T08:30"),
        ("2024-07-15 09:30:00.000 +0200", "2024-07-15T07:30"),
        ("2024-07-15 9:30 UTC", "2024-07-15T09:30"),
        ("2024-07-15", "2024-07-14T23:00"),
        ("20240715", "2024-07-14T23:00"),
        ("2024-07-15 24:00", "2024-07-15T23:00"),
        ("15.07.24 12:00 AM", "2024-07-14T23:00"),
        ("15 July 2024 1:30 pm", "2024-07-15T12:30"),
        ("45488.39583", "2024-07-15T08:30"),
        ("2024-10-27T01:30:00+01:00", "2024-10-27T00:30"),
    ],
)
def test_a_time_without_an_offset_is_irish(text, utc):
    assert facts_in(f"{METERS}U,{text},1")[0][1] == at(utc)


def test_dates_that_read_either_way_are_taken_day_first_with_a_notice():
    reading = read(METERS + "U,01/02/2024 10:00,1\nU,02/02/2024 10:00,1")
    assert reading.sources[0].batches[0].columns["start"][0] == at("2024-02-01T10:00")
    assert reading.notices == ["in: dates such as '01/02/2024 10:00' were read with the day first"]


@pytest.mark.parametrize(
    "dates",
    [["01/02/2024", "01/13/2024"], ["1/2/2024"], ["01/02/2024 01:00 PM"], ["06/01/2024", "06/02/2024"]],
)
def test_a_file_whose_dates_look_month_first_is_refused_whole_even_when_skipping(dates):
    [fault] = refusals(METERS + "".join(f"U,{date},1\n" for date in dates), skip_bad_rows=True)
    assert "month first" in fault


def test_codes_and_choices_may_be_in_any_case():
    assert facts_in("unit,issued,effective,code\nU,2024-01-15,2024-01-15,sync")[0][3] == "SYNC"
    [unit] = facts_in("unit,participant,kind,valid_from,jurisdiction\nU,P,CHP Supplier,2024-01-15,ni")
    assert unit[3:5] == ("chp_supplier", "NI")


def test_text_that_was_guarded_from_a_spreadsheet_comes_back_as_it_was():
    rows = "'=U,2024-01-15,1\n'U,2024-01-15,1\n" + '"=""007""",2024-01-15,1'
    assert [fact[0] for fact in facts_in(METERS + rows)] == ["'U", "007", "=U"]


def test_an_accent_is_the_same_however_it_is_composed():
    assert facts_in(METERS + "E\u0301ire,2024-01-15,1")[0][0] == "Éire"


@pytest.mark.parametrize("unit", ["Тизо".encode("cp1251"), "É".encode() + b"\xe9"])
def test_another_code_page_or_a_mixture_is_refused(unit):
    assert "UTF-8" in refusals(METERS.encode() + unit + b",2024-01-15,1")[0]
