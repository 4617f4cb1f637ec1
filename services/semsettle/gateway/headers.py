"""Column names as people write them, and finding the row that holds them."""

import re
from collections.abc import Collection, Sequence

_NOT_A_LETTER = re.compile(r"[\W_]+")


def plain(header: str) -> str:
    """A header without its case, spacing and punctuation: `Metered (MWh)` is `metered_mwh`."""
    return _NOT_A_LETTER.sub("", header).casefold()


def likeliest_header(rows: Sequence[Sequence[str]], vocabulary: Collection[str]) -> tuple[int, int, int]:
    """How many known names the likeliest header has, how many cells it fills, and its index."""
    known = [len({plain(cell) for cell in row if plain(cell) in vocabulary}) for row in rows]
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if not any(filled):
        return 0, 0, 0
    ranks = list(zip(known, filled, strict=True)) if max(known) < 2 else [(count, 0) for count in known]
    index = ranks.index(max(ranks))
    return known[index], filled[index], index
