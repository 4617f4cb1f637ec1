"""Totals of lines, by charge and by account, with how much rests on estimates and assumed rules."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from semsettle.charges.catalogue import CHARGES
from semsettle.market.lines import ESTIMATED, OK, PENDING
from semsettle.market.rulebook import ASSUMED
from semsettle.market.tables import Table
from semsettle.market.totals import Total, cents_text, grouped, thousandths_text

WHOLE_ACCOUNT = "TOTAL"

_COUNTS = ("lines", "estimated", "pending")
_SHARES = ("on_estimates_%", "on_assumed_rules_%")


def summary(totals: Sequence[Total]) -> list[Table]:
    return [by_charge(totals), by_account(totals), by_note(totals)]


def by_charge(totals: Iterable[Total]) -> Table:
    rows = [
        (charge, *_counts(group), _quantity(group), _amount(group), currency, CHARGES[charge].basis)
        for (charge, currency), group in grouped(totals, lambda total: (total.charge, total.currency)).items()
    ]
    columns = ("charge", *_COUNTS, "quantity", "amount", "currency", "basis")
    return Table("By charge", columns, rows, (*_COUNTS, "quantity", "amount"))


def by_account(totals: Iterable[Total]) -> Table:
    priced = (total for total in totals if total.currency)
    rows = [
        (account, *_counts(group), _amount(group), currency)
        for (account, currency), group in grouped(
            priced, lambda total: (total.account, total.currency)
        ).items()
    ]
    return Table("By account", ("account", *_COUNTS, "amount", "currency"), rows, (*_COUNTS, "amount"))


def by_note(totals: Iterable[Total]) -> Table:
    doubtful = (total for total in totals if total.status != OK)
    rows = [
        (status, str(sum(total.lines for total in group)), note)
        for (status, note), group in grouped(doubtful, lambda total: (total.status, total.note)).items()
    ]
    rows.sort(key=lambda row: (row[0] != PENDING, -int(row[1])))
    return Table("What is missing or estimated", ("status", "lines", "note"), rows, ("lines",))


def statement_totals(totals: Iterable[Total], changes: Mapping[tuple[str, str, str], int]) -> Table:
    """Each account and currency, by charge and in all. `changes` is cents by account, currency and charge.

    A share is of the gross: the sum of the sizes of the lines, so that payments do not hide charges.
    """
    charges = grouped(
        (total for total in totals if total.currency),
        lambda total: (total.account, total.currency, total.charge),
    )
    accounts: dict[tuple[str, str], list[tuple[str, list[Total], int]]] = {}
    for key in sorted({*charges, *changes}):
        accounts.setdefault(key[:2], []).append((key[2], charges.get(key, []), changes.get(key, 0)))
    rows = []
    for (account, currency), parts in accounts.items():
        whole = (
            WHOLE_ACCOUNT,
            [total for part in parts for total in part[1]],
            sum(part[2] for part in parts),
        )
        for charge, group, change in (*parts, whole):
            cents = sum(total.cents for total in group)
            money = map(cents_text, (cents, cents - change, change))
            rows.append((account, currency, charge, *_counts(group), *money, *_shares(group)))
    numbers = (*_COUNTS, "amount", "previous", "change", *_SHARES)
    return Table("Totals", ("account", "currency", "charge", *numbers), rows, numbers)


def whole_accounts(totals: Table) -> Table:
    """Of a statement's totals, each account's own."""
    at = totals.columns.index("charge")
    whole = replace(totals, rows=[row for row in totals.rows if row[at] == WHOLE_ACCOUNT])
    return whole.only(*(column for column in totals.columns if column != "charge"))


def count(totals: Iterable[Total], status: str) -> int:
    return sum(total.lines for total in totals if total.status == status)


def share(part: int, whole: int) -> str:
    """In per cent."""
    return cents_text((20_000 * part + whole) // (2 * whole)) if whole else ""


def _counts(totals: Sequence[Total]) -> tuple[str, str, str]:
    return (
        str(sum(total.lines for total in totals)),
        str(count(totals, ESTIMATED)),
        str(count(totals, PENDING)),
    )


def _quantity(totals: Sequence[Total]) -> str:
    settled = [total.thousandths for total in totals if total.status != PENDING]
    return thousandths_text(sum(settled)) if settled else ""


def _amount(totals: Sequence[Total]) -> str:
    settled = [total.cents for total in totals if total.currency and total.status != PENDING]
    return cents_text(sum(settled)) if settled else ""


def _shares(totals: Sequence[Total]) -> list[str]:
    gross = sum(total.gross for total in totals)
    estimated = sum(total.gross for total in totals if total.status == ESTIMATED)
    assumed = sum(total.gross for total in totals if CHARGES[total.charge].basis == ASSUMED)
    return [share(estimated, gross), share(assumed, gross)]
