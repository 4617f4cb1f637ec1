"""The console in headless Chromium, as its users work it."""

import os
import shutil
from datetime import UTC, datetime
from functools import cache
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.bills import AT_NOON, rows_on, workbook
from tests.support.market import FILES, NEXT_NOON, NOON, deliver, ingest, issue, read
from tests.web.reading import Page, assert_adds_up, assert_is_the_view, csv_rows, whole_table

pytestmark = pytest.mark.browser
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("The browser tests need chromium on PATH; as root, `make browser` installs it.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def page(browser):
    """It fails the test on a script's error, a breach of the content policy, or a request to another host."""
    with browser.new_context() as context:
        page, faults = context.new_page(), []
        page.on("pageerror", faults.append)
        page.on("console", lambda it: "Content Security Policy" in it.text and faults.append(it.text))
        page.on("request", lambda it: it.url.startswith("http://127.0.0.1:") or faults.append(it.url))
        yield page
    assert faults == []


def follow(page, *links):
    for name in links:
        page.get_by_role("link", name=name, exact=True).first.click()


def send(page, field, button, **files):
    chosen = [
        {"name": f"{n}.csv", "mimeType": "text/csv", "buffer": t.strip().encode()} for n, t in files.items()
    ]
    page.get_by_label(field, exact=True).set_input_files(chosen)
    press(page, button)


def press(page, button):
    page.get_by_role("button", name=button, exact=True).click()


def run(page, name):
    follow(page, "Runs")
    page.get_by_label("Name").fill(name)
    page.get_by_role("button", name="Start run").click()
    expect(page.get_by_role("heading", name="By charge")).to_be_visible()


def shows(page, *texts):
    for text in texts:
        expect(page.get_by_role("main")).to_contain_text(text, use_inner_text=True)


def downloaded(page, link, within=None):
    with page.expect_download() as download:
        follow(within or page, link)
    return download.value.path()


def test_an_analyst_uploads_runs_explains_revises_reruns_and_reconciles(page, site):
    page.goto(f"{site.address}/sign-in?code={site.tokens.link()}")
    follow(page, "Upload the market’s files")
    send(page, "Files", "Upload and preview", reads=read("GU_1", NOON, "lots"))
    shows(page, "reads.csv 2 metered_mwh 'lots' is not a number")
    send(page, "Files", "Upload and preview", **{f"file{number}": text for number, text in enumerate(FILES)})
    shows(page, "New 22")
    press(page, "Take the files")
    shows(page, "Delivery 1 is taken")

    run(page, "initial")
    assert (
        "PT_2,GU_2,CIMB,2024-01-10T12:00:00Z,10.000,800.00,GBP"
        in downloaded(page, "Statement CSV").read_text()
    )
    follow(page, "€1,500.00", "€1,000.00")
    shows(
        page,
        "CIMB = imbalance × PIMB = 10 × 100 = 1000 EUR",
        "metered_mwh=10 1",
        "file7.csv 2",
        "Rule Assumed",
    )

    follow(page, "Data")
    send(page, "Files", "Upload and preview", revised=read("GU_1", NOON, 12))
    shows(page, "Changed 1", "Money that would move", "CIMB €200.00")
    press(page, "Take the files")
    run(page, "final")
    shows(page, "Due to PT_1", "€170.00")
    follow(page, "What changed")
    shows(
        page, "€1,000.00 €1,200.00 €200.00", "metered_mwh=10 → metered_mwh=12 (version 2, revised.csv row 2)"
    )

    follow(page, "Reconcile this run")
    page.get_by_label("Account").select_option("PT_1")
    theirs = f"unit,charge,start,amount\nGU_1,CIMB,{NOON},1000\nGU_1,CIMB,{NEXT_NOON},500"
    send(page, "Bill", "Compare", theirs=theirs)
    shows(
        page,
        "2 differences",
        "€1,200.00 €1,000.00 −€200.00 as if they used",
        "missing PT_1 GU_1 Uninstructed",
    )
    with downloaded(page, "Download the evidence").open("rb") as file:
        assert "revised.csv" in {
            cell for row in openpyxl.load_workbook(file)["Inputs"].values for cell in row
        }

    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("Token")).to_be_visible()


def test_a_participant_signs_in_by_keyboard_and_sees_only_its_own(page, resettled):
    page.goto(f"{resettled.address}/units")
    expect(page.get_by_label("Token")).to_be_focused()
    page.keyboard.insert_text(resettled.token("participant", "PT_2"))
    page.keyboard.press("Enter")
    page.wait_for_url("**/units")
    for name in ("GU_2", "Day"):
        page.wait_for_load_state()
        for _ in range(80):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.innerText") == name:
                break
        with page.expect_navigation():
            page.keyboard.press("Enter")
    expect(page.get_by_role("img", name="Half-hour means, MW")).to_be_visible()

    for links, own in (
        (["£400.00", "£400.00"], "= 500 × 0.8 = 400 GBP"),
        (["Overview", "Week"], "£1,200.00"),
        (["Lines"], "£800.00"),
        (["Runs"], "£1,200.00"),
        (["final"], "£1,200.00"),
        (["What changed"], "Nothing changed"),
        (["Data"], "No gaps"),
    ):
        follow(page, *links)
        shows(page, own)
        assert not any(word in page.content() for word in ("PT_1", "GU_1", "file8", "Start run", "Upload"))
    page.goto(f"{resettled.address}/units/day?unit=GU_1")
    shows(page, "There is no unit 'GU_1'")


def test_the_overview_follows_the_facts_as_they_arrive(page, site):
    ingest(site.deployment, *FILES)
    page.goto(f"{site.address}/sign-in?code={site.tokens.link()}")
    page.get_by_role("link", name="£1,200.00").first.focus()
    ingest(site.deployment, read("GU_1", NOON, 12))
    shows(page, "Net position in euro €1,670.00")
    expect(page.locator(":focus")).to_have_text("£1,200.00")


def test_a_printed_statement_has_its_totals_and_none_of_the_controls(page, resettled):
    page.goto(f"{resettled.address}/sign-in?code={resettled.tokens.link()}")
    page.goto(f"{resettled.address}/runs/final?account=PT_1")
    page.emulate_media(media="print")
    shows(page, "Run final, PT_1: statement", "€1,670.00 €1,500.00 €170.00")
    expect(page.locator("nav:visible, button:visible, select:visible")).to_have_count(0)


def test_a_wide_sheet_is_mapped_previewed_taken_and_undone(page, site):
    """GU_1's 12,000 kWh are 2 MWh more than it had, at 100."""
    deliver(site.deployment, *FILES)
    page.goto(f"{site.address}/sign-in?code={site.tokens.link()}")
    follow(page, "Data")
    send(page, "Files", "Upload and preview", wide="Half hour,GU_1,GU_2\n10/01/2024 12:00,12000,10000")
    shows(page, "Map a layout", "10/01/2024 12:00 12000 10000")
    page.get_by_label("Kind of fact").select_option("meter_read")
    page.get_by_label("Half hour").select_option(label="The date and time")
    for unit in ("GU_1", "GU_2"):
        page.get_by_label(unit).select_option(label="A column for each unit")
    page.get_by_label("Measure").select_option("kWh")
    press(page, "Preview")
    shows(page, "Nothing is stored yet", "Changed 1", "Same 1", "CIMB €200.00")
    press(page, "Take the files")
    shows(page, "Delivery 2 is taken")

    follow(page, "Data")
    send(page, "Files", "Upload and preview", next="Half hour,GU_1,GU_2\n11/01/2024 12:00,11000,10000")
    shows(page, "Nothing is stored yet", "CIMB €50.00")

    follow(page, "Cancel", "Deliveries", "Undo delivery 2")
    shows(page, "Money that would move", "CIMB −€200.00")
    press(page, "Undo it")
    follow(page, "See the deliveries")
    shows(page, "undone")
    assert site.deployment.mappings() == []
    follow(page, "Lines")
    shows(page, "€1,000.00")
    expect(page.get_by_role("main")).not_to_contain_text("€1,200.00")


def test_a_bill_in_another_layout_is_mapped_and_its_query_raised_and_closed_by_a_rerun(page, site):
    """The bill has the other sign, and 12 MWh in the half hour for which we have 10."""
    deliver(site.deployment, *FILES)
    issue(site.deployment, "initial")
    page.goto(f"{site.address}/sign-in?code={site.tokens.link()}")
    follow(page, "Reconcile")
    page.get_by_label("Account").select_option("PT_1")
    theirs = "Who,Item,Day,HH,Owed\nGU_1,IMB,10/01/2024,25,-1200\nGU_1,IMB,11/01/2024,25,-500"
    send(page, "Bill", "Compare", theirs=theirs)
    for label, answer in (("Who", "unit"), ("Item", "charge"), ("Owed", "amount"), ("Signs", "-1")):
        page.get_by_role("combobox", name=label, exact=True).select_option(answer)
    page.get_by_label("Their code 1").fill("IMB")
    page.get_by_label("Our charge for code 1").select_option("CIMB")
    press(page, "Compare")
    shows(page, "1 difference", "€1,000.00 €1,200.00 €200.00")
    page.get_by_label("Name").fill("January")
    press(page, "Save")

    page.get_by_role("link", name="Q-").click()
    page.get_by_label("New status").select_option("raised")
    page.get_by_label("Market operator’s reference").fill("SEMO-42")
    page.get_by_label("Add a note").fill("Which read did you use?")
    press(page, "Record")
    shows(page, "raised SEMO-42 Which read did you use?")
    cover = rows_on(workbook(downloaded(page, "Download the evidence").read_bytes()).active)
    assert ("raised", "SEMO-42", "GU_1", "CIMB", AT_NOON, 200, "EUR") in [row[1:] for row in cover]

    deliver(site.deployment, read("GU_1", NOON, 12))
    run(page, "final")
    follow(page, "Reconcile", "Queries")
    page.get_by_role("link", name="Q-").click()
    shows(page, "closed run final agrees with the bill saved as January SEMO-42 €1,200.00 €1,200.00 €0.00")


TOTALS = ("amount", "previous", "change", "due", "before", "lines", "estimated", "pending")


def sheet_rows(path):
    """The first sheet, with its dates and numbers written as a CSV has them."""

    def text(cell):
        if not isinstance(cell.value, datetime):
            return "" if cell.value is None else str(cell.value)
        in_utc = cell.value.replace(tzinfo=ZoneInfo("Europe/Dublin")).astimezone(UTC)
        return f"{in_utc:%Y-%m-%dT%H:%M:%SZ}" if "h" in cell.number_format else f"{cell.value:%Y-%m-%d}"

    header, *rows = workbook(path.read_bytes()).active.rows
    return [{name.value: text(cell) for name, cell in zip(header, row, strict=True)} for row in rows]


@pytest.mark.parametrize(
    ("address", "headline"),
    [
        ("/?from=2024-01-10&to=2024-01-11", "Net position in euro €1,080.00"),
        ("/runs/final", "Due to PT_1 €80.00"),
    ],
)
def test_every_total_leads_to_lines_that_add_up_to_it_and_each_download_is_its_view(
    page, portfolio, address, headline
):
    """PT_1 has 1,200 + 500 − 30 − 590. The rerun added 200 − 30, took back 100, and reversed −10."""

    def visit(address):
        page.goto(portfolio.address + address)
        return page.content()

    @cache
    def lines_at(address):
        lines = whole_table(visit, address, "lines")
        if lines.rows:
            assert_is_the_view(
                csv_rows(page.request.get(portfolio.address + lines.links["CSV"]).body()), lines
            )
        return lines

    page.goto(f"{portfolio.address}/sign-in?code={portfolio.tokens.link()}")
    shown = Page(visit(address))
    shows(page, headline)
    for name, table in ((name, table) for name, table in shown.tables.items() if table.rows):
        card = page.locator(f"#{name}")
        assert_is_the_view(csv_rows(downloaded(page, "CSV", card).read_bytes()), table)
        assert_is_the_view(sheet_rows(downloaded(page, "XLSX", card)), table)

    # A mover's change is the difference of the two totals beside it.
    changes = [row["change"] for row in shown.tables["movers"].rows] if "movers" in shown.tables else []
    totals = [cell for cell in shown.figures if cell.column in TOTALS and cell.number is not None]
    totals = [cell for cell in totals if cell not in changes]
    assert len(totals) > 40
    for total in totals:
        assert total.link, total
        assert_adds_up(total, lines_at(total.link))


def test_on_a_phone_no_page_scrolls_sideways_and_no_amount_is_off_the_screen(page, portfolio):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(f"{portfolio.address}/sign-in?code={portfolio.tokens.link()}")
    edges = """[document.documentElement.scrollWidth,
        ...[...document.querySelectorAll("td.n, .value, svg")].map(it => it.getBoundingClientRect().right)]"""
    for address in (
        *("/", "/lines", "/units", "/units/period?unit=GU_3", "/runs", "/runs/final", "/runs/final/lines"),
        *("/runs/final/changes", "/runs/final/document?account=PT_1", "/reports/earnings", "/data/gaps"),
    ):
        page.goto(portfolio.address + address)
        found = page.evaluate(edges)
        assert (len(found) > 3, max(found)) == (True, 390), address
    page.get_by_text("Filters", exact=True).click()
    page.get_by_label("Account").select_option("PT_2")
    press(page, "Show")
    shows(page, "Account PT_2", "No gaps")


def test_a_newcomer_is_led_from_an_empty_store_to_a_statement_and_can_void_it(page, site):
    page.goto(f"{site.address}/sign-in?code={site.tokens.link()}")
    week = {"name": "week.zip", "mimeType": "application/zip"}
    week["buffer"] = downloaded(page, "an invented week").read_bytes()
    follow(page, "Upload the market’s files")
    page.get_by_label("Files", exact=True).set_input_files(week)
    press(page, "Upload and preview")
    press(page, "Take the files")
    follow(page, "See the position")
    press(page, "Issue 7 Jun 2026 to 13 Jun 2026")
    shows(page, "Run first", "This is the first run of its days, so all of it is due")
    follow(page, "Void…")
    press(page, "Void this run")
    shows(page, "This run is void", "Due Nothing")
