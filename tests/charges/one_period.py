"""One unit at noon in today's market, whose money is easy to work by hand. PIMB is 80, with no losses."""

from datetime import date

from semsettle.processor.work import Work
from tests.support.facts import settlement
from tests.support.times import instant

DAY = "2026-06-08"
NOON = f"{DAY}T12:00:00Z"

_FORMS = {
    "read": f"unit,start,metered_mwh\n{{unit}},{NOON},{{}}",
    "semo_read": f"ResourceName,StartTime,MeteredMW\n{{unit}},{DAY}T12:00:00,{{}}",
    "dq": f"unit,start,dispatch_mwh\n{{unit}},{NOON},{{}}",
    "traded": f"unit,start,traded_mwh\n{{unit}},{NOON},{{}}",
    "average": f"unit,start,availability_mw\n{{unit}},{NOON},{{}}",
    "loss": "unit,from,loss_factor\n{unit},2020-01-01,{}",
    "price": f"start,price\n{NOON},{{}}",
    "hz": f"start,hz\n{NOON},{{}}",
    "rate": f"date,eur_gbp\n{DAY},{{}}",
}
_TABLES = {
    "orders": ("issued,effective,code,mw", f"{DAY}T00:00Z,{DAY}T{{}}Z,{{}},{{}}"),
    "declared": ("issued,effective,parameter,value", f"2026-06-01T00:00Z,{DAY}T{{}}Z,availability,{{}}"),
    "plan": ("start,end,start_mw,end_mw", f"{DAY}T{{}}Z,{DAY}T{{}}Z,{{}},{{}}"),
    "trades": ("start,auction,trade_mwh,trade_price", f"{DAY}T{{}}Z,{{}},{{}},{{}}"),
    "offer": ("from,up_to_mw,price,dec_price", "2026-01-01,{},{},{}"),
}


def files(unit="U_1", register=None, **given):
    """A value of None leaves its file out."""
    given = {"price": 80, "loss": 1, "hz": 50, **given}
    found = [_FORMS[name].format(given[name], unit=unit) for name in _FORMS if given.get(name) is not None]
    for name, (header, row) in _TABLES.items():
        if given.get(name):
            found.append(
                "\n".join((f"unit,{header}", *(f"{unit},{row.format(*own)}" for own in given[name])))
            )
    if register:
        row = {"unit": unit, "participant": "PT_1", "valid_from": "2020-01-01", **register}
        found.append(",".join(row) + "\n" + ",".join(map(str, row.values())))
    return found


def farm(register=(), **changed):
    """It is firm and has 40 MW available, sold 20 MWh at 100, is constrained to 10 MW and meters 5 MWh."""
    usual = {
        "average": 40,
        "trades": [("12:00", "DA", 20, 100)],
        "orders": [("12:00", "LOCL", 10)],
        "read": 5,
    }
    return files(
        register={"kind": "wind", "capacity_mw": 50, "firm_mw": 50, **dict(register)}, **usual | changed
    )


def plant(register=(), **changed):
    """It planned and sold 200 MW, is told to give 400, and does. Its steps end at 200, 300 and 400 MW."""
    usual = {
        "offer": [(200, 60, 50), (300, 100, 90), (400, 150, 140)],
        "plan": [("12:00", "12:30", 200, 200)],
        "orders": [("11:00", "MWOF", 400)],
        "declared": [("00:00", 400)],
        "traded": 100,
        "read": 200,
    }
    row = {"kind": "thermal", "capacity_mw": 400, "firm_mw": 400, **dict(register)}
    return files(register=row, **usual | changed)


def at_noon(texts, *families, rules=None):
    """By charge: a line's numbers, then its status and note unless `ok`. Terms and columns must agree."""
    processor, day = settlement(*texts, rules=rules).processor, date.fromisoformat(DAY)
    [unit] = processor.index.units()
    sheets = (own.settle(processor.facts(unit), processor.rulebook, day, [instant(NOON)]) for own in families)
    on_terms = sorted(row for sheet in sheets for group in sheet.groups() for row in group.rows(unit))
    groups = processor.lines(Work(unit, {family.name: {day} for family in families})).groups()
    on_columns = (row for own in groups.values() for group in own for row in group.rows(unit))
    assert sorted(row for row in on_columns if row.start == NOON) == on_terms
    return {
        row.charge: " ".join(
            filter(None, (row.quantity, row.amount, row.note and f"{row.status}: {row.note}"))
        )
        for row in on_terms
    }
