"""The one list of families."""

from semsettle.charges.charge import Charge
from semsettle.charges.family import Family
from semsettle.charges.imbalance.family import IMBALANCE

FAMILIES: dict[str, Family] = {family.name: family for family in (IMBALANCE,)}

CHARGES: dict[str, Charge] = {
    charge.name: charge for family in FAMILIES.values() for charge in family.charges
}


def family_of(charge: Charge) -> Family:
    return next(family for family in FAMILIES.values() if charge in family.charges)
