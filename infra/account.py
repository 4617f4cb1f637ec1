"""The account that runs PostgreSQL. It refuses to run as root, so root runs it as `nobody`."""

import os
import pwd
import subprocess
from pathlib import Path
from typing import Any


def without_root() -> dict[str, Any]:
    """The arguments with which `subprocess` gives up root. Any other user needs none."""
    if os.geteuid() != 0:
        return {}
    nobody = pwd.getpwnam("nobody")
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


def hand_over(path: Path) -> None:
    if account := without_root():
        os.chown(path, account["user"], account["group"], follow_symlinks=False)


def can_reach(path: str | Path) -> bool:
    return subprocess.run(["/bin/sh", "-c", 'test -x "$0"', path], **without_root()).returncode == 0
