"""Zip and gzip. A size is checked before the memory for it is taken."""

import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO

from semsettle.gateway import limits
from semsettle.gateway.grids import refusal

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, OverflowError)
_READABLE = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


class Unpacker:
    """Opens one file's archives. Those inside it share its allowance."""

    def __init__(self) -> None:
        self._bytes = self._members = 0

    def gunzipped(self, name: str, content: bytes) -> bytes:
        with _undamaged(name), gzip.GzipFile(fileobj=BytesIO(content)) as stream:
            while block := stream.read(limits.MEBIBYTE):
                self._take(name, len(block))
            stream.seek(0)
            return stream.read()

    def listed(self, name: str, content: bytes) -> list[str]:
        with _undamaged(name), zipfile.ZipFile(BytesIO(content)) as archive:
            return archive.namelist()

    def members(self, name: str, content: bytes) -> Iterator[tuple[str, bytes]]:
        """In name order, as a folder's files are."""
        with _undamaged(name), zipfile.ZipFile(BytesIO(content)) as archive:
            files = [member for member in archive.infolist() if not member.filename.endswith("/")]
            self._members += len(files)
            if self._members > limits.MOST_MEMBERS:
                raise refusal(name, f"holds more than the limit of {limits.MOST_MEMBERS:,} files: split it")
            self._take(name, sum(member.file_size for member in files))
            for member in sorted(files, key=lambda member: member.filename):
                if member.flag_bits & 1:
                    raise refusal(name, "is protected by a password: unpack it first")
                if member.compress_type not in _READABLE:
                    raise refusal(name, "is compressed by a method other than Deflate: unpack it first")
                with archive.open(member) as stream:
                    yield member.filename, stream.read(member.file_size + 1)

    def _take(self, name: str, size: int) -> None:
        self._bytes += size
        if self._bytes > limits.MOST_UNPACKED_BYTES:
            raise refusal(name, limits.over("its unpacked size", limits.MOST_UNPACKED_BYTES))


@contextmanager
def _undamaged(name: str) -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, NotImplementedError):
        raise refusal(name, "is a damaged or incomplete archive") from None
