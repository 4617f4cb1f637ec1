"""`python -m tests.faults.killed_at_commit N ARGUMENT...`: `semsettle`, killed as its Nth commit begins."""

import os
import signal
import sys
from itertools import count

from semsettle.cli.main import main
from semsettle.storage import sqlite

if __name__ == "__main__":
    fatal, commits, connect = int(sys.argv.pop(1)), count(1), sqlite.connect
    previous = ""

    def trace(statement):
        """Summaries are a cache with many small commits, which are not counted."""
        global previous
        if statement.startswith("COMMIT") and "INTO summaries" not in previous and next(commits) == fatal:
            os.kill(os.getpid(), signal.SIGKILL)
        previous = statement

    def traced(path):
        connection = connect(path)
        connection.set_trace_callback(trace)
        return connection

    sqlite.connect = traced
    main()
