"""However a file is cut up on its way in, it gives the same facts, faults and notices."""

import errno
import os
import random
import tracemalloc
from collections import Counter
from pathlib import Path

import pytest

from semsettle.gateway import limits
from semsettle.gateway.reading import read_paths, spool_paths
from semsettle.market.errors import InputError, UnavailableError
from semsettle.market.periods import utc_text
from semsettle.storage import scratch
from semsettle.storage.records import decode_batch
from semsettle.storage.spool import records_of
from tests.gateway.readings import METERS, at
from tests.gateway.untidy import untidy_file

CASES = int(os.environ.get("FUZZ_CASES", "500")) // 8


def saved(folder: Path, text: str) -> Path:
    (folder / "in.csv").write_text(text)
    return folder / "in.csv"


def meter_rows(units: int, periods: int) -> str:
    """Ordered by time, so that each unit's day is spread over the file."""
    starts = [utc_text(at("2024-01-15T00:00") + 1800 * period) for period in range(periods)]
    return "".join(f"U{unit},{start},1.5\n" for start in starts for unit in range(units))


def logged_rows(sources) -> Counter:
    rows = Counter()
    for shelf, payload in records_of(sources):
        batch = decode_batch(payload)
        for index, row in enumerate(batch.rows):
            values = [
                batch.columns[column.name][index] if column.name in batch.columns else column.blank
                for column in batch.kind.columns
            ]
            recorded = batch.recorded[index] if batch.recorded else None
            rows[shelf, row, recorded, bool(batch.withdrawn and batch.withdrawn[index]), *values] += 1
    return rows


def outcome(read, path: Path, *, skip_bad_rows: bool) -> dict:
    try:
        reading = read([path], skip_bad_rows=skip_bad_rows)
    except InputError as error:
        return {"faults": error.faults}
    return {
        "sources": [(source.digest, source.facts, source.days_to_open()) for source in reading.sources],
        "rows": logged_rows(reading.sources),
        "notices": reading.notices,
        "warnings": reading.warnings,
        "skipped": reading.skipped,
    }


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 2000)
    monkeypatch.setattr(limits, "PIECE_BYTES", 6000)


@pytest.mark.parametrize("skip_bad_rows", [False, True])
def test_pieces_of_any_size_read_as_one_piece_does(tmp_path, monkeypatch, skip_bad_rows):
    path, refused = tmp_path / "in.csv", set()
    for seed in range(CASES):
        chance = random.Random(2 * seed + skip_bad_rows)
        path.write_bytes(untidy_file(chance, most_rows=30))
        whole = outcome(read_paths, path, skip_bad_rows=skip_bad_rows)
        with monkeypatch.context() as patch:
            patch.setattr(limits, "BLOCK_BYTES", chance.choice((7, 61, 300)))
            patch.setattr(limits, "PIECE_BYTES", chance.choice((1, 200, 600)))
            patch.setattr(limits, "FEWEST_FOR_POLARS", chance.choice((1, 200)))
            assert outcome(spool_paths, path, skip_bad_rows=skip_bad_rows) == whole, seed
        refused.add("faults" in whole)
    assert refused == {True, False}


@pytest.mark.parametrize(
    "bad",
    [
        "",
        "100001",
        "-100001",
        "0." + "1" * 25,
        "0" * 13,
        "1,1",
        "1\nU0,2024-01-15",
        "1\nU0,2024-01-15 0:10,1",
    ],
)
def test_one_bad_row_among_many_is_found(tmp_path, bad):
    path = saved(tmp_path, f"{METERS}{meter_rows(5, 48)}U0,2024-01-15,{bad}\n{meter_rows(5, 48)}")
    [fault] = outcome(read_paths, path, skip_bad_rows=False)["faults"]
    assert fault.row == 242 + bad.count("\n")


@pytest.mark.parametrize("unit", ["x^", "\ufeffU"])
def test_a_first_cell_is_never_taken_for_a_mark_of_compression_or_encoding(tmp_path, unit):
    [source] = read_paths([saved(tmp_path, METERS + f"{unit},2024-01-15,1\n" * 300)]).sources
    assert [(batch.unit, len(batch.rows)) for batch in source.batches] == [(unit.lstrip("\ufeff"), 300)]


def test_a_unit_day_is_one_record_though_the_file_is_ordered_by_time(tmp_path, small_pieces):
    sources = spool_paths([saved(tmp_path, METERS + meter_rows(20, 96))]).sources
    shelves = Counter(shelf for shelf, _ in records_of(sources))
    assert list(shelves.values()) == [1] * 40


def test_the_last_row_can_settle_the_decimal_mark_of_the_first(tmp_path, small_pieces):
    text = "unit;start;metered_mwh\nA;2024-01-15;1,234\n" + "B;2024-01-15;1\n" * 1000 + "C;2024-01-15;0,5\n"
    _, payload = next(records_of(spool_paths([saved(tmp_path, text)]).sources))
    assert decode_batch(payload).columns["metered_mwh"] == ["1.234"]


def test_faults_in_every_piece_are_capped_as_in_one(tmp_path, small_pieces):
    path = saved(tmp_path, METERS + meter_rows(20, 48).replace("1.5", "x"))
    faults = outcome(spool_paths, path, skip_bad_rows=False)["faults"]
    assert [(fault.row, fault.cause) for fault in faults] == [
        (2, "'x' is not a number (likewise many more rows: 3, 4, 5, ...)")
    ]


@pytest.mark.parametrize("units", [1, 40])
def test_a_longer_file_takes_no_more_memory(tmp_path, monkeypatch, units):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 20_000)
    monkeypatch.setattr(limits, "PIECE_BYTES", 100_000)
    monkeypatch.setattr(scratch, "MOST_IN_MEMORY", 1)

    def peak(copies: int) -> int:
        path = saved(tmp_path, METERS + meter_rows(units, 2000 // units) * copies)
        tracemalloc.start()
        try:
            assert spool_paths([path]).sources[0].facts == 2000 * copies
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(4) + 1_500_000 > peak(24)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux's full device")
def test_a_full_disk_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(scratch, "SpooledTemporaryFile", lambda size: Path("/dev/full").open("r+b"))  # noqa: SIM115
    with pytest.raises(UnavailableError, match=f"{os.strerror(errno.ENOSPC)}.*TMPDIR"):
        spool_paths([saved(tmp_path, METERS + meter_rows(1, 1))])


def test_a_file_that_grows_while_it_is_read_is_refused(tmp_path):
    path = saved(tmp_path, METERS + meter_rows(1, 1))
    rows = iter(["U1,2024-01-15,1\n"])

    def append_a_row(done: int, total: int) -> None:
        with path.open("a") as file:
            file.write(next(rows, ""))

    with pytest.raises(InputError, match="changed while it was being read"):
        read_paths([path], progress=append_a_row)
