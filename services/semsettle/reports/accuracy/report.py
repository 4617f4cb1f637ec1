"""The accuracy report's tables."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal, localcontext
from itertools import chain
from typing import TypeAlias

from semsettle.market.lines import ESTIMATED, PENDING
from semsettle.market.money import ARITHMETIC, quantity_text
from semsettle.market.periods import utc_text
from semsettle.market.tables import Table
from semsettle.reports.accuracy.pairs import DISPATCH, PRICES, Pair, Subject, dispatch_pairs, price_pairs
from semsettle.reports.accuracy.tallies import CLOSE, COLUMNS, Tally, together
from semsettle.reports.books import Books

ALL = "all"

_MOST_LISTED = 20

_Miss: TypeAlias = tuple[Decimal, Pair]


def accuracy(books: Books) -> list[Table]:
    tallies: dict[Subject, Tally] = defaultdict(Tally)
    worst: dict[str, list[_Miss]] = {DISPATCH: [], PRICES: []}
    causes: Counter[tuple[str, str]] = Counter()
    with localcontext(ARITHMETIC):
        for pair in chain(dispatch_pairs(books), () if books.only_units else price_pairs(books)):
            if pair.status == PENDING:
                tallies[pair.subject].not_worked_out += 1
                causes[pair.subject.figure, pair.note] += 1
                continue
            miss = abs(Decimal(pair.ours) - Decimal(pair.theirs))
            tallies[pair.subject].count(miss, estimated=pair.status == ESTIMATED)
            if miss > CLOSE:
                largest = worst[pair.subject.figure]
                keep = heapq.heappush if len(largest) < _MOST_LISTED else heapq.heappushpop
                keep(largest, (miss, pair))
        return [_by_kind(tallies), _worst_units(tallies), _worst_periods(worst.values()), _causes(causes)]


def _by_kind(tallies: Mapping[Subject, Tally]) -> Table:
    """Each kind has a row for the whole island, and then one for each jurisdiction."""
    groups: dict[tuple[str, str, str, str], list[Tally]] = defaultdict(list)
    for subject, tally in tallies.items():
        for jurisdiction in {"", subject.jurisdiction}:
            groups[subject.figure, subject.kind, subject.scope, jurisdiction].append(tally)
    rows = [
        (figure, kind, jurisdiction or ALL, scope, *together(group).cells())
        for (figure, kind, scope, jurisdiction), group in sorted(groups.items(), key=lambda item: item[0])
    ]
    return Table("Agreement", ("figure", "kind", "jurisdiction", "periods", *COLUMNS), rows, COLUMNS)


def _worst_units(tallies: Mapping[Subject, Tally]) -> Table:
    ranked = sorted(
        (subject for subject, tally in tallies.items() if subject.unit and tally.close < tally.compared),
        key=lambda subject: (-tallies[subject].missed, subject),
    )
    rows = [
        (
            *(subject.account, subject.unit, subject.kind, subject.jurisdiction, subject.scope),
            *(*tallies[subject].cells(), quantity_text(tallies[subject].missed)),
        )
        for subject in ranked[:_MOST_LISTED]
    ]
    numbers = (*COLUMNS, "missed_mwh")
    return Table(
        "Worst units", ("account", "unit", "kind", "jurisdiction", "periods", *numbers), rows, numbers
    )


def _worst_periods(of_each_figure: Iterable[list[_Miss]]) -> Table:
    rows = [
        (
            *(pair.subject.figure, pair.subject.account, pair.subject.unit, utc_text(pair.start)),
            *(
                pair.ours,
                pair.theirs,
                f"{Decimal(pair.ours) - Decimal(pair.theirs):f}",
                pair.status,
                pair.note,
            ),
        )
        for misses in of_each_figure
        for _, pair in sorted(misses, key=lambda miss: (-miss[0], miss[1]))
    ]
    numbers = ("ours", "theirs", "difference")
    return Table(
        "Worst periods", ("figure", "account", "unit", "start", *numbers, "status", "note"), rows, numbers
    )


def _causes(causes: Counter[tuple[str, str]]) -> Table:
    rows = [
        (*cause, str(causes[cause])) for cause in sorted(causes, key=lambda cause: (-causes[cause], cause))
    ]
    return Table("Not worked out", ("figure", "cause", "periods"), rows, ("periods",))
