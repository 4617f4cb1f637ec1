"""What semsettle itself writes, which people save beside their inputs."""

import re
from collections.abc import Collection, Iterable

from semsettle.gateway.headers import plain

_COLUMNS = (
    ("account", "charge", "currency"),
    ("unit", "charge", "start", "status"),
    ("charge", "lines", "amount"),
    ("account", "currency", "balance"),
    ("file", "kind", "facts", "units"),
    ("kind", "required", "optional"),
    ("status", "lines", "note"),
    ("account", "lines", "amount"),
    ("status", "cause", "periods"),
    ("identity", "values", "version"),
    ("verdict", "currency"),
    ("new", "changed", "same", "outranked"),
    ("counted", "file", "row", "fact"),
    ("run", "state", "issued"),
    ("part", "name", "value", "source"),
    ("part", "name", "count", "detail"),
    ("exante", "charges", "total", "status"),
    ("constraintmwh", "curtailmentmwh", "lostmwh"),
    ("account", "verdict", "certificatedue"),
    ("published", "compared", "notworkedout"),
    ("daysasked", "dayssettled"),
    ("operator", "ringfencedreceipts"),
    ("run", "stage", "due", "basis"),
    ("name", "role", "accounts", "expires"),
    ("charge", "start", "step"),
    ("charge", "start", "parameter", "citation"),
    ("name", "value", "measure", "how"),
    ("saved", "differences", "unchecked"),
    ("settlementdocument",),
    ("setpointmw", "constraintmw", "curtailmentmw"),
    ("tried", "gained", "lost", "verdict"),
)
_RULE = "───"
_KEY = re.compile(r'"(\w+)":')


def has_our_columns(names: Collection[str]) -> bool:
    return any(set(columns).issubset(names) for columns in _COLUMNS)


def is_our_json(opening: str) -> bool:
    """A receipt or an explanation, which is no list of rows."""
    return has_our_columns(set(map(plain, _KEY.findall(opening))))


def is_drawn(lines: Iterable[str]) -> bool:
    """As a table is for the terminal."""
    return any(line.strip().startswith(_RULE) for line in lines)
