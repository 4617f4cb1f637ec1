"""The charges of the balancing family."""

from semsettle.charges.imbalance.charges import NOTE_ORDER, part_b
from semsettle.engine.charge import Charge
from semsettle.market.rulebook import ASSUMED


def _charge(name: str, title: str, section: str, *route: str) -> Charge:
    return Charge(
        name, title, "MWh", ASSUMED, part_b(section), route, note_order=NOTE_ORDER, by_trading_day=True
    )


_ACCOUNT = "market:balancing"

QAO = _charge("QAO", "Accepted offer quantity", "F.6")
QAB = _charge("QAB", "Accepted bid quantity", "F.6")
CPREMIUM = _charge("CPREMIUM", "Premium on accepted offers", "F.6.8", _ACCOUNT)
CDISCOUNT = _charge("CDISCOUNT", "Discount on accepted bids", "F.6.8", _ACCOUNT)
CCURL = _charge("CCURL", "Curtailment payment or charge", "F.8", _ACCOUNT)
