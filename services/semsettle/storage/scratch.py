"""Room on disk for what is too large to hold in memory."""

import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from io import SEEK_END
from tempfile import SpooledTemporaryFile
from typing import IO, NamedTuple

from semsettle.market.errors import UnavailableError

MOST_IN_MEMORY = 4 << 20


class Extent(NamedTuple):
    offset: int
    size: int


class Scratch:
    """A temporary file with no name, so even a killed command leaves nothing. It goes with this object."""

    def __init__(self, blocks: Iterable[bytes] = ()) -> None:
        self.file: IO[bytes] = SpooledTemporaryFile(MOST_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, _discard, self.file)
        for block in blocks:
            self.add(block)

    def add(self, content: bytes) -> Extent:
        with _explained():
            offset = self.file.seek(0, SEEK_END)
            self.file.write(content)
            self.file.flush()
        return Extent(offset, len(content))

    def read(self, extent: Extent) -> bytes:
        with _explained():
            self.file.seek(extent.offset)
            return self.file.read(extent.size)


def _discard(file: IO[bytes]) -> None:
    # On a full disk, closing tries the failed write again.
    with suppress(OSError):
        file.close()


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UnavailableError(
            f"a temporary file cannot be written: {error.strerror}. "
            "If the disk is full, make room or set TMPDIR to a folder on another"
        ) from None
