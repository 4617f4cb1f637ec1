"""Seeded files of every form, saved in many ways, and some with faults."""

import csv
import gzip
import random
import re
from datetime import datetime, timedelta

from tests.gateway.samples import SAMPLES

_ODD_CELLS = [
    *("", " ", "x", "-0", "007", "1,234", "1.234", "0,5", "1e3", "1e30", "9999999", "-9999999", "15", "#N/A"),
    *(
        "0." + "1" * 25,
        "0" * 13,
        "13/01/2024",
        "01/13/2024",
        "1/2/2024",
        "2024-01-15T09:15:00",
        "yes",
        "WIND",
    ),
    *("é", "a\x7f", '"a\nb"', '"open', " U1", "u1", "1989-12-31"),
]
_DATES = ["%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%S", "%d/%m/%Y %H:%M"]


def untidy_file(chance: random.Random, most_rows: int) -> bytes:
    form = chance.choice([*SAMPLES, *["meter_read", "offer", "BM-086", "ESB Networks meter download"] * 3])
    header, *examples = csv.reader(SAMPLES[form].replace('"Bord Gáis, Ltd"', "Gáis").splitlines())
    count = chance.randint(1, most_rows)
    rows = _download(chance, count) if "MPRN" in header else _like(chance, header, examples, count)
    delimiter = chance.choice(",,,;\t")
    if delimiter != "," and chance.random() < 0.6:
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    if chance.random() < 0.1:
        rows = [[*row, ""] for row in rows]
    for _ in range(chance.choice((0, 0, 1, 2, 6))):
        _spoil(chance, header, rows)
    title = [["A title"], []] * chance.choice((0, 0, 1))
    end = chance.choice(("\n", "\n", "\r\n", "\r", "\r\r\n"))
    text = end.join(delimiter.join(row) for row in (*title, header, *rows)) + chance.choice((end, "", "\x1a"))
    content = text.encode(chance.choice(("utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252")))
    if chance.random() < 0.05:
        cut = chance.randrange(len(content))
        content = content[:cut] + chance.choice((b"\xff", b"\0", b"\x81")) + content[cut:]
    return gzip.compress(content) if chance.random() < 0.1 else content


def _like(chance: random.Random, header: list[str], examples: list[list[str]], count: int) -> list[list[str]]:
    first, style = datetime.fromisoformat(chance.choice(("2024-02-01", "2024-02-12"))), chance.choice(_DATES)
    rows = []
    for _ in range(count):
        time = (first + timedelta(hours=6 * chance.randrange(8))).strftime(style)
        row = [time if re.fullmatch(r"2024-.*T.*", cell) else cell for cell in chance.choice(examples)]
        for column in {"unit", "ResourceName"}.intersection(header):
            row[header.index(column)] = f"U{chance.randrange(4)}"
        rows.append(row)
    return sorted(rows) if chance.random() < 0.3 else rows


def _download(chance: random.Random, count: int) -> list[list[str]]:
    """Two meters' imports and exports, newest first, back through the hour that autumn repeats."""
    ends = ["03:00", "02:30", "02:00", "01:30", "01:00", "01:30", "01:00", "00:30", "00:00"]
    return [
        [meter, "7", f"{chance.randrange(90) / 8}", f"Active {way} Interval (kW)", f"27-10-2024 {end}"]
        for end in ends[:count]
        for meter in ("1001", "1002")
        for way in ("Import", "Export")
    ]


def _spoil(chance: random.Random, header: list[str], rows: list[list[str]]) -> None:
    index, roll = chance.randrange(len(rows)), chance.random()
    row = rows[index]
    if roll < 0.7:
        row[chance.randrange(len(row))] = chance.choice(("", chance.choice(_ODD_CELLS), *_ODD_CELLS))
    elif roll < 0.85:
        rows[index] = chance.choice(([*row, ""], [*row, "x"], row[:-1] or row))
    else:
        rows.insert(index, chance.choice(([*header], [""], [""] * len(header))))
