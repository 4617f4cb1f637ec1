"""Each limit, at its real size, in a process that must stay under 400 MB."""

import gzip
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest

from semsettle.gateway import limits
from tests.gateway.readings import METERS, refusals, zipped

MEASURED = """
import json, pathlib, sys
from semsettle.gateway.reading import read_paths
from semsettle.market.errors import InputError
causes = {}
for path in sys.argv[1:]:
    try:
        read_paths([path])
    except InputError as error:
        causes[path] = str(error)
peak = pathlib.Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
print(json.dumps([causes, int(peak)]))
"""

CAUSES = {
    "large": "its size is over the limit of 512 MiB",
    "gzip": "its unpacked size is over the limit of 512 MiB",
    "zip": "its unpacked size is over the limit of 512 MiB",
    "nested": "nested deeper than the limit of 3",
    "members": "more than the limit of 10,000 files",
    "long row": "row 3: is longer than the limit of 65,536 characters",
    "wide": "more than the limit of 500 columns",
    "large json": "for XML or JSON, is over the limit of 64 MiB",
    "deep json": "nested deeper than the limit of 20",
    "deep xml": "nested deeper than the limit of 20",
    "entities": "declares a DOCTYPE or an entity",
    "far cell": "1,048,576 rows by 16,384 columns, over the limit",
}


def write_oversized(folder: Path) -> None:
    mebibyte = b" " * limits.MEBIBYTE
    with (folder / "large").open("wb") as sparse:
        sparse.truncate(limits.MOST_FILE_BYTES + 1)
    with (
        zipfile.ZipFile(folder / "zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("a", "w") as member,
    ):
        for _ in range(513):
            member.write(mebibyte)
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "unit"
    book.save(folder / "far cell")
    entities = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 10))
    for name, content in {
        "gzip": gzip.compress(mebibyte) * 513,
        "nested": zipped({"a": zipped({"b": zipped({"c": zipped({"d": METERS})})})}),
        "members": zipped({str(n): "" for n in range(limits.MOST_MEMBERS + 1)}),
        "long row": f"{METERS}U,2024-01-15,1\n".encode() + b"1," * 5_000_000,
        "wide": b"unit," * 501,
        "large json": gzip.compress(b"{") + gzip.compress(mebibyte) * 64,
        "deep json": b"[" * 5_000_000,
        "deep xml": b"<OutboundData>" + b"<a>" * 1_000_000,
        "entities": f'<!DOCTYPE a [<!ENTITY e0 "x">{entities}]><OutboundData a="&e9;"/>'.encode(),
    }.items():
        (folder / name).write_bytes(content)


@pytest.mark.skipif(sys.platform != "linux", reason="measures memory as Linux does")
def test_each_limit_is_refused_in_little_memory(tmp_path):
    write_oversized(tmp_path)
    run = subprocess.run(
        [sys.executable, "-c", MEASURED, *CAUSES], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    causes, peak_kilobytes = json.loads(run.stdout)
    assert peak_kilobytes < 400_000
    for name, cause in CAUSES.items():
        assert cause in causes[name]


def test_the_archives_inside_an_archive_share_its_allowance(monkeypatch):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 1500)
    inner = gzip.compress(METERS.encode() + b"\n" * 1000)
    assert "unpacked size" in refusals(zipped({"a": inner, "b": inner}))[0]


def test_a_file_of_nothing_but_bad_rows_is_refused_even_when_skipping(monkeypatch):
    monkeypatch.setattr(limits, "MOST_SKIPPED", 10)
    [fault] = refusals(METERS + "U,2024-01-15,x\n" * 11, skip_bad_rows=True)
    assert "more than the limit of 10 faults to skip" in fault
