"""Zip and gzip. A size is checked before the room for it is taken."""

import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from operator import attrgetter

from semsettle.gateway import limits
from semsettle.gateway.content import Content, blocks_of
from semsettle.gateway.download_order import downloads_by_date
from semsettle.gateway.refusals import refusal
from semsettle.storage.scratch import Scratch

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, OverflowError)
_READABLE = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


class Unpacker:
    """Opens one file's archives. Those inside it share its allowance."""

    def __init__(self) -> None:
        self._bytes = self._members = 0

    def gunzipped(self, name: str, content: Content) -> Scratch:
        content.seek(0)
        with _undamaged(name), gzip.GzipFile(fileobj=content, mode="rb") as stream:
            for block in blocks_of(stream):
                self._take(name, len(block))
            stream.seek(0)
            return Scratch(blocks_of(stream))

    def listed(self, name: str, content: Content) -> list[str]:
        with _undamaged(name), zipfile.ZipFile(content) as archive:
            return archive.namelist()

    def members(self, name: str, content: Content) -> Iterator[tuple[str, Scratch]]:
        """In name order, as a folder's files are."""
        with _undamaged(name), zipfile.ZipFile(content) as archive:
            files = [member for member in archive.infolist() if not member.filename.endswith("/")]
            self._members += len(files)
            if self._members > limits.MOST_MEMBERS:
                raise refusal(name, f"holds more than the limit of {limits.MOST_MEMBERS:,} files: split it")
            self._take(name, sum(member.file_size for member in files))
            by_name = attrgetter("filename")
            for member in downloads_by_date(sorted(files, key=by_name), by_name):
                if member.flag_bits & 1:
                    raise refusal(name, "is protected by a password: unpack it first")
                if member.compress_type not in _READABLE:
                    raise refusal(name, "is compressed by a method other than Deflate: unpack it first")
                with archive.open(member) as stream:
                    yield member.filename, Scratch(blocks_of(stream))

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
