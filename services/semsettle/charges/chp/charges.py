"""The charges of the CHP family. Each is a test that a year passes at zero or more."""

from semsettle.engine.charge import Charge
from semsettle.market.rulebook import ASSUMED, PAPER

_GENERATORS = "CER/03/176, balancing for CHP generators; the margin's base is assumed"

CHP_BALANCE = Charge(
    "CHP_BALANCE",
    "CHP supplier's balance",
    "MWh",
    PAPER,
    "CER/03/176, Appendix I, first equation",
    meaning="Only a quantity: the MWh by which a CHP supplier's CHP sources and margin cover its uses in a "
    "trading year; zero or more complies.",
)
CHP_TOP_UP_LIMIT = Charge(
    "CHP_TOP_UP_LIMIT",
    "CHP supplier's top-up limit",
    "MWh",
    PAPER,
    "CER/03/176, Appendix I, second equation",
    meaning="Only a quantity: a CHP supplier's demand, "
    "sales and exports less all its top-up in a trading year, in MWh; zero or more complies.",
)
CHP_GEN_TOP_UP = Charge(
    "CHP_GEN_TOP_UP",
    "CHP generator's spill against top-up",
    "MWh",
    ASSUMED,
    _GENERATORS,
    meaning="Only a quantity: a CHP generator's spill and margin less its top-up in a trading year, in MWh; "
    "zero or more complies.",
)
CHP_GEN_SALES = Charge(
    "CHP_GEN_SALES",
    "CHP generator's output against sales",
    "MWh",
    ASSUMED,
    _GENERATORS,
    meaning="Only a quantity: a CHP generator's tradable output and margin less its sales in a trading "
    "year, in MWh; zero or more complies.",
)
