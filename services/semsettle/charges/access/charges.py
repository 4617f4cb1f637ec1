"""The charges of the access family."""

from semsettle.engine.charge import Charge
from semsettle.market.rulebook import ASSUMED, PAPER

_DQ_FIRST = ("no dispatch quantity", "no availability", "no ex-post schedule", "no offer", "a setpoint")

AA = Charge(
    "AA",
    "Actual Availability",
    "MW",
    PAPER,
    "CER/01/111, non-firm access, rule 5",
    meaning="Only a quantity: the MW that the unit had available, as a time-weighted mean over the period.",
)
ANOMN = Charge(
    "ANOMN",
    "Nomination for the ex-post schedule",
    "MW",
    ASSUMED,
    "CER/01/111, non-firm access, rule 3; the cap at the MEC is assumed",
    meaning="Only a quantity: the MW of the unit's nomination that its firm and non-firm access let it "
    "bring to the ex-post schedule.",
)
EAV = Charge(
    "EAV",
    "Availability for the ex-post schedule",
    "MW",
    PAPER,
    "CER/01/111, non-firm access, rule 4",
    meaning="Only a quantity: the MW of the unit's availability that its firm and non-firm access let it "
    "bring to the ex-post schedule.",
)
XNOM = Charge(
    "XNOM",
    "Ex-post nomination",
    "MW",
    ASSUMED,
    "CER/01/111, non-firm access, rule 6; what stands in for an unpublished one is assumed",
    note_order=("no dispatch quantity", "no availability", "XNOM"),
    meaning="Only a quantity: the unit's MW in the ex-post schedule, "
    "as published or else estimated as the lower of ANOMN and EAV.",
)
INSTRUCTED_IMBALANCE = Charge(
    "INSTRUCTED_IMBALANCE",
    "Instructed imbalance",
    "MWh",
    ASSUMED,
    "CER/01/111 names it and gives no formula",
    ("market:imbalance",),
    note_order=_DQ_FIRST,
    meaning="The unit is paid its offer prices if instructed above its ex-post schedule, "
    "and repays them if below; the quantity is that gap in MWh.",
)
