"""A file's bytes, which can be gone through more than once and are never all in memory."""

import re
from collections.abc import Iterator
from io import SEEK_END, BufferedIOBase
from typing import IO, TypeAlias

from semsettle.gateway import limits

Content: TypeAlias = IO[bytes]
"""It can seek, and its position means nothing: each reader sets its own."""

_LONGEST_MATCH = 4


def size_of(content: Content) -> int:
    return content.seek(0, SEEK_END)


def excerpt(content: Content, start: int, end: int) -> bytes:
    content.seek(start)
    return content.read(end - start)


def blocks_of(stream: IO[bytes] | BufferedIOBase) -> Iterator[bytes]:
    """From where the stream stands."""
    while block := stream.read(limits.BLOCK_BYTES):
        yield block


def from_the_start(content: Content) -> Iterator[bytes]:
    content.seek(0)
    return blocks_of(content)


def offset_of(content: Content, pattern: re.Pattern[bytes]) -> int | None:
    """Where a pattern of up to four bytes first matches."""
    for start in range(0, size_of(content), limits.BLOCK_BYTES):
        if found := pattern.search(excerpt(content, start, start + limits.BLOCK_BYTES + _LONGEST_MATCH)):
            return start + found.start()
    return None


def line_at(content: Content, offset: int) -> int:
    starts = range(0, offset, limits.BLOCK_BYTES)
    blocks = (excerpt(content, start, min(start + limits.BLOCK_BYTES, offset)) for start in starts)
    return 1 + sum(block.count(b"\n") for block in blocks)
