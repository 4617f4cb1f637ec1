"""What a reconciliation found, in a form that can be held, stored and read back without the bill."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import date
from decimal import Decimal
from functools import cached_property
from io import BytesIO
from typing import Self

import polars as pl

from semsettle.app.bills.choices import By, Matching
from semsettle.app.bills.comparisons import DIFFERENCES, MATCHED, VERDICT, Comparisons
from semsettle.app.bills.reconciling import LeftOut, Reconciliation
from semsettle.market.errors import SemsettleError

FORMAT = 1


@dataclass(frozen=True)
class Findings:
    """`accounts` is None for all. `mappings` has the text of each that was used, by its name."""

    run: str
    accounts: Sequence[str] | None
    matching: Matching
    comparisons: Comparisons
    files: Sequence[str]
    headline: str
    all_clear: bool
    left_out: LeftOut
    mappings: Mapping[str, str] = field(default_factory=dict)
    hints: Sequence[str] = ()
    notices: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @classmethod
    def of(cls, found: Reconciliation) -> Self:
        """A saved mapping may name anyone's units, so a participant is not given its text."""
        view, bill = found.view, found.bill
        return cls(
            run=view.run.name if view.run else "",
            accounts=None if view.accounts is None else sorted(view.accounts),
            matching=found.matching,
            comparisons=found.comparisons,
            files=bill.files,
            headline=found.headline(),
            all_clear=found.is_all_clear,
            left_out=found.left_out,
            mappings={own.name: own.text for own in bill.mappings if not (own.saved and view.discreet)},
            hints=found.hints,
            notices=bill.notices,
            warnings=bill.warnings,
        )

    @cached_property
    def differences(self) -> Comparisons:
        return self.unmatched[: int(self.unmatched.frame["verdict"].is_in(DIFFERENCES).sum())]

    @property
    def unchecked(self) -> Comparisons:
        return self.unmatched[len(self.differences) :]

    @cached_property
    def unmatched(self) -> Comparisons:
        return self.comparisons[: int((self.comparisons.frame["verdict"] != MATCHED).sum())]

    def dumped(self) -> tuple[str, bytes]:
        """As JSON, and the lines as Parquet."""
        told = {own.name: getattr(self, own.name) for own in fields(self) if own.name != "comparisons"}
        lines = BytesIO()
        self.comparisons.frame.cast({"verdict": pl.String}).write_parquet(lines)
        document = {"format": FORMAT, **told, "matching": vars(self.matching)}
        return json.dumps(document, default=str), lines.getvalue()

    @classmethod
    def loaded(cls, text: str, lines: bytes) -> Self:
        told = json.loads(text)
        if (format := told.pop("format")) != FORMAT:
            raise SemsettleError(f"a reconciliation saved in format {format} needs a later semsettle")
        asked = told["matching"]
        told["matching"] = Matching(
            By(asked["by"]),
            asked["flip_signs"],
            Decimal(asked["tolerance"]),
            tuple(asked["units"]),
            tuple(asked["charges"]),
            *(asked[end] and date.fromisoformat(asked[end]) for end in ("first", "last")),
        )
        told["left_out"] = LeftOut(*told["left_out"])
        return cls(**told, comparisons=Comparisons(pl.read_parquet(lines).cast({"verdict": VERDICT})))
