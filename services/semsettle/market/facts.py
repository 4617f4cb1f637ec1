"""The facts, as the rules see them. Each one's first field is the time that places it in a day."""

from decimal import Decimal
from typing import Annotated, NamedTuple

from semsettle.market.columns import (
    BulkEnergy,
    Capacity,
    Domain,
    Duration,
    Energy,
    EuroPerMwh,
    Flag,
    Form,
    LongText,
    Midnight,
    PeriodStart,
    Power,
    Share,
    Text,
    Time,
    Whole,
    number,
    one_of,
)

UNIT_KINDS = (
    *("thermal", "hydro", "storage", "wind", "solar"),
    *("demand", "interconnector", "chp_supplier", "chp_generator", "supplier", "assetless"),
)
JURISDICTIONS = ("ROI", "NI")
AUCTIONS = ("DA", "IDA1", "IDA2", "IDA3")
DECLARED_PARAMETERS = (
    *("availability", "min_gen", "por", "sor", "tor1", "tor2", "leading", "lagging", "droop"),
    *("min_on_time", "max_starts", "secondary_fuel", "secondary_fuel_start", "secondary_fuel_switch"),
)


class Registration(NamedTuple):
    """A complete row of the unit register, standing until the next."""

    valid_from: Time
    participant: Text
    kind: Annotated[str, one_of(*UNIT_KINDS)]
    jurisdiction: Annotated[str, one_of(*JURISDICTIONS)] = ""
    capacity_mw: Capacity | None = None
    mec_mw: Capacity | None = None
    firm_mw: Capacity | None = None
    ramp_up_mw_min: Capacity | None = None
    ramp_down_mw_min: Capacity | None = None
    trading_since: Midnight | None = None
    min_gen_mw: Capacity | None = None
    dog: Share | None = None
    pug: Share | None = None
    por_mw: Capacity | None = None
    sor_mw: Capacity | None = None
    tor1_mw: Capacity | None = None
    tor2_mw: Capacity | None = None
    leading_mvar: Power | None = None
    lagging_mvar: Power | None = None
    droop_percent: Annotated[Decimal, number(0, 100)] | None = None
    min_on_minutes: Duration | None = None
    max_starts: Annotated[Decimal, number(0, 1000)] | None = None
    secondary_fuel: Flag = False
    loading_mw_min: Capacity | None = None
    deloading_mw_min: Capacity | None = None
    loading_warm_mw_min: Capacity | None = None
    loading_cold_mw_min: Capacity | None = None
    warm_after_hours: Duration | None = None
    cold_after_hours: Duration | None = None
    pumping_mw: Capacity | None = None
    name: Text = ""
    non_interval_share: Share | None = None
    contract_price: EuroPerMwh | None = None


class Listing(NamedTuple):
    """What a public report says of a unit on a day. It serves where the register is silent.

    The `member` traded for it on SEMOpx, and stands in only if no participant is listed on any day.
    """

    date: Midnight
    attribute: Annotated[str, one_of("participant", "jurisdiction", "kind", "member")]
    value: Text


class Instruction(NamedTuple):
    effective: Time
    issued: Time
    code: Annotated[str, Domain(Form.TEXT, pattern="[A-Z][A-Z0-9_]{1,15}")]
    mw: Power | None = None


class MeterRead(NamedTuple):
    start: Annotated[int, Domain(Form.TIME, step=900)]
    metered_mwh: Energy
    minutes: Annotated[int, Domain(Form.INTEGER, choices=(30, 15))] = 30
    from_semo: Flag = False


class Declaration(NamedTuple):
    effective: Time
    issued: Time
    parameter: Annotated[str, one_of(*DECLARED_PARAMETERS)]
    value: Annotated[Decimal, number(-10_000, 100_000)]
    reason: Text = ""


class OutputSample(NamedTuple):
    time: Time
    output_mw: Power


class DispatchQuantity(NamedTuple):
    start: PeriodStart
    dispatch_mwh: Energy


class AverageAvailability(NamedTuple):
    start: PeriodStart
    availability_mw: Power


class TradedQuantity(NamedTuple):
    start: PeriodStart
    traded_mwh: Energy


class Trade(NamedTuple):
    """A sale, or with negative MWh a purchase. `from_semo` marks one from an auction's published results."""

    start: PeriodStart
    auction: Annotated[str, Domain(Form.TEXT, capitals=AUCTIONS)]
    trade_mwh: Energy
    trade_price: EuroPerMwh
    from_semo: Flag = False


class Notification(NamedTuple):
    """A straight line of the unit's own plan, its Final Physical Notification (FPN)."""

    start: Time
    end: Time
    start_mw: Power
    end_mw: Power


class CapacityAward(NamedTuple):
    """Its days are inclusive, and its price is per MW and year in the unit's own currency."""

    first_day: Midnight
    last_day: Midnight
    award: Text
    award_mw: Power
    award_price: Annotated[Decimal, number(0, 100_000_000)]


class Nomination(NamedTuple):
    start: PeriodStart
    nominated_mw: Power


class ExPostSchedule(NamedTuple):
    start: PeriodStart
    xnom_mw: Power


class OfferStep(NamedTuple):
    """One step of an offer curve. The steps that share a `from_` are one fact."""

    from_: Time
    up_to_mw: Power
    price: EuroPerMwh
    dec_price: EuroPerMwh | None = None


class LossFactor(NamedTuple):
    from_: Time
    loss_factor: Annotated[Decimal, number(0.1, 2)]


class Price(NamedTuple):
    """The System Marginal Price (SMP) or, in today's market, the imbalance price."""

    start: PeriodStart
    price: EuroPerMwh


class FiveMinutePrice(NamedTuple):
    """The back-up price serves where the imbalance price is blank."""

    start: Annotated[int, Domain(Form.TIME, step=300)]
    imbalance_price: EuroPerMwh | None = None
    backup_price: EuroPerMwh | None = None


class Frequency(NamedTuple):
    start: PeriodStart
    hz: Annotated[Decimal, number(40, 60)]


class Demand(NamedTuple):
    start: PeriodStart
    demand_mw: Annotated[Decimal, number(0, 100_000)]


class ExchangeRate(NamedTuple):
    """Pounds for a euro: the day's own rate, or the day's quote for a `forward_month` (YYYY-MM)."""

    date: Midnight
    eur_gbp: Annotated[Decimal, number(0.1, 10)]
    forward_month: Annotated[str, Domain(Form.TEXT, pattern="[0-9]{4}-(0[1-9]|1[0-2])")] = ""


class ChpSupply(NamedTuple):
    start: PeriodStart
    purchases_mwh: BulkEnergy
    imports_mwh: BulkEnergy
    top_up_mwh: BulkEnergy
    demand_mwh: BulkEnergy
    sales_mwh: BulkEnergy
    exports_mwh: BulkEnergy


class ChpReconciliation(NamedTuple):
    start: Time
    settled: Time
    reconciled_mwh: BulkEnergy


class ChpGeneration(NamedTuple):
    start: PeriodStart
    tradable_mwh: BulkEnergy
    sales_mwh: BulkEnergy
    top_up_mwh: BulkEnergy
    spill_mwh: BulkEnergy


class DayOpened(NamedTuple):
    """The rules have no clock, so the start of a day is a fact like any other."""

    date: Midnight


class SavedMapping(NamedTuple):
    """A mapping, in TOML. No rule reads it: it says how later files are read."""

    from_: Midnight
    name: Text
    text: Annotated[str, Domain(Form.TEXT, longest=100_000)]


class Delivered(NamedTuple):
    """A file of a delivery. Its batches have `file` as their source and `stamp` as their `received`.

    `begins` is false for what a feed adds later in its round. Only the total of `facts` is known for a file
    that was logged before there were deliveries.
    """

    time: Time
    delivery: Whole
    stamp: Whole
    file: LongText
    first_day: Midnight
    last_day: Midnight
    kinds: LongText = ""
    digest: Text = ""
    author: Text = ""
    begins: Flag = True
    facts: Whole = 0
    new: Whole = 0
    changed: Whole = 0
    same: Whole = 0
    outranked: Whole = 0
    conflicting: Whole = 0


class Undone(NamedTuple):
    """Takes back a file's batches of those kinds and days. Content with that `digest` can be logged again.

    `delivery` is 0 where days are closed because a run was made void.
    """

    time: Time
    delivery: Whole
    stamp: Whole
    file: LongText
    first_day: Midnight
    last_day: Midnight
    kinds: LongText = ""
    digest: Text = ""
    author: Text = ""


class Overlay(NamedTuple):
    """A rulebook overlay, in TOML, placed at the earliest day that it changes."""

    from_: Midnight
    digest: Text
    text: Annotated[str, Domain(Form.TEXT, longest=200_000)]
