"""The folder that a simulation goes into. Only files that an earlier one wrote, unchanged, are replaced."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TextIO

from semsettle.market.errors import SemsettleError
from semsettle.simulator.forms import Form

_MANIFEST = ".simulated"


class Files:
    """Each file is begun, with its header, by its first row."""

    def __init__(self, folder: Path, closing: ExitStack) -> None:
        self.folder = folder
        self.streams: dict[str, TextIO] = {}
        self._closing = closing

    def add(self, form: Form, *cells: object) -> None:
        self.extend(form, [",".join(map(str, cells)) + "\n"])

    def extend(self, form: Form, lines: Iterable[str]) -> None:
        if form.file not in self.streams:
            stream = (self.folder / form.file).open("w", encoding="utf-8", newline="")
            self.streams[form.file] = self._closing.enter_context(stream)
            stream.write(form.header and f"{form.header}\n")
            self._refuse_to_replace(self.folder.parent / form.file)
        self.streams[form.file].write("".join(lines))

    @staticmethod
    def _refuse_to_replace(path: Path) -> None:
        if (path.exists() or path.is_symlink()) and not _is_simulated(path):
            raise SemsettleError(
                f"{path} was not written by `simulate`, or has been changed since: choose another folder"
            )


@contextmanager
def simulated_files(folder: Path) -> Iterator[Files]:
    """Nothing in the folder changes until every file has been written."""
    if folder.exists() and not folder.is_dir():
        raise SemsettleError(f"{folder} is not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".simulating-", dir=folder) as scratch:
        with ExitStack() as closing:
            files = Files(Path(scratch), closing)
            yield files
        names = sorted(files.streams)
        (files.folder / _MANIFEST).write_text("".join(f"{_entry(files.folder / name)}\n" for name in names))
        # Left behind, an earlier market's other files would be read as part of this one.
        for stale in [path for path in folder.iterdir() if path.name not in names and _is_simulated(path)]:
            stale.unlink()
        for name in (*names, _MANIFEST):
            (files.folder / name).replace(folder / name)


def _is_simulated(path: Path) -> bool:
    manifest = path.with_name(_MANIFEST)
    entries = manifest.read_text(errors="replace").splitlines() if manifest.is_file() else []
    listed = any(entry.endswith(f"  {path.name}") for entry in entries)
    return listed and path.is_file() and not path.is_symlink() and _entry(path) in entries


def _entry(path: Path) -> str:
    with path.open("rb") as stream:
        return f"{hashlib.file_digest(stream, 'sha256').hexdigest()}  {path.name}"
