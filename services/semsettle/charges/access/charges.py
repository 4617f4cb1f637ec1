"""The charges of the access family."""

from semsettle.engine.charge import Charge
from semsettle.market.rulebook import ASSUMED, PAPER

_DQ_FIRST = ("no dispatch quantity", "no availability", "no ex-post schedule", "no offer", "a setpoint")

AA = Charge("AA", "Actual Availability", "MW", PAPER, "CER/01/111, non-firm access, rule 5")
ANOMN = Charge(
    "ANOMN",
    "Nomination for the ex-post schedule",
    "MW",
    ASSUMED,
    "CER/01/111, non-firm access, rule 3; the cap at the MEC is assumed",
)
EAV = Charge(
    "EAV", "Availability for the ex-post schedule", "MW", PAPER, "CER/01/111, non-firm access, rule 4"
)
XNOM = Charge(
    "XNOM",
    "Ex-post nomination",
    "MW",
    ASSUMED,
    "CER/01/111, non-firm access, rule 6; what stands in for an unpublished one is assumed",
    note_order=("no dispatch quantity", "no availability", "XNOM"),
)
INSTRUCTED_IMBALANCE = Charge(
    "INSTRUCTED_IMBALANCE",
    "Instructed imbalance",
    "MWh",
    ASSUMED,
    "CER/01/111 names it and gives no formula",
    ("market:imbalance",),
    note_order=_DQ_FIRST,
)
