"""Bills for the market of `market.py`, whose CIMB is €1,000 and €500 for GU_1, and £800 and £400 for GU_2."""

import io
from datetime import datetime

import openpyxl

from semsettle.app.bills.choices import Matching
from semsettle.app.bills.reconciling import Reconciliation
from semsettle.app.disputes.desk import Desk, WantedQueries
from semsettle.app.disputes.findings import Findings
from semsettle.app.disputes.listing import query_row
from semsettle.gateway.bills.reading import read_bill
from semsettle.reports.export import write_xlsx
from tests.support.market import NEXT_NOON, NOON

AT_NOON = datetime.fromisoformat(NOON.removesuffix("Z"))
"""As a workbook has it: in January, Irish time is UTC."""


def bill(first=1000, second=500, *more, pounds=800):
    """An amount of None leaves its line out, and `pounds` of None all of GU_2."""
    lines = [("GU_1", NOON, first), ("GU_1", NEXT_NOON, second)]
    lines += [] if pounds is None else [("GU_2", NOON, pounds), ("GU_2", NEXT_NOON, 400)]
    rows = [f"{unit},CIMB,{start},{amount}" for unit, start, amount in lines if amount is not None]
    return "\n".join(("unit,charge,start,amount", *rows, *more, ""))


def save(store, run, text, name="january", *, desk=None, accounts=None, file="bill.csv", **choices):
    desk, files = desk or Desk(store, "ann"), [(file, text.encode())]
    matching = Matching(**{"charges": ("CIMB",), **choices})
    found = Reconciliation(desk.view(run, accounts), read_bill(files), matching, diagnose=False)
    return desk.save(name, Findings.of(found), files)


def queries(store, **wanted):
    return list(map(query_row, Desk(store, "ann").queries(WantedQueries(**wanted))))


def workbook(source):
    """Of tables, or of a file's bytes."""
    stream = io.BytesIO(source if isinstance(source, bytes) else b"")
    if not isinstance(source, bytes):
        write_xlsx(source, stream)
    return openpyxl.load_workbook(stream)


def rows_on(sheet):
    return [tuple(cell for cell in row if cell is not None) for row in sheet.values]
