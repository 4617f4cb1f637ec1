"""`semsettle`, with the bug that the harness must catch: a worker that acknowledges before delivery."""

from semsettle.cli import main as commands
from semsettle.processor.host import Host

_advance = Host._advance


def _acknowledge_and_then_send(host, lane, round, count):
    lane.settled, lane.round = round.cut, None
    _advance(host, lane, round, len(round.units))


def main():
    Host._advance = _acknowledge_and_then_send
    commands.main()
