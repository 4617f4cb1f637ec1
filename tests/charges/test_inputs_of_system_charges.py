"""What each system charge does when an input is absent, has a hole, is old, is a placeholder or changes.

Each charge has one plain case at 12:00, worked by hand. A row spoils one input of it, and says what is left:
the share of the plain amount, and its status.
"""

from dataclasses import dataclass, field, replace
from decimal import ROUND_HALF_UP, Decimal

import pytest

from semsettle.charges.catalogue import FAMILIES
from tests.charges.system_charge_files import (
    available,
    declared,
    every,
    instructed,
    overlay,
    register,
    sampled,
)
from tests.support.facts import lines

COLUMNS = {
    **dict.fromkeys(("por_mw", "sor_mw", "tor1_mw", "tor2_mw"), 20),
    "jurisdiction": "ROI",
    "min_gen_mw": 100,
    "leading_mvar": -100,
    "lagging_mvar": 100,
    "droop_percent": 4,
    "min_on_minutes": 240,
    "max_starts": 4,
    "secondary_fuel": "yes",
    "loading_mw_min": 5,
    "deloading_mw_min": 5,
}


@dataclass(frozen=True)
class Case:
    charge: str
    euro: str
    unit: dict | None = field(default_factory=dict)
    later: dict | None = None
    availability: str = available(300)
    declarations: str = ""
    instructions: tuple = ()
    samples: str = ""
    more: str = ""
    rules: str = ""
    year: str = "2012"

    def lines(self):
        rows = [{"valid_from": "2012-01-10T12:10Z", **self.later}] if self.later else []
        files = (
            register(*rows, **COLUMNS | self.unit) if self.unit is not None else "",
            instructed(*self.instructions) if self.instructions else "",
            *(self.availability, self.declarations, self.samples, self.more),
        )
        dated = (file.replace("2012-01-10", f"{self.year}-01-10") for file in files if file)
        return lines(*dated, charge=self.charge, first=f"{self.year}-01-10", rules=self.rules)


def trip(charge, euro, step):
    return Case(charge, euro, samples=every(1, "12:00", *range(200, -1, -step)))


def short(parameter, value, complying, euro):
    rows = ("12:00", value, 600), ("12:30", complying, 600)
    return Case(f"GPI_{parameter.upper()}", euro, declarations=declared(parameter, *rows))


def event(charge, euro, code, *samples):
    return Case(charge, euro, instructions=(("12:00", code, "", "11:00"),), samples=sampled(*samples))


# 200 MW: 4,000 e, 3,000 e^0.9 and 2,000 e^0.8
TRIPS = [
    trip("TRIP_DIRECT", "10873.127314", 200),
    trip("TRIP_FAST", "7378.809333", 10),
    trip("TRIP_SLOW", "4451.081857", 2),
]
UNSAMPLED = [Case("TRIP_DIRECT", "10873.127314", instructions=(("11:00", "MWOF", 200), ("12:00", "TRIP")))]
# 100 MW × 70
SND = [Case("SND", "7000", declarations=declared("availability", ("12:00", 200, 0)))]
# The shortfall × half an hour × the rate
MIN_GEN = [short("min_gen", 120, 100, "11.80")]  # 20 × 1.18
RESERVES = [short(name, 10, 20, "0.60") for name in ("por", "sor", "tor1", "tor2")]  # 10 × 0.12
REACTIVE = [short("leading", -60, -100, "5.80"), short("lagging", 60, 100, "5.80")]  # 40 × 0.29
DROOP = [short("droop", 5, 4, "10.875")]  # 300 / 4 × 0.29
BY_DMG = [short("min_on_time", 360, 240, "25"), short("max_starts", 3, 4, "12.50")]  # 100 / 2 and 100 / 4
FUEL = [short("secondary_fuel", 100, 300, "18")]  # 300 × 0.12
# An hour: (5 − 110 / 60) / 5 × 300 × 24 × 0.59
LOADING = [event("GPI_LOADING", "2690.40", "SYNC", ("11:59", 0), ("12:00", 1), ("12:59", 94), ("13:00", 95))]
DELOADING = [
    event("GPI_DELOADING", "2690.40", "DESY", ("12:00", 95), ("12:01", 94), ("13:00", 1), ("13:01", 0))
]
EARLY = [event("GPI_EARLY_SYNC", "397.50", "SYNC", ("11:14", 0), ("11:15", 1))]  # 30 / 60 × 300 × 2.65
LATE = [event("GPI_LATE_SYNC", "1588.20", "SYNC", ("12:15", 0), ("12:16", 1))]  # 11 / 55 × 300 × 26.47

BY_GAP = MIN_GEN + RESERVES + REACTIVE
DECLARED = BY_GAP + DROOP + BY_DMG + FUEL
RAMPS = LOADING + DELOADING
STARTS = LOADING + EARLY + LATE
EVENTS = STARTS + DELOADING
ALL = TRIPS + SND + DECLARED + EVENTS


def ok(share=1, start="12:00", account="PT_1"):
    return [(account, start, "ok", Decimal(share), "")]


def estimated(note, share=1):
    return [("PT_1", "12:00", "estimated", Decimal(share), note)]


def pending(note, account="PT_1"):
    return [(account, "12:00", "pending", None, note)]


def declaring(parameter, value, time="12:10"):
    return declared(parameter, (time, value, 600))


def north(method, quotes):
    more = "\n".join(("date,eur_gbp", *quotes.split())) if quotes else ""
    return {
        "unit": {"jurisdiction": "NI"},
        "rules": overlay("osc.exchange_method", f'"{method}"'),
        "more": more,
    }


NO_LINE = []
THIRD = Decimal(1) / 3
NOTHING_REQUIRED = {"unit": {name: "" for name in COLUMNS if name != "jurisdiction"}}
SOLD = {"later": {"participant": "PT_2"}}
HEAT = {"loading_warm_mw_min": 4, "warm_after_hours": 8}
STOPPED = (("01:00", "DESY"), *LOADING[0].instructions)
FROM_TEN_PAST = declaring("availability", 300)
NO_KIND, NO_A, NO_DMG = "the unit's kind is not known", "no availability", "no minimum generation"
UNSEEN = "no samples show when the unit "
FROM_ORDERS = "the loss is taken from the instructions"
CARRIED, SO_FAR = "an earlier day's exchange rate stood in", "the exchange rate is the mean so far"

TABLE = [
    (ALL, "every input", "is there", {}, ok()),
    (TRIPS + SND + EARLY + LATE, "register", "is absent", {"unit": None}, pending(NO_KIND, "UNASSIGNED")),
    (DECLARED + RAMPS, "register", "is absent", {"unit": None}, NO_LINE),
    (ALL, "kind", "is not liable", {"unit": {"kind": "interconnector"}}, NO_LINE),
    (DECLARED, "kind", "stops being liable", {"later": {"kind": "demand"}}, ok(THIRD)),
    (
        DECLARED,
        "kind",
        "becomes liable",
        {"unit": {"kind": "wind"}, "later": {"kind": "hydro"}},
        ok(2 * THIRD),
    ),
    (TRIPS + SND + EVENTS, "kind", "changes afterwards", {"later": {"kind": "demand"}}, ok()),
    (DECLARED, "owner", "changes", SOLD, ok(THIRD) + ok(2 * THIRD, "12:10", "PT_2")),
    (TRIPS + SND + EARLY, "owner", "changes afterwards", SOLD, ok()),
    (RAMPS + LATE, "owner", "changes", SOLD, estimated("the unit changed hands during the event")),
    (ALL, "rate", "is old", {"year": "2013"}, estimated("an earlier tariff year's rate stood in")),
    (
        ALL,
        "fixed exchange rate",
        "is old",
        north("fixed", ""),
        pending("no exchange rate for the tariff year"),
    ),
    (ALL, "daily exchange rate", "is there", north("daily", "2012-01-10,0.8"), ok("0.8")),
    (ALL, "daily exchange rate", "has a hole", north("daily", "2012-01-06,0.8"), estimated(CARRIED, "0.8")),
    (ALL, "daily exchange rate", "is old", north("daily", "2012-01-05,0.8"), pending("no exchange rate")),
    (ALL, "weekly exchange rate", "has a hole", north("weekly", "2012-01-13,0.8"), estimated(SO_FAR, "0.8")),
    (SND, "weekly exchange rate", "is old", north("weekly", "2012-01-06,0.8"), estimated(CARRIED, "0.8")),
    (SND, "monthly exchange rate", "is absent", north("monthly", ""), pending("no exchange rate")),
    (SND, "forward exchange rate", "is absent", north("forward", ""), pending("no forward exchange rate")),
    (SND, "fixing date", "is old", north("forward", "") | {"year": "2013"}, pending("no fixing date")),
    (TRIPS + EVENTS, "samples", "are absent", {"samples": ""}, NO_LINE),
    (TRIPS, "samples", "have a hole", {"samples": every(6, "12:00", 200, 0)}, NO_LINE),
    (TRIPS, "instruction", "is old", {"instructions": (("11:54:59", "DESY"),)}, ok()),
    (TRIPS, "instruction", "explains the fall", {"instructions": (("11:55", "DESY"),)}, NO_LINE),
    (TRIPS, "availability", "is absent", {"availability": ""}, ok()),
    (UNSAMPLED, "samples", "are absent", {}, estimated(FROM_ORDERS)),
    (UNSAMPLED, "samples", "have a hole", {"samples": every(6, "12:00", 200, 0)}, estimated(FROM_ORDERS)),
    (UNSAMPLED, "level", "is absent", {"instructions": (("12:00", "TRIP"),)}, pending("no level")),
    (SND, "standing availability", "is absent", {"availability": ""}, NO_LINE),
    (
        SND,
        "reason",
        "is absent",
        {"declarations": declared("availability", ("12:00", 200, 0, ""))},
        estimated("no reason was given"),
    ),
    (
        SND,
        "declaration",
        "is issued late",
        {"declarations": declared("availability", ("12:00", 200, -30))},
        ok(),
    ),
    (SND, "declaration", "is replaced", {"more": declared("availability", ("12:00", 250, -1))}, ok("0.5")),
    (DECLARED, "declaration", "is absent", {"declarations": ""}, NO_LINE),
    (
        RESERVES[:1],
        "declaration",
        "is old",
        {"declarations": declared("por", ("00:30", 20, 600), standing=10)},
        ok(start="00:00"),
    ),
    (RESERVES[:1], "declaration", "changes", {"more": declaring("por", 15)}, ok(2 * THIRD)),
    (DECLARED + RAMPS, "required value", "is absent", NOTHING_REQUIRED, NO_LINE),
    (DECLARED, "required value", "changes", {"later": NOTHING_REQUIRED["unit"]}, ok(THIRD)),
    (
        DROOP,
        "required value",
        "is a placeholder",
        {"unit": {"droop_percent": 0}},
        pending("the register requires 0"),
    ),
    (
        RAMPS,
        "required value",
        "is a placeholder",
        {"unit": {"loading_mw_min": 0, "deloading_mw_min": 0}},
        NO_LINE,
    ),
    (RAMPS, "required value", "changes", {"later": {"loading_mw_min": 1, "deloading_mw_min": 1}}, ok()),
    (DECLARED + EVENTS, "availability", "is absent", {"availability": ""}, pending(NO_A)),
    (DECLARED + EVENTS, "availability", "has a hole", {"availability": FROM_TEN_PAST}, pending(NO_A)),
    (DECLARED + EVENTS, "availability", "is 0", {"availability": available(0)}, NO_LINE),
    (DECLARED, "availability", "falls to 0", {"more": declaring("availability", 0)}, ok(THIRD)),
    (BY_GAP + BY_DMG + EVENTS, "availability", "changes", {"more": declaring("availability", 150)}, ok()),
    (DROOP + FUEL, "availability", "changes", {"more": declaring("availability", 150)}, ok(2 * THIRD)),
    (
        DROOP + FUEL + EVENTS,
        "availability",
        "is published",
        {"more": "unit,start,availability_mw\nGU_1,2012-01-10T12:00Z,150"},
        ok("0.5"),
    ),
    (BY_DMG + RAMPS, "minimum generation", "is absent", {"unit": {"min_gen_mw": ""}}, pending(NO_DMG)),
    (EARLY + LATE, "minimum generation", "is absent", {"unit": {"min_gen_mw": ""}}, ok()),
    (BY_DMG + RAMPS, "minimum generation", "is 0", {"unit": {"min_gen_mw": 0}}, NO_LINE),
    (BY_DMG, "minimum generation", "changes", {"more": declaring("min_gen", 50)}, ok(2 * THIRD)),
    (RAMPS, "minimum generation", "changes", {"more": declaring("min_gen", 50)}, ok()),
    (EVENTS, "instruction", "is absent", {"instructions": ()}, NO_LINE),
    (
        STARTS,
        "samples",
        "begin late",
        {"samples": every(60, "12:30", 50, 100)},
        pending(UNSEEN + "synchronised"),
    ),
    (
        STARTS,
        "samples",
        "have a hole",
        {"samples": every(301, "12:30", 0, 100)},
        pending(UNSEEN + "synchronised"),
    ),
    (STARTS, "samples", "are old", {"samples": every(60, "10:00", 0, 100)}, NO_LINE),
    (STARTS, "samples", "stay at 0", {"samples": every(60, "12:00", 0, 0)}, NO_LINE),
    (
        LOADING,
        "samples",
        "have a later hole",
        {"samples": sampled(("11:59", 0), ("12:00", 1), ("13:00", 95))},
        pending(UNSEEN + "reached the mark"),
    ),
    (LOADING, "samples", "end early", {"samples": every(60, "11:59", 0, 1, 2)}, NO_LINE),
    (
        DELOADING,
        "samples",
        "begin late",
        {"samples": every(60, "12:30", 50, 0)},
        pending(UNSEEN + "left the mark"),
    ),
    (
        DELOADING,
        "samples",
        "have a hole",
        {"samples": every(301, "12:00", 95, 94)},
        pending(UNSEEN + "left the mark"),
    ),
    (
        DELOADING,
        "samples",
        "have a later hole",
        {"samples": sampled(("12:00", 95), ("12:01", 94), ("13:01", 0))},
        pending(UNSEEN + "reached 0"),
    ),
    (DELOADING, "samples", "are old", {"samples": every(60, "11:57", 100, 50, 0)}, NO_LINE),
    (DELOADING, "samples", "end early", {"samples": every(60, "12:00", 95, 94)}, NO_LINE),
    # Warm: (4 − 110 / 60) / 4 against (5 − 110 / 60) / 5
    (LOADING, "last stop", "is there", {"unit": HEAT, "instructions": STOPPED}, ok(Decimal(65) / 76)),
    (LOADING, "last stop", "is absent", {"unit": HEAT}, estimated("the heat state is not known")),
    (
        LOADING,
        "hours to cool",
        "are absent",
        {"unit": HEAT | {"warm_after_hours": ""}, "instructions": STOPPED},
        estimated("the heat state is not known"),
    ),
    (
        LOADING,
        "last stop and hot rate",
        "are absent",
        {"unit": HEAT | {"loading_mw_min": ""}},
        pending("the heat state is not known"),
    ),
]


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        pytest.param(replace(case, **spoiled), expected, id=f"{case.charge}: {input} {condition}")
        for cases, input, condition, spoiled, expected in TABLE
        for case in cases
    ],
)
def test_a_line_is_right_estimated_or_pending(case, expected):
    def amount(share):
        exact = round(-Decimal(case.euro) * share, 12)
        return str(exact.quantize(Decimal("0.01"), ROUND_HALF_UP))

    # Later periods are not the row's concern.
    found = [line for line in case.lines() if line.start[11:16] < "12:30"]
    assert [(line.account, line.start[11:16], line.status, line.amount) for line in found] == [
        (account, start, status, amount(share) if share else "")
        for account, start, status, share, _ in expected
    ]
    assert all(note in line.note for line, (*_, note) in zip(found, expected, strict=True))


def test_every_charge_has_a_case():
    families = (FAMILIES[name] for name in ("trips", "short_notice", "performance"))
    assert {case.charge for case in ALL} == {charge.name for family in families for charge in family.charges}
