"""Writing facts in tests as the CSV that a user would write, and settling them."""

import math
from datetime import date
from textwrap import dedent
from unittest.mock import patch

from semsettle.app.settling import Overlay, Settlement
from semsettle.charges.catalogue import CHARGES, family_of
from semsettle.gateway.reading import read_uploads
from semsettle.market.lines import sorted_rows
from semsettle.market.periods import day_of
from semsettle.processor import loop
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


def rows_both_ways(settled):
    """On terms and on columns, which must agree."""
    processor = settled.processor
    plan = processor.everything(settled.span)
    with patch.object(loop, "COLUMNS_FROM", math.inf):
        on_terms = list(processor.settle(*plan))
    with patch.object(loop, "COLUMNS_FROM", 0):
        assert list(processor.settle(*plan)) == on_terms
    return sorted_rows(on_terms)


def lines(*files, charge="", **options):
    """The rows whose charge starts with `charge`."""
    return [row for row in rows_both_ways(settlement(*files, **options)) if row.charge.startswith(charge)]


def workings(settled, unit, charge, start):
    processor, when = settled.processor, instant(start)
    sheet = family_of(CHARGES[charge]).settle(processor.facts(unit), processor.rulebook, day_of(when))
    assert sheet.written(CHARGES[charge], when)
    return sheet.workings(CHARGES[charge], when)
