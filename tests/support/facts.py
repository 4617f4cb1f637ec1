"""Writing facts in tests as the CSV that a user would write, and settling them."""

from datetime import date
from textwrap import dedent

from semsettle.app.settling import Overlay, Settlement
from semsettle.charges.catalogue import CHARGES, family_of
from semsettle.gateway.reading import read_uploads
from semsettle.market.periods import day_of
from tests.support.times import instant


def sources(*files):
    """Each argument is one file's text."""
    named = [
        (f"file{number}.csv", (dedent(text).strip() + "\n").encode()) for number, text in enumerate(files, 1)
    ]
    return read_uploads(named).sources


def settlement(*files, first=None, last=None, rules=None):
    days = (date.fromisoformat(day) if day else None for day in (first, last or first))
    return Settlement(sources(*files), *days, Overlay(dedent(rules), "rules.toml") if rules else None)


def lines(*files, charge="", **options):
    """The rows whose charge starts with `charge`."""
    return [row for row in settlement(*files, **options).rows() if row.charge.startswith(charge)]


def workings(settled, unit, charge, start):
    processor, when = settled.processor, instant(start)
    family = family_of(CHARGES[charge])
    sheet = family.settle(processor.facts(unit), processor.rulebook, day_of(when), explaining=True)
    return sheet.workings[charge, when]
