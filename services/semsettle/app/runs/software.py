"""The version of the software that a run records, and the edition of each family's rules."""

from functools import cache
from hashlib import sha256
from pathlib import Path

import semsettle
from semsettle.charges.catalogue import FAMILIES
from semsettle.ledger.editions import Edition
from semsettle.market.rulebook import built_in_files


@cache
def software() -> str:
    """The release, and a hash of all that decides a line, so that even an unreleased change shows."""
    package, folders = Path(semsettle.__file__).parent, ("market", "engine", "quantities", "charges")
    code = (path for name in folders for path in sorted((package / name).rglob("*.py"), key=Path.as_posix))
    return f"{semsettle.__version__}+{_hash_of([*code, *built_in_files()])}"


def our_editions() -> dict[str, Edition]:
    return {name: Edition(family.revision, _rulebook_hash()) for name, family in FAMILIES.items()}


@cache
def _rulebook_hash() -> str:
    return _hash_of(built_in_files())


def _hash_of(files: list[Path]) -> str:
    return sha256("".join(path.read_text("utf-8") for path in files).encode()).hexdigest()[:12]
