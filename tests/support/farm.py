"""A farm with 40 MW available sold 20 MWh at 100, is held to 10 MW and meters 5 MWh. The price is 80."""

NOON = "2026-06-08T12:00:00Z"
AFTER = "2026-06-08T12:30:00Z"


def register(owner="PT_1", valid_from="2020-01-01", **columns):
    row = {"unit": "FARM", "participant": owner, "kind": "wind", "valid_from": valid_from, "capacity_mw": 40}
    row |= {"firm_mw": 40, **columns}
    return ",".join(row) + "\n" + ",".join(map(str, row.values()))


def held(start=NOON, end=AFTER, codes=("LOCL", "LCLO")):
    """The half hour's facts, by kind, so that a test can change one or leave it out."""
    return {
        "available": f"unit,start,availability_mw\nFARM,{start},40",
        "orders": "unit,issued,effective,code,mw\n"
        f"FARM,{start},{start},{codes[0]},10\nFARM,{end},{end},{codes[1]},0",
        "read": f"unit,start,metered_mwh\nFARM,{start},5",
        "trade": f"unit,start,auction,trade_mwh,trade_price\nFARM,{start},DA,20,100",
        "price": f"start,price\n{start},80",
        "frequency": f"start,hz\n{start},50",
        "losses": f"unit,from,loss_factor\nFARM,{start},1",
    }
