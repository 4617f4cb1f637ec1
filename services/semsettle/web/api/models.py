"""The bodies of the API. A field, once here, keeps its name and meaning."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictBool

from semsettle.app.queries import paging
from semsettle.ledger.runs import NAME
from semsettle.market.periods import Span
from semsettle.market.tables import Table
from semsettle.reports.summary import WHOLE_ACCOUNT
from semsettle.web.parameters import BLANK_IS_NONE, Day, LineStatus

T = TypeVar("T", bound="Body")

_DECIMAL = Field(json_schema_extra={"format": "decimal"}, examples=["-1204.50"])
_TIME = Field(json_schema_extra={"format": "date-time"}, examples=["2012-01-10T12:00:00Z"])

Number = Annotated[str, _DECIMAL]
Time = Annotated[str, _TIME]
MaybeNumber = Annotated[Number | None, BLANK_IS_NONE]
MaybeTime = Annotated[Time | None, BLANK_IS_NONE]
Basis = Literal["paper", "observed", "assumed"]


class Body(BaseModel):
    model_config = ConfigDict(from_attributes=True, validate_by_name=True)

    @classmethod
    def listed(cls, rows: Iterable[Sequence[Any]]) -> list[Self]:
        """From rows whose cells are in the order of the fields."""
        return [cls.model_validate(dict(zip(cls.model_fields, row, strict=True))) for row in rows]


class Page(Body, Generic[T]):
    """Go on until `next` is null: an earlier page can be short, or even empty."""

    items: list[T]
    next: str | None
    hint: str = Field(
        default="", exclude_if=lambda hint: not hint, description="Only if `unit` is not known."
    )

    @classmethod
    def of(cls, page: paging.Page[Any]) -> Self:
        return cls.model_validate(page)


class Days(Body):
    first: date = Field(alias="from")
    last: date = Field(alias="to")


class DatedPage(Page[T], Generic[T]):
    """`days` are those covered. Pass them with the cursor, as the default moves when a day opens."""

    days: Days

    @classmethod
    def over(cls, span: Span, page: paging.Page[Any]) -> Self:
        return cls.model_validate({**vars(page), "days": span})


class Fault(Body):
    file: str
    row: int | None
    column: str | None
    cause: str


class Problem(Body):
    detail: str
    faults: list[Fault]


class Example(Body):
    """`beside` is the version that it replaces, or loses to."""

    counted: Literal["new", "changed", "same", "outranked", "conflicting"]
    file: str
    row: int
    fact: str
    values: str
    beside: str


class Moved(Body):
    """In the live position. `pending` is how many more of its lines are pending."""

    account: str
    currency: str
    charge: str
    change: Number
    pending: int


class Receipt(Body):
    """`id` is null where nothing was stored. `repeated` names the files that were already in the log, which
    `files` and `facts` leave out. `moved` is null where a cluster's server found it too much to work out."""

    id: int | None
    new: int
    changed: int
    same: int
    outranked: int
    conflicting: int
    files: int
    facts: int
    days_opened: int
    repeated: list[str]
    notices: list[str]
    warnings: list[str]
    examples: list[Example]
    moved: list[Moved] | None


class Delivery(Body):
    """One from before there were deliveries has no `author`, and its five counts are null."""

    id: int
    time: Time
    author: str
    files: list[str]
    facts: int
    new: int | None
    changed: int | None
    same: int | None
    outranked: int | None
    conflicting: int | None
    undone: MaybeTime
    undone_by: str


class Undoing(Body):
    id: int
    days_closed: int
    notices: list[str]
    moved: list[Moved] | None


class FactVersion(Body):
    """A `withdrawal` is the latest version, so that none counts. `delivery` is null for another system's."""

    unit: str
    kind: str
    identity: str
    values: str
    status: Literal["counts", "outranked", "withdrawal", "undone"]
    version: Annotated[int | None, BLANK_IS_NONE]
    recorded: Time
    source: str
    row: int
    delivery: Annotated[int | None, BLANK_IS_NONE]


class Unit(Body):
    unit: str
    accounts: list[str]


class Place(Body):
    account: str
    unit: str
    charge: str
    start: Time


class Line(Place):
    """A positive amount is paid to the participant. A charge that is only a quantity has no currency."""

    quantity: MaybeNumber
    amount: MaybeNumber
    currency: str
    status: LineStatus
    note: str


class StatementLine(Line):
    """`previous` is the amount in the latest earlier run of the day, and `change` is what was posted."""

    previous: MaybeNumber
    change: MaybeNumber


class Total(Body):
    account: str
    currency: str
    charge: str
    lines: int
    estimated: int
    pending: int
    amount: Number

    @classmethod
    def by_charge(cls, totals: Table) -> list[Self]:
        return cls.listed(row for row in totals.only(*cls.model_fields).rows if row[2] != WHOLE_ACCOUNT)

    def key(self) -> paging.Key:
        return self.account, self.currency, self.charge


class StatementTotal(Total):
    previous: Number
    change: Number


class Gap(Body):
    """From `start` until just before `end`."""

    account: str
    unit: str
    status: LineStatus
    cause: str
    start: Time
    end: Time
    periods: int
    charges: Annotated[
        list[str], BeforeValidator(lambda given: given.split() if isinstance(given, str) else given)
    ]


class EmptyDay(Body):
    """A past day for which the feed found no rows of one of SEMO's reports."""

    report: str
    day: date


class Gaps(DatedPage[Gap]):
    empty_days: list[EmptyDay] = Field(description="Those among `days`; the same on every page.")


class ControlTotal(Body):
    """`net` is the sum of the postings' changes, and `gross` the sum of their sizes."""

    currency: str
    postings: int
    net: Number
    gross: Number


class RunRequest(BaseModel):
    """Give `from` and `to`, or `week`. The name alone resumes an unfinished run."""

    model_config = ConfigDict(extra="forbid")

    name: str = Field(pattern=f"^{NAME}$")
    first: Day | None = Field(None, alias="from")
    last: Day | None = Field(None, alias="to")
    week: Day | None = Field(None, description="Any day of a Sunday-to-Saturday billing week.")
    rules: str | None = Field(None, description="An overlay on the rulebook, as TOML or CSV.")
    strict: StrictBool = Field(False, description="Refuse to issue if any line is pending.")


class Progress(Body):
    """`failure` says why the server gave up. The run can then be resumed."""

    done: int
    total: int
    failure: str


class Void(Body):
    """A participant is not told the `author`."""

    voided: Time
    author: str


class Run(Body):
    name: str
    state: Literal["running", "issued", "refused", "void"]
    days: Days
    strict: bool
    software: str
    requested: Time
    issued: MaybeTime
    reason: str = Field(description="Why it was refused.")
    progress: Progress | None = Field(description="While this server has the run in hand.")
    totals: list[ControlTotal] = Field(description="What it posted, once issued.")
    void: Void | None = Field(description="Set once all that it posted has been reversed.")


class StartedRun(Run):
    warnings: list[str] = Field(description="Such as days in the future, or lines that are mostly pending.")


class Fact(Body):
    fact: str
    identity: str
    values: str
    version: int
    recorded: Time
    source: str
    row: int


class Parameter(Body):
    parameter: str
    value: str
    first: date = Field(alias="from")
    basis: Basis
    citation: str


class Explanation(Body):
    """`line` is null if it came to zero. `caveat` is set if the stored line is not what these give."""

    unit: str
    charge: str
    start: Time
    title: str
    basis: Basis
    citation: str
    line: Line | None
    workings: list[str]
    facts: list[Fact]
    lost: list[Fact] = Field(description="The versions of those facts that do not count.")
    parameters: list[Parameter]
    caveat: str


class Move(Place):
    """A status is null where that run has no such line."""

    quantity_before: MaybeNumber
    quantity: MaybeNumber
    previous: MaybeNumber
    amount: MaybeNumber
    change: MaybeNumber
    currency: str
    status_before: Annotated[LineStatus | None, BLANK_IS_NONE]
    status: Annotated[LineStatus | None, BLANK_IS_NONE]
    causes: str


class Compared(Body):
    """A line is `missing` from the operator's statement or `unexpected` in it. One that is `unchecked`
    could not be compared. The difference is theirs less ours."""

    verdict: Literal["matched", "differing", "missing", "unexpected", "unchecked"]
    currency: str
    ours: MaybeNumber
    theirs: MaybeNumber
    difference: MaybeNumber


class Verdict(Compared):
    lines: int


class Comparison(Compared, Place):
    """A bill's VAT or interest may have no `start`."""

    start: MaybeTime  # type: ignore[assignment]
    note: str
    diagnosis: str = Field(description="Another version of our facts that gives their amount, if one does.")


class ChargeCompared(Body):
    """Counts of lines, and the amounts of those that were compared."""

    charge: str
    unit: str
    currency: str
    matched: int
    differences: int
    unchecked: int
    ours: MaybeNumber
    theirs: MaybeNumber
    difference: MaybeNumber


class LeftOut(Body):
    """How many lines lie outside the scope."""

    ours: int
    theirs: int


class Reconciliation(Page[Comparison]):
    """The items are the lines that do not match, largest difference first."""

    summary: list[Verdict]
    by_charge_and_unit: list[ChargeCompared]
    all_clear: bool
    left_out: LeftOut
    hints: list[str]
    notices: list[str]
    warnings: list[str]


class ReportTable(Body):
    """The cells of a column named in `numbers` are decimal text, or empty."""

    title: str
    columns: list[str]
    numbers: list[str]
    rows: list[list[str]]


class Coverage(Body):
    """How many of the days asked for are settled. The report's figures leave out the `unsettled`."""

    asked: int
    settled: int
    complete: bool
    unsettled: list[Days]


class Report(Body):
    title: str
    days: Days
    coverage: Coverage
    tables: list[ReportTable]


class Posting(Place):
    """`status` is the line's, or `reversed`. A positive change is paid to the participant."""

    id: str
    type: Literal["posting"]
    run: str
    currency: str
    status: str
    change: Number


class RunEnd(Body):
    id: str
    type: Literal["run_end"]
    run: str
    totals: list[ControlTotal]


class BillingPage(Body):
    """Go on until `next` is null. To resume later, pass the last page's header `Resume-Cursor`."""

    items: list[Annotated[Posting | RunEnd, Field(discriminator="type")]]
    next: str | None


class Feed(Body):
    report: str
    checked: str
    latest: str
    error: str


class Rejection(Body):
    seen: Time
    place: str
    reason: str


class Status(Body):
    """A participant gets no `lag`, errors or rejections, as they tell of everyone's data."""

    days: Days | None
    current: bool = Field(description="Whether the position reflects the whole log.")
    lag: dict[str, int] = Field(description="Records behind, by family.")
    differences: list[str] = Field(
        description="How the log differs from the ledger's own. Each stops settling."
    )
    notices: list[str]
    unfinished_runs: list[str]
    feeds: list[Feed]
    empty_days: list[EmptyDay]
    rejected: int
    rejections: list[Rejection] = Field(description="The latest few.")
