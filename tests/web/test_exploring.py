"""Sorting, narrowing and saving a table, and totals that lead to their lines, beyond those of the browser."""

import html
import io
import re
from datetime import date
from functools import cache

import openpyxl
import pytest

from semsettle.app.deployments.embedded import Embedded
from semsettle.gateway.reading import read_uploads
from semsettle.market.periods import Span
from semsettle.simulator.market import write_market
from tests.support.market import NOON, issue, take_in
from tests.web.reading import Page, assert_adds_up, assert_is_the_view, csv_rows, whole_table, words
from tests.web.serving import as_files, serving, submit

DAYS = "from=2024-01-10&to=2024-01-11"


@pytest.fixture(scope="module")
def console(portfolio):
    return portfolio.console()


def visitor(console):
    def visit(address):
        answer = console.get(address, follow_redirects=True)
        assert answer.status_code == 200, address
        return answer.text

    return visit


def assert_totals_lead_to_their_lines(console, markup, most=None):
    """It gives the columns of those that it followed. With `most`, it follows so many for each."""
    visit, followed = visitor(console), []

    @cache
    def lines_at(address):
        return whole_table(visit, address, "moves" if address.endswith("#moves") else "lines")

    for cell in Page(markup).figures:
        is_a_total = cell.number is not None and re.search(r"/lines\?|#moves|#lines", cell.link)
        if is_a_total and followed.count(cell.column) != most:
            assert_adds_up(cell, lines_at(cell.link))
            followed.append(cell.column)
    return set(followed)


def column(console, address, name="amount", table="lines"):
    return [row[name].text for row in Page(console.get(address).text).tables[table].rows]


@pytest.mark.parametrize(
    ("address", "columns"),
    [
        (f"/units?{DAYS}&account=PT_2", {"amount", "lines"}),
        (f"/units/period?{DAYS}&unit=GU_1", {"amount", "lines", "charges"}),
        ("/units/day?unit=GU_1&day=2024-01-10", {"CIMB", "CUNIMB"}),
        ("/lines?by=week&show=all&unit=GU_1", {"amount", "lines"}),
        ("/runs/final/lines?by=unit&changed=yes", {"amount", "previous", "change", "lines", "pending"}),
        ("/runs?account=PT_1", {"posted_eur"}),
        ("/runs/final/documents", {"change"}),
        ("/runs/final/document?account=PT_1", {"previous", "amount", "change"}),
        ("/runs/final/changes", {"lines", "change"}),
        (f"/reports/earnings?{DAYS}&unit=GU_1&unit=GU_2", {"charges", "CIMB", "CUNIMB"}),
    ],
)
def test_a_pages_totals_lead_to_lines_that_add_up_to_them(console, address, columns):
    assert assert_totals_lead_to_their_lines(console, console.get(address).text) == columns


def test_so_do_those_of_a_bill_and_of_a_what_if(console):
    bill = f"unit,charge,start,amount\nGU_1,CIMB,{NOON},1000\nGU_2,CIMB,{NOON},800\nGU_9,CIMB,{NOON},7"
    found = submit(
        console, "/reconcile", files=as_files(bill, field="file"), run="final", units="GU_1, GU_2, GU_9"
    )
    columns = assert_totals_lead_to_their_lines(console, console.get(found.headers["location"]).text)
    assert columns >= {"ours", "theirs", "difference", "lines", "matched", "differences"}
    narrowed = console.get(found.headers["location"] + "&unit=GU_2").text
    assert [row["unit"].text for row in Page(narrowed).tables["by_unit"].rows] == ["GU_2"]
    tried = submit(console, "/runs/final/whatif?account=PT_1", files=as_files(f"start,price\n{NOON},110"))
    assert assert_totals_lead_to_their_lines(console, tried.text) == {"lines", "change"}
    assert 'action="/runs/final/whatif?account=PT_1"' in tried.text


def test_so_do_those_of_the_reports_on_a_simulated_market(tmp_path):
    day = date(2026, 6, 8)
    files = write_market(tmp_path / "in", units=2, days=2, seed=1, first_day=day)
    with Embedded(tmp_path / "store") as deployment, serving(deployment) as site:
        take_in(deployment, read_uploads([(file.name, file.read_bytes()) for file in files]).sources)
        issue(deployment, "run", Span(day, date(2026, 6, 9)))
        console = site.console()
        for report, column in (("dispatch-down", "lost_mwh"), ("osc", "ring_fenced_receipts")):
            markup = console.get(f"/reports/{report}?run=run").text
            assert column in assert_totals_lead_to_their_lines(console, markup, most=2)
        assert re.search(
            '<rect [^>]*class="(constrained|curtailed)"',
            console.get(f"/units/day?unit=WF_002&day={day}").text,
        )


@pytest.mark.parametrize(
    "address",
    [
        *(
            "/units?units.sort=amount",
            "/runs",
            "/calendar?calendar.find=m13",
            "/data/deliveries",
            "/data/gaps",
        ),
        *(
            "/data/facts?unit=GU_1&facts.sort=-row",
            "/data/rules?rules.find=snd.rate",
            "/runs/final/documents",
        ),
        *(
            "/runs/final/changes?moves.sort=change",
            "/units/period?unit=GU_3",
            "/units/day?unit=GU_3&workings=yes",
        ),
        *("/reports/earnings?by=day", f"/explanation?unit=GU_1&charge=CIMB&start={NOON}", "/data"),
        "/runs/final/lines?lines.sort=-change&show=all",
    ],
)
def test_each_table_saves_as_it_is_shown(console, address):
    tables = [name for name, table in Page(console.get(address).text).tables.items() if table.rows]
    assert tables
    for name in tables:
        table = whole_table(visitor(console), address, name)
        assert_is_the_view(csv_rows(console.get(table.links["CSV"]).content), table)


def test_lines_are_money_until_workings_are_asked_for_and_each_code_is_explained(console):
    def charges(query):
        return set(column(console, f"/lines?{DAYS}&unit=GU_1{query}", "charge"))

    assert (charges(""), charges("&show=workings")) == ({"CIMB", "CUNIMB"}, {"DQ"})
    assert (charges("&show=all"), charges("&charge=dq")) == ({"CIMB", "CUNIMB", "DQ"}, {"DQ"})
    assert re.search(
        "What the codes mean DQ Dispatch quantity. Only a quantity", words(console.get("/lines?charge=DQ"))
    )


def test_a_heading_sorts_one_way_then_the_other_and_then_not_at_all(console):
    address, firsts = f"/lines?{DAYS}&account=PT_1", []
    for _ in range(3):
        address = Page(console.get(address).text).tables["lines"].links["Amount"]
        firsts.append(column(console, address)[:2])
    assert firsts == [["€1,200.00", "€500.00"], ["−€30.00", "−€10.00"], ["€1,200.00", "€500.00"]]
    assert "sort" not in address


def test_a_total_is_of_every_page_and_says_what_it_leaves_out(console):
    """59 lines of −10, and one that is pending."""
    table = Page(console.get("/lines?unit=GU_3&charge=CIMB&lines.page=2").text).tables["lines"]
    [total] = table.totals
    assert (len(table.rows), total["amount"].text, "incomplete" in total["amount"].classes) == (
        10,
        "−€590.00",
        True,
    )
    assert column(console, "/lines?status=pending&by=charge", table="by_charge") == ["not known"] * 2


@pytest.mark.parametrize(
    ("query", "status"),
    [("lines.page=0", 422), ("lines.page=x", 422), ("lines.page=9", 200), ("lines.sort=nothing", 200),
     ("download=other.csv", 404), ("download=lines.pdf", 404), ("family=imbalence", 404), ("by=year", 422)],
)  # fmt: skip
def test_an_address_that_was_mistyped_gets_a_page(console, query, status):
    assert console.get(f"/lines?{query}").status_code == status


def test_a_workbook_has_its_totals_and_says_what_it_is_of(console):
    saved = console.get("/runs/final/lines?account=PT_1&unit=GU_1&charge=CIMB&download=lines.xlsx").content
    workbook = openpyxl.load_workbook(io.BytesIO(saved))
    assert list(workbook["Totals"].values)[1] == ("EUR", 22, 1700, 1500, 200, None)
    assert {("Run", "final"), ("Only", "PT_1, GU_1"), ("Filter: Charge", "CIMB")} <= set(
        workbook["About"].values
    )


def test_a_file_says_which_figures_the_page_marks(console):
    movers = csv_rows(console.get(f"/?{DAYS}&download=movers.csv").content)
    assert {row["unit"]: row["doubts"] for row in movers if row["charge"] == "CIMB"} == {
        "GU_1": "",
        "GU_2": "",
        "GU_3": "amount is incomplete; change is incomplete",
    }


def test_a_report_of_the_month_so_far_steps_by_whole_months(console):
    assert (
        'rel="prev" href="/reports/earnings?from=2023-12-01&amp;to=2023-12-31"'
        in console.get("/reports/earnings").text
    )


@pytest.mark.parametrize(
    ("query", "chips"),
    [("account=PT_1&account=PT_2", ["PT_2"]), ("changed=no", []), ("changed=&unit=A&unit=B", ["A", "B"])],
)
def test_the_filters_listed_are_those_in_force(console, query, chips):
    assert (
        re.findall("<li>.*?<strong>(.*?)<", console.get(f"/runs/final/lines?{query}").text, re.DOTALL)
        == chips
    )


def test_a_download_survives_a_redirect(console):
    saved = console.get("/lines?run=initial&unit=GU_2&download=lines.csv", follow_redirects=True)
    assert [row["change"] for row in csv_rows(saved.content)] == ["800.00", "400.00"]


def test_filters_follow_from_page_to_page_and_a_page_says_which_it_does_not_use(console):
    def follow(page, name):
        return console.get(
            html.unescape(re.search(f'href="([^"]*)"[^>]*>{name}<', page.text)[1]), follow_redirects=True
        )

    page = console.get(f"/lines?{DAYS}&account=PT_1&unit=GU_1&status=ok")
    for name in ("Runs", "final", "Lines", "Reports", "Data", "Gaps", "Reconcile", "Queries", "Overview"):
        page = follow(page, name)
        assert dict(page.url.params) == {
            "from": "2024-01-10",
            "to": "2024-01-11",
            "account": "PT_1",
            "unit": "GU_1",
        }
    assert "Net position in euro €1,670.00" in words(page)
    assert "Account PT_1 × Unit GU_1 not used here" in words(follow(page, "Runs"))
    assert re.search("Unit GU_1 not used here.* GU_3 Tern Link", words(follow(page, "Units")))
    assert follow(console.get("/runs/initial/lines"), "Reports").url.params["run"] == "initial"
    explained = follow(console.get(f"/lines?{DAYS}&account=PT_1"), "€1,200.00")
    assert follow(explained, "Lines").url.query.decode() == f"account=PT_1&{DAYS}"


def test_the_overview_compares_with_the_days_before_only_if_both_are_whole(console):
    movers = Page(console.get(f"/?{DAYS}&account=PT_1").text).tables["movers"].rows
    assert [
        [row[name].text for name in ("unit", "charge", "before", "amount", "change")] for row in movers
    ] == [
        ["GU_3", "CIMB", "", "−€590.00", "−€590.00"],
        ["GU_1", "CIMB", "€2,000.00", "€1,700.00", "−€300.00"],
        ["GU_1", "CUNIMB", "", "−€30.00", "−€30.00"],
    ]
    assert "incomplete" in movers[0]["change"].classes
    assert "Largest amounts Movers need two whole periods" in words(
        console.get("/?from=2024-01-09&to=2024-01-11")
    )


def test_the_overview_says_what_needs_doing(console):
    shown = words(console.get(f"/?{DAYS}"))
    assert re.search(
        r"no meter read pending 2 1 Give the unit's meter reads: SEMO's BM-086.*? meter_read", shown
    )
    assert re.search("Open queries 0 .* Runs due [1-9]", shown)
    assert console.get("/data/forms/meter_read.csv").text.startswith("unit,start,metered_mwh")


def test_a_unit_is_found_by_its_name_and_opens_on_its_latest_day_that_waits_for_nothing(console):
    assert column(console, "/units?find=tern", "name", "units") == ["Tern Link"]
    assert "Thursday · 11 Jan 2024" in words(console.get("/units/day?unit=GU_3"))
    assert "Wednesday · 10 Jan 2024" in words(
        console.get("/units/day?unit=GU_3&from=2024-01-08&to=2024-01-10")
    )
    tabs = dict(re.findall(r'href="([^"]*)"[^>]*>(Week|Month)<', console.get("/units/day?unit=GU_3").text))
    assert [re.findall(r"\d{4}-[-\d]+", address) for address in tabs] == [
        ["2024-01-07", "2024-01-13"],
        ["2024-01-01", "2024-01-31"],
    ]
