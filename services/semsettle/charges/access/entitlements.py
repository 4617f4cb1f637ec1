"""What a unit's access lets it bring to the ex-post schedule in a period that it nominated."""

from dataclasses import dataclass
from typing import Generic

from semsettle.charges.access import formulas
from semsettle.engine.formulas import N
from semsettle.engine.periods import Periods
from semsettle.market.kinds import NOMINATION
from semsettle.market.money import ZERO
from semsettle.market.rulebook import Parameter
from semsettle.quantities.availability import actual_availability
from semsettle.quantities.dispatch import dispatch_quantity
from semsettle.quantities.units import registered

CAP_AT_MEC = Parameter[bool]("access.cap_at_mec")
ESTIMATE_XNOM = Parameter[bool]("access.estimate_xnom")
PRICE_GOING_DOWN = Parameter[str]("access.price_going_down")


@dataclass(frozen=True)
class Entitlement(Generic[N]):
    MEC: N
    IQ: N
    AA: N
    ANOMN: N
    EAV: N

    def starting_point(self) -> N:
        return formulas.starting_point(ANOMN=self.ANOMN, EAV=self.EAV)


def nomination(periods: Periods[N]) -> N:
    return periods.fact(NOMINATION, "nominated_mw", "no nomination")


def entitlement(periods: Periods[N], nominated: N) -> Entitlement[N]:
    """With firm access ANOMN is ANOME and EAV is AA, and neither needs a dispatch quantity.

    An SCC with no MEC is taken to leave some access that is not firm.
    """
    MEC, SCC = periods.standing(registered("mec_mw")), periods.standing(registered("firm_mw"))
    IQ = formulas.instructed_level(DQ=dispatch_quantity(periods))
    AA = actual_availability(periods)
    ANOME = nominated.citing(periods.rules.entry(CAP_AT_MEC))
    if periods.rules[CAP_AT_MEC]:
        ANOME = ANOME.replaced(MEC.known, formulas.capped_nomination(nominated=ANOME, MEC=MEC))

    non_firm = formulas.non_firm_capacity(MEC=MEC, SCC=SCC)
    limited = non_firm.size_is(">", ZERO) | (SCC.known & MEC.absent)
    ANOMN, EAV = ANOME, AA
    if periods.any(limited):
        ANOMN = ANOME.replaced(limited, formulas.schedule_nomination(ANOME=ANOME, IQ=IQ, SCC=SCC))
        EAV = AA.replaced(limited, formulas.schedule_availability(AA=AA, IQ=IQ, SCC=SCC))
    return Entitlement(MEC, IQ, AA, ANOMN.citing(non_firm), EAV.citing(non_firm))
