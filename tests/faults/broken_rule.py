"""`semsettle`, with a bug in the rule of the family `imbalance`."""

from dataclasses import replace

from semsettle.charges.catalogue import FAMILIES
from semsettle.cli import main as commands


def main():
    FAMILIES["imbalance"] = replace(FAMILIES["imbalance"], period_rule=lambda periods: periods.no_such_thing)
    commands.main()
