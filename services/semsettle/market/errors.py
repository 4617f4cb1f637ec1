"""The errors that a user can mend."""

from collections.abc import Sequence
from dataclasses import dataclass


class SemsettleError(Exception):
    """Something that the user can put right. Its text says what, and needs no traceback."""


class NotFoundError(SemsettleError):
    """A run, line or unit that does not exist."""


class UnavailableError(SemsettleError):
    """A server or a disk that cannot be used just now."""


class ConflictError(SemsettleError):
    """A request that what is already stored rules out, such as a run's name used twice."""


class WarnedError(SemsettleError):
    """Input that was refused for its warnings, because that was asked for."""

    def __init__(self, warnings: Sequence[str]) -> None:
        super().__init__(
            "\n".join((*warnings, "none of the input was used, since --strict allows no warning"))
        )


class DamagedError(SemsettleError):
    """Stored data that cannot be read."""


class LaterReleaseError(SemsettleError):
    """Something that a later release has stored, and that this one must neither use nor pass over."""

    def __init__(self, what: str, release: str = "") -> None:
        super().__init__(what, release)

    def __str__(self) -> str:
        what, release = self.args
        return (
            f"{what} needs a later semsettle{f', such as {release}' if release else ''}: upgrade this process"
        )


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input, and where it is."""

    file: str
    cause: str
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        row = "" if self.row is None else f", row {self.row}"
        column = "" if self.column is None else f", column {self.column}"
        return f"{self.file}{row}{column}: {self.cause}"


class InputError(SemsettleError):
    """Input that was refused. `faults` lists each file, row, column and cause."""

    def __init__(self, faults: Sequence[Fault]) -> None:
        super().__init__(tuple(faults))
        self.faults = tuple(faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))
