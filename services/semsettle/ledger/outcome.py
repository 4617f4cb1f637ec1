"""What an issued run adds up to. It is worked out once, when the run is issued, and sealed."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from semsettle.ledger.postings import JournalEntry
from semsettle.market.totals import Total, added, cents_text, column_sums

K = TypeVar("K")


def sums_of(entry: JournalEntry) -> list[list[Any]]:
    """All that an outcome needs of an entry, so that issuing need not decode it again."""
    posted = [
        [charge, account, currency, len(cents), sum(cents), sum(map(abs, cents))]
        for charge, account, currency, _, _, cents in entry.postings
    ]
    return [posted, [list(leg) for leg in entry.legs]]


@dataclass
class Outcome:
    """`posted` is the count, net and gross of postings by account, currency and charge. `legs` is the
    debits and credits by ledger account and currency. Both are in cents."""

    totals: list[Total] = field(default_factory=list)
    posted: dict[tuple[str, str, str], list[int]] = field(default_factory=dict)
    legs: dict[tuple[str, str], list[int]] = field(default_factory=dict)

    def add_lines(self, totals: Iterable[Total]) -> None:
        self.totals = added((*self.totals, *totals))

    def add_entries(self, entries: Iterable[Sequence[Sequence[Any]]]) -> None:
        """Each as `sums_of` gives it."""
        posted, paid = defaultdict(list), defaultdict(list)
        for postings, legs in entries:
            for charge, account, currency, count, net, gross in postings:
                posted[account, currency, charge].append((count, net, gross))
            for account, currency, cents in legs:
                paid[account, currency].append((-cents, 0) if cents < 0 else (0, cents))
        for key, figures in posted.items():
            _accumulate(self.posted, key, column_sums(figures))
        for account, sides in paid.items():
            _accumulate(self.legs, account, column_sums(sides))

    def of_accounts(self, accounts: Collection[str] | None) -> "Outcome":
        if accounts is None:
            return self
        posted = {key: figures for key, figures in self.posted.items() if key[0] in accounts}
        return Outcome([total for total in self.totals if total.account in accounts], posted)

    def reversed(self) -> "Outcome":
        """That of voiding the run."""
        posted = {key: [count, -net, gross] for key, (count, net, gross) in self.posted.items()}
        return Outcome([], posted, {key: [credit, debit] for key, (debit, credit) in self.legs.items()})

    def changes(self) -> dict[tuple[str, str, str], int]:
        return {key: net for key, (_, net, _) in self.posted.items()}

    def balances(self) -> dict[tuple[str, str], list[int]]:
        """Debits and credits of every account, the participants' too."""
        found = {key: list(figures) for key, figures in self.legs.items()}
        for (account, currency, _), (_, net, gross) in self.posted.items():
            _accumulate(found, (f"participant:{account}", currency), ((gross - net) // 2, (gross + net) // 2))
        return found

    def control_totals(self) -> list[dict[str, Any]]:
        currencies: dict[str, list[int]] = {}
        for (_, currency, _), figures in self.posted.items():
            _accumulate(currencies, currency, figures)
        return [
            {"currency": currency, "postings": count, "net": cents_text(net), "gross": cents_text(gross)}
            for currency, (count, net, gross) in sorted(currencies.items())
        ]

    def dumped(self) -> str:
        return json.dumps({"totals": self.totals, "posted": _flat(self.posted), "legs": _flat(self.legs)})

    @classmethod
    def loaded(cls, text: str) -> "Outcome":
        stored = json.loads(text)
        return cls(
            [Total(*total) for total in stored["totals"]],
            {
                (account, currency, charge): figures
                for account, currency, charge, *figures in stored["posted"]
            },
            {(account, currency): sides for account, currency, *sides in stored["legs"]},
        )


def _accumulate(sums: dict[K, list[int]], key: K, figures: Sequence[int]) -> None:
    so_far = sums.get(key)
    sums[key] = list(figures) if so_far is None else column_sums((so_far, figures))


def _flat(sums: Mapping[Any, Sequence[int]]) -> list[list[Any]]:
    return [[*key, *sums[key]] for key in sorted(sums)]
