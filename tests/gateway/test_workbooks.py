"""What a workbook shows beside its values, in each of its three formats."""

import io
from datetime import date, datetime, time
from decimal import Decimal
from hashlib import sha256
from typing import NamedTuple

import openpyxl
import pytest
import xlwt

from semsettle.calculators.tiebreak.farms import COLUMNS
from semsettle.gateway.records import read_records
from tests.gateway.readings import at, facts, facts_in, read, refusals, workbook, zipped

READS = [["unit", "start", "metered_mwh"], ["U", "2024-07-15T11:00Z", 1.5]]
DAY = date(2024, 7, 15)


class Shown(NamedTuple):
    number: float
    format: str


def xlsx(rows, merged_down=()):
    book = openpyxl.Workbook()
    for row, cells in enumerate(rows, 1):
        for column, value in enumerate(cells, 1):
            cell = book.active.cell(row, column, value.number if isinstance(value, Shown) else value)
            if isinstance(value, Shown):
                cell.number_format = value.format
    for row, column in merged_down:
        book.active.merge_cells(None, row + 1, column + 1, row + 2, column + 1)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def xls(rows, merged_down=()):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    for row, cells in enumerate(rows):
        for column, value in enumerate(cells):
            value, format = value if isinstance(value, Shown) else (value, "General")
            style = xlwt.easyxf(num_format_str={date: "dd/mm/yyyy", time: "hh:mm"}.get(type(value), format))
            if (row, column) in merged_down:
                sheet.write_merge(row, row + 1, column, column, value, style)
            elif value is not None:
                sheet.write(row, column, value, style)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def ods_cell(value, span):
    if value is None:
        return "<table:covered-table-cell/>"
    if isinstance(value, Shown):
        kind = 'percentage"' if "%" in value.format else 'currency" office:currency="GBP"'
        typed = f'{kind} office:value="{value.number}"'
    elif isinstance(value, date):
        typed = f'date" office:date-value="{value}"'
    elif isinstance(value, time):
        typed = f'time" office:time-value="PT{value:%HH%MM%SS}"'
    else:
        typed = 'string"' if isinstance(value, str) else f'float" office:value="{value}"'
    opening = f'<table:table-cell table:number-rows-spanned="{span}" office:value-type="{typed}>'
    return f"{opening}<text:p>{value}</text:p></table:table-cell>"


def ods(rows, merged_down=(), repeated=1):
    body = "".join(
        f'<table:table-row table:number-rows-repeated="{repeated if row else 1}">'
        + "".join(ods_cell(value, 1 + ((row, column) in merged_down)) for column, value in enumerate(cells))
        + "</table:table-row>"
        for row, cells in enumerate(rows)
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Sheet">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    mimetype = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": mimetype, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


in_each_format = pytest.mark.parametrize("saved", [xlsx, xls, ods])


@in_each_format
def test_dates_times_and_numbers_are_read_from_their_cells(saved):
    book = saved([["Unit", "Date", "Time", "Metered (kWh)"], [10012345678, DAY, time(12, 30), 0.1]])
    assert facts_in(book)[0][:3] == ("10012345678", at("2024-07-15T11:30"), Decimal("0.0001"))


@in_each_format
def test_a_merged_value_is_given_to_each_of_its_cells(saved):
    header = ["unit", "participant", "kind", "valid_from", "jurisdiction"]
    rows = [
        header,
        ["A", "P", "wind", DAY, "NI"],
        ["B", "P", "wind", DAY, None],
        ["C", "P", "wind", DAY, None],
    ]
    merged, unmerged = (read(saved(rows, merges)).sources for merges in ([(1, 4)], []))
    assert [fact[4] for fact in facts(merged)] == ["NI", "NI", ""]
    assert merged[0].digest != unmerged[0].digest


@in_each_format
def test_a_percent_cell_is_read_as_it_is_shown(saved):
    header = ["unit", "available_mw", "output_mw", "firm_percent"]
    book = saved([header, ["A", 1, 1, Shown(1, "0%")], ["B", 1, 1, Shown(0.155, "0.0%")], ["C", 1, 1, 1]])
    assert [farm["firm_percent"] for _, farm in read_records(("in", book), COLUMNS)] == [
        100,
        Decimal("15.5"),
        1,
    ]
    assert facts_in(saved([["unit", "from", "loss_factor"], ["U", DAY, Shown(0.98, "0%")]]))[0][2] == Decimal(
        "0.98"
    )


def test_a_percentage_may_be_typed_only_where_one_belongs():
    text = b"unit,available_mw,output_mw,firm_percent\nA,1,1,100%"
    assert read_records(("in", text), COLUMNS)[0][1]["firm_percent"] == 100
    assert "'5%' is not a number" in refusals("unit,start,metered_mwh\nU,2024-07-15,5%")[0]


@in_each_format
def test_a_price_that_is_shown_in_pounds_gets_a_warning(saved):
    [warning] = read(saved([["start", "price"], [DAY, Shown(50, "[$£-809]#,##0.00")]])).warnings
    assert warning.startswith("in[Sheet], row 2, column price: is shown as £, but was read as euro")


def test_a_price_that_is_shown_in_euro_gets_none():
    assert read(xlsx([["start", "price"], [DAY, Shown(50, "[$€-1809]#,##0.00")]])).warnings == []


def test_formats_that_change_no_fact_leave_the_digest_that_of_the_values():
    rows = [
        ["unit", "from", "loss_factor", "note"],
        ["A", "2024-07-15", "0.98", "x"],
        ["B", "2024-07-15", "1", ""],
    ]
    book = xlsx([rows[0], ["A", "2024-07-15", Shown(0.98, "0%"), "x"], rows[2][:3]], [(1, 3)])
    assert read(book).sources[0].digest == sha256("".join(map(repr, rows)).encode()).hexdigest()


def test_a_formula_with_no_saved_result_is_named_as_the_cause():
    [fault] = refusals(workbook({"S": [READS[0], ["U", DAY, "=1+1"]]}))
    assert fault.startswith("in[S], row 2, column metered_mwh: is a formula with no saved result")


@pytest.mark.parametrize(
    "aside",
    [
        [["Prepared by", "Sam"], ["Date", DAY], ["Version", 2]],
        [["Row Labels", "Sum of metered_mwh"], [DAY, 1.5], ["Grand Total", 1.5]],
        [["Unit", "Metered (MWh)"], ["U", 1.5]],
    ],
)
def test_a_sheet_of_notes_or_a_pivot_is_skipped_beside_facts_and_refused_alone(aside):
    reading = read(workbook({"Sheet2": aside, "Reads": READS}))
    assert [source.name for source in reading.sources] == ["in[Reads]"]
    assert reading.notices == ["in[Sheet2]: skipped: the sheet is notes or a summary, not a table of facts"]
    assert "not a known form" in refusals(workbook({"Sheet2": aside}))[0]


def test_a_sheet_of_data_in_an_unknown_layout_is_never_skipped():
    noon = datetime.fromisoformat("2024-07-15T12:00")
    [fault] = refusals(workbook({"Reads": READS, "July": [["Who", "When", "Much"], ["U", noon, 1]]}))
    assert fault.endswith("Hide this sheet to leave it out")


def test_a_small_ods_file_cannot_repeat_a_row_past_the_limit():
    assert "over the limit" in refusals(ods(READS, repeated=100_000_000))[0]


@pytest.mark.parametrize("kept", [0.2, 0.5, 0.7])
def test_a_cut_xls_file_is_refused(kept):
    book = xls(READS)
    assert "damaged" in refusals(book[: int(len(book) * kept)])[0]
