from dataclasses import replace

from semsettle.reports.gaps import gaps
from tests.support.facts import settlement

STANDING = (
    """
    unit,participant,kind,valid_from,capacity_mw
    GU_1,PT_1,thermal,2009-01-01,400
    GU_2,PT_2,thermal,2009-01-01,400
    """,
    "unit,from,up_to_mw,price\nGU_1,2009-01-01,400,80\nGU_2,2009-01-01,400,80",
    "unit,from,loss_factor\nGU_1,2009-01-01,1\nGU_2,2009-01-01,1",
)
TIMES = ("2012-01-10T23:00:00Z", "2012-01-10T23:30:00Z", "2012-01-11T00:00:00Z", "2012-01-11T00:30:00Z")
END = "2012-01-11T01:00:00Z"


def books(units=("GU_1",), *, priced=TIMES, measured=TIMES, dispatched=TIMES):
    def table(header, rows):
        return "\n".join((header, *rows))

    return settlement(
        *STANDING,
        table("unit,start,metered_mwh", (f"{unit},{time},155" for unit in units for time in TIMES)),
        table("unit,start,dispatch_mwh", (f"{unit},{time},150" for unit in units for time in dispatched)),
        table("start,price", (f"{time},50" for time in priced)),
        table("start,hz", (f"{time},50" for time in measured)),
    ).books()


def rows(books):
    (table,) = gaps(books)
    return list(table.rows)


def test_complete_inputs_leave_no_gap():
    assert rows(books()) == []


def test_a_gap_across_midnight_is_one_range():
    assert rows(books(priced=TIMES[:1])) == [
        ("PT_1", "GU_1", "pending", "no price", TIMES[1], END, "3", "UNIMP")
    ]


def test_a_good_period_breaks_a_range():
    assert [row[4:7] for row in rows(books(priced=TIMES[1:2]))] == [
        (TIMES[0], TIMES[1], "1"),
        (TIMES[2], END, "2"),
    ]


def test_each_cause_has_its_own_range_and_charges_with_the_pending_first():
    assert [row[2:] for row in rows(books(priced=TIMES[:2], dispatched=TIMES[:3], measured=()))] == [
        ("pending", "no dispatch quantity", TIMES[3], END, "1", "DQ UNIMP"),
        ("pending", "no price", TIMES[2], END, "2", "UNIMP"),
        ("estimated", "frequency taken as 50 Hz", TIMES[0], TIMES[2], "2", "UNIMP"),
    ]


def test_books_for_one_account_show_no_other():
    both = books(("GU_1", "GU_2"), priced=())
    assert [row[:2] for row in rows(both)] == [("PT_1", "GU_1"), ("PT_2", "GU_2")]
    assert [row[:2] for row in rows(replace(both, accounts={"PT_2"}))] == [("PT_2", "GU_2")]
