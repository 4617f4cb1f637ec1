"""Whose a saved reconciliation or a query is, and ids for them that tell nothing of anyone else's."""

import json
from collections.abc import Collection
from hashlib import sha256
from typing import TypeAlias

Owner: TypeAlias = tuple[str, ...]
"""The accounts of the participant who made it, in order. It is empty for those who may see everything."""

_PLAIN_SYMBOLS = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"
_SYMBOLS_IN_AN_ID = 10


def belongs(owner: Owner, reader: Collection[str]) -> bool:
    """A participant must hold every one of the owner's accounts, since a bill may cover them all."""
    return not reader or (bool(owner) and set(owner) <= set(reader))


def dumped(owner: Owner) -> str:
    return json.dumps(owner)


def loaded(text: str) -> Owner:
    return tuple(json.loads(text))


def id_of(letter: str, *identity: object) -> str:
    """A hash and not a serial number, whose gaps would count other people's."""
    digest = sha256(json.dumps(identity).encode()).digest()[:_SYMBOLS_IN_AN_ID]
    return f"{letter}-" + "".join(_PLAIN_SYMBOLS[byte % len(_PLAIN_SYMBOLS)] for byte in digest)
