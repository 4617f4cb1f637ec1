"""What a store's methods give back. These are promised, whatever becomes of the use cases' own types."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, TypeAlias

from semsettle._api.lines import Line, Status

Verdict: TypeAlias = Literal["differing", "missing", "unexpected", "unchecked"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Moved:
    """What a delivery did to one account's charge in the position."""

    account: str
    currency: str
    charge: str
    change: Decimal
    more_pending: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Receipt:
    """Counts a delivery's facts. `id` is None if nothing was stored, and `moved` if it was not worked out."""

    id: int | None
    new: int
    changed: int
    """Rows that replace or withdraw the value that counted."""
    same: int
    outranked: int
    """Rows that lose to a version recorded later."""
    conflicting: int
    """Rows that lose to another of this delivery, recorded at the same time."""
    moved: tuple[Moved, ...] | None
    warnings: tuple[str, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Run:
    """An issued run, with counts of its lines. `posted` is the net of its postings, by currency."""

    name: str
    first_day: date
    last_day: date
    lines: int
    pending: int
    estimated: int
    posted: Mapping[str, Decimal]


@dataclass(frozen=True, slots=True, kw_only=True)
class CitedFact:
    """One version of a fact. `identity` is the columns that its versions share, and `values` the rest."""

    kind: str
    identity: str
    values: str
    version: int
    recorded: datetime
    source: str
    row: int


@dataclass(frozen=True, slots=True, kw_only=True)
class CitedParameter:
    """An entry of the rulebook, with its value as text."""

    name: str
    value: str
    first_day: date
    basis: str
    citation: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Explanation:
    """`line` is None if it came to zero. `lost` has the versions of the facts that do not count.

    `caveat` is empty unless the stored line is not what these workings give.
    """

    line: Line | None
    title: str
    basis: str
    citation: str
    workings: tuple[str, ...]
    facts: tuple[CitedFact, ...]
    lost: tuple[CitedFact, ...]
    parameters: tuple[CitedParameter, ...]
    caveat: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Comparison:
    """A line that did not match. `difference` is theirs less ours, and `status` is that of our line."""

    verdict: Verdict
    account: str
    unit: str
    charge: str
    start: datetime | None
    ours: Decimal | None
    theirs: Decimal | None
    difference: Decimal | None
    currency: str | None
    status: Status | None
    note: str
    diagnosis: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Reconciliation:
    """`all_clear` if every line in scope was compared and matched. The largest difference is first."""

    all_clear: bool
    headline: str
    matched: int
    differences: tuple[Comparison, ...]
    unchecked: tuple[Comparison, ...]
    hints: tuple[str, ...]
