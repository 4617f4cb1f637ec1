"""The charges of the imbalance family."""

from semsettle.engine.charge import Charge
from semsettle.market.rulebook import ASSUMED

_PART_B = "Trading and Settlement Code Part B, not checked against its text"
_NOTE_ORDER = (
    *("no meter read", "no dispatch quantity", "no traded quantity", "no price", "no offer"),
    *("a setpoint", "loss factor", "capacity", "SEMO's meter read", "frequency"),
)


def _money(name: str, title: str, citation: str) -> Charge:
    route, part_b = ("market:imbalance",), citation == _PART_B
    return Charge(name, title, "MWh", ASSUMED, citation, route, note_order=_NOTE_ORDER, by_trading_day=part_b)


DQ = Charge(
    "DQ", "Dispatch quantity", "MWh", ASSUMED, "The operator's figure, else an assumed instruction profile"
)
UNIMP = _money(
    "UNIMP",
    "Uninstructed imbalance payment",
    "Mod_01_11, paragraph 4.151; its tolerances and the choice of offer price are assumed",
)
CUNIMB = _money("CUNIMB", "Uninstructed imbalance charge", _PART_B)
CIMB = _money("CIMB", "Imbalance payment or charge", _PART_B)
