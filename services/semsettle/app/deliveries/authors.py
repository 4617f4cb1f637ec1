"""Who is on record for what is done without a token."""

import os
from getpass import getuser


def author() -> str:
    """The system's user, whom a container may not name."""
    try:
        return getuser()
    except (KeyError, OSError):
        return f"user {os.getuid()}"
