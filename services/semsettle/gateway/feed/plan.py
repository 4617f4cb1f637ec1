"""What a feed is asked to fetch."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from semsettle.market import facts
from semsettle.market.errors import SemsettleError
from semsettle.market.periods import ONE_DAY, Span, checked_span

SEMO = "https://reports.sem-o.com"
SEMOPX = "https://reports.semopx.com"

UNITS_REPORT = "BM-091"
RATES_REPORT = "BM-084"

# The column by which the dynamic API filters each report. The order is the order of fetching.
TIME_COLUMNS = {
    RATES_REPORT: "TradeDate",
    "BM-026": "StartTime",
    "BM-025": "StartTime",
    "BM-089": "StartTime",
    "BM-037": "EffTime",
    "BM-038": "EffTime",
    "BM-107": "EffectiveTime",
    "BM-023": "StartTime",
    "BM-101": "StartTime",
    "BM-096": "StartTime",
    "BM-086": "StartTime",
}
ONLY_AS_FILES = (UNITS_REPORT, "BM-160")
REPORTS = (*ONLY_AS_FILES, *TIME_COLUMNS)
USUAL_REPORTS = tuple(report for report in REPORTS if report != "BM-160")
"""No sample of BM-160 has been seen, so it is fetched only when it is asked for."""

MAY_BE_ABSENT = (UNITS_REPORT, "BM-038")
"""SEMO may not offer these, and settlement can do without them."""

AUCTIONS_REPORT = "EA-001"
AUCTIONS = tuple(f"SEM-{auction}" for auction in facts.AUCTIONS)
"""SEMOpx has one report for them all. Here each is its own, so that none hides another's empty day."""

MANY_FILES_A_DAY = ("BM-025", "BM-026", "BM-160")


@dataclass(frozen=True)
class Plan:
    """With no `last` day the feed goes on following, with a round each `every` seconds."""

    first: date
    last: date | None = None
    reports: Sequence[str] = USUAL_REPORTS
    look_back: timedelta = timedelta(days=14)
    every: float = 600
    rounds_between_looks: int = 12
    offered: Sequence[str] = REPORTS

    def __post_init__(self) -> None:
        checked_span(self.first, self.last or self.first)
        if unknown := [report for report in self.reports if report not in self.offered]:
            raise SemsettleError(f"{unknown[0]} is not one of {', '.join(sorted(self.offered))}")

    def days(self, today: date) -> Span:
        """Those that have begun, which may be none."""
        return Span(self.first, min(self.last or today, today))


def days_needed(report: str, days: Span) -> Span:
    """The last hour of a day belongs to the next trading day, and takes its exchange rate."""
    return Span(days.first, days.last + ONE_DAY) if report == RATES_REPORT else days
