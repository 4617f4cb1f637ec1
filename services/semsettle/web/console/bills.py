"""A bill in hand: its files, the mappings made for it, and how it is to be compared."""

from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Annotated, NamedTuple, Self

from fastapi import Depends, Form, Request

from semsettle.app.bills.choices import HALF_A_CENT, By, Matching
from semsettle.app.disputes.findings import Findings
from semsettle.app.queries.permissions import Permissions
from semsettle.gateway.bills.bill import Bill
from semsettle.gateway.bills.reading import read_bill
from semsettle.gateway.mappings.mapping import TableMapping
from semsettle.gateway.samples import Sample
from semsettle.web.console.held import Files, Held, size_of
from semsettle.web.parameters import MaybeDay, Name, Tolerance

LOST = "that bill is no longer held: if it is not among the saved ones, upload it again"


class Choices(NamedTuple):
    run: str
    account: str
    matching: Matching


@dataclass(frozen=True)
class InHand:
    """`sample` is the table that the mapping page would ask about. Once compared, it has `findings`."""

    files: Files
    choices: Choices
    mappings: tuple[TableMapping, ...] = ()
    sample: Sample | None = None
    findings: Findings | None = None

    def with_mapping(self, new: TableMapping) -> Self:
        others = (own for own in self.mappings if own.header != new.header)
        return replace(self, mappings=(*others, new), findings=None)

    def read(self, permissions: Permissions) -> Bill:
        """The mapping that was made last goes before any other."""
        earlier = [(f"{own.name}.toml", own.text.encode()) for own in self.mappings[:-1]]
        last = self.mappings[-1] if self.mappings else None
        return read_bill([*self.files, *earlier], mapping=last, saved=permissions.mappings())

    def held_by(self, request: Request) -> str:
        """Returns its key. The same bill and choices have the same one, and are held once."""
        digests = [(name, sha256(content).hexdigest()) for name, content in self.files]
        made = [own.text for own in self.mappings], self.findings and self.findings.mappings
        key = sha256(repr((digests, self.choices, made)).encode(errors="replace")).hexdigest()[:20]
        lines = int(self.findings.comparisons.frame.estimated_size()) if self.findings else 0
        return bills_held(request).hold(request, self, size_of(self.files) + lines, key)


def bills_held(request: Request) -> Held[InHand]:
    held: Held[InHand] = request.app.state.bills
    return held


async def _choices(
    run: Annotated[Name, Form()],
    account: Annotated[Name, Form()] = "",
    by: Annotated[By, Form()] = By.LINE,
    flip_signs: Annotated[bool, Form()] = False,
    tolerance: Annotated[Tolerance, Form()] = HALF_A_CENT,
    units: Annotated[Name, Form()] = "",
    charges: Annotated[Name, Form()] = "",
    first: Annotated[MaybeDay, Form(alias="from")] = None,
    last: Annotated[MaybeDay, Form(alias="to")] = None,
) -> Choices:
    return Choices(
        run, account, Matching(by, flip_signs, tolerance, _names(units), _names(charges), first, last)
    )


Chosen = Annotated[Choices, Depends(_choices)]


def _names(text: str) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, text.split(","))))
