"""The charges of the balancing family."""

from semsettle.charges.imbalance.charges import NOTE_ORDER, part_b
from semsettle.engine.charge import Charge
from semsettle.market.rulebook import ASSUMED


def _charge(name: str, title: str, section: str, meaning: str, *route: str) -> Charge:
    return Charge(
        name,
        title,
        "MWh",
        ASSUMED,
        part_b(section),
        route,
        note_order=NOTE_ORDER,
        by_trading_day=True,
        meaning=meaning,
    )


_ACCOUNT = "market:balancing"

QAO = _charge(
    "QAO",
    "Accepted offer quantity",
    "F.6",
    "Only a quantity: the loss-adjusted MWh by which the system operator dispatched the unit above its own "
    "plan.",
)
QAB = _charge(
    "QAB",
    "Accepted bid quantity",
    "F.6",
    "Only a quantity: the loss-adjusted MWh by which the system operator dispatched the unit below its own "
    "plan, as a negative.",
)
CPREMIUM = _charge(
    "CPREMIUM",
    "Premium on accepted offers",
    "F.6.8",
    "The unit is paid the excess of its offer price over the imbalance price for being moved up; "
    "the quantity is the accepted MWh that qualify.",
    _ACCOUNT,
)
CDISCOUNT = _charge(
    "CDISCOUNT",
    "Discount on accepted bids",
    "F.6.8",
    "The unit is paid the excess of the imbalance price over its bid price for being moved down; "
    "the quantity is minus the MWh that qualify.",
    _ACCOUNT,
)
CCURL = _charge(
    "CCURL",
    "Curtailment payment or charge",
    "F.8",
    "Curtailed wind or solar pays back its traded price and is paid the imbalance price; "
    "the quantity is minus the curtailed MWh that qualify.",
    _ACCOUNT,
)
