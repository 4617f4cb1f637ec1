"""Dates and times as people and spreadsheets write them."""

import re
from collections.abc import Collection, Iterable
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from semsettle.market.periods import EARLIEST, HOUR, LATEST, MICROSECONDS, MINUTE, instant_of

MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)

_ISO = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:Z|[+-][01]\d:[03]0)?", re.ASCII)
_CLOCK = (
    r"(?:(?:T|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?"
    r" *(?P<half>[AP]M)?"
    r" *(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?(?P<sign>[+-])(?P<hours>\d\d)(?::?(?P<minutes>[0-5]\d))?)?)?"
)
_YEAR_FIRST, _DAY_FIRST, _DAY_AND_NAME, _NAME_AND_DAY = (
    re.compile(date + _CLOCK, re.ASCII | re.IGNORECASE)
    for date in (
        r"(?P<year>\d{4})(?P<gap>[-/.]?)(?P<month>\d\d|(?<=\D)\d)(?P=gap)(?P<day>\d\d|(?<=\D)\d)",
        r"(?P<day>\d\d?)(?P<gap>[-/.])(?P<month>\d\d?)(?P=gap)(?P<year>\d{4}|\d\d)",
        r"(?P<day>\d\d?)[- /](?P<month>[a-z]{3,9})[- /,]+(?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-z]{3,9}) (?P<day>\d\d?),? (?P<year>\d{4})",
    )
)
_RANGE = re.compile(
    r"(?P<start>.{6,30} (?P<from>\d\d?:\d\d)(?P<seconds>:\d\d)?)(?P<dash> ?(?:[-–—]|to) ?)"
    r"(?P<date>[-/.\d]{6,10} )?(?P<to>\d\d?:\d\d)(?P<last_second>:\d\d)?(?P<zone> ?(?:Z|UTC|GMT))?"
)
_DAY = 24 * HOUR
_EXCEL_SERIAL = re.compile(r"[3-7]\d{4}(?:[.,]\d{1,20})?", re.ASCII)
_EXCEL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
_IMPLAUSIBLE = f"the year is not plausible: it must lie between {EARLIEST.year} and {LATEST.year}"


def moment(text: str) -> datetime:
    """Naive unless the text gives an offset. Of a range, its start. Raises ValueError with the cause."""
    shown = repr(text[:40])
    if _EXCEL_SERIAL.fullmatch(text):
        return _EXCEL_EPOCH + timedelta(seconds=round(Decimal(text.replace(",", ".")) * 86_400))
    iso = _ISO.fullmatch(text)
    parts = None if iso else _parts(text)
    if not iso and not parts:
        raise ValueError(f"{shown} is not a date or time: write it as 2026-06-08T14:30:00Z")
    try:
        found = _assembled(parts) if parts else datetime.fromisoformat(text)
    except (ValueError, OverflowError):
        raise ValueError(f"{shown} is not a date and time that exists") from None
    if not EARLIEST.year <= found.year <= LATEST.year:
        raise ValueError(f"{shown}: {_IMPLAUSIBLE}")
    return found


@lru_cache(maxsize=32_768)
def instant(text: str, *, utc: bool = False, lengths: tuple[int, ...] = ()) -> int:
    """Without an offset the time is Irish, or UTC where `utc` says so. A range lasts one of `lengths`."""
    if lengths:
        is_range(text, lengths)
    seconds, fraction = divmod(microseconds(text, utc=utc), MICROSECONDS)
    if fraction:
        raise ValueError(f"{text!r} has a fraction of a second: times are whole seconds")
    return seconds


def microseconds(text: str, *, utc: bool = False) -> int:
    found = moment(text)
    whole = found.replace(microsecond=0, tzinfo=found.tzinfo or (UTC if utc else None))
    try:
        return instant_of(whole) * MICROSECONDS + found.microsecond
    except ValueError as error:
        raise ValueError(f"{text!r}: {error}") from None


def is_range(text: str, lengths: Collection[int]) -> bool:
    """As `08/06/2026 14:30-15:00` is. Raises ValueError if it lasts none of `lengths`, in seconds."""
    if not (found := _range(spaced(text))):
        return False
    length = _length(found)
    # On the clock, the period in which the clocks change is an hour longer or shorter.
    changing = {"00": HOUR, "01": -HOUR}.get(found["from"].zfill(5)[:2], 0)
    if length not in lengths and not (changing and (length - changing) % _DAY in lengths):
        minutes = " or ".join(str(seconds // MINUTE) for seconds in lengths)
        raise ValueError(f"{text[:50]!r} lasts {length // MINUTE} minutes, but a period here lasts {minutes}")
    return True


def month(text: str) -> str:
    """YYYY-MM, from that or from any date in the month."""
    if re.fullmatch(r"\d{4}-\d\d", text, re.ASCII):
        return text
    if named := re.fullmatch(r"([a-z]{3,9})[- ](\d{4}|\d\d)", text, re.ASCII | re.IGNORECASE):
        text = f"1 {named[1]} {named[2]}"
    try:
        return f"{moment(text):%Y-%m}"
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not a month: write it as 2026-06") from None


class DateEvidence(NamedTuple):
    """All that a date with its year last says of the order of day and month."""

    day: int
    month: int
    american_style: bool


def date_evidence(text: str) -> DateEvidence | None:
    date = None if _ISO.fullmatch(text) else _DAY_FIRST.fullmatch(_without_its_end(text))
    if date is None:
        return None
    unpadded = date["gap"] == "/" and len(date["day"] + date["month"]) < 4
    return DateEvidence(int(date["day"]), int(date["month"]), bool(date["half"]) or unpadded)


class DateOrder:
    """Whether the dates of a file that puts the year last can be trusted to put the day first.

    `month_first` is a date that cannot. `doubtful` is one that reads either way, where no other settles it.
    Where the dates are `standing`, as in a register, the first of each month is usual.
    """

    def __init__(self, texts: Iterable[str], *, standing: bool = False) -> None:
        dates = {spaced(text): date for text in texts if (date := date_evidence(text))}
        self.month_first = next(
            (text for text, date in dates.items() if date.day <= 12 < date.month <= 31), ""
        )
        proved = any(date.month <= 12 < date.day for date in dates.values())
        either = [] if proved else [text for text, date in dates.items() if date.day != date.month]
        self.doubtful = either[0] if either else ""
        # 06/01, 06/02, 06/03 are more likely three days of June than the sixth of three months.
        days, months = {date.day for date in dates.values()}, {date.month for date in dates.values()}
        running = len(months) > max(months, default=0) - min(months, default=0)
        monthly = (standing and days == {1}) or ((standing or days == {1}) and not running)
        one_month = len(days) == 1 < len(months) and not monthly
        self.looks_american = bool(either) and (
            one_month or any(dates[text].american_style for text in either)
        )


def spaced(text: str) -> str:
    return " ".join(text.split())


def _range(text: str) -> re.Match[str] | None:
    """`12:00-12:30` is a range, and `12:00-05:00` an offset."""
    found = _RANGE.fullmatch(text)
    if not found or found["date"] or found["last_second"] or found["zone"] or not found["dash"].endswith("-"):
        return found
    if found["seconds"]:
        return None
    may_be_offset = found["to"].endswith(":00") and len(found["to"]) == 5 and found["to"] <= "12:00"
    is_plainly_one = text[:4].isdigit() or found["to"] <= found["from"].zfill(5)
    return None if may_be_offset and is_plainly_one and not 0 < _length(found) <= HOUR else found


def _length(found: re.Match[str]) -> int:
    first, last = (int(found[end][:-3]) * HOUR + int(found[end][-2:]) * MINUTE for end in ("from", "to"))
    # An end is often written as the period's last minute.
    return (last - first + MINUTE * (last // MINUTE % 5 == 4)) % _DAY


def _without_its_end(text: str) -> str:
    text = spaced(text)
    found = _range(text)
    return found["start"] + (found["zone"] or "") if found else text


def _parts(text: str) -> re.Match[str] | None:
    text = _without_its_end(text)
    forms = (_YEAR_FIRST, _DAY_FIRST, _DAY_AND_NAME, _NAME_AND_DAY)
    return next(filter(None, (form.fullmatch(text) for form in forms)), None)


def _assembled(parts: re.Match[str]) -> datetime:
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 1900 if year >= EARLIEST.year % 100 else 2000
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    if parts["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(hour)
        hour = hour % 12 + (12 if parts["half"].upper() == "PM" else 0)
    fraction = int((parts["fraction"] or "").ljust(9, "0"))
    day = datetime(year, _month_number(parts["month"]), int(parts["day"]), tzinfo=_zone(parts))
    if (hour, minute, second, fraction) == (24, 0, 0, 0):
        return day + timedelta(days=1)
    return day.replace(hour=hour, minute=minute, second=second, microsecond=-(-fraction // 1000))


def _month_number(text: str) -> int:
    if text.isdigit():
        return int(text)
    return [name.startswith(text.lower()) for name in MONTHS].index(True) + 1


def _zone(parts: re.Match[str]) -> timezone | None:
    if not parts["sign"]:
        return UTC if parts["zone"] else None
    offset = timedelta(hours=int(parts["hours"]), minutes=int(parts["minutes"] or 0))
    if offset > timedelta(hours=12 if parts["sign"] == "-" else 14):
        raise ValueError(offset)
    return timezone(-offset if parts["sign"] == "-" else offset)
