"""The charges of the imbalance family."""

from semsettle.engine.charge import Charge
from semsettle.market.rulebook import ASSUMED

NOTE_ORDER = (
    *("no meter read", "no dispatch quantity", "no traded quantity", "no price", "no offer"),
    *("a setpoint", "loss factor", "capacity", "SEMO's meter read", "frequency"),
)


def part_b(section: str) -> str:
    return f"Trading and Settlement Code Part B, {section}, recalled and not checked against its text"


def _money(name: str, title: str, citation: str, meaning: str, *, by_trading_day: bool = False) -> Charge:
    route = ("market:imbalance",)
    return Charge(
        name,
        title,
        "MWh",
        ASSUMED,
        citation,
        route,
        note_order=NOTE_ORDER,
        by_trading_day=by_trading_day,
        meaning=meaning,
    )


DQ = Charge(
    "DQ",
    "Dispatch quantity",
    "MWh",
    ASSUMED,
    "The operator's figure, else an assumed instruction profile",
    meaning="Only a quantity: the MWh that the unit was dispatched to give in the period, "
    "as published or else from its instructions and availability.",
)
UNIMP = _money(
    "UNIMP",
    "Uninstructed imbalance payment",
    "Mod_01_11, paragraph 4.151; its tolerances and the choice of offer price are assumed",
    "The unit is normally paid for output above its dispatch quantity and pays for a shortfall; "
    "the quantity is that gap in loss-adjusted MWh.",
)
CUNIMB = _money(
    "CUNIMB",
    "Uninstructed imbalance charge",
    part_b("F.9"),
    "The unit pays for straying from its dispatch quantity; "
    "the quantity is the loss-adjusted MWh beyond the tolerance, negative if short.",
    by_trading_day=True,
)
CIMB = _money(
    "CIMB",
    "Imbalance payment or charge",
    part_b("F.5"),
    "The unit is paid the imbalance price if long and pays it if short; "
    "the quantity is its loss-adjusted metered MWh less its traded MWh.",
    by_trading_day=True,
)
