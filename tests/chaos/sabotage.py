"""`semsettle`, with the bug that the harness must catch: a worker that acknowledges before delivery."""

from semsettle.cli import main as commands
from semsettle.processor.host import Host

_send = Host._send


def _move_the_cursor_and_then_send(host, results, partition, cut, run_id=""):
    if not run_id:
        cursor = host._state.cursor(host._name, partition)
        host._state.move_cursor(host._name, partition, cursor, cut)
    _send(host, results, partition, cut, run_id)


def main():
    Host._send = _move_the_cursor_and_then_send
    commands.main()
