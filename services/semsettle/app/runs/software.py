"""The version of the software that a run records."""

from functools import cache
from hashlib import sha256
from pathlib import Path

import semsettle


@cache
def software() -> str:
    """The release, and a hash of the code that decides a line, so that even an unreleased change shows."""
    package, code = Path(semsettle.__file__).parent, sha256()
    for folder in ("market", "engine", "quantities", "charges"):
        for path in sorted((package / folder).rglob("*.py"), key=Path.as_posix):
            code.update(path.read_text("utf-8").encode())
    return f"{semsettle.__version__}+{code.hexdigest()[:12]}"
