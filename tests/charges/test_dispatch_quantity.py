from datetime import UTC, date, datetime
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings

from semsettle.quantities.prices import prices_on
from tests.support.facts import lines, settlement
from tests.support.incremental import randoms
from tests.support.times import instant

DAY = "2012-01-10"


def register(kind="thermal", up=2, down=4, min_gen=60):
    return (
        "unit,participant,kind,valid_from,ramp_up_mw_min,ramp_down_mw_min,min_gen_mw\n"
        f"GU_1,PT_1,{kind},2009-01-01,{up},{down},{min_gen}"
    )


def at(time):
    return f"{time}Z" if "T" in time else f"{DAY}T{time}Z"


def instructed(*orders):
    """Each is `effective code [mw [issued]]`, and `-` is no MW."""
    rows = ["unit,issued,effective,code,mw"]
    for order in orders:
        effective, code, mw, issued = (*order.split(), "-", "-")[:4]
        rows.append(
            f"GU_1,{at('00:00' if issued == '-' else issued)},{at(effective)},{code},{mw.rstrip('-')}"
        )
    return "\n".join(rows)


def declared(*steps):
    """Each is `effective mw [issued]`."""
    rows = ["unit,issued,effective,parameter,value"]
    for step in steps:
        effective, mw, issued = (*step.split(), "00:00")[:3]
        rows.append(f"GU_1,{at(issued)},{at(effective)},availability,{mw}")
    return "\n".join(rows)


def line_at_noon(*files):
    """A meter read makes an unknown DQ show as pending. None is a DQ of zero."""
    found = lines(*files, f"unit,start,metered_mwh\nGU_1,{DAY}T12:00Z,1", charge="DQ", first=DAY)
    return next((line for line in found if line.start == f"{DAY}T12:00:00Z"), None)


def at_noon(*files):
    line = line_at_noon(*files)
    return "0" if line is None else line.quantity or line.status


@pytest.mark.parametrize(
    ("orders", "mwh"),
    [
        pytest.param(["12:00 MWOF 100"], "50.000", id="the first instruction is a step"),
        pytest.param(["12:00:01 MWOF 100"], "pending", id="unknown before the first"),
        pytest.param(["08:00 MWOF 100", "12:00 MWOF 140"], "63.333", id="up: 120 for 20 min, 140 for 10"),
        pytest.param(["08:00 MWOF 100", "12:00 MWOF 60"], "33.333", id="down: 80 for 10 min, 60 for 20"),
        pytest.param(["08:00 MWOF 100", "11:50 MWOF 400"], "75.000", id="through: 120 to 180"),
        pytest.param(
            ["08:00 MWOF 100", "12:00 MWOF 400", "12:20 MWOF 100"], "60.000", id="turned back at 140"
        ),
        pytest.param(["08:00 MWOF 0", "12:00 SYNC"], "15.000", id="SYNC to minimum generation"),
        pytest.param(["08:00 MWOF 0", "12:00 SYNC 0"], "15.000", id="SYNC of 0 to minimum generation"),
        pytest.param(["08:00 MWOF 0", "12:00 SYNC 20"], "8.333", id="SYNC to its own MW"),
        pytest.param(["08:00 MWOF 60", "12:00 DESY 60"], "7.500", id="DESY ramps to 0"),
        pytest.param(["08:00 MWOF 60", "12:10 TRIP"], "10.000", id="TRIP steps"),
        pytest.param(["08:00 MWOF 60", "12:00 FAIL 60"], "0", id="FAIL steps"),
        pytest.param(["08:00 MWOF 60", "12:00 MXON 10", "12:05 LOCL 5"], "30.000", id="other codes"),
        pytest.param(["08:00 MWOF 0", "12:00 MWOF -60"], "-22.500", id="pumping"),
        pytest.param(["2011-03-01T08:00 MWOF 60"], "30.000", id="from long before"),
    ],
)
def test_dq_is_the_integral_of_the_instruction_profile(orders, mwh):
    assert at_noon(register(), instructed(*orders)) == mwh


@pytest.mark.parametrize(
    ("orders", "mwh"),
    [
        pytest.param(["12:00 MWOF 100 11:59", "12:00 TRIP - 11:58"], "50.000", id="last issued"),
        pytest.param(["12:00 MWOF 100 12:20", "12:00 MWOF 200 11:58"], "50.000", id="issued afterwards"),
        pytest.param(["12:00 MWOF 100", "12:00 SYNC"], "50.000", id="MWOF over SYNC"),
        pytest.param(["12:00 DESY", "12:00 MWOF 100"], "20.833", id="DESY over MWOF: 50 for 25 min"),
        pytest.param(["12:00 FAIL", "12:00 DESY"], "0", id="FAIL over DESY"),
        pytest.param(["12:00 TRIP", "12:00 DESY"], "0", id="TRIP over DESY"),
        pytest.param(
            ["12:00 MWOF 100 11:00", "12:00 MXON 1 11:59"], "50.000", id="other codes displace none"
        ),
    ],
)
def test_of_instructions_with_one_effective_time_only_one_counts(orders, mwh):
    assert at_noon(register(up="", down=4), instructed("08:00 MWOF 100", *orders)) == mwh


def test_a_unit_with_no_rate_in_that_direction_moves_in_one_step():
    assert at_noon(register(up=""), instructed("08:00 MWOF 100", "12:15 MWOF 200")) == "75.000"


def test_a_sync_with_no_known_target_leaves_dq_unknown():
    assert at_noon(register(min_gen=""), instructed("08:00 MWOF 0", "11:00 SYNC")) == "pending"


def test_a_published_dq_outranks_the_profile_even_at_zero():
    published = f"unit,start,dispatch_mwh\nGU_1,{DAY}T12:00Z,0"
    assert at_noon(register(), instructed("08:00 MWOF 100"), published) == "0"


def test_a_ramp_goes_on_across_midnight():
    found = lines(register(), instructed("2012-01-09T08:00 MWOF 100", "2012-01-09T23:50 MWOF 200"), first=DAY)
    # 120 to 180, then 190 for 10 minutes and 200 for 20.
    assert [line.quantity for line in found if line.charge == "DQ"][:3] == ["75.000", "98.333", "100.000"]


def test_a_slow_ramp_remembers_instructions_from_days_before():
    orders = ("2012-01-01T12:00 MWOF 0", "2012-01-02T12:00 MWOF 900", "2012-01-07T12:00 MWOF 0")
    # Five days up at 14.4 MW a day reach 72, and three days down leave 28.8, which falls to 28.5.
    assert at_noon(register(up=0.01, down=0.01), instructed(*orders)) == "14.325"


@pytest.mark.parametrize(("day", "count"), [("2012-03-25", 46), ("2012-10-28", 50)])
def test_a_day_on_which_the_clocks_change_has_a_dq_for_each_period(day, count):
    found = lines(register(), instructed("08:00 MWOF 100"), charge="DQ", first=day)
    assert [line.quantity for line in found] == ["50.000"] * count


@pytest.mark.parametrize("kind", ["wind", "solar"])
@pytest.mark.parametrize(
    ("orders", "mwh"),
    [
        pytest.param(["12:00 MWOF 10"], "30.000", id="no setpoint: availability"),
        pytest.param(["12:10 LOCL 30"], "20.000", id="60 for 10 min, 30 for 20"),
        pytest.param(["11:00 LOCL 90"], "30.000", id="a setpoint above availability"),
        pytest.param(["11:00 LOCL 0"], "0", id="a setpoint of 0"),
        pytest.param(["11:00 CURL 24", "12:00:36 CRLO 0"], "29.640", id="to the second"),
        pytest.param(["11:00 LOCL 30", "11:30 CURL 12", "12:20 CRLO 0"], "9.000", id="the lower of two"),
        pytest.param(["11:00 LOCL 30", "11:30 CURL 12", "11:40 LCLO 0"], "6.000", id="each lifts its own"),
        pytest.param(["2012-01-02T11:00 LOCL 30", "12:15 LOCL 50"], "20.000", id="a setpoint is replaced"),
    ],
)
def test_wind_and_solar_get_the_lowest_of_availability_and_the_open_setpoints(kind, orders, mwh):
    assert at_noon(register(kind), declared("08:00 60"), instructed(*orders)) == mwh


@pytest.mark.parametrize(
    ("lifted", "mwh", "status"), [("12:15", "22.500", "estimated"), ("12:00", "30.000", "ok")]
)
def test_dq_is_estimated_while_a_setpoint_of_unknown_cause_is_open(lifted, mwh, status):
    line = line_at_noon(
        register("wind"), declared("08:00 60"), instructed("11:00 WIND 30", f"{lifted} WIND 0")
    )
    assert (line.quantity, line.status) == (mwh, status)


def test_an_unregistered_unit_counts_as_wind_once_it_has_a_setpoint():
    assert at_noon(declared("08:00 60")) == "pending"
    assert at_noon(declared("08:00 60"), instructed("18:00 CRLO 0")) == "30.000"


@pytest.mark.parametrize(
    ("steps", "mwh"),
    [
        pytest.param(["08:00 60", "12:20 30"], "25.000", id="time-weighted"),
        pytest.param(["12:00 60 11:00", "12:00 30 10:00"], "30.000", id="the later issued"),
        pytest.param(["12:01 60"], "pending", id="partly unknown"),
    ],
)
def test_availability_is_the_latest_declaration_in_effect(steps, mwh):
    assert at_noon(register("wind"), declared(*steps)) == mwh


def test_a_published_average_outranks_declarations_in_its_own_period_only():
    files = (register("wind"), declared("08:00 60", "12:10 10"), instructed("12:15 CURL 20"))
    found = lines(*files, f"unit,start,availability_mw\nGU_1,{DAY}T12:00Z,40", charge="DQ")
    by_time = {line.start[11:16]: line.quantity for line in found}
    assert [by_time[time] for time in ("11:30", "12:00", "12:30")] == ["30.000", "15.000", "5.000"]


def minute_by_minute(orders, up, down, min_gen, end):
    """Exact MWh by period, walking from the first instruction and never looking back or ahead."""
    standing = {}
    ranks = ["SYNC", "MWOF", "DESY", "FAIL", "TRIP"]
    for effective, _, code, mw in sorted(orders, key=lambda order: (order[1], ranks.index(order[2]))):
        standing[effective] = code, mw
    first, level, target, energy = min(standing), None, 0, {}
    for now in range(first, end, 60):
        if now in standing:
            code, mw = standing[now]
            target = {"MWOF": mw, "SYNC": mw if mw > 0 else min_gen}.get(code, 0)
            level = target if level is None or code in ("TRIP", "FAIL") else level
        rate = up if target > level else down
        level = target if rate is None else level
        area = level
        if level != target:
            part = min(abs(target - level) / rate, 1)
            reached = level + (rate if target > level else -rate) * part
            area, level = (level + reached) / 2 * part + reached * (1 - part), reached
        energy[now - now % 1800] = energy.get(now - now % 1800, 0) + area
    return {start: Fraction(area, 60) for start, area in energy.items() if start >= first}


def stamp(time):
    return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%dT%H:%M:%SZ}"


@given(randoms)
@settings(max_examples=15)
def test_dq_agrees_with_a_walk_through_the_whole_history_in_exact_fractions(random):
    begin, end = instant("2012-10-24T23:00Z"), instant("2012-10-30T00:00Z")
    up, down = (random.choice(("", "0.03", "0.07", "0.7", "3", "11")) for _ in range(2))
    times = [random.randrange(begin, end, 60) for _ in range(random.choice((2, 6, 25)))]
    codes = ["MWOF"] * 12 + ["SYNC", "SYNC", "DESY", "DESY", "TRIP", "FAIL"]
    drawn = ((random.choice(times), begin - random.randrange(2), random.choice(codes)) for _ in times * 2)
    orders = [(*identity, random.choice((0, -70, *range(1, 400, 37)))) for identity in sorted(set(drawn))]
    rows = (f"GU_1,{stamp(issued)},{stamp(when)},{code},{mw}" for when, issued, code, mw in orders)
    files = (register(up=up, down=down), "\n".join(("unit,issued,effective,code,mw", *rows)))

    rates = (Fraction(rate) if rate else None for rate in (up, down))
    exact = minute_by_minute(orders, *rates, 60, end)
    thousandths = {
        stamp(start): int(1000 * mwh + Fraction(1 if mwh > 0 else -1, 2)) for start, mwh in exact.items()
    }
    expected = {start: count for start, count in thousandths.items() if count}

    days = [f"2012-10-{day}" for day in range(25, 30)]
    together = lines(*files, charge="DQ", first=days[0], last=days[-1])
    assert {line.start: Decimal(line.quantity) * 1000 for line in together} == expected
    assert [line for day in days for line in lines(*files, charge="DQ", first=day)] == together


def test_semos_instructions_give_the_same_lines_with_their_rows_reversed(shared):
    header, *rows = (shared / "data-today/semo/BM-038.csv").read_text("utf-8-sig").splitlines()
    forwards, backwards = (list(settlement("\n".join((header, *some))).rows()) for some in (rows, rows[::-1]))
    assert len(forwards) > 1000
    assert forwards == backwards


def test_the_mean_of_semos_five_minute_prices_is_its_published_price(shared):
    five_minutes, published = (
        settlement((shared / name).read_text("utf-8-sig")).processor.facts("").market
        for name in ("data-today/semo/BM-025.csv", "data/semo-2023-11-19/BM-026.csv")
    )
    ours, theirs = (prices_on(market, date(2023, 11, 19)) for market in (five_minutes, published))
    assert len(theirs) > 40
    assert {start: ours[start] for start in theirs} == theirs
