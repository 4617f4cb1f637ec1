"""How the gateway words a refusal, and names the file in it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from semsettle.gateway import limits
from semsettle.market.errors import Fault, InputError

_LONGEST_NAME = 900
_MOST_ALIKE = 3
_PARTICULARS = re.compile(r"""'[^']*'|"[^"]*"|-?\d[-\d.,:TZ]*""")


def refusal(file: str, cause: str, row: int | None = None, column: str | None = None) -> InputError:
    return InputError([Fault(file, cause, row, column)])


def folded(faults: Sequence[Fault], *, complete: bool = True) -> list[Fault]:
    """The same fault on many rows is said once. Unless the faults are `complete`, there may be more."""
    alike: dict[tuple[str, str | None, str], list[Fault]] = defaultdict(list)
    for fault in faults:
        alike[fault.file, fault.column, _PARTICULARS.sub("", fault.cause)].append(fault)
    said: dict[Fault, Fault | None] = {}
    for first, *others in alike.values():
        if len(others) >= _MOST_ALIKE and first.row:
            count = f"{len(others):,}" if complete else "many"
            rows = ", ".join(str(other.row) for other in others[:_MOST_ALIKE]) + ", ..." * (
                len(others) > _MOST_ALIKE
            )
            said |= {first: replace(first, cause=f"{first.cause} (likewise {count} more rows: {rows})")}
            said |= dict.fromkeys(other for other in others if other != first)
    return [kept for fault in faults if (kept := said.get(fault, fault))]


def capped(faults: Sequence[Fault], most: int = limits.MOST_FAULTS) -> list[Fault]:
    more = [Fault(faults[0].file, "has more faults than are shown")] if len(faults) > most else []
    return [*faults[:most], *more]


def printable(name: str) -> str:
    """A file's name as it can be stored and shown, whatever bytes the file system or an archive gave it."""
    shown = "".join(character if character.isprintable() else "?" for character in name)
    return shown if len(shown) <= _LONGEST_NAME else "..." + shown[-_LONGEST_NAME:]
