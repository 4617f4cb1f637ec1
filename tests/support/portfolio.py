"""The tiny market with the two days before it, and something of every sort that a total must cope with.

Before: GU_1 made 10 MWh at 100 on each of 8 and 9 January, for €2,000.

| Run | CIMB of PT_1, in euro |
|---|---|
| `initial` | GU_1 1,000 + 500; GU_3 −10 in each of 60 half hours, and 100 at noon |
| `final` | GU_1's first read is 12 MWh, for 1,200. GU_3's noon read is withdrawn, and its first is 0. |

GU_3 has no loss factor, so its lines are estimated.
"""

from semsettle.market.periods import PERIOD, utc_text
from tests.support.market import FILES, NOON, ingest, issue, read, withdrawal

_EARLIER = ("2024-01-08T12:00:00Z", "2024-01-09T12:00:00Z")
_MIDNIGHT = 1_704_844_800
_HALF_HOURS = [utc_text(_MIDNIGHT + PERIOD * number) for number in range(61) if number != 24]


def _rows(header, rows):
    return "\n".join((header, *rows))


def _of_unit(unit, starts, mwh):
    figures = {"metered_mwh": mwh, "dispatch_mwh": mwh, "traded_mwh": 0}
    return [
        _rows(f"unit,start,{column}", (f"{unit},{start},{figure}" for start in starts))
        for column, figure in figures.items()
    ]


def fill(deployment):
    starts = (*_EARLIER, *_HALF_HOURS)
    ingest(
        deployment,
        *FILES,
        "unit,participant,kind,valid_from,capacity_mw,name\n"
        "GU_3,PT_1,interconnector,2020-01-01,100,Tern Link",
        _rows("start,price", (f"{start},100" for start in starts)),
        _rows("start,hz", (f"{start},50" for start in starts)),
        *_of_unit("GU_1", _EARLIER, 10),
        *_of_unit("GU_3", _HALF_HOURS, "-0.1"),
        *_of_unit("GU_3", [NOON], 1),
    )
    issue(deployment, "initial")
    ingest(
        deployment, read("GU_1", NOON, 12), withdrawal("GU_3", NOON), *_of_unit("GU_3", _HALF_HOURS[:1], 0)
    )
    issue(deployment, "final")
