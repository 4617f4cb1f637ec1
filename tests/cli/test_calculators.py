import sys
from textwrap import dedent

import pytest

from semsettle.cli import main as entry

FARMS = """
    unit,available_mw,output_mw,constraint_setpoint_mw
    A,50,23,30
    B,50,39,
    C,100,78,
"""
MARKET = {
    "units": """
        unit,participant,kind,valid_from,mec_mw,firm_mw
        FIRM,P1,thermal,2001-01-01,250,250
        NEW,P2,thermal,2001-01-01,300,100
    """,
    "instructions": "unit,issued,effective,code,mw\nNEW,2002-01-01,2002-01-01,MWOF,150",
    "availability": """
        unit,issued,effective,parameter,value
        FIRM,2002-01-01,2002-01-01,availability,300
        NEW,2002-01-01,2002-01-01,availability,300
    """,
    "offers": "unit,from,up_to_mw,price\nFIRM,2002-01-01,300,40\nNEW,2002-01-01,300,30",
    "nominations": "unit,start,nominated_mw\n"
    + "\n".join(f"{unit},2002-01-10T12:{minute}0Z,120" for unit in ("FIRM", "NEW") for minute in "03"),
    "demand": "start,demand_mw\n2002-01-10T12:00Z,280\n2002-01-10T12:30Z,425",
}


@pytest.fixture
def semsettle(tmp_path, monkeypatch, capsys):
    """Runs a command beside the CSV files given by keyword, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(entry, "favour_throughput", lambda: None)

    def run(command, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(dedent(text).strip() + "\n")
        monkeypatch.setattr(sys, "argv", ["semsettle", *command.split()])
        with pytest.raises(SystemExit) as stopped:
            entry.main()
        return stopped.value.code, *capsys.readouterr()

    return run


def test_tiebreak_prints_the_notes_fourth_example(semsettle):
    status, out, errors = semsettle("tiebreak farms.csv --curtail 160 --format csv", farms=FARMS)
    assert (status, errors) == (0, "")
    assert out.splitlines() == [
        "unit,setpoint_mw,constraint_mw,curtailment_mw",
        "A,26.500,20.000,3.500",
        "B,44.500,0.000,5.500",
        "C,89.000,0.000,11.000",
    ]


@pytest.mark.parametrize(
    ("flags", "farms", "complaint"),
    [
        ("", FARMS, "give the total allowed"),
        ("--curtail 10 --group", FARMS, "needs --constrain"),
        ("--curtail NaN", FARMS, "not a number of MW"),
        ("--curtail 192.5", FARMS, "farms.csv: a curtailment total of 192.5 MW is out of reach by 12.5 MW"),
        ("--constrain 10 --group", FARMS, "farms.csv, row 2, column firm_percent: is empty"),
        ("--curtail 10 --keep-ramping", FARMS, "farms.csv, column dmol_mw: no unit has one"),
        ("--curtail 10", FARMS.replace("39", "x"), "farms.csv, row 3, column output_mw:"),
        ("--curtail 10", FARMS.replace("39", "51"), "row 3, column output_mw: 51 is above available_mw"),
        ("--curtail 10", FARMS.replace("23", "31"), "31 is above constraint_setpoint_mw"),
        ("--curtail 10", FARMS.replace("C,", "A,"), "row 4, column unit: A is already in row 2"),
        ("--curtail 1", "unit,available_mw,output_mw", "has no wind farm"),
        ("--curtail 1", "unit,available_mw,output_mw,merged_into\nA,5,5,Z", "no row has the unit Z"),
        ("--curtail 1", "unit,available_mw,output_mw,merged_into\nA,5,5,B\nB,5,5,A", "in a circle"),
        (
            "--curtail 1",
            "unit,available_mw,output_mw,jurisdiction,installed_mw\nA,5,5,NI,9\nB,5,5,ROI,",
            "row 3, column installed_mw: is empty",
        ),
    ],
)
def test_tiebreak_refuses_what_it_cannot_use_and_says_where(semsettle, flags, farms, complaint):
    status, out, errors = semsettle(f"tiebreak farms.csv {flags}", farms=farms)
    assert (status, out) == (2, "")
    assert complaint in errors


def test_epus_keeps_within_access_and_export_capacity_and_reports_unmet_demand(semsettle):
    status, out, errors = semsettle("epus . --format csv", **MARKET)
    assert (status, errors) == (0, "warning: 2002-01-10T12:30:00Z: 25.000 MW of demand cannot be met\n")
    assert out.splitlines() == [
        "unit,start,xnom_mw",
        "FIRM,2002-01-10T12:00:00Z,130.000",
        "FIRM,2002-01-10T12:30:00Z,250.000",
        "NEW,2002-01-10T12:00:00Z,150.000",
        "NEW,2002-01-10T12:30:00Z,150.000",
    ]


def test_the_schedule_can_be_settled_as_it_is(semsettle):
    semsettle("epus . --output schedule.csv", **MARKET)
    _, out, _ = semsettle("settle . --format csv")
    assert "P1,FIRM,XNOM,2002-01-10T12:00:00Z,130.000,,,ok," in out.splitlines()


def test_epus_schedules_nothing_in_a_period_where_a_units_access_is_unknown(semsettle):
    late = "unit,issued,effective,code,mw\nNEW,2002-01-01,2002-01-10T12:30Z,MWOF,150"
    status, out, errors = semsettle("epus . --format csv", **MARKET | {"instructions": late})
    assert (status, out.count("12:00"), out.count("12:30")) == (0, 0, 2)
    assert (
        "NEW has no dispatch quantity, so nothing is scheduled, in the period at 2002-01-10T12:00" in errors
    )


def test_epus_needs_a_demand(semsettle):
    status, _, errors = semsettle("epus . --from 2002-01-11", **MARKET)
    assert status == 2
    assert "no demand" in errors


def test_non_firm_first_needs_a_constraint_and_firm_mw_and_names_units_without_it(semsettle):
    farms = "unit,available_mw,output_mw,firm_mw\nA,100,100,40\nB,60,60,"
    status, out, err = semsettle("tiebreak f.csv --constrain 110 --non-firm-first --format csv", f=farms)
    assert (status, out.split()[1:]) == (0, ["A,50.000,50.000,0.000", "B,60.000,0.000,0.000"])
    assert "B has no firm_mw" in err
    assert "needs --constrain" in semsettle("tiebreak f.csv --curtail 110 --non-firm-first")[2]
    status, _, err = semsettle("tiebreak g.csv --constrain 110 --non-firm-first", g=FARMS)
    assert status == 2
    assert "firm_mw" in err
