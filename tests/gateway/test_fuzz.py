"""Whatever a file holds, it is read into valid facts or refused cleanly."""

import csv
import gzip
import io
import json
import os
import random
import re
import zipfile

import pytest

from semsettle.market import checks
from semsettle.market.errors import InputError
from tests.gateway.readings import as_xml, facts, read, workbook, zipped
from tests.gateway.samples import SAMPLES

CASES = int(os.environ.get("FUZZ_CASES", "500"))
CELLS = [
    *("", " ", "NaN", "-inf", "1e99", "1e-99", "-0", "1,234", "1.234,5", "٣", "²", "9" * 50, "-", "()", "€"),
    *("0000-00-00", "9999-12-31T23:59:59-23:00", "1990-01-01T00:00:00+14:00", "2024-10-27 01:30", "79999.9"),
    *("13/13/2024", "1/2/2024", "2024-01-15T09:00:00.9999999999", "31 Foo 24", "2024-01-15 24:00+99:00"),
    *("yes", "WIND", "15", "#REF!", "'=", '"', "\\ud800", "\x7f", "\ufeff", "null", "[]", "{}", "true"),
]
BYTES = [
    b"\0",
    b'"',
    b",",
    b";",
    b"\t",
    b"\n",
    b"\r",
    b"\xff",
    b"<",
    b"&",
    b"{",
    b"[",
    b"\\",
    b"\xef\xbb\xbf",
]


def seeds() -> list[bytes]:
    found = [b'[[imbalance.regime]]\nfrom = 2012-01-01\nvalue = "part_a"\n']
    for form, text in SAMPLES.items():
        rows = list(csv.DictReader(text.splitlines()))
        found += [text.encode(), text.replace(",", ";").encode()]
        if form.startswith("BM"):
            about = {"DPuG_ID": form, "PublishTime": "2024-01-16T00:00:00"}
            found += [
                as_xml(rows, about["PublishTime"]).encode(),
                json.dumps({**about, "rows": rows}).encode(),
            ]
    return found


def mutated(chance: random.Random, content: bytes) -> bytes:
    for _ in range(chance.randint(1, 3)):
        start = end = chance.randrange(len(content) + 1)
        new = chance.choice(BYTES)
        roll = chance.random()
        if roll < 0.6 and (cells := list(re.finditer(rb'[^,;"<>\n]+', content))):
            start, end = chance.choice(cells).span()
            new = chance.choice(CELLS).encode()
        elif roll < 0.7:
            end, new = start + chance.choice((1, 5, 40, 10_000)), b""
        elif roll < 0.8:
            new = content[chance.randrange(len(content) + 1) :][:60]
        elif roll < 0.9:
            end, new = start + 1, chance.randbytes(1)
        content = content[:start] + new + content[end:]
    return content


def is_read(content: bytes, *, skip_bad_rows: bool) -> bool:
    try:
        reading = read(content, skip_bad_rows=skip_bad_rows)
    except InputError as error:
        assert error.faults and all(fault.file and fault.cause for fault in error.faults)
        str(error).encode()
        return False
    except BaseException as error:
        error.add_note(repr(content))
        raise
    for source in reading.sources:
        assert not [fault for batch in source.batches for fault in checks.faults(batch)]
    facts(reading.sources)
    "".join(reading.notices).encode()
    return True


@pytest.mark.parametrize("skip_bad_rows", [False, True])
def test_a_damaged_text_file_is_read_or_cleanly_refused(skip_bad_rows):
    chance, files = random.Random(skip_bad_rows), seeds()
    outcomes = {
        is_read(mutated(chance, chance.choice(files)), skip_bad_rows=skip_bad_rows) for _ in range(CASES)
    }
    assert outcomes == {True, False}


def test_a_damaged_archive_is_read_or_cleanly_refused():
    chance, text = random.Random(2), SAMPLES["offer"]
    files = [gzip.compress(text.encode(), mtime=0), zipped({"a": text, "é": SAMPLES["price"]})]
    for _ in range(CASES):
        content = bytearray(chance.choice(files))
        content[chance.randrange(len(content))] = chance.randrange(256)
        is_read(bytes(content), skip_bad_rows=False)


def test_a_workbook_damaged_inside_is_read_or_cleanly_refused():
    chance = random.Random(3)
    with zipfile.ZipFile(
        io.BytesIO(workbook({"S": list(csv.reader(SAMPLES["offer"].splitlines()))}))
    ) as book:
        parts = {name: book.read(name) for name in book.namelist() if not re.search("theme|docProps", name)}
    outcomes = set()
    for _ in range(CASES // 4):
        name = chance.choice([*parts, *["xl/worksheets/sheet1.xml"] * 6])
        outcomes.add(is_read(zipped({**parts, name: mutated(chance, parts[name])}), skip_bad_rows=False))
    assert outcomes == {True, False}
