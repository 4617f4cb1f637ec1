from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from semsettle.calculators.tiebreak.dispatching import TieBreak, UnreachableError
from semsettle.calculators.tiebreak.farms import Farm, merged
from semsettle.market.periods import LATEST
from semsettle.market.rulebook import built_in

NOISE = Decimal("1e-15")


def exact(values):
    return {name: Decimal(value) if type(value) is int else value for name, value in values.items()}


def farm(unit, available, output, **columns):
    return Farm(0, unit, Decimal(available), Decimal(output), **exact(columns))


def dispatched(farms, rule="", **options):
    name, _, value = rule.partition("=")
    overlay = f'[[tiebreak.{name}]]\nfrom = 2020-01-01\nvalue = "{value}"' if rule else ""
    rules = built_in().overlaid(overlay, "rules.toml").on(LATEST)
    return TieBreak(rules, **exact(options)).dispatched(merged(farms))


def setpoints(farms, rule="", **options):
    return [float(round(farm.output_mw, 3)) for farm in dispatched(farms, rule, **options)]


def constrained_and_curtailed(a, b, c):
    return [farm("A", 50, a, constraint_setpoint_mw=30), farm("B", 50, b), farm("C", 100, c)]


def test_the_notes_first_example_empties_three_tiers_and_shares_the_fourth():
    table = zip(
        "ABCDEFGHI",
        (16, 11, 20, 8, 60, 23, 15, 24, 14),
        (3, 2, 3, 3, 2, 2, 1, 3, 2),
        (0, 0, 60, 80, 15, 15, 25, 100, 100),
        strict=True,
    )
    farms = [farm(unit, mw, mw, gate=gate, firm_percent=firm) for unit, mw, gate, firm in table]
    assert list(map(round, setpoints(farms, constrain=100, group=True))) == [0, 0, 0, 0, 38, 15, 9, 24, 14]


def test_the_notes_curtailment_examples():
    free = [farm("A", 50, 50), farm("B", 50, 50), farm("C", 100, 100)]
    assert setpoints(free, curtail=140) == [35, 35, 70]
    assert list(map(round, setpoints(constrained_and_curtailed(30, 50, 100), curtail=140))) == [23, 39, 78]
    assert setpoints(constrained_and_curtailed(23, 39, 78), curtail=160) == [26.5, 44.5, 89]


def test_a_constraint_is_lifted_by_headroom_to_availability():
    farms = [farm("A", 50, 20, constraint_setpoint_mw=20), farm("B", 50, 40, constraint_setpoint_mw=40)]
    assert [it.ceiling for it in dispatched(farms, constrain=80)] == [35, 45]


def test_a_group_is_released_in_the_reverse_order_unless_the_rulebook_says_not():
    farms = [farm("A", 40, 0, gate=3, firm_percent=0), farm("B", 20, 10, gate=2, firm_percent=100)]
    assert setpoints(farms, constrain=35, group=True) == [15, 20]
    assert setpoints(farms, "group_release=pro_rata", constrain=35, group=True) == [20, 15]


def test_together_the_constraint_goes_on_first():
    farms = [farm("A", 50, 50, shift_factor=1), farm("B", 50, 50), farm("C", 100, 100)]
    both = dispatched(farms, constrain=180, curtail=90)
    assert [(it.ceiling, it.output_mw) for it in both] == [(30, 15), (50, 25), (100, 50)]
    assert setpoints(farms, constrain=180, curtail=195) == [30, 50, 100]


def test_together_the_constraint_comes_off_last():
    farms = constrained_and_curtailed(23, 39, 78)
    assert setpoints(farms, constrain=200, curtail=160) == [26.5, 44.5, 89]
    assert setpoints(farms, constrain=190, curtail=200) == [40, 50, 100]


def test_a_merger_takes_the_lower_firmness_and_the_later_gate_through_a_chain():
    farms = [
        farm("A", 20, 20, gate=2, firm_percent=50),
        farm("A2", 5, 5, gate=2, firm_percent=100, merged_into="A"),
        farm("A3", 5, 5, gate=3, firm_percent=100, merged_into="A2"),
        farm("B", 10, 10, gate=3, firm_percent=50),
        farm("C", 10, 10, gate=2, firm_percent=50),
    ]
    assert setpoints(farms, constrain=30, group=True) == [15, 5, 10]


def test_a_temporary_connection_ranks_as_non_firm_gate_3_and_so_does_what_it_merges_with():
    farms = [
        farm("A", 20, 20, gate=1, firm_percent=100),
        farm("T", 10, 10, temporary=True, merged_into="A"),
        farm("B", 10, 10, gate=3, firm_percent=0),
        farm("C", 10, 10, gate=2, firm_percent=0),
    ]
    assert setpoints(farms, constrain=30, group=True) == [15, 5, 10]


def test_units_that_cannot_help_are_spared_a_constraint_but_not_a_curtailment():
    farms = [farm("A", 20, 20, effective=False), farm("B", 20, 20, remedial_scheme=True), farm("C", 40, 40)]
    assert setpoints(farms, constrain=60) == [20, 20, 20]
    assert setpoints(farms, curtail=60) == [15, 15, 30]


def test_outside_a_group_the_highest_shift_factor_goes_first_and_equals_share():
    factors = {"A": Decimal("0.9"), "B": Decimal("0.4"), "C": Decimal("0.40"), "D": None}
    farms = [farm(unit, 40, 10 * n, shift_factor=factors[unit]) for n, unit in enumerate("ABCD", 1)]
    assert setpoints(farms, constrain=65) == [0, 10, 15, 40]
    assert setpoints(farms, constrain=130) == [25, 30, 35, 40]
    assert setpoints(farms, "shift_factor_release=reverse", constrain=130) == [10, 40, 40, 40]


def test_keeping_ramping_shares_by_output_above_the_minimum_and_then_pro_rata():
    farms = [farm("A", 50, 40, dmol_mw=10), farm("B", 50, 30, dmol_mw=20), farm("C", 50, 2, dmol_mw=5)]
    assert setpoints(farms, curtail=52, keep_ramping=True) == [25, 25, 2]
    assert setpoints(farms, curtail=16, keep_ramping=True) == [5, 10, 1]


def test_the_island_shares_by_installed_capacity_and_passes_on_what_one_side_cannot_give():
    farms = [
        farm("A", 20, 20, jurisdiction="ROI", installed_mw=300),
        farm("B", 80, 80, jurisdiction="NI", installed_mw=100),
    ]
    assert setpoints(farms, curtail=80) == [5, 75]
    assert setpoints(farms, curtail=40) == [0, 40]
    assert setpoints(farms, "island_split=available", curtail=80) == [16, 64]


@pytest.mark.parametrize(
    ("options", "gap"), [({"constrain": 15}, 5), ({"constrain": 77}, 7), ({"curtail": 64}, 9)]
)
def test_a_total_out_of_reach_says_by_how_much(options, gap):
    farms = [farm("A", 25, 20, effective=False), farm("B", 50, 10, constraint_setpoint_mw=30)]
    with pytest.raises(UnreachableError, match=f"out of reach by {gap} MW"):
        dispatched(farms, **options)


@st.composite
def fleets(draw):
    island, farms = draw(st.booleans()), []
    for number in range(draw(st.integers(1, 7))):
        output, setpoint, available = sorted(draw(st.integers(0, 90)) for _ in "123")
        columns = {
            "constraint_setpoint_mw": st.sampled_from((None, setpoint, available + 5)),
            "gate": st.integers(1, 3),
            "firm_percent": st.sampled_from((0, 40, 100)),
            "temporary": st.sampled_from((False, False, False, True)),
            "effective": st.sampled_from((True, True, True, False)),
            "shift_factor": st.sampled_from((None, 1, 2)),
            "dmol_mw": st.integers(0, 12),
            "jurisdiction": st.sampled_from(("ROI", "NI") if island else ("",)),
            "installed_mw": st.integers(0, 120),
        }
        farms.append(farm(f"U{number}", available, output, **draw(st.fixed_dictionaries(columns))))
    return farms


def cap(it):
    return (
        it.available_mw
        if it.constraint_setpoint_mw is None
        else min(it.available_mw, it.constraint_setpoint_mw)
    )


def constraint_totals(farms):
    least = sum(it.output_mw for it in farms if not it.effective)
    return st.integers(int(least), int(least + sum(it.available_mw for it in farms if it.effective)))


@given(fleets(), st.data(), st.booleans(), st.booleans())
def test_setpoints_add_up_to_the_total_allowed_and_stay_between_zero_and_availability(
    farms, data, group, keep_ramping
):
    constrain = data.draw(constraint_totals(farms))
    curtail = data.draw(st.integers(0, int(sum(map(cap, farms)))))
    for totals in (
        {"constrain": constrain},
        {"curtail": curtail},
        {"constrain": constrain, "curtail": curtail},
        {"constrain": constrain, "curtail": curtail + 40},
    ):
        after = dispatched(farms, group=group, keep_ramping=keep_ramping, **totals)
        assert abs(sum(it.output_mw for it in after) - min(totals.values())) < NOISE
        assert all(0 <= it.output_mw <= cap(it) <= it.available_mw for it in after)


@given(fleets(), st.data(), st.booleans())
def test_no_tier_is_touched_before_the_one_ahead_is_empty(farms, data, keep_ramping):
    order = [(0, True), (0, False), (40, True), (40, False), (100, True), (100, False)]

    def tier(it):
        return 0 if it.temporary else order.index((it.firm_percent, it.gate == 3))

    total = data.draw(constraint_totals(farms))
    after = dispatched(farms, constrain=total, group=True, keep_ramping=keep_ramping)
    for old, new in zip(farms, after, strict=True):
        assert old.effective or new == old
        if new.output_mw < old.output_mw:
            assert all(it.output_mw < NOISE for it in after if it.effective and tier(it) < tier(old))
        if new.output_mw > old.output_mw:
            assert all(
                it.output_mw == it.available_mw for it in after if it.effective and tier(it) > tier(old)
            )


@given(fleets(), st.data())
def test_lifting_a_curtailment_never_passes_a_constraint(farms, data):
    total = data.draw(st.integers(int(sum(it.output_mw for it in farms)), int(sum(map(cap, farms)))))
    for old, new in zip(farms, dispatched(farms, curtail=total), strict=True):
        assert old.output_mw <= new.output_mw <= cap(old)


def partly_firm(a=100, b=60, first=None, second=None):
    return [farm("A", 100, a, firm_mw=40, **first or {}), farm("B", 60, b, firm_mw=40, **second or {})]


@pytest.mark.parametrize(
    ("farms", "options", "expected"),
    [
        (partly_firm(), {"constrain": 120}, [70, 50]),  # 40 of the 60 + 20 that are not firm
        (partly_firm(), {"constrain": 80}, [40, 40]),
        (partly_firm(), {"constrain": 60}, [30, 30]),
        (partly_firm(b=20), {"constrain": 45}, [30, 15]),  # 60, and then a quarter of 40 and 20
        ([farm("A", 100, 100, firm_mw=40), farm("B", 60, 60)], {"constrain": 110}, [50, 60]),
        (partly_firm(second={"effective": False}), {"constrain": 90}, [30, 60]),
        (partly_firm(second={"shift_factor": 1}), {"constrain": 120}, [80, 40]),
        (partly_firm(second={"shift_factor": 1}), {"constrain": 70}, [40, 30]),
        (
            partly_firm(first={"firm_percent": 40}, second={"temporary": True}),
            {"constrain": 120, "group": True},
            [80, 40],
        ),
        (partly_firm(first={"dmol_mw": 80}), {"constrain": 140, "keep_ramping": True}, [90, 50]),
        (partly_firm(first={"dmol_mw": 80}), {"constrain": 100, "keep_ramping": True}, [60, 40]),
        (partly_firm(first={"dmol_mw": 30}), {"constrain": 55, "keep_ramping": True}, [35, 20]),
        (partly_firm(), {"constrain": 120, "curtail": 60}, [35, 25]),
        (partly_firm(20, 40), {"constrain": 85}, [40, 45]),  # a quarter of the headroom, 80 and 20
        (partly_firm(20, 40), {"constrain": 100, "rule": "non_firm_release=firm_first"}, [55, 45]),
        ([*partly_firm(), farm("C", 20, 20, merged_into="A", firm_mw=0)], {"constrain": 130}, [80, 50]),
        ([*partly_firm(), farm("C", 20, 20, merged_into="A")], {"constrain": 140}, [90, 50]),
    ],
)
def test_non_firm_output_goes_first(farms, options, expected):
    assert setpoints(farms, non_firm_first=True, **options) == expected


def test_firm_mw_does_nothing_by_itself():
    assert setpoints(partly_firm(), constrain=120) == [75, 45]
