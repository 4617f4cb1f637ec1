"""Lines that are still in columns, as the CSV that `export` would write of them row by row."""

from io import BytesIO

import polars as pl

from semsettle.engine.columns.lines import LineColumns
from semsettle.market.periods import utc_text
from semsettle.reports.export import csv_text_cells


def csv_of(lines: LineColumns) -> bytes:
    """By unit, charge and start, with no header. Each label is quoted once, not once a line."""
    labels, frame = lines.labels, lines.frame
    if frame.is_empty():
        return b""
    charges = {key: rank for rank, key in enumerate(sorted({(label.unit, label.charge) for label in labels}))}
    ranks = pl.Series([charges[label.unit, label.charge] for label in labels])
    frame = frame.with_columns(rank=ranks[frame["label"]]).sort("rank", "start")
    before = pl.Series([csv_text_cells(label.account, label.unit, label.charge) for label in labels])
    after = pl.Series([csv_text_cells(label.currency, label.status, label.note) for label in labels])
    starts = frame["start"].unique().sort()
    times = pl.Series(list(map(utc_text, starts.to_list())))
    cells = {
        "before": before[frame["label"]],
        "start": times[starts.search_sorted(frame["start"])],
        "quantity": frame["quantity"],
        "amount": frame["amount"],
        "after": after[frame["label"]],
    }
    written = BytesIO()
    pl.DataFrame(cells).write_csv(written, include_header=False, quote_style="never")
    return written.getvalue()
