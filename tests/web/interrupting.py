"""For each step of a billing consumer, runs it twice in a new folder: killed there, and then to its end."""

import os
import runpy
import signal
import sys
import urllib.request  # noqa: F401  Imported once here, and not by every child.
from itertools import count
from pathlib import Path


def exit_code(script, folder, kill_at=None):
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    lines = count(1)

    def trace(frame, event, _):
        if event == "line" and next(lines) == kill_at:
            os.kill(os.getpid(), signal.SIGKILL)
        writes = frame.f_code.co_filename == script and frame.f_code.co_name in ("<module>", "bill")
        return trace if writes else None

    os.chdir(folder)
    sys.settrace(trace)
    runpy.run_path(script, run_name="__main__")
    os._exit(0)


if __name__ == "__main__":
    for line in count(1):
        folder = Path(f"killed-at-{line}")
        folder.mkdir()
        if (code := exit_code(sys.argv[1], folder, line)) != -signal.SIGKILL:
            sys.exit(code)
        assert exit_code(sys.argv[1], folder) == 0
