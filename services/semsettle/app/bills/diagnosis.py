"""Why little matches, where a simple cause fits."""

from semsettle.app.bills.choices import Matching
from semsettle.app.bills.matching import Sides
from semsettle.market.periods import Span


def hints(both: Sides, matching: Matching, days: Span) -> list[str]:
    return []
