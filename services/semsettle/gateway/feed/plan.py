"""What a feed is asked to fetch."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from semsettle.market.errors import SemsettleError
from semsettle.market.periods import Span, checked_span

SEMO = "https://reports.sem-o.com"

# The column by which the dynamic API filters each report. The order is the order of fetching.
TIME_COLUMNS = {
    "BM-091": "TradeDate",
    "BM-084": "TradeDate",
    "BM-026": "StartTime",
    "BM-025": "StartTime",
    "BM-089": "StartTime",
    "BM-037": "EffTime",
    "BM-038": "EffTime",
    "BM-160": "InstructionTimeStamp",
    "BM-107": "EffectiveTime",
    "BM-101": "StartTime",
    "BM-096": "StartTime",
    "BM-086": "StartTime",
}
USUAL_REPORTS = tuple(report for report in TIME_COLUMNS if report != "BM-160")
"""No sample of BM-160 has been seen, so it is fetched only when it is asked for."""

MAY_BE_ABSENT = ("BM-091", "BM-038")
"""The dynamic API may not offer these, and settlement can do without them."""


@dataclass(frozen=True)
class Plan:
    """With no `last` day the feed goes on following, with a round each `every` seconds."""

    first: date
    last: date | None = None
    reports: Sequence[str] = USUAL_REPORTS
    look_back: timedelta = timedelta(days=14)
    every: float = 600
    rounds_between_looks: int = 12

    def __post_init__(self) -> None:
        checked_span(self.first, self.last or self.first)
        if unknown := [report for report in self.reports if report not in TIME_COLUMNS]:
            raise SemsettleError(f"{unknown[0]} is not one of {', '.join(sorted(TIME_COLUMNS))}")

    def days(self, today: date) -> Span:
        """Those that have begun, which may be none."""
        return Span(self.first, min(self.last or today, today))
