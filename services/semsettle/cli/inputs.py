"""Reading the files named on a command line."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from semsettle.cli.output import progress_bar, tell, warn

if TYPE_CHECKING:
    from semsettle.app.settling import Overlay
    from semsettle.gateway.mappings.mapping import TableMapping
    from semsettle.gateway.reading import Reading
    from semsettle.gateway.remarks import Remarks
    from semsettle.market.batches import Source
    from semsettle.storage.spool import SpooledSource

_MOST_SKIPPED_SHOWN = 20


def overlay(path: Path | None) -> "Overlay | None":
    if path is None:
        return None
    from semsettle.app.settling import read_overlay
    from semsettle.gateway.remarks import Remarks
    from semsettle.market.rulebook import built_in

    found = read_overlay(path, remarks := Remarks())
    _pass_on(remarks)
    if found and not built_in().read(*found):
        warn(f"{path} sets no parameter")
    return found


def read(
    paths: Sequence[str], *, skip_bad_rows: bool = False, mapping: str | None = None
) -> "Reading[Source]":
    from semsettle.gateway.mappings.keeping import given_mapping
    from semsettle.gateway.reading import read_paths

    given = given_mapping(mapping) if mapping else None
    with progress_bar("Reading") as progress:
        reading = read_paths(paths, skip_bad_rows=skip_bad_rows, progress=progress, mapping=given)
    _report(reading)
    return reading


def spool(
    paths: Sequence[str],
    *,
    skip_bad_rows: bool = False,
    mapping: str | None = None,
    saved: Sequence["TableMapping"] = (),
) -> "Reading[SpooledSource]":
    from semsettle.gateway.mappings.keeping import given_mapping
    from semsettle.gateway.reading import spool_paths

    given = given_mapping(mapping, saved) if mapping else None
    with progress_bar("Reading") as progress:
        reading = spool_paths(
            paths, skip_bad_rows=skip_bad_rows, progress=progress, mapping=given, saved=saved
        )
    _report(reading)
    return reading


def _pass_on(remarks: "Remarks | Reading[Source] | Reading[SpooledSource]") -> None:
    for notice in remarks.notices:
        tell(f"notice: {notice}")
    warn(*remarks.warnings)


def _report(reading: "Reading[Source] | Reading[SpooledSource]") -> None:
    from semsettle.gateway.refusals import folded

    _pass_on(reading)
    skipped = folded(reading.skipped)
    for fault in skipped[:_MOST_SKIPPED_SHOWN]:
        warn(f"skipped {fault}")
    if (more := len(skipped) - _MOST_SKIPPED_SHOWN) > 0:
        warn(f"skipped {more:,} more")
