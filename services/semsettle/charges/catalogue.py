"""The one list of families."""

from semsettle.charges.access.family import ACCESS
from semsettle.charges.balancing.family import BALANCING
from semsettle.charges.capacity.family import CAPACITY
from semsettle.charges.chp.family import CHP
from semsettle.charges.dispatch_down.family import DISPATCH_DOWN
from semsettle.charges.imbalance.family import IMBALANCE
from semsettle.charges.system_charges.performance.family import PERFORMANCE
from semsettle.charges.system_charges.short_notice.family import SHORT_NOTICE
from semsettle.charges.system_charges.trips.family import TRIPS
from semsettle.charges.tariffs.family import TARIFFS
from semsettle.engine.charge import Charge
from semsettle.engine.family import Family
from semsettle.market.errors import SemsettleError
from semsettle.market.spelling import did_you_mean

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        *(IMBALANCE, TRIPS, SHORT_NOTICE, PERFORMANCE, DISPATCH_DOWN, ACCESS, CHP),
        *(BALANCING, TARIFFS, CAPACITY),
    )
}

CHARGES: dict[str, Charge] = {
    charge.name: charge for family in FAMILIES.values() for charge in family.charges
}

FAMILY_NAMES = {charge.name: name for name, family in FAMILIES.items() for charge in family.charges}
"""By the name of each charge."""

MONEY = tuple(name for name, charge in CHARGES.items() if charge.route)
"""The charges that have amounts. The rest are workings."""


def charge_named(name: str) -> Charge:
    if name.upper() not in CHARGES:
        hint = did_you_mean(name, CHARGES) or f"; the charges are {', '.join(CHARGES)}"
        raise SemsettleError(f"there is no charge {name!r}{hint}")
    return CHARGES[name.upper()]


def family_of(charge: Charge) -> Family:
    return next(family for family in FAMILIES.values() if charge in family.charges)
