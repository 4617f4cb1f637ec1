"""The one list of reports, which the command line, the API and the console all offer."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from semsettle.market.tables import Table
from semsettle.reports.accuracy.report import accuracy
from semsettle.reports.books import Books
from semsettle.reports.chp import chp
from semsettle.reports.coverage import Coverage, coverage_of
from semsettle.reports.dispatch_down import dispatch_down
from semsettle.reports.earnings.report import earnings, in_parts
from semsettle.reports.gaps import gaps
from semsettle.reports.osc import osc


class Report(NamedTuple):
    """The first of its tables is the one that CSV and JSON carry.

    `for_the_eye` arranges them for a terminal or a page. One that is `divisible` heeds its books' `by`.
    """

    name: str
    title: str
    about: str
    tables: Callable[[Books], Sequence[Table]]
    for_the_eye: Callable[[Sequence[Table]], Sequence[Table]] = list
    divisible: bool = False

    def of(self, books: Books) -> "MadeReport":
        return MadeReport(self, books, self.tables(books), coverage_of(books))


class MadeReport(NamedTuple):
    report: Report
    books: Books
    tables: Sequence[Table]
    coverage: Coverage


REPORTS = {
    report.name: report
    for report in (
        Report(
            "earnings",
            "Earnings",
            "What each unit made from its trades and charges, and lost by being turned down.",
            earnings,
            in_parts,
            divisible=True,
        ),
        Report("osc", "Other System Charges", "Trips, SNDs and GPIs by month, and their offset.", osc),
        Report("dispatch-down", "Dispatch-down", "Wind and solar energy lost, and its worth.", dispatch_down),
        Report("chp", "CHP balancing", "Each CHP trading year's sources, uses and verdict.", chp),
        Report(
            "accuracy", "Accuracy", "Our dispatch quantities and prices against the operator's.", accuracy
        ),
        Report("gaps", "Gaps", "What is missing or estimated, as ranges by unit.", gaps),
    )
}
