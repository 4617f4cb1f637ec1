"""One unit's files, in few words. A bare time is on 2012-01-10, when Irish time is UTC."""

from datetime import datetime, timedelta

from tests.support.facts import lines


def at(time):
    return time if "-" in time else f"2012-01-10T{time}Z"


def register(*rows, **columns):
    """One row of `columns`, and a further one for each dict that changes some."""
    first = {"unit": "GU_1", "participant": "PT_1", "kind": "thermal", "valid_from": "2009-01-01", **columns}
    body = (",".join(str({**first, **row}[column]) for column in first) for row in ({}, *rows))
    return "\n".join((",".join(first), *body))


def declared(parameter, *rows, standing=None):
    """Rows of (effective, value, minutes of notice[, reason]), after a value that has long stood."""
    text = ["unit,issued,effective,parameter,value,reason"]
    if standing is not None:
        text.append(f"GU_1,2009-01-01,2009-02-01,{parameter},{standing},")
    for effective, value, notice, *reason in rows:
        issued = datetime.fromisoformat(at(effective)) - timedelta(minutes=notice)
        text.append(f"GU_1,{issued.isoformat()},{at(effective)},{parameter},{value},{(*reason, 'forced')[0]}")
    return "\n".join(text)


def available(megawatts):
    return declared("availability", standing=megawatts)


def instructed(*rows):
    """Rows of (effective, code[, MW[, issued]]), issued as they take effect unless they say otherwise."""
    text = ["unit,issued,effective,code,mw"]
    for effective, code, *rest in rows:
        megawatts, issued = (*rest, *("", effective)[len(rest) :])
        text.append(f"GU_1,{at(issued)},{at(effective)},{code},{megawatts}")
    return "\n".join(text)


def sampled(*rows):
    return "\n".join(("unit,time,output_mw", *(f"GU_1,{at(time)},{output}" for time, output in rows)))


def every(seconds, first, *outputs):
    start = datetime.fromisoformat(at(first))
    return sampled(
        *(((start + timedelta(seconds=seconds * n)).isoformat(), mw) for n, mw in enumerate(outputs))
    )


def overlay(parameter, value, since="2010-02-01"):
    return f"[[{parameter}]]\nfrom = {since}\nvalue = {value}\n"


def settled(charge, *files, first="2012-01-10", **options):
    """Each line as (start, quantity, amount), with its status and note unless it is simply ok."""
    return [
        (row.start.removeprefix("2012-01-10T").removesuffix("Z"), row.quantity, row.amount)
        + ((row.status, row.note) if row.status != "ok" or row.note else ())
        for row in lines(*files, charge=charge, first=first, **options)
    ]
