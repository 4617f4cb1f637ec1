"""Family `performance`: the incentives by declaration, and those by event."""

from semsettle.charges.system_charges.levy import LEVY_READS, chargeable
from semsettle.charges.system_charges.performance.by_declaration import settle_declarations
from semsettle.charges.system_charges.performance.by_event import settle_events
from semsettle.charges.system_charges.performance.events import DELOADING, EARLY_SYNC, LATE_SYNC, LOADING
from semsettle.charges.system_charges.performance.incentives import DECLARED, INCENTIVES
from semsettle.charges.system_charges.performance.reach import PERFORMANCE_READS
from semsettle.engine.family import Family
from semsettle.engine.reach import combined
from semsettle.engine.sheet import Sheet
from semsettle.market.kinds import OUTPUT_SAMPLE
from semsettle.quantities.units import holders


def _settle(sheet: Sheet) -> None:
    if chargeable(sheet):
        settle_declarations(sheet)
        settle_events(sheet)


PERFORMANCE = Family(
    name="performance",
    charges=(
        *(incentive.charge for incentive in INCENTIVES),
        *(LOADING.charge, DELOADING.charge, EARLY_SYNC.charge, LATE_SYNC.charge),
    ),
    subjects=(*DECLARED, OUTPUT_SAMPLE),
    reads=combined(LEVY_READS, PERFORMANCE_READS),
    holders=holders,
    day_rule=_settle,
    revision=3,
)
