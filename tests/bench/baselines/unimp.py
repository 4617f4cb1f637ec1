"""UNIMP with nothing around it: the formula and the reference data that every baseline shares."""

import csv
from bisect import bisect_right
from collections import defaultdict
from datetime import datetime
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

CENT, ONE, TWO, FIFTY = Decimal("0.01"), Decimal(1), Decimal(2), Decimal(50)
HALF, SHARE, FACTOR = Decimal("0.5"), Decimal("0.01"), Decimal("0.2")


def rows(folder, name):
    with Path(folder, f"{name}.csv").open(newline="") as file:
        reader = csv.reader(file)
        next(reader)
        yield from reader


def pricer(folder):
    """A function from a unit, a start, and its two energies to the quantity and the rounded amount."""
    losses = {unit: Decimal(factor) for unit, _, factor in rows(folder, "loss-factors")}
    offers = defaultdict(dict)
    for unit, since, up_to, price, _ in rows(folder, "offers"):
        offers[unit].setdefault(since, []).append((Decimal(up_to), Decimal(price)))
    units = {
        unit: (
            Decimal(capacity),
            losses[unit],
            place == "NI",
            list(offers[unit]),
            list(offers[unit].values()),
        )
        for unit, _, _, _, place, capacity in rows(folder, "units")
    }
    rates = {day: Decimal(rate) for day, rate in rows(folder, "exchange-rates")}
    frequencies = dict(rows(folder, "frequency"))
    market, ireland = {}, ZoneInfo("Europe/Dublin")
    for start, price in rows(folder, "prices"):
        day = str(datetime.fromisoformat(start).astimezone(ireland).date())
        market[start] = (Decimal(price), Decimal(frequencies[start]), day, rates[day])

    def price_of(unit, start, metered, dispatch):
        capacity, loss, in_pounds, since, curves = units[unit]
        smp, hz, day, rate = market[start]
        megawatts = dispatch * TWO
        for up_to, dop in curves[bisect_right(since, day) - 1]:  # noqa: B007
            if up_to >= megawatts:
                break
        limit = max(abs(megawatts) * SHARE, ONE)
        quantity = (metered - dispatch) * loss
        if (quantity > 0) == (hz <= FIFTY):
            limit += abs(FIFTY - hz) * capacity / TWO
        band = limit * loss * HALF
        if quantity > band:
            amount = band * dop + (quantity - band) * (dop - FACTOR * abs(dop))
        elif quantity >= 0:
            amount = quantity * dop
        elif quantity >= -band:
            amount = quantity * max(smp, dop)
        else:
            dearer = max(dop + FACTOR * abs(dop), smp + FACTOR * abs(smp))
            amount = -band * max(smp, dop) + (quantity + band) * dearer
        return quantity, (amount * rate if in_pounds else amount).quantize(CENT, ROUND_HALF_UP)

    return price_of
