"""The files that a command's paths stand for."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from io import BytesIO
from pathlib import Path
from typing import BinaryIO, NamedTuple, TypeAlias

from semsettle.gateway import limits
from semsettle.gateway.content import Content, blocks_of
from semsettle.gateway.formats import is_litter
from semsettle.gateway.refusals import refusal
from semsettle.storage.scratch import Scratch

STANDARD_INPUT = "-"

Given: TypeAlias = str | os.PathLike[str] | tuple[str, bytes]
"""A file, a folder, or a name and its content."""


class File(NamedTuple):
    """`named` is false for a file that only lay in a folder. A pipe's `size` is 0.

    `held` is the content of one that is only in memory, and whose `path` is only a name.
    """

    path: str
    named: bool = True
    held: bytes | None = None

    @property
    def name(self) -> str:
        return "standard input" if self.path == STANDARD_INPUT else self.path

    @property
    def size(self) -> int:
        if self.held is not None:
            return len(self.held)
        try:
            path = Path(self.path)
            return path.stat().st_size if self.path != STANDARD_INPUT and path.is_file() else 0
        except (OSError, ValueError):
            return 0

    @contextmanager
    def opened(self) -> Iterator[Content]:
        if self.size > limits.MOST_FILE_BYTES:
            raise refusal(self.name, limits.over("its size", limits.MOST_FILE_BYTES))
        if self.held is not None:
            yield BytesIO(self.held)
            return
        try:
            with nullcontext(sys.stdin.buffer) if self.path == STANDARD_INPUT else self._open() as stream:
                if not self.size:
                    copy = Scratch(self._bounded(stream))
                    yield copy.file
                    return
                before = _stamp(stream)
                yield stream
                # It is gone through more than once, and its digest must be that of the facts that were read.
                if _stamp(stream) != before:
                    raise refusal(self.name, "changed while it was being read: try again when it is complete")
        except FileNotFoundError:
            raise refusal(self.name, "no such file or folder") from None
        except OSError as error:
            raise refusal(self.name, f"cannot be read: {error.strerror}") from None

    def _open(self) -> BinaryIO:
        try:
            return Path(self.path).open("rb")
        except ValueError as error:
            raise refusal(self.name, f"cannot be read: {error}") from None

    def _bounded(self, stream: BinaryIO) -> Iterator[bytes]:
        size = 0
        for block in blocks_of(stream):
            size += len(block)
            if size > limits.MOST_FILE_BYTES:
                raise refusal(self.name, limits.over("its size", limits.MOST_FILE_BYTES))
            yield block


def _stamp(stream: BinaryIO) -> tuple[int, int]:
    status = os.fstat(stream.fileno())
    return status.st_size, status.st_mtime_ns


def files_of(paths: Sequence[Given], notices: list[str], passed: list[str]) -> Iterator[File]:
    """The folders inside folders are not read, and are added to `passed`."""
    for given in paths:
        if isinstance(given, tuple):
            yield File(given[0], held=given[1])
            continue
        path = os.fspath(given)
        try:
            entries = None if path in (STANDARD_INPUT, "") else sorted(Path(path).iterdir())
        except (OSError, ValueError):
            entries = None
        if entries is None:
            yield File(path)
            continue
        if not entries:
            notices.append(f"{path}: the folder is empty")
        for entry in entries:
            if entry.is_dir() and not is_litter(entry.name):
                passed.append(str(entry))
                notices.append(f"{entry}: skipped: a folder inside a folder is read only if you name it")
            elif not is_litter(entry.name):
                yield File(str(entry), named=False)
