"""Codes that are open to any text, and so would let a slip of the keyboard pass: `MW0F` moves nothing."""

import re
from collections.abc import Collection, Iterator
from difflib import SequenceMatcher

import polars as pl

from semsettle.gateway import limits
from semsettle.gateway.cells import Cells
from semsettle.gateway.drafts import Draft
from semsettle.gateway.headers import plain
from semsettle.market import kinds
from semsettle.market.facts import AUCTIONS
from semsettle.market.rulebook import built_in

_USED = ("MWOF", "SYNC", "DESY", "TRIP", "FAIL", "PUMP", "GOOP", "WIND", "LOCL", "LCLO", "CURL", "CRLO")
_OTHERS_OF_THE_OPERATOR = ("MXON", "MXOF", "MNON", "MNOF", "MVAR", "FUEL", "PGEN", "PSYN", "PDES", "POFF")
_LOOKALIKES = str.maketrans("015", "ois")
_AUCTION = re.compile(
    r"(?:i?sem(?:opx)?)?(?:(?:da|dayahead)(?:m|market|auction)?|(?:ida?|intraday(?:auction)?)([123]))"
)


def check_codes(draft: Draft, cells: Cells, *, from_semo: bool) -> None:
    if draft.kind is kinds.INSTRUCTION:
        _check_instructions(draft, cells, from_semo=from_semo)
    elif draft.kind is kinds.TRADE:
        _check_auctions(draft, cells)
    elif draft.kind is kinds.DECLARATION and "reason" in draft.frame:
        exempt = {reason for entry in built_in().entries["snd.exempt_reasons"] for reason in entry.value}
        for reason, rows in _rows_by(draft, "reason", ()):
            if reason.casefold() not in exempt and (near := _nearest(reason, sorted(exempt))):
                cause = f"{reason[:40]!r} is not exempt from the short notice charge; did you mean {near}?"
                cells.warn(rows[0], cause, "reason")


def _check_auctions(draft: Draft, cells: Cells) -> None:
    for name, rows in _rows_by(draft, "auction", AUCTIONS):
        if meant := _AUCTION.fullmatch(plain(name)):
            cause = (
                f"{name!r} was read as a continuous trade, which is added to the auction's results; "
                f"did you mean {f'IDA{meant[1]}' if meant[1] else 'DA'}?"
            )
            cells.warn(rows[0], cause, "auction")


def _check_instructions(draft: Draft, cells: Cells, *, from_semo: bool) -> None:
    header = draft.headers.get("code", "code")
    for code, rows in _rows_by(draft, "code", _USED):
        unused = f"no rule uses the code {code[:40]!r}, so it moves nothing"
        if code in _OTHERS_OF_THE_OPERATOR or code.startswith("GOOP_") or not (near := _nearest(code, _USED)):
            cells.note(rows[0], unused, header)
        elif from_semo:
            cells.warn(rows[0], f"{unused}; is it {near}?", header)
        else:
            for row in rows:
                cells.refuse(row, header, f"{code[:40]!r} is not a known code; did you mean {near}?")


def _rows_by(draft: Draft, name: str, known: Collection[str]) -> Iterator[tuple[str, list[int]]]:
    """Withdrawals are left out: a slip that was stored can only be taken back under the same slip."""
    frame = draft.frame.filter(~pl.col(name).is_in([*known, ""]))
    if "withdrawn" in frame:
        frame = frame.filter(~pl.col("withdrawn"))
    yield from (
        frame.group_by(name, maintain_order=True).agg(pl.col("row").head(limits.MOST_SKIPPED)).iter_rows()
    )


def _nearest(text: str, known: Collection[str]) -> str | None:
    """One that the text begins with or is cut short of, or from which it is one slip away."""
    given = plain(text).translate(_LOOKALIKES)
    if given.startswith(("un", "non")):
        return None
    for candidate in known:
        wanted = plain(candidate)
        if given.startswith(wanted) or (len(given) > 2 and wanted.startswith(given)):
            return candidate
    for candidate in known:
        wanted = plain(candidate)
        alike = sum(block.size for block in SequenceMatcher(None, given, wanted).get_matching_blocks())
        if max(len(given), len(wanted)) - alike <= 1 + len(wanted) // 8:
            return candidate
    return None
