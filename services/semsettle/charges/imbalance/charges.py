"""The charges of the imbalance family."""

from semsettle.engine.charge import Charge
from semsettle.market.rulebook import ASSUMED

_ROUTE = ("market:imbalance",)
_PART_B = "Trading and Settlement Code Part B, not checked against its text"

DQ = Charge(
    "DQ", "Dispatch quantity", "MWh", ASSUMED, "The operator's figure, else an assumed instruction profile"
)
UNIMP = Charge(
    "UNIMP",
    "Uninstructed imbalance payment",
    "MWh",
    ASSUMED,
    "Mod_01_11, paragraph 4.151; its tolerances and the choice of offer price are assumed",
    _ROUTE,
)
CUNIMB = Charge("CUNIMB", "Uninstructed imbalance charge", "MWh", ASSUMED, _PART_B, _ROUTE)
CIMB = Charge("CIMB", "Imbalance payment or charge", "MWh", ASSUMED, _PART_B, _ROUTE)
