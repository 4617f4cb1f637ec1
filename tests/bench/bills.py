"""`reconcile` of a bill of a million lines, and the refusal of one past the limit."""

import polars as pl

from semsettle.gateway.limits import MOST_BILL_ROWS
from tests.bench.measuring import market, timed
from tests.support.commands import COMMAND

_PLANTED_EVERY = 100_000


def write_bill(statement, path):
    """With the operator's headers, currency signs, and a digit too many on a few amounts."""
    lines = pl.read_csv(statement, infer_schema=False).drop_nulls("amount")
    planted = pl.int_range(pl.len()) % _PLANTED_EVERY == 0
    amount = pl.when(planted).then(pl.col("amount").str.replace(r"(\d)", "9${1}")).otherwise("amount")
    columns = {
        "Resource Name": "unit",
        "Charge Type": "charge",
        "Start Time": "start",
        "Amount": pl.col("currency").replace({"EUR": "€", "GBP": "£"}) + amount,
    }
    lines.select(**columns).write_csv(path)
    return lines.height, lines.filter(planted).height


def measure(scratch, figures):
    simulated = market(scratch, 400, 66)
    figures.heading(f"reconcile, on {simulated}; each is measured once")
    command = (*COMMAND, "--data", scratch / "billed store")
    statement, bill, result = (scratch / f"{name}.csv" for name in ("statement", "bill", "result"))
    timed((*command, "ingest", simulated.folder))
    timed((*command, "run", "all", "--from", simulated.first_day, "--to", simulated.last_day))
    timed((*command, "statement", "all", "--output", statement))
    lines, planted = write_bill(statement, bill)
    for name, flags, wrong in (("as it is", (), planted), ("with the wrong sign", ("--flip-signs",), None)):
        taken = timed((*command, "reconcile", "all", bill, *flags, "--output", result), expect=1)
        differing = pl.read_csv(result, columns=["verdict"]).filter(pl.col("verdict") != "matched").height
        figures.show(
            f"a bill of {lines:,} lines, {name}", f"{taken.seconds:.1f} s, {differing:,} differences"
        )
        figures.at_most("its memory", taken.megabytes, 1000, " MB")
        if wrong not in (None, differing):
            figures.fail("the planted differences are found", f"{differing:,} for {planted}")
    header, row = bill.read_text().split("\n", 2)[:2]
    bill.write_text(f"{header}\n" + f"{row}\n" * (MOST_BILL_ROWS + 400_000))
    refused = timed((*command, "reconcile", "all", bill), expect=2)
    figures.show("one past the limit is refused", f"{refused.seconds:.1f} s, {refused.megabytes:.0f} MB")
