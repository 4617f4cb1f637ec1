"""Given `N ARGUMENT...`, it is `semsettle`, killed as its Nth commit begins."""

import os
import signal
import sys
from itertools import count

from semsettle.cli import main as commands
from semsettle.storage import sqlite


def main():
    fatal, commits, connect = int(sys.argv.pop(1)), count(1), sqlite.connect
    previous = ""

    def trace(statement):
        """Summaries are a cache with many small commits, which are not counted."""
        nonlocal previous
        if statement.startswith("COMMIT") and "INTO summaries" not in previous and next(commits) == fatal:
            os.kill(os.getpid(), signal.SIGKILL)
        previous = statement

    def traced(path):
        connection = connect(path)
        connection.set_trace_callback(trace)
        return connection

    sqlite.connect = traced
    commands.main()
