"""Rows with two times, which may share a zone or a date."""

import pytest

from semsettle.market import kinds
from tests.gateway.readings import at, facts, read, refusals
from tests.gateway.test_mappings import through

MAPPING = 'name = "plan"\nkind = "notification"\n'
ON_ONE_DATE = 'columns = {start = {date = "D", time = "A"}, end = {date = "D", time = "B"}}'


def plan(header, *rows):
    return "\n".join((f"Unit,{header},Start MW,End MW", *(f"U,{row},1,2" for row in rows)))


def spans(reading):
    assert reading.warnings == []
    return [fact[1:3] for fact in facts(reading.sources, kinds.NOTIFICATION)]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Start (UTC),End", "2024-07-15 12:00,2024-07-15 14:00"),
        ("Start,End (UTC)", "2024-07-15 12:00,2024-07-15 14:00"),
        ("From (CET),To", "2024-07-15 14:00,2024-07-15 16:00"),
        ("Start (UTC),End (Local)", "2024-07-15 12:00,2024-07-15 15:00"),
        ("Date,Start,End", "15/07/2024,13:00,15:00"),
        ("Date,Start Time,End Time", "15/07/2024,13:00,15:00"),
        ("Date,From,To", "15/07/2024,1300,1500"),
        ("Date (UTC),Start,Finish", "15/07/2024,12:00,14:00"),
        ("Date,Start (UTC),End", "15/07/2024,12:00,14:00"),
        ("Date,Start,End (UTC)", "15/07/2024,12:00,14:00"),
    ],
)
def test_an_end_shares_what_only_its_start_says(header, row):
    assert spans(read(plan(header, row))) == [(at("2024-07-15T12:00"), at("2024-07-15T14:00"))]


def test_a_mapping_shares_a_headings_zone_too():
    text = plan("A (UTC),B", "2024-07-15 12:00,2024-07-15 14:00")
    reading = through(MAPPING + 'columns = {start = "A (UTC)", end = "B"}', text)
    assert spans(reading) == [(at("2024-07-15T12:00"), at("2024-07-15T14:00"))]


@pytest.mark.parametrize(
    ("clocks", "end"),
    [
        ("23:30,00:00", "16T00:00"),
        ("23:30,24:00", "16T00:00"),
        ("06:00,00:00", "16T00:00"),
        ("22:00,02:00", "16T02:00"),
    ],
)
def test_a_row_can_run_past_midnight(clocks, end):
    expected = [(at(f"2024-01-15T{clocks[:5]}"), at(f"2024-01-{end}"))]
    assert spans(read(plan("Date,Start,End", f"15/01/2024,{clocks}"))) == expected
    assert spans(through(MAPPING + ON_ONE_DATE, plan("D,A,B", f"15/01/2024,{clocks}"))) == expected


def test_a_trading_day_runs_past_midnight_and_ends_at_its_own_hour():
    text = plan("D,A,B", "15/01/2024,23:00,00:00", "15/01/2024,00:00,23:00")
    assert spans(through(f'{MAPPING}day_starts = "23:00"\n{ON_ONE_DATE}', text)) == [
        (at("2024-01-14T23:00"), at("2024-01-15T00:00")),
        (at("2024-01-15T00:00"), at("2024-01-15T23:00")),
    ]


@pytest.mark.parametrize("clocks", ["12:00,11:00", "00:00,00:00"])
def test_an_end_just_before_its_start_is_not_put_on_the_next_day(clocks):
    assert "is not after the start" in refusals(plan("Date,Start,End", f"15/01/2024,{clocks}"))[0]


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("Issued,Effective (UTC),Code", "{0} 12:00,{0} 12:30,SYNC", "column Issued: was read as Irish time"),
        ("Issued (Local),Effective (UTC),Code", "{0} 12:00,{0} 12:30,SYNC", ""),
        ("Issued,Effective (UTC),Code", "{0} 12:00Z,{0} 12:30,SYNC", ""),
        ("Start,End (UTC),Metered MWh", "{0} 12:00,{0} 12:30,1", "starts were read as Irish time, not UTC"),
        ("Start,End (UTC),Metered MWh", "{0} 12:00,{0} 11:30,1", ""),
        ("Start (UTC),End,Metered MWh", "{0} 12:00,{0} 13:00,1", "rows that last 60 minutes"),
    ],
)
def test_any_other_time_without_the_zone_of_its_neighbour_is_warned_of(header, cells, words):
    warnings = read(f"Unit,{header}\nU,{cells.format('2024-07-15')}").warnings
    assert [words in warning for warning in warnings] == ([True] if words else [])
