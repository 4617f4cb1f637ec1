"""The kinds of fact: what identifies each, which topic carries it, and the series it is read by."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, Generic, TypeVar, get_args, get_origin

from semsettle.market import facts
from semsettle.market.columns import Column, Domain
from semsettle.market.periods import EARLIEST, day_of

F = TypeVar("F", bound=tuple[Any, ...])

MARKET = ""
"""The unit of a fact that concerns every unit."""

UNDATED = EARLIEST
"""The day on whose shelf the facts of an undated kind lie."""


class Series(Generic[F]):
    """Facts of one kind that a rule reads together, such as the declarations of one parameter."""

    def __init__(self, kind: "Kind[F]", key: str) -> None:
        self.kind = kind
        self.key = key

    def __repr__(self) -> str:
        return self.key


class Kind(Series[F]):
    """A kind of fact. Unless `divided` names a column to divide it by, it is its own one series.

    `identity` is what a revision shares with the row it replaces, beside the unit. Where `steps` names a
    column, the rows that share an identity are together one fact. Where there is a `preference`, the
    rows of one file that share an identity are not revisions: that for which it is greatest counts.

    A revision of an `undated` kind may change its time. So the time is no part of its identity, and all of a
    unit's facts lie on one shelf, that of `UNDATED`, where every version meets the others.
    """

    def __init__(
        self,
        name: str,
        fact: type[F],
        topic: str,
        identity: tuple[str, ...] = (),
        *,
        divided: tuple[str, Callable[[str], str]] | None = None,
        steps: str | None = None,
        preference: Callable[[F], Any] | None = None,
        opens_day: bool = True,
        undated: bool = False,
    ) -> None:
        super().__init__(self, name)
        self.name = name
        self.fact = fact
        self.topic = topic
        self.time = next(iter(fact.__annotations__))
        self.undated = undated
        self.identity = identity if undated else (self.time, *identity)
        self.divided = divided
        self.steps = steps
        self.preference = preference
        self.market_wide = topic == MARKET_DATA
        self.opens_day = opens_day and not (self.market_wide or undated)
        self._parts: dict[str, Series[F]] = {}
        KINDS[name] = self

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        defaults: dict[str, Any] = vars(self.fact)["_field_defaults"]
        return tuple(
            Column(name, _domain(hint), name not in defaults, defaults.get(name))
            for name, hint in self.fact.__annotations__.items()
        )

    def shelf_day(self, fact: F) -> date:
        return UNDATED if self.undated else day_of(fact[0])

    def part(self, name: str) -> Series[F]:
        if name not in self._parts:
            self._parts[name] = Series(self, f"{self.name}:{name}")
        return self._parts[name]


def series_named(key: str) -> Series[Any]:
    name, _, part = key.partition(":")
    return KINDS[name].part(part) if part else KINDS[name]


def _domain(hint: Any) -> Domain:
    annotated = hint if get_origin(hint) is Annotated else get_args(hint)[0]
    domain: Domain = get_args(annotated)[1]
    return domain


def _purpose(code: str) -> str:
    if code in ("MWOF", "SYNC", "DESY", "TRIP", "FAIL"):
        return "profile"
    if code in ("LOCL", "LCLO"):
        return "constraint"
    if code in ("CURL", "CRLO"):
        return "curtailment"
    return "wind" if code == "WIND" else "other"


def _binding(order: facts.Instruction) -> tuple[bool, Decimal]:
    """SEMO lists an instruction more than once. The lowest setpoint above 0 wins, or else the highest MW."""
    megawatts = order.mw or Decimal(0)
    if order.code in ("LOCL", "CURL", "WIND"):
        return megawatts > 0, -abs(megawatts)
    return order.mw is not None, megawatts


def _term(forward_month: str) -> str:
    return "forward" if forward_month else "daily"


KINDS: dict[str, Kind[Any]] = {}

UNIT_DATA = "unit-data"
MARKET_DATA = "market-data"

REGISTER = Kind("register", facts.Registration, UNIT_DATA, opens_day=False)
LISTING = Kind(
    "listing", facts.Listing, UNIT_DATA, ("attribute",), divided=("attribute", str), opens_day=False
)
INSTRUCTION = Kind(
    "instruction",
    facts.Instruction,
    "dispatch-instructions",
    ("issued", "code"),
    divided=("code", _purpose),
    preference=_binding,
)
METER_READ = Kind("meter_read", facts.MeterRead, "meter-reads")
DECLARATION = Kind(
    "declaration",
    facts.Declaration,
    "availability-declarations",
    ("issued", "parameter"),
    divided=("parameter", str),
)
OUTPUT_SAMPLE = Kind("output_sample", facts.OutputSample, "output-samples")
DISPATCH_QUANTITY = Kind("dispatch_quantity", facts.DispatchQuantity, UNIT_DATA)
AVERAGE_AVAILABILITY = Kind("average_availability", facts.AverageAvailability, "availability-declarations")
TRADED_QUANTITY = Kind("traded_quantity", facts.TradedQuantity, UNIT_DATA)
TRADE = Kind("trade", facts.Trade, UNIT_DATA, ("auction",))
NOTIFICATION = Kind("notification", facts.Notification, UNIT_DATA)
CAPACITY_AWARD = Kind("capacity_award", facts.CapacityAward, UNIT_DATA, ("award",), undated=True)
NOMINATION = Kind("nomination", facts.Nomination, UNIT_DATA)
EX_POST_SCHEDULE = Kind("ex_post_schedule", facts.ExPostSchedule, UNIT_DATA)
OFFER = Kind("offer", facts.OfferStep, UNIT_DATA, steps="up_to_mw", opens_day=False)
LOSS_FACTOR = Kind("loss_factor", facts.LossFactor, UNIT_DATA, opens_day=False)
CHP_SUPPLY = Kind("chp_supply", facts.ChpSupply, UNIT_DATA)
CHP_RECONCILIATION = Kind("chp_reconciliation", facts.ChpReconciliation, UNIT_DATA, ("settled",))
CHP_GENERATION = Kind("chp_generation", facts.ChpGeneration, UNIT_DATA)
PRICE = Kind("price", facts.Price, MARKET_DATA)
FIVE_MINUTE_PRICE = Kind("five_minute_price", facts.FiveMinutePrice, MARKET_DATA)
FREQUENCY = Kind("frequency", facts.Frequency, MARKET_DATA)
DEMAND = Kind("demand", facts.Demand, MARKET_DATA)
EXCHANGE_RATE = Kind(
    "exchange_rate", facts.ExchangeRate, MARKET_DATA, ("forward_month",), divided=("forward_month", _term)
)
DAY_OPENED = Kind("day_opened", facts.DayOpened, MARKET_DATA)
DELIVERY = Kind("delivery", facts.Delivered, MARKET_DATA, ("delivery", "stamp", "file", "digest"))
UNDO = Kind("undo", facts.Undone, MARKET_DATA, ("delivery", "stamp", "file", "first_day", "digest"))
OVERLAY = Kind("overlay", facts.Overlay, MARKET_DATA, ("digest",))
MAPPING = Kind("mapping", facts.SavedMapping, MARKET_DATA, ("name",))

PROFILE_INSTRUCTION = INSTRUCTION.part("profile")
CONSTRAINT_INSTRUCTION = INSTRUCTION.part("constraint")
CURTAILMENT_INSTRUCTION = INSTRUCTION.part("curtailment")
WIND_INSTRUCTION = INSTRUCTION.part("wind")
OTHER_INSTRUCTION = INSTRUCTION.part("other")
AVAILABILITY = DECLARATION.part("availability")
DAILY_RATE = EXCHANGE_RATE.part("daily")
FORWARD_RATE = EXCHANGE_RATE.part("forward")
LISTED_PARTICIPANT = LISTING.part("participant")
LISTED_JURISDICTION = LISTING.part("jurisdiction")
LISTED_KIND = LISTING.part("kind")
LISTED_MEMBER = LISTING.part("member")

BOOKKEEPING: tuple[Kind[Any], ...] = (DAY_OPENED, DELIVERY, UNDO)
"""What the log says of itself. No file gives these."""

FACT_TOPICS = tuple(sorted({kind.topic for kind in KINDS.values()}))
