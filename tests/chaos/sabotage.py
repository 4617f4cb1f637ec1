"""`semsettle`, with the bug that the harness must catch: a worker that acknowledges before delivery."""

from semsettle.cli import main as commands
from semsettle.processor.host import Host

_advance = Host._advance


def _move_the_cursor_and_then_send(host, lane, round, count):
    if host._cursors.move(lane.partition, lane.cursor, round.cut):
        lane.cursor = round.cut
    lane.settled, lane.round = round.cut, None
    _advance(host, lane, round, len(round.units))
    host._reporter.complete(lane.partition, round.cut)


def main():
    Host._advance = _move_the_cursor_and_then_send
    commands.main()
