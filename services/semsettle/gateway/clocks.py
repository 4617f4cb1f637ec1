"""A time that is given in parts: a date with a time of day or a period's number, an end, another zone."""

import re
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from semsettle.gateway import times
from semsettle.gateway.recipes import Recipe
from semsettle.market.periods import HOUR, IRELAND, MINUTE, ONE_DAY, Instant

_NUMBER = re.compile(
    r"(?:[a-z]{1,10}(?: [a-z]{1,10})?[ _.#]{0,2})?(\d{1,3})(?:[.,]0+)?", re.ASCII | re.IGNORECASE
)
_SHARE_OF_A_DAY = re.compile(r"0[.,]\d{1,20}", re.ASCII)
_DIGITS = re.compile(r"\d{3,4}|0|30", re.ASCII)
_DRIFTED = re.compile(r"(\d\d):(\d\d):(\d\d\.(?:99|00)\d*)", re.ASCII)
_DAY_ZERO = re.compile(r"(?:1899-12-3[01]|1970-01-01)[T ]")
_WHOLE_DAY = re.compile(r"1 day, 0:00:00|1900-01-01(?:[T ]00:00:00)?")
_ANY_DAY = date(2001, 1, 15)


class RepeatedHourError(ValueError):
    """A time on the clock that is two instants."""

    def __init__(self, text: str, instants: tuple[Instant, Instant]) -> None:
        super().__init__(
            f"{text!r}: that hour is repeated when the clocks go back: give the hour twice and in order, "
            "number the periods, or add each time's offset"
        )
        self.instants = instants


def period_number(text: str) -> int | None:
    """Of `25`, `P25` or `Period 25`."""
    found = _NUMBER.fullmatch(text)
    return int(found[1]) if found else None


def time_of_day(text: str) -> timedelta | None:
    """Since midnight. That of a range is its start."""
    try:
        return times.moment(_on(_ANY_DAY, text)).replace(tzinfo=None) - datetime.combine(_ANY_DAY, time())
    except ValueError:
        return None


def instant(recipe: Recipe, text: str, within: str, seconds: int | None) -> Instant:
    """`within` is the time of day or the period, if `text` is a date. `seconds` is a period's length."""
    zone = ZoneInfo(recipe.zone) if recipe.zone else IRELAND
    if within:
        day = _date(text)
        if recipe.period and seconds and (number := period_number(within)) is not None:
            return _numbered(day, number, seconds, zone, recipe.day_starts)
        text = _joined(day, within, recipe, seconds)
    found = times.moment(text)
    if found.microsecond:
        raise ValueError(f"{text!r} has a fraction of a second: times are whole seconds")
    if seconds and times.is_range(text, (seconds,)):
        return _placed(text, found, zone)
    if not (seconds and recipe.ends):
        return _placed(text, found, zone)
    # An end is often written as the period's last minute or second.
    found += timedelta(seconds=1 if found.second == 59 else MINUTE if found.minute % 5 == 4 else 0)
    try:
        return _placed(text, found, zone, -seconds)
    except RepeatedHourError:
        raise
    except ValueError:
        return _placed(text, found - timedelta(seconds=seconds), zone)


def date_of_end(day: str, start: str, end: str, day_starts: int) -> str:
    """The next date, for a row that runs past the end of its own day, as 23:30 to 00:30 does.

    A row that would then last over 12 hours has more likely a slip, unless it ends just as the day does.
    """
    begins, ends = time_of_day(start), time_of_day(end)
    if begins is None or ends is None or (ends == ONE_DAY and not day_starts):
        return day
    first, last = ((clock - timedelta(minutes=day_starts)) % ONE_DAY for clock in (begins, ends))
    if last >= first or (last and first - last < ONE_DAY / 2):
        return day
    try:
        return str(_date(day) + ONE_DAY)
    except ValueError:
        return day


def _date(text: str) -> date:
    found = times.moment(text)
    if found.time() != time():
        raise ValueError(f"{text[:40]!r} has a time of day, and so has the column beside it")
    return found.date()


def _numbered(day: date, number: int, seconds: int, zone: ZoneInfo, day_starts: int) -> Instant:
    begins = datetime.combine(day, time(), zone) + timedelta(minutes=day_starts)
    starts = range(int(begins.timestamp()), int((begins + ONE_DAY).timestamp()), seconds)
    if not 1 <= number <= len(starts):
        raise ValueError(f"{day} has no period {number}: its periods are 1 to {len(starts)}")
    return starts[number - 1]


def _joined(day: date, within: str, recipe: Recipe, seconds: int | None) -> str:
    clock = time_of_day(within)
    if clock is None:
        wanted = "a period's number or a time of day" if recipe.period else "a time of day, such as 14:30"
        raise ValueError(f"{within[:40]!r} is not {wanted}")
    if seconds and not recipe.ends and clock == ONE_DAY:
        raise ValueError(
            f"{within!r} ends a period, so these times are not starts: head the column `End time`"
        )
    if recipe.day_starts:
        start = clock - timedelta(seconds=seconds if seconds and recipe.ends else 0)
        day -= (start - timedelta(minutes=recipe.day_starts)) // ONE_DAY * ONE_DAY
    return _on(day, within)


def _on(day: date, clock: str) -> str:
    return f"{day:%d/%m/%Y} {_clock(clock)}"


def _clock(text: str) -> str:
    """A time of day as spreadsheets and meters also keep it."""
    if _WHOLE_DAY.fullmatch(text):
        return "24:00"
    text = _DAY_ZERO.sub("", text, count=1)
    if _DIGITS.fullmatch(text):
        return f"{text.zfill(4)[:2]}:{text.zfill(4)[2:]}"
    if _SHARE_OF_A_DAY.fullmatch(text):
        seconds = round(Decimal(text.replace(",", ".")) * 24 * HOUR)
    elif drifted := _DRIFTED.fullmatch(text):
        seconds = int(drifted[1]) * HOUR + int(drifted[2]) * MINUTE + round(Decimal(drifted[3]))
    else:
        return text
    return f"{seconds // HOUR:02}:{seconds % HOUR // MINUTE:02}:{seconds % MINUTE:02}"


def _placed(text: str, found: datetime, zone: ZoneInfo, shift: int = 0) -> Instant:
    if found.tzinfo:
        return int(found.astimezone(UTC).timestamp()) + shift
    earlier, later = (int(found.replace(tzinfo=zone, fold=fold).timestamp()) + shift for fold in (0, 1))
    if earlier < later:
        raise RepeatedHourError(text, (earlier, later))
    if earlier > later:
        raise ValueError(f"{text!r}: that hour is skipped when the clocks go forward. Are the times UTC?")
    return earlier
