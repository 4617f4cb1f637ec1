"""How the gateway words a refusal, and names the file in it."""

from collections.abc import Sequence

from semsettle.gateway import limits
from semsettle.market.errors import Fault, InputError

_LONGEST_NAME = 900


def refusal(file: str, cause: str, row: int | None = None, column: str | None = None) -> InputError:
    return InputError([Fault(file, cause, row, column)])


def capped(faults: Sequence[Fault], most: int = limits.MOST_FAULTS) -> list[Fault]:
    more = [Fault(faults[0].file, "has more faults than are shown")] if len(faults) > most else []
    return [*faults[:most], *more]


def printable(name: str) -> str:
    """A file's name as it can be stored and shown, whatever bytes the file system or an archive gave it."""
    shown = "".join(character if character.isprintable() else "?" for character in name)
    return shown if len(shown) <= _LONGEST_NAME else "..." + shown[-_LONGEST_NAME:]
