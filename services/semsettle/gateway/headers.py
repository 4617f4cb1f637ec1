"""Column names as people write them, and finding the row that holds them."""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import islice

_MOST_ROWS_SEARCHED = 1000
_NOT_A_LETTER = re.compile(r"[\W_]+")


def plain(header: str) -> str:
    """A header without its case, spacing and punctuation: `Metered (MWh)` is `metered_mwh`."""
    return _NOT_A_LETTER.sub("", header).casefold()


def likeliest_header(rows: Sequence[Sequence[str]], vocabulary: Collection[str]) -> tuple[int, int, int]:
    """How many known names the likeliest header has, how many cells it fills, and its index."""
    known = [len({name for name in map(plain, row) if name in vocabulary}) for row in rows]
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    # A wide sheet's corner is often left blank.
    filled = [count + (count > 1 and not row[0].strip()) for count, row in zip(filled, rows, strict=True)]
    if not any(filled):
        return 0, 0, 0
    ranks = list(zip(known, filled, strict=True)) if max(known) < 2 else [(count, 0) for count in known]
    index = ranks.index(max(ranks))
    return known[index], filled[index], index


def header_below(
    rows: Iterable[Sequence[str]], taken: Sequence[str], vocabulary: Collection[str]
) -> int | None:
    """The number of a row that is plainly a header, where the row that was `taken` for one is not."""

    def is_header(row: Sequence[str]) -> bool:
        return len({name for name in map(plain, row) if name in vocabulary}) > 1

    searched = () if is_header(taken) else islice(rows, _MOST_ROWS_SEARCHED)
    return next((number for number, row in enumerate(searched, 1) if is_header(row)), None)
