"""Folders, archives, workbooks and standard input."""

import gzip
import io
import os
from datetime import datetime
from decimal import Decimal

import pytest

from semsettle.gateway.reading import read_paths
from semsettle.market.errors import InputError
from tests.gateway.readings import METERS, at, facts_in, read, refusals, workbook, zipped
from tests.gateway.samples import SAMPLES

HEADER = ["unit", "start", "metered_mwh"]
NINE = datetime.fromisoformat("2024-07-15T09:00")


def test_a_folder_is_its_files_in_name_order_less_notes_and_litter(tmp_path):
    files = {"b": SAMPLES["price"], "a": SAMPLES["demand"], "README": "Reads, as sent.", "~$a.xlsx": "\0"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "old").mkdir()
    reading = read_paths([tmp_path])
    assert [source.name for source in reading.sources] == [f"{tmp_path}/a", f"{tmp_path}/b"]
    assert [notice.partition(":")[0] for notice in reading.notices] == [
        f"{tmp_path}/old",
        f"{tmp_path}/README",
    ]


def test_a_table_in_a_folder_is_never_passed_over_for_its_header(tmp_path):
    (tmp_path / "reads").write_text("site,when,reading\nA,2024-01-15,1")
    with pytest.raises(InputError, match="not a known form"):
        read_paths([tmp_path])


def test_a_missing_file_is_a_fault_like_any_other(tmp_path):
    with pytest.raises(InputError, match="gone: no such file or folder"):
        read_paths([tmp_path / "gone"])


def test_a_file_name_that_is_not_utf8_can_be_stored(tmp_path):
    (tmp_path / os.fsdecode(b"caf\xe9")).write_text(SAMPLES["price"])
    assert read_paths([tmp_path]).sources[0].name.endswith("caf?")


def test_a_dash_is_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(SAMPLES["price"].encode()))))
    [source] = read_paths(["-"]).sources
    assert (source.name, source.facts) == ("standard input", 2)


def test_progress_rises_to_the_size_of_the_files(tmp_path):
    total = (tmp_path / "a").write_text(METERS + "U,2024-01-15,1\n" * 20_000)
    total += (tmp_path / "b").write_text(SAMPLES["price"])
    told = []
    read_paths([tmp_path], progress=lambda *sizes: told.append(sizes))
    assert told == sorted(told)
    assert len(told) > 4
    assert told[-1] == (total, total)


def test_a_file_has_the_same_digest_loose_zipped_and_gzipped():
    text = SAMPLES["price"].encode()
    assert (
        len({read(form).sources[0].digest for form in (text, gzip.compress(text), zipped({"p": text}))}) == 1
    )


def test_each_member_and_sheet_is_a_source_of_its_own():
    book = workbook({"May": [HEADER, ["A", NINE, 1]], "June": [HEADER, ["B", NINE, 2]]})
    reading = read(zipped({"z/book.xlsx": book, "prices.csv": SAMPLES["price"]}))
    names = ["in/prices.csv", "in/z/book.xlsx[May]", "in/z/book.xlsx[June]"]
    assert [source.name for source in reading.sources] == names


def test_a_sheet_keeps_its_digest_when_another_changes():
    may = [HEADER, ["A", NINE, 1]]
    before, after = (read(workbook({"May": may, "June": [HEADER, ["B", NINE, n]]})).sources for n in (2, 3))
    assert before[0].digest == after[0].digest
    assert before[1].digest != after[1].digest


def test_a_workbooks_numbers_are_their_shortest_text_and_its_times_irish():
    drifted = datetime.fromisoformat("2024-07-15T09:29:59.997")
    book = workbook({"S": [HEADER, [10001234567, NINE, 0.1], [10001234567, drifted, 1.25e-7]]})
    assert [fact[:3] for fact in facts_in(book)] == [
        ("10001234567", at("2024-07-15T08:00"), Decimal("0.1")),
        ("10001234567", at("2024-07-15T08:30"), Decimal("0.000000125")),
    ]


def test_a_workbooks_error_is_refused_at_its_row_even_in_an_optional_column():
    book = workbook({"S": [[], [], [None, *HEADER, "withdrawn"], [None, "A", NINE, 1, "#N/A"]]})
    assert refusals(book) == ["in[S], row 4, column withdrawn: holds the spreadsheet error #N/A"]


def test_a_formula_that_was_never_calculated_gets_a_warning():
    reading = read(workbook({"S": [[*HEADER, "minutes"], ["A", NINE, 1, "=5*3"]]}))
    assert reading.warnings == [
        "in[S], row 2, column minutes: formulas with no saved result were read as empty cells"
    ]


def test_a_hidden_sheet_is_skipped_with_a_notice():
    reading = read(workbook({"New": [HEADER, ["A", NINE, 1]], "Old": [HEADER, ["A", NINE, 2]]}, hidden="Old"))
    assert (len(reading.sources), reading.notices) == (1, ["in[Old]: skipped: the sheet is hidden"])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"a": SAMPLES["price"]})[:-30], "damaged or incomplete archive"),
        (gzip.compress(SAMPLES["price"].encode(), mtime=0)[:-9], "damaged or incomplete archive"),
        (zipped({"xl/workbook.xml": "<"}), "damaged workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "save it as .xlsx"),
        (b"%PDF-1.7", "holds no table"),
        (b'{"rows": [{"StartTime": ', "damaged or incomplete JSON"),
        (b'{"rows": [{"hz": 50, "hz": 49}]}', "one name twice"),
        (b"<OutboundData><Row", "damaged or incomplete XML"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_or_foreign_file_is_refused_with_the_cause(content, cause):
    [fault] = refusals(content)
    assert cause in fault
