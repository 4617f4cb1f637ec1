"""Any header over any cells is read or refused, with or without a mapping, and never crashes."""

import random
from contextlib import suppress

from semsettle.gateway.mappings.parsing import parse_mapping
from semsettle.gateway.reading import read_uploads
from semsettle.gateway.samples import unknown_tables
from semsettle.market import checks
from semsettle.market.errors import SemsettleError
from semsettle.web.console.mapping import mapping_text, questions

CASES = 100
DAYS = ["15/07/2024", "27/10/2024", "31/03/2024", "2099-12-31", "45488"]
CLOCKS = ["12:00", "01:00", "01:30", "00:00", "24:00", "23:30-00:00", "0.5", "1200"]
NUMBERS = ["1", "-2.5", "1,5", "1.234", "5%", "€5", "1e30", "0"]
COLUMNS = {
    "unit": dict.fromkeys(("Unit", "Site", "Who", ""), ("U", "V", "10012345678.0", "Total")),
    "day": dict.fromkeys(("Date", "Start", "Day (UTC)"), DAYS)
    | {"Period Ending": [f"{day} {clock}" for day in DAYS for clock in CLOCKS]},
    "part": {
        "Time": CLOCKS,
        "End Time": CLOCKS,
        "Period": ["1", "48", "50", "P3"],
        "Direction": ["Import", "E"],
    },
    "value": dict.fromkeys(
        ("Metered kWh", "Metered MW", "Export kWh", "Price", "GU_1", "00:00", "1"), NUMBERS
    ),
    "more": dict.fromkeys(("Import kWh", "GU_2", "00:30", "2", "Total", "Minutes", "Recorded (UTC)"), NUMBERS)
    | {"Direction": ["Import", "Export"], "3": NUMBERS, "Withdrawn": ["yes", "no"]},
}
ODD = ["", " ", "Total", "#N/A", "99:99", "0000", "1/1/1", "9" * 40, "é", "24:00-24:30"]


def table(chance):
    groups = [*COLUMNS.values(), COLUMNS["more"]]
    columns = [chance.choice(list(group.items())) for group in groups if chance.random() < 0.8]
    rows = [
        [chance.choice(ODD if chance.random() < 0.05 else cells) for _, cells in columns]
        for _ in range(chance.randrange(5))
    ]
    return "\n".join(";".join(row) for row in [[header for header, _ in columns], *rows]).encode()


def test_a_table_is_read_soundly_or_refused():
    read = set()
    for seed in range(CASES):
        files, mapping = [("in", table(random.Random(seed)))], None
        with suppress(SemsettleError):
            for sample in unknown_tables(files):
                mapping = parse_mapping(mapping_text(sample, questions(sample)["answers"]), "guessed")
            sources = read_uploads(files, mapping=mapping, skip_bad_rows=bool(seed % 2)).sources
            assert not [
                fault for source in sources for batch in source.batches for fault in checks.faults(batch)
            ]
            read.add(mapping is None)
    assert read == {True, False}
