"""Invented auction results, in the shape of SEMOpx's files."""

from datetime import datetime, timedelta


def starts(first: str, count: int, minutes: int = 30) -> str:
    begin = datetime.fromisoformat(first)
    return ";".join(f"{begin + timedelta(minutes=minutes * n):%Y-%m-%dT%H:%M:%SZ}" for n in range(count))


def auction(first, prices, portfolios, *, name="DA", minutes=30, published="2026-06-07T10:55:00Z") -> str:
    """`portfolios` gives each "MEMBER;UNIT;CURRENCY" its orders, which like `prices` are lines of cells."""
    count = prices.count(";") + 1
    times, ones = starts(first, count, minutes), ";".join(["1,00"] * count)
    lines = [f"Auction;SEM-{name}", "Auction name;PWR-MRC-D+1", f"Publication date time;{published}"]
    lines += ["FX rates", "EUR;GBP;0,87"]
    for area in ("NI", "ROI"):
        lines += [f"Market;{area}-{name}", f"Index prices;{minutes};EUR", times, prices]
        lines += [f"Index prices;{minutes};GBP", times, ones, f"Index volumes;{minutes}", times, ones]
    lines += [
        "Default blocks;30;EUR",
        "Block name;Baseload",
        "Block price;1,00",
        "Bidding level;ROI-EIRGRID-DA",
    ]
    for portfolio, orders in portfolios.items():
        owner, _, currency = portfolio.rpartition(";")
        lines.append(f"Portfolio;{owner};{minutes};{currency};N")
        for order in orders:
            numbers = ";".join("" if size == "0" else "400000252477820" for size in order.split(";"))
            lines += ["Linear order;TRADER01API", times, order, numbers, numbers]
    return "\n".join(lines) + "\n"
