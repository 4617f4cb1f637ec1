"""A day or a time typed on a command line, in a query or in a form. It is read as a file's would be."""

from contextlib import suppress
from datetime import date, time

from semsettle.gateway import times
from semsettle.market.errors import SemsettleError
from semsettle.market.periods import EARLIEST, LATEST, Instant, day_end, day_start


def typed_day(text: str) -> date:
    """2012-01-08, 08/01/2012 and 8-Jan-12 are one day. Raises ValueError with the cause."""
    day = _day(text.strip())
    if not EARLIEST <= day <= LATEST:
        raise ValueError(f"the day must lie between {EARLIEST} and {LATEST}")
    return day


def typed_start(text: str) -> Instant:
    """That of a line."""
    try:
        if day_start(EARLIEST) <= (when := times.instant(text)) < day_end(LATEST):
            return when
    except ValueError as error:
        raise SemsettleError(f"START: {error}") from None
    raise SemsettleError(f"START must lie between {EARLIEST} and {LATEST}")


def _day(text: str) -> date:
    with suppress(ValueError):
        return date.fromisoformat(text)
    with suppress(ValueError):
        if (found := times.moment(text)).time() == time.min:
            return found.date()
    order = times.date_evidence(text)
    cause = (
        "puts the month first, and so is not" if order and order.day <= 12 < order.month <= 31 else "is not"
    )
    raise ValueError(f"{text[:40]!r} {cause} a day such as 2012-01-10, 10/01/2012 or 10-Jan-12")
