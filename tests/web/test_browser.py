"""The console in headless Chromium, as its users work it."""

import os
import shutil

import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.bills import AT_NOON, rows_on, workbook
from tests.support.market import FILES, NEXT_NOON, NOON, deliver, ingest, issue, read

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
    expect(page.get_by_role("heading", name="Totals")).to_be_visible()


def shows(page, *texts):
    for text in texts:
        expect(page.get_by_role("main")).to_contain_text(text, use_inner_text=True)


def downloaded(page, link):
    with page.expect_download() as download:
        follow(page, link)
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
    assert "PT_2,GU_2,CIMB,2024-01-10T12:00:00Z,10.000,800.00,GBP" in downloaded(page, "CSV").read_text()
    follow(page, "€1,500.00", "€1,000.00")
    shows(
        page, "CIMB = imbalance × PIMB = 10 × 100 = 1000 EUR", "metered_mwh=10 file7.csv 2 1", "Rule Assumed"
    )

    follow(page, "Data")
    send(page, "Files", "Upload and preview", revised=read("GU_1", NOON, 12))
    shows(page, "Changed 1", "Money that would move", "PT_1 CIMB €200.00")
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
    shows(page, "2 differences", "€1,200.00 €1,000.00 −€200.00 As if they used", "missing PT_1 GU_1 CUNIMB")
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
    for key in ("Tab", "Enter", "Tab", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("img", name="Half-hour means, MW")).to_be_visible()

    for links, own in (
        (["£400.00"], "= 500 × 0.8 = 400 GBP"),
        (["Overview"], "£1,200.00"),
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
    shows(page, "Nothing is stored yet", "Changed 1", "Same 1", "PT_1 CIMB €200.00")
    press(page, "Take the files")
    shows(page, "Delivery 2 is taken")

    follow(page, "Data")
    send(page, "Files", "Upload and preview", next="Half hour,GU_1,GU_2\n11/01/2024 12:00,11000,10000")
    shows(page, "Nothing is stored yet", "PT_1 CIMB €50.00")

    follow(page, "Cancel", "Deliveries", "Undo delivery 2")
    shows(page, "Money that would move", "PT_1 CIMB −€200.00")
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
    shows(page, "raised Reference: SEMO-42 Which read did you use?")
    cover = rows_on(workbook(downloaded(page, "Download the evidence").read_bytes()).active)
    assert ("raised", "SEMO-42", "GU_1", "CIMB", AT_NOON, 200, "EUR") in [row[1:] for row in cover]

    deliver(site.deployment, read("GU_1", NOON, 12))
    run(page, "final")
    follow(page, "Reconcile", "Queries")
    page.get_by_role("link", name="Q-").click()
    shows(page, "closed Run final agrees with the bill saved as January. €1,200.00 €1,200.00 €0.00")
