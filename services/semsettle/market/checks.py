"""What makes a batch valid, whether it came from a file or straight to a topic."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import islice
from math import gcd
from typing import Any

from semsettle.market import kinds
from semsettle.market.batches import Batch
from semsettle.market.columns import MOST_MW, Column, Domain, Form
from semsettle.market.errors import Fault, InputError
from semsettle.market.facts import JURISDICTIONS, UNIT_KINDS
from semsettle.market.periods import (
    EARLIEST,
    LATEST,
    MICROSECONDS,
    PERIOD,
    day_end,
    day_of,
    day_start,
    utc_text,
)
from semsettle.market.rulebook import built_in

REVISION = 1
"""Raise it when these checks accept more. An older release on the cluster then rejects nothing by them."""

LONGEST_UNIT = 64
MOST_DIGITS = 12
NUMBER = rf"-?[0-9]{{1,{MOST_DIGITS}}}(?:\.[0-9]{{1,24}})?"

_NUMBER = re.compile(NUMBER)
_NUMBERS = re.compile(f"{NUMBER}(?: {NUMBER})*+")
_CONTROL = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")
_ANY_TIME = Domain(Form.TIME)
_FIRST, _END = day_start(EARLIEST), day_end(LATEST)

# The index of the row, the column's header, and the cause.
_Finding = tuple[int, str, str]


def faults(batch: Batch, sound: Collection[str] = ()) -> Iterator[Fault]:
    """Everything wrong with the batch. None of it may be stored unless this is empty.

    `sound` names the columns whose values are already known to lie in their domains.
    """
    if cause := _misshapen(batch):
        yield Fault(batch.source, cause)
        return
    if cause := _bad_unit(batch):
        yield from (Fault(batch.source, cause, row, "unit") for row in batch.rows)
    unchecked = [column for column in batch.kind.columns if column.name not in sound]
    findings = [finding for column in unchecked for finding in _column(batch, column)]
    findings += _recorded(batch)
    if batch.kind in _ROW_CHECKS:
        faulty = {index for index, _, _ in findings}
        findings += (found for found in _ROW_CHECKS[batch.kind](batch) if found[0] not in faulty)
    for index, header, cause in sorted(findings):
        yield Fault(batch.source, cause, batch.rows[index], header)


def _misshapen(batch: Batch) -> str:
    if not batch.rows:
        return "a batch needs at least one row"
    if not 0 <= batch.received < _END * MICROSECONDS:
        return "`received` is not a time in microseconds"
    if len(batch.source) > 1000 or "\0" in batch.source:
        return "`source` is too long, or is not text"
    for name, values in (
        *batch.columns.items(),
        ("recorded", batch.recorded),
        ("withdrawn", batch.withdrawn),
    ):
        if values and len(values) != len(batch.rows):
            return f"`{name}` has {len(values)} values for {len(batch.rows)} rows"
    return ""


def _bad_unit(batch: Batch) -> str:
    if batch.kind.market_wide:
        return "this fact concerns the whole market, and has no unit" if batch.unit else ""
    if not batch.unit:
        return "is empty"
    if len(batch.unit) > LONGEST_UNIT:
        return f"is longer than {LONGEST_UNIT} characters"
    return "holds a control character" if _CONTROL.search(batch.unit) else ""


def _column(batch: Batch, column: Column) -> Iterator[_Finding]:
    values = batch.columns.get(column.name)
    if not values and not column.required:
        return
    if values and _plainly_valid(column.domain, values):
        return
    for index, value in enumerate(values or [None] * len(batch.rows)):
        if value is None or value == "":
            spared = batch.withdrawn and batch.withdrawn[index] and column.name not in batch.kind.identity
            if column.required and not spared:
                yield index, column.header, "is empty"
        elif cause := outside(column.domain, value):
            yield index, column.header, cause


def _plainly_valid(domain: Domain, values: Sequence[Any]) -> bool:
    """A whole column at once, since nearly every column is good."""
    if domain.form is Form.NUMBER:
        joined = " ".join(values)
        if joined.count(" ") >= len(values) or not _NUMBERS.fullmatch(joined):
            return False
        sizes = list(map(float, values))
        return domain.lowest <= min(sizes) and max(sizes) <= domain.highest
    if domain.form is Form.TIME and not domain.midnight:
        return all(values) and min(values) >= _FIRST and max(values) < _END and not gcd(*values) % domain.step
    distinct = set(values)
    return (
        None not in distinct and "" not in distinct and not any(outside(domain, value) for value in distinct)
    )


def outside(domain: Domain, value: Any) -> str:
    """Why the domain cannot hold the value, or nothing if it can."""
    shown = repr(value[:40] if isinstance(value, str) else value)
    if domain.choices and value not in domain.choices:
        return f"{shown} is not one of {', '.join(map(str, domain.choices))}"
    if domain.form is Form.TIME:
        return _bad_time(domain, value)
    if domain.form is Form.NUMBER:
        if not _NUMBER.fullmatch(value):
            return f"{shown} is not a decimal number of at most 12 digits and 24 places"
        if not domain.lowest <= float(value) <= domain.highest:
            return f"{value} is not plausible: it must lie between {domain.lowest:,} and {domain.highest:,}"
    if domain.form is Form.TEXT:
        if len(value) > domain.longest:
            return f"is longer than {domain.longest:,} characters"
        if domain.pattern and not re.fullmatch(domain.pattern, value):
            return f"{shown} does not have the form {domain.pattern}"
        if value not in domain.capitals and value.upper() in domain.capitals:
            return f"{shown} must be written {value.upper()}"
        if _CONTROL.search(re.sub("[\t\r\n]", "", value)):
            return "holds a control character"
    return ""


def _bad_time(domain: Domain, instant: int) -> str:
    if not _FIRST <= instant < _END:
        return f"the year is not plausible: it must lie between {EARLIEST.year} and {LATEST.year}"
    if domain.midnight and instant != day_start(day_of(instant)):
        return f"{utc_text(instant)} is not a date: it has a time of day in Ireland"
    return _off_boundary(instant) if instant % domain.step else ""


def _off_boundary(instant: int) -> str:
    return f"{utc_text(instant)} is not on a period boundary"


def _recorded(batch: Batch) -> Iterator[_Finding]:
    for index, recorded in enumerate(batch.recorded):
        if recorded is not None and (cause := _bad_time(_ANY_TIME, recorded // MICROSECONDS)):
            yield index, "recorded", cause


def _standing(batch: Batch, *names: str) -> Iterator[tuple[Any, ...]]:
    """The index and the named values of each row that is not a withdrawal."""
    columns = [batch.columns.get(name) or [None] * len(batch.rows) for name in names]
    for index, values in enumerate(zip(*columns, strict=True)):
        if not (batch.withdrawn and batch.withdrawn[index]):
            yield index, *values


def _meter_reads(batch: Batch) -> Iterator[_Finding]:
    all_on_boundaries = gcd(PERIOD, *filter(None, batch.columns.get("start", ()))) == PERIOD
    if not all_on_boundaries:
        for index, start, minutes in _standing(batch, "start", "minutes"):
            if start and start % PERIOD and minutes != 15:
                yield index, "start", f"{_off_boundary(start)}; a quarter-hour read needs `minutes` = 15"


def _instructions(batch: Batch) -> Iterator[_Finding]:
    for index, code, mw in _standing(batch, "code", "mw"):
        if not mw and code in ("MWOF", "LOCL", "CURL", "WIND"):
            yield index, "mw", f"is empty, and {code} needs its MW"


def _declarations(batch: Batch) -> Iterator[_Finding]:
    for index, parameter, value in _standing(batch, "parameter", "value"):
        if not value or not _NUMBER.fullmatch(value):
            continue
        if parameter in ("secondary_fuel_start", "secondary_fuel_switch") and float(value) not in (0, 1):
            yield index, "value", f"{parameter} is 1 or 0, not {value}"
        elif parameter != "min_on_time" and float(value) > MOST_MW:
            yield index, "value", f"{value} is not plausible: it must be at most {MOST_MW:,}"


def _notifications(batch: Batch) -> Iterator[_Finding]:
    for index, start, end in _standing(batch, "start", "end"):
        if start and end and end <= start and not (_bad_time(_ANY_TIME, start) or _bad_time(_ANY_TIME, end)):
            yield index, "end", f"{utc_text(end)} is not after the start, {utc_text(start)}"


def _awards(batch: Batch) -> Iterator[_Finding]:
    for index, first, last in _standing(batch, "first_day", "last_day"):
        if first and last and _FIRST <= last < first < _END:
            yield index, "last_day", f"{day_of(last)} is before the first day, {day_of(first)}"


def _listings(batch: Batch) -> Iterator[_Finding]:
    choices = {"jurisdiction": JURISDICTIONS, "kind": UNIT_KINDS}
    for index, attribute, value in _standing(batch, "attribute", "value"):
        if value and (cause := outside(Domain(Form.TEXT, choices=choices.get(attribute, ())), value)):
            yield index, attribute, cause


def _overlays(batch: Batch) -> Iterator[_Finding]:
    for index, text in _standing(batch, "text"):
        try:
            built_in().overlaid(text or "", batch.source)
        except InputError as error:
            yield from ((index, "text", fault.cause) for fault in islice(error.faults, 5))


_ROW_CHECKS: dict[kinds.Kind[Any], Callable[[Batch], Iterator[_Finding]]] = {
    kinds.METER_READ: _meter_reads,
    kinds.INSTRUCTION: _instructions,
    kinds.DECLARATION: _declarations,
    kinds.NOTIFICATION: _notifications,
    kinds.LISTING: _listings,
    kinds.CAPACITY_AWARD: _awards,
    kinds.OVERLAY: _overlays,
}
