"""The one list of reports, which the command line, the API and the console all offer."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from semsettle.market.tables import Table
from semsettle.reports.accuracy.report import accuracy
from semsettle.reports.books import Books
from semsettle.reports.chp import chp
from semsettle.reports.dispatch_down import dispatch_down
from semsettle.reports.gaps import gaps
from semsettle.reports.osc import osc


class Report(NamedTuple):
    """The first of its tables is the one that CSV and JSON carry."""

    name: str
    title: str
    about: str
    tables: Callable[[Books], Sequence[Table]]


REPORTS = {
    report.name: report
    for report in (
        Report("osc", "Other System Charges", "Trips, SNDs and GPIs by month, and their offset.", osc),
        Report("dispatch-down", "Dispatch-down", "Wind and solar energy lost, and its worth.", dispatch_down),
        Report("chp", "CHP balancing", "Each CHP trading year's sources, uses and verdict.", chp),
        Report(
            "accuracy", "Accuracy", "Our dispatch quantities and prices against the operator's.", accuracy
        ),
        Report("gaps", "Gaps", "What is missing or estimated, as ranges by unit.", gaps),
    )
}
