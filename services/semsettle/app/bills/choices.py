"""The choices by which a bill is matched."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal, InvalidOperation
from enum import StrEnum

from semsettle.market.errors import SemsettleError
from semsettle.market.periods import EARLIEST, LATEST, Span

HALF_A_CENT = Decimal("0.005")


def typed_tolerance(text: str) -> Decimal:
    try:
        if 0 <= (tolerance := Decimal(text)) < 10**12:
            return tolerance
    except InvalidOperation:
        pass
    raise SemsettleError(f"--tolerance takes an amount such as 0.01, not {text!r}")


class By(StrEnum):
    """What is compared: each line, or a unit's total of a charge in each period or settlement day."""

    LINE = "line"
    PERIOD = "period"
    DAY = "day"


@dataclass(frozen=True)
class Matching:
    """`units`, `charges`, `first` and `last` are the scope. One that is empty leaves nothing out."""

    by: By = By.LINE
    flip_signs: bool = False
    tolerance: Decimal = HALF_A_CENT
    units: tuple[str, ...] = ()
    charges: tuple[str, ...] = ()
    first: date | None = None
    last: date | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "charges", tuple(charge.upper() for charge in self.charges))

    @property
    def days(self) -> Span:
        return Span(self.first or EARLIEST, self.last or LATEST)
