"""Files in, sources out: the gateway's front door."""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from semsettle.gateway.batching import batched
from semsettle.gateway.formats import grids
from semsettle.gateway.grids import refusal
from semsettle.gateway.recognition import VOCABULARY, layouts_of
from semsettle.market.batches import Source
from semsettle.market.errors import Fault


@dataclass(frozen=True)
class Reading:
    sources: list[Source]
    notices: list[str]
    skipped: list[Fault]


def read_paths(
    paths: Sequence[str | os.PathLike[str]],
    *,
    skip_bad_rows: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Reading:
    files = [
        file for path in map(Path, paths) for file in (sorted(path.iterdir()) if path.is_dir() else [path])
    ]
    try:
        return read_uploads([(str(file), file.read_bytes()) for file in files], skip_bad_rows=skip_bad_rows)
    except OSError as error:
        raise refusal(str(error.filename), f"cannot be read: {error.strerror}") from None


def read_uploads(files: Sequence[tuple[str, bytes]], *, skip_bad_rows: bool = False) -> Reading:
    reading, now = Reading([], [], []), time.time_ns() // 1000
    for name, content in files:
        for grid in grids(name, content, VOCABULARY, reading.notices, lambda _: None):
            layouts = layouts_of(grid, reading.notices, named=True)
            found = batched(grid, layouts, now + len(reading.sources), skip_bad_rows=skip_bad_rows)
            reading.sources.append(Source(name, grid.digest, found.batches))
            reading.notices.extend(found.notices)
            reading.skipped.extend(found.faults)
    return reading
