"""The files that a command's paths stand for."""

import os
import sys
from collections.abc import Iterator, Sequence
from io import BytesIO
from pathlib import Path
from typing import BinaryIO, NamedTuple

from semsettle.gateway import limits
from semsettle.gateway.formats import is_litter
from semsettle.gateway.grids import refusal

STANDARD_INPUT = "-"


class File(NamedTuple):
    """`named` is false for a file that only lay in a folder. A pipe's `size` is 0."""

    path: str
    named: bool = True

    @property
    def name(self) -> str:
        return "standard input" if self.path == STANDARD_INPUT else self.path

    @property
    def size(self) -> int:
        try:
            return 0 if self.path == STANDARD_INPUT else Path(self.path).stat().st_size
        except (OSError, ValueError):
            return 0

    def content(self) -> bytes:
        if self.size > limits.MOST_FILE_BYTES:
            raise refusal(self.name, limits.over("its size", limits.MOST_FILE_BYTES))
        try:
            if self.path == STANDARD_INPUT:
                return self._bounded(sys.stdin.buffer)
            with Path(self.path).open("rb") as stream:
                return self._bounded(stream)
        except FileNotFoundError:
            raise refusal(self.name, "no such file or folder") from None
        except (OSError, ValueError) as error:
            raise refusal(self.name, f"cannot be read: {getattr(error, 'strerror', error)}") from None

    def _bounded(self, stream: BinaryIO) -> bytes:
        content = BytesIO()
        while block := stream.read(limits.MEBIBYTE):
            if content.tell() + len(block) > limits.MOST_FILE_BYTES:
                raise refusal(self.name, limits.over("its size", limits.MOST_FILE_BYTES))
            content.write(block)
        return content.getvalue()


def files_of(paths: Sequence[str | os.PathLike[str]], notices: list[str]) -> Iterator[File]:
    for path in (os.fspath(given) for given in paths):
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
                notices.append(f"{entry}: skipped: a folder inside a folder is read only if you name it")
            elif not is_litter(entry.name):
                yield File(str(entry), named=False)
