import subprocess
import sys
from datetime import UTC, date, datetime
from decimal import ROUND_DOWN, Decimal, Inexact, localcontext

import pytest

import semsettle

FILES = {
    "units.csv": "unit,participant,kind,valid_from,capacity_mw\nGU_1,PT_1,thermal,2009-01-01,400",
    "offers.csv": "unit,from,up_to_mw,price\nGU_1,2009-01-01,400,80",
    "losses.csv": "unit,from,loss_factor\nGU_1,2009-01-01,1",
    "dispatch.csv": "unit,start,dispatch_mwh\nGU_1,2012-01-10T12:00Z,150\nGU_1,2012-01-12T12:00Z,150",
    "meters.csv": "unit,start,metered_mwh\nGU_1,2012-01-10T12:00Z,160",
    "prices.csv": "start,price\n2012-01-10T12:00Z,50\n2012-01-12T12:00Z,50",
    "frequency.csv": "start,hz\n2012-01-10T12:00Z,50",
}


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "input"
    folder.mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text + "\n")
    return folder


def amounts(lines):
    return [line.amount for line in lines if line.charge == "UNIMP"]


def test_lines_are_typed_and_in_order_of_unit_charge_and_start(folder):
    volume, _, paid, pending = semsettle.settle(folder)
    assert paid == semsettle.Line(
        account="PT_1",
        unit="GU_1",
        charge="UNIMP",
        start=datetime(2012, 1, 10, 12, tzinfo=UTC),
        quantity=Decimal("10.000"),
        amount=Decimal("664.00"),
        currency="EUR",
        status="ok",
        note="",
    )
    assert (volume.charge, volume.quantity, volume.amount, volume.currency) == ("DQ", 150, None, None)
    assert (pending.amount, pending.status, pending.note) == (None, "pending", "no meter read")


def test_paths_may_be_one_or_many_and_text_or_paths(folder):
    assert semsettle.settle(str(folder)) == semsettle.settle([folder]) == semsettle.settle(folder.iterdir())


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ({"first_day": "2012-01-10", "last_day": date(2012, 1, 10)}, [664]),
        ({"first_day": "2012-01-11"}, [None]),
        ({"last_day": "2012-01-11"}, [664]),
        ({"first_day": "2013-01-01"}, []),
    ],
)
def test_either_day_may_be_given_and_both_are_included(folder, days, expected):
    assert amounts(semsettle.settle(folder, **days)) == expected


@pytest.mark.parametrize(
    "days", [{"first_day": "01/13/2012"}, {"first_day": "2012-01-11", "last_day": "2012-01-10"}]
)
def test_days_that_make_no_sense_are_refused(folder, days):
    with pytest.raises(semsettle.SemsettleError):
        semsettle.settle(folder, **days)


def test_an_overlay_changes_the_amounts_of_that_call_alone(folder, tmp_path):
    (tmp_path / "rules.toml").write_text("[[imbalance.dog]]\nfrom = 2012-01-01\nvalue = 0\n")
    assert amounts(semsettle.settle(folder, rules=tmp_path / "rules.toml"))[0] == 800
    assert amounts(semsettle.settle(folder))[0] == 664


def test_a_bad_file_raises_an_error_that_lists_its_faults(folder):
    (folder / "prices.csv").write_text("start,price\n2012-01-10T12:00Z,dear\n")
    with pytest.raises(semsettle.InputError) as refusal:
        semsettle.settle(folder)
    (fault,) = refusal.value.faults
    assert (fault.file, fault.row, fault.column) == (str(folder / "prices.csv"), 2, "price")


def test_a_missing_path_or_overlay_is_an_input_error(folder):
    with pytest.raises(semsettle.InputError, match="absent"):
        semsettle.settle(folder / "absent")
    with pytest.raises(semsettle.InputError, match="absent"):
        semsettle.settle(folder, rules=folder / "absent")


def test_a_notice_on_a_file_is_a_warning(folder):
    (folder / "no-trades.csv").write_text("unit,start,traded_mwh\n")
    with pytest.warns(UserWarning, match="no-trades"):
        semsettle.settle(folder)


def test_the_callers_decimal_context_changes_nothing(folder):
    with localcontext(prec=2, rounding=ROUND_DOWN, traps=[Inexact]):
        assert amounts(semsettle.settle(folder))[0] == 664


def test_settling_loads_no_server_or_terminal_library_and_keeps_nothing(folder):
    script = "import sys, semsettle; semsettle.settle('.'); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=folder, capture_output=True, text=True, check=True
    )
    assert not {"faust", "kafka", "redis", "sqlalchemy", "fastapi", "rich", "typer", "pandas"} & set(
        done.stdout.split()
    )
    assert {path.name for path in folder.iterdir()} == set(FILES)
