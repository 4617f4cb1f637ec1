"""Counts a command's overlays. One is outranked not by a version of itself, but by another laid on top."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from semsettle.app.surveying.findings import CHANGED, NEW, OUTRANKED, SAME, Example, Findings, stamp_of
from semsettle.market.batches import Batch
from semsettle.market.index import FactIndex
from semsettle.market.overlays import rulebook_of
from semsettle.market.rulebook import Rulebook, hidden_entries


def count_overlays(
    findings: Findings, arrived: Sequence[Batch], index: FactIndex, supersede: int | None
) -> None:
    rulebook = all_laid = rulebook_of(index)
    outranked = []
    for batch in sorted(arrived, key=lambda batch: batch.received):
        [text], file = batch.columns["text"], batch.source
        laid, all_laid = rulebook.overlaid(text, file), all_laid.overlaid(text, file)
        repeat, moves = findings.files[stamp_of(batch)].repeat, _values(laid) != _values(rulebook)
        counted = NEW if not repeat else SAME if not moves else CHANGED if supersede else OUTRANKED
        parameters = ", ".join(rulebook.read(text, file))
        findings.count(stamp_of(batch), counted, partial(Example, counted, file, 1, "overlay", parameters))
        if counted == OUTRANKED:
            outranked.append(file)
        elif not repeat or supersede:
            for hidden in hidden_entries(rulebook, text, file):
                findings.warn(hidden, file, 0, partial(str.removeprefix, hidden, f"{file}: "))
            rulebook = laid
        if repeat and supersede:
            findings.restamped.append(replace(batch, received=batch.received + supersede))
    # A folder that is ingested again holds its old overlays beside the later ones.
    for file in outranked if _values(all_laid) != _values(rulebook) else ():
        findings.warn("overlay outranked", file, 0, _outranked)


def _outranked() -> str:
    return "this overlay is outranked by one that was ingested after it; --supersede lays it on top again"


def _values(rulebook: Rulebook) -> dict[str, list[Any]]:
    return {
        name: [(own.in_force_from, own.until, own.value) for own in dated]
        for name, dated in rulebook.entries.items()
    }
