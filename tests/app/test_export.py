import csv
import io
import json

import openpyxl
import pytest

from semsettle.market.tables import Table
from semsettle.reports import export

FORMULAS = ["=1+1", "+1", "-1", "@SUM(A1)", '=HYPERLINK("a","b")']
AWKWARD = ["a,b", 'say "so"', "two\nlines", "Ó Sé", "007", "{=1+1}", "<r><t>x</t></r>", "mailto:x"]


def table(*rows, title="Lines"):
    return Table(title, ("unit", "amount"), rows, ("amount",))


def as_csv(table):
    return b"".join(export.csv_chunks(table))


def read_back(table):
    return list(csv.reader(io.StringIO(as_csv(table).decode(), newline="")))


def as_json(table):
    return json.loads(b"".join(export.json_chunks(table)))


def as_xlsx(*tables):
    stream = io.BytesIO()
    export.write_xlsx(tables, stream)
    return stream.getvalue()


def workbook(*tables):
    return openpyxl.load_workbook(io.BytesIO(as_xlsx(*tables)))


def test_csv_keeps_numbers_exact_and_blanks_blank():
    assert as_csv(table(("GU_1", "-1.50"), ("GU_2", ""))) == b"unit,amount\nGU_1,-1.50\nGU_2,\n"


@pytest.mark.parametrize("text", [*FORMULAS, "\t=1", "\r=1"])
def test_text_that_starts_like_a_formula_stays_text_in_csv(text):
    assert read_back(table((text, "-1.50")))[1:] == [[f"'{text}", "-1.50"]]


@pytest.mark.parametrize("text", [*AWKWARD, "a\rb"])
def test_other_text_reads_back_from_csv_unchanged(text):
    assert read_back(table(("plain", "1"), (text, "")))[1:] == [["plain", "1"], [text, ""]]


@pytest.mark.parametrize("count", [0, 1, 5001])
def test_csv_and_json_hold_every_row_once(count):
    rows = [(f"GU_{number}", "1") for number in range(count)]
    assert len(read_back(table(*rows))) - 1 == len(as_json(table(*rows))) == count


def test_json_gives_numbers_as_strings_and_absent_ones_as_null():
    assert as_json(table(("=1", "0.10"), ("", ""))) == [
        {"unit": "=1", "amount": "0.10"},
        {"unit": "", "amount": None},
    ]


def test_all_text_stays_text_in_a_workbook():
    texts = [*FORMULAS, *AWKWARD]
    cells = workbook(table(*((text, "") for text in texts))).active["A"][1:]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [(t, "s", None) for t in texts]


def test_a_workbook_holds_numbers_as_numbers_with_their_places():
    cells = workbook(table(("a", "-1234.50"), ("b", "2.000"), ("c", "7"), ("d", ""))).active["B"][1:]
    assert [cell.value for cell in cells] == [-1234.5, 2, 7, None]
    assert [cell.number_format for cell in cells[:3]] == ["#,##0.00", "#,##0.000", "#,##0"]


def test_a_table_that_outgrows_a_sheet_goes_on_in_the_next(monkeypatch):
    monkeypatch.setattr(export, "_SHEET_ROWS", 120)
    book = workbook(table(*(("GU_1", str(number)) for number in range(250))))
    assert book.sheetnames == ["Lines", "Lines 2", "Lines 3"]
    assert [cell.value for sheet in book for cell in sheet["B"][1:]] == list(range(250))


def test_any_title_makes_a_sheet_name_even_for_an_empty_table():
    titles = ("a/b: [c]?", "A/B: [C]?", "", "x" * 40)
    assert len(workbook(*(table(title=title) for title in titles)).sheetnames) == 4


def test_the_same_table_gives_the_same_workbook():
    assert as_xlsx(table(("GU_1", "1.00"))) == as_xlsx(table(("GU_1", "1.00")))
