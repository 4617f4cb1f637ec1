"""Writing facts in tests as the CSV that a user would write, and settling them."""

import math
import time
from dataclasses import replace
from datetime import date
from functools import lru_cache
from textwrap import dedent
from unittest.mock import patch

from semsettle.app.settling import Overlay, Settlement
from semsettle.charges.catalogue import CHARGES, family_of
from semsettle.gateway.mappings.parsing import is_a_mapping
from semsettle.gateway.reading import read_uploads
from semsettle.market.lines import sorted_rows
from semsettle.market.periods import day_of
from semsettle.processor import loop
from tests.support.times import instant


def sources(*files):
    """Each argument is one file's text."""
    return read_uploads(_named(files)).sources


def familiar_sources(*files):
    """The same, but each file is read once, as hundreds of tests share some."""
    if any(is_a_mapping(dedent(text)) for text in files):
        return sources(*files)
    distinct, now = {}, time.time_ns() // 1000
    for file in _named(files):
        for source in _read_alone(file):
            distinct.setdefault(source.digest, source)
    return [
        replace(source, batches=[replace(batch, received=received) for batch in source.batches])
        for received, source in enumerate(distinct.values(), now)
    ]


@lru_cache(maxsize=512)
def _read_alone(file):
    return read_uploads([file]).sources


def _named(files):
    return [
        (f"file{number}.csv", (dedent(text).strip() + "\n").encode()) for number, text in enumerate(files, 1)
    ]


def settlement(*files, first=None, last=None, rules=None):
    days = (date.fromisoformat(day) if day else None for day in (first, last or first))
    return Settlement(
        familiar_sources(*files), *days, Overlay(dedent(rules), "rules.toml") if rules else None
    )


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
