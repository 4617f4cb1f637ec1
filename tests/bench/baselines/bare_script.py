"""`settle --format csv` for the one formula, with csv and Decimal alone. Usage: FOLDER."""

import csv
import sys
from decimal import ROUND_HALF_UP, Decimal

from unimp import pricer, rows


def main(folder):
    price_of, thousandth = pricer(folder), Decimal("0.001")
    dispatch = {(unit, start): mwh for unit, start, mwh in rows(folder, "dispatch-quantities")}
    lines = []
    for unit, start, mwh in rows(folder, "meter-reads"):
        quantity, amount = price_of(unit, start, Decimal(mwh), Decimal(dispatch[unit, start]))
        lines.append((unit, "UNIMP", start, quantity.quantize(thousandth, ROUND_HALF_UP), amount))
    lines.sort()
    with open(sys.stdout.fileno(), "w", newline="") as output:  # noqa: PTH123
        writer = csv.writer(output)
        writer.writerow(("unit", "charge", "start", "quantity", "amount"))
        writer.writerows(lines)


main(sys.argv[1])
