"""Reading the files named on a command line."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from semsettle.cli.output import notify, progress_bar, warn
from semsettle.market.errors import WarnedError

if TYPE_CHECKING:
    from semsettle.app.settling import Overlay
    from semsettle.gateway.mappings.mapping import TableMapping
    from semsettle.gateway.reading import Reading
    from semsettle.market.batches import Source
    from semsettle.market.index import FactIndex
    from semsettle.storage.spool import SpooledSource

_MOST_SKIPPED_SHOWN = 20


def overlay(path: Path | None, *, strict: bool = False) -> "Overlay | None":
    if path is None:
        return None
    from semsettle.app.settling import read_overlay
    from semsettle.gateway.remarks import Remarks

    found = read_overlay(path, remarks := Remarks())
    notify(*remarks.notices)
    heed(remarks.warnings, strict=strict)
    return found


def read(
    paths: Sequence[str],
    *,
    skip_bad_rows: bool = False,
    mapping: str | None = None,
    strict: bool = False,
    beside: "FactIndex | None" = None,
) -> "Reading[Source]":
    """Tells its notices and its doubts, which are checked `beside` any facts that are known already."""
    from semsettle.app.surveying.survey import survey
    from semsettle.gateway.mappings.keeping import given_mapping, saved_mappings
    from semsettle.gateway.reading import read_paths

    saved = saved_mappings(beside) if beside else ()
    given = given_mapping(mapping, saved) if mapping else None
    with progress_bar("Reading") as progress:
        reading = read_paths(
            paths, skip_bad_rows=skip_bad_rows, progress=progress, mapping=given, saved=saved
        )
    notify(*reading.notices)
    heed([*warnings_of(reading), *survey(reading.sources, beside).warnings()], strict=strict)
    return reading


def spool(
    paths: Sequence[str], saved: Sequence["TableMapping"], *, skip_bad_rows: bool, mapping: str | None
) -> "Reading[SpooledSource]":
    """Tells only its notices. Its warnings belong with those of the delivery."""
    from semsettle.gateway.mappings.keeping import given_mapping
    from semsettle.gateway.reading import spool_paths

    given = given_mapping(mapping, saved) if mapping else None
    with progress_bar("Reading") as progress:
        reading = spool_paths(
            paths, skip_bad_rows=skip_bad_rows, progress=progress, mapping=given, saved=saved
        )
    notify(*reading.notices)
    return reading


def warnings_of(reading: "Reading[Source] | Reading[SpooledSource]") -> list[str]:
    from semsettle.gateway.refusals import folded

    faults = folded(reading.skipped)
    skipped = [f"skipped {fault}" for fault in faults[:_MOST_SKIPPED_SHOWN]]
    if (more := len(faults) - _MOST_SKIPPED_SHOWN) > 0:
        skipped.append(f"skipped {more:,} more")
    return [*reading.warnings, *skipped]


def heed(warnings: Sequence[str], *, strict: bool) -> None:
    if strict and warnings:
        raise WarnedError(warnings)
    warn(*warnings)
