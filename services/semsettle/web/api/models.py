"""The bodies that routes share; the others are beside their routes. A field keeps its name and meaning."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from semsettle.app.queries import paging
from semsettle.market.periods import Span
from semsettle.market.tables import Table
from semsettle.reports.summary import WHOLE_ACCOUNT
from semsettle.web.parameters import BLANK_IS_NONE, LineStatus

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
        default="", exclude_if=lambda hint: not hint, description="Only if a `unit` is not known."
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


class EmptyDay(Body):
    """A past day for which the feed found no rows of one of SEMO's reports."""

    report: str
    day: date


class Compared(Body):
    """A line is `missing` from the operator's statement or `unexpected` in it. One that is `unchecked`
    could not be compared. The difference is theirs less ours."""

    verdict: Literal["matched", "differing", "missing", "unexpected", "unchecked"]
    currency: str
    ours: MaybeNumber
    theirs: MaybeNumber
    difference: MaybeNumber


class Feed(Body):
    report: str
    checked: str
    latest: str
    error: str


class Rejection(Body):
    seen: Time
    place: str
    reason: str


# Two classes have this name, so the schema names each by its module: moving this one would rename it there.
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
