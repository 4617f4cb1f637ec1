import io

import openpyxl
import pytest

from semsettle.app.queries import listings, permissions
from semsettle.app.runs import requests
from semsettle.market.errors import UnavailableError
from tests.support.commands import eventually, semsettle
from tests.support.market import FILES, NEXT_NOON, NOON, days, ingest, read, withdrawal
from tests.web.reading import Page, words
from tests.web.serving import as_files, body, everything, finished_run, pages, serving

BOTH_DAYS = {"from": "2024-01-10", "to": "2024-01-11"}
THEIRS = f"""
unit,charge,start,amount
GU_1,CIMB,{NOON},1200
GU_1,CIMB,{NEXT_NOON},400
GU_2,CIMB,{NOON},800.01
GU_2,CIMB,{NEXT_NOON},400
GU_9,CIMB,{NOON},7
"""


@pytest.fixture(scope="module")
def api(resettled):
    return resettled.api()


def cells(items, *names):
    return [tuple(item[name] for name in names) for item in items]


@pytest.mark.parametrize("store", ["embedded", pytest.param("cluster", marks=pytest.mark.cluster)])
def test_facts_go_in_and_a_revision_is_issued_explained_and_billed(store, request):
    with serving(request.getfixturevalue(store)) as site:
        api, own = site.api(), site.api("participant", "PT_2")
        receipt = body(api.post("/facts", files=as_files(*FILES)))
        assert (receipt["files"], receipt["facts"], receipt["days_opened"]) == (8, 22, 2)
        assert finished_run(api, "initial", **BOTH_DAYS)["state"] == "issued"
        body(api.post("/facts", files=as_files(read("GU_1", NOON, 12))))
        eventually(lambda: body(api.get("/status"))["current"])
        lines = everything(api, "/lines", unit="GU_1", charge="cimb")
        assert cells(lines, "start", "amount") == [(NOON, "1200.00"), (NEXT_NOON, "500.00")]

        posted = finished_run(api, "final", week="2024-01-10")["totals"]
        assert posted == [{"currency": "EUR", "postings": 2, "net": "170.00", "gross": "230.00"}]
        moves = everything(api, "/runs/final/diff", since="initial")
        assert cells(moves, "charge", "change") == [("CIMB", "200.00"), ("CUNIMB", "-30.00")]
        assert "metered_mwh=10 → metered_mwh=12" in moves[0]["causes"]
        why = body(api.get("/explanation", params={"unit": "GU_1", "charge": "CIMB", "start": NOON}))
        assert "CIMB = imbalance × PIMB = 12 × 100 = 1200 EUR" in why["workings"]
        assert [it.get("change") for it in everything(own, "/billing-events")] == [
            *("800.00", "400.00", None, None)
        ]
        assert "semsettle_store_up 1.0" in site.client().get("/metrics").text

        console = site.console()
        assert "Net position in euro €1,670.00" in words(console.get("/"))
        for address, largest in (
            ("/lines?lines.sort=-amount", "amount"),
            ("/runs/final/lines?lines.sort=-change", "change"),
        ):
            first = Page(console.get(address).text).tables["lines"].rows[0]
            assert first[largest].text == {"amount": "€1,200.00", "change": "€200.00"}[largest]
        assert "meter read from file1.csv" in words(console.get("/runs/final/changes"))


def test_one_bad_file_keeps_out_all_and_its_faults_are_placed(site):
    api = site.api()
    refusal = body(api.post("/facts", files=as_files(*FILES, read("GU_1", NOON, "lots"))), 422)
    assert cells(refusal["faults"], "file", "row", "column") == [("file9.csv", 2, "metered_mwh")]
    assert everything(api, "/units") == everything(api, "/lines") == everything(api, "/totals") == []


def test_a_file_sent_again_changes_nothing(api):
    receipt = body(api.post("/facts", files=as_files(FILES[0])))
    assert (receipt["facts"], receipt["repeated"]) == (0, ["file1.csv"])


def test_a_line_has_its_decimals_as_strings_and_null_for_none(api):
    page = body(api.get("/lines", params={"account": "PT_2", "to": "2024-01-10"}))
    assert page["days"] == {"from": "2024-01-04", "to": "2024-01-10"}
    assert cells(page["items"], "charge", "quantity", "amount", "currency") == [
        ("CIMB", "10.000", "800.00", "GBP"),
        ("DQ", "10.000", None, ""),
    ]


def test_totals_are_by_account_currency_and_charge(api):
    assert cells(everything(api, "/totals"), "account", "currency", "charge", "lines", "amount") == [
        ("PT_1", "EUR", "CIMB", 2, "1700.00"),
        ("PT_1", "EUR", "CUNIMB", 1, "-30.00"),
        ("PT_2", "GBP", "CIMB", 2, "1200.00"),
    ]
    issued = everything(api, "/runs/final/totals", account="PT_1")
    assert cells(issued, "previous", "change") == [("1500.00", "200.00"), ("0.00", "-30.00")]


@pytest.mark.parametrize(
    ("path", "count"),
    [
        *(("/units", 2), ("/lines", 9), ("/totals", 3), ("/runs", 2), ("/billing-events", 8)),
        *(("/runs/final/totals", 3), ("/runs/final/statement", 9), ("/runs/final/diff", 2)),
    ],
)
def test_pages_of_any_size_give_each_item_once(api, path, count):
    asked = {"since": "initial"} if path.endswith("/diff") else {}
    whole = everything(api, path, **asked)
    assert len(whole) == count
    for limit in (1, 2, 4):
        found = list(pages(api, path, limit=limit, **asked))
        assert max(map(len, found)) <= limit
        assert [item for page in found for item in page] == whole


def test_a_filter_that_few_lines_pass_ends_a_page_early_instead_of_reading_on(api, monkeypatch):
    monkeypatch.setattr(listings, "UNIT_DAYS_A_PAGE", 2)
    assert list(map(len, pages(api, "/lines", charge="CUNIMB"))) == [1, 0]
    assert list(map(len, pages(api, "/runs/final/statement", status="pending"))) == [0, 0]


def test_a_participants_billing_feed_moves_on_through_pages_of_others_postings(resettled, monkeypatch):
    monkeypatch.setattr(listings, "EVENTS_A_PAGE", 2)
    found = list(pages(resettled.api("participant", "PT_2"), "/billing-events"))
    assert list(map(len, found)) == [0, 2, 1, 1]
    assert found[2][0]["totals"] == [{"currency": "GBP", "postings": 2, "net": "1200.00", "gross": "1200.00"}]
    assert found[3][0]["totals"] == []


def test_a_line_that_arrives_before_the_cursor_does_not_shift_the_next_page(site):
    api, asked = site.api(), {"limit": 3, **BOTH_DAYS}
    ingest(site.deployment, *FILES)
    cursor = body(api.get("/lines", params=asked))["next"]
    ingest(site.deployment, read("GU_1", NOON, 12))
    [following, *_] = body(api.get("/lines", params={**asked, "cursor": cursor}))["items"]
    assert (following["unit"], following["charge"], following["start"]) == ("GU_1", "DQ", NEXT_NOON)


@pytest.mark.parametrize("format", ["csv", "json", "xlsx"])
def test_a_downloaded_statement_is_the_file_that_the_command_writes(resettled, api, format):
    downloaded = api.get(f"/runs/final/statement.{format}", params={"account": "PT_1"})
    written = semsettle(
        "--data", resettled.folder, "statement", "final", "--account", "PT_1", "--format", format
    )
    assert downloaded.content == written.stdout
    assert downloaded.headers["content-disposition"] == f'attachment; filename="statement-final.{format}"'


def test_a_reconciliation_lists_differences_by_size_a_page_at_a_time(api):
    def reconciled(**parameters):
        return api.post("/runs/final/reconciliation", params=parameters, files=as_files(THEIRS, field="file"))

    first = body(reconciled(limit=3))
    assert cells(
        first["items"] + body(reconciled(cursor=first["next"]))["items"], "verdict", "difference"
    ) == [*(("differing", "-100.00"), ("missing", "30.00"), ("unexpected", "7.00"), ("differing", "0.01"))]
    tolerant = body(reconciled(tolerance="0.01"))["summary"]
    assert cells(tolerant, "verdict", "currency", "lines")[:2] == [
        ("matched", "EUR", 1),
        ("matched", "GBP", 2),
    ]
    assert "Workings" in openpyxl.load_workbook(io.BytesIO(reconciled(format="xlsx").content)).sheetnames


def test_a_reconciliation_takes_several_files_a_mapping_and_a_scope(api):
    def reconciled(*texts, **parameters):
        files = as_files(*texts, field="file")
        return body(api.post("/runs/final/reconciliation", params=parameters, files=files))

    days = [
        f"Resource,Item,Date,Amount\nGU_2,CIMB,2024-01-{day},{it}" for day, it in ((10, -800), (11, -400))
    ]
    mapping = 'name = "theirs"\nkind = "bill"\n[columns]\ncharge = "Item"'
    wrong = reconciled(*days, mapping, "unit,charge,start,amount\n,VAT,,9", unit="GU_2", by="day")
    assert (wrong["all_clear"], wrong["left_out"]["theirs"]) == (False, 1)
    assert ["--flip-signs" in hint for hint in wrong["hints"]] == [True]
    right = reconciled(*days, mapping, unit="GU_2", by="day", flip_signs=True)
    assert (right["all_clear"], right["items"], "`theirs`" in right["notices"][0]) == (True, [], True)
    assert cells(right["by_charge_and_unit"], "charge", "currency", "matched", "ours")[0] == (
        "CIMB",
        "GBP",
        2,
        "1200.00",
    )
    vat = reconciled("unit,charge,start,amount\n,VAT,,9", charge="vat")
    assert cells(vat["items"], "verdict", "start", "theirs") == [("unchecked", None, "9.00")]


def test_what_must_be_built_whole_is_refused_for_a_run_that_is_too_large(api, monkeypatch):
    monkeypatch.setattr(permissions, "MOST_LINES_AT_ONCE", 8)
    assert "choose an account" in body(api.get("/runs/final/statement.xlsx"), 422)["detail"]
    assert api.get("/runs/final/statement.xlsx", params={"account": "PT_1"}).status_code == 200
    assert api.get("/runs/final/statement.csv").status_code == 200


def test_a_gap_is_listed_reported_and_refuses_a_strict_run(site):
    api = site.api()
    ingest(site.deployment, *FILES)
    ingest(site.deployment, withdrawal("GU_1", NOON))
    gap = ("GU_1", "no meter read", NOON, "2024-01-10T12:30:00Z", ["CIMB", "CUNIMB"])
    assert cells(everything(api, "/gaps"), "unit", "cause", "start", "end", "charges") == [gap]
    report = body(api.get("/reports/gaps"))
    assert report["days"] == {"from": "2024-01-01", "to": "2024-01-11"}
    assert report["tables"][0]["rows"][0][:4] == ["PT_1", "GU_1", "pending", "no meter read"]
    refused = finished_run(api, "strict", strict=True, **BOTH_DAYS)
    assert (refused["state"], refused["reason"]) == (
        "refused",
        "it is strict, and 2 of its lines are pending",
    )


def test_a_run_takes_an_overlay_on_the_rulebook(site):
    api, rules = site.api(), "[[imbalance.dog]]\nfrom = 2024-01-01\nvalue = 0.4"
    ingest(site.deployment, *FILES, read("GU_1", NOON, 12))
    finished_run(api, "dearer", rules=rules, **BOTH_DAYS)
    assert cells(everything(api, "/runs/dearer/statement", charge="CUNIMB"), "amount") == [("-60.00",)]


def test_an_unfinished_run_shows_nothing_until_it_is_resumed_or_is_abandoned(site):
    api = site.api()
    ingest(site.deployment, *FILES)
    for name in ("left", "unwanted"):
        requests.start(site.deployment, name, days())
    assert body(api.get("/status"))["unfinished_runs"] == ["left", "unwanted"]
    assert api.get("/runs/left/statement").status_code == 404
    assert finished_run(api, "left")["state"] == "issued"
    assert body(api.post("/runs/unwanted/abandon"))["state"] == "refused"


def test_a_run_that_the_server_could_not_finish_says_why_and_can_be_resumed(site, monkeypatch):
    def stall(run, progress):
        progress(1, 2)
        raise UnavailableError("the disk is full")

    api = site.api()
    ingest(site.deployment, *FILES)
    with monkeypatch.context() as patch:
        patch.setattr(site.deployment, "complete", stall)
        body(api.post("/runs", json={"name": "week", **BOTH_DAYS}), 202)
        eventually(lambda: body(api.get("/runs/week"))["progress"]["failure"])
    assert body(api.get("/runs/week"))["progress"] == {"done": 1, "total": 2, "failure": "the disk is full"}
    assert finished_run(api, "week")["progress"] is None


@pytest.mark.parametrize(
    ("path", "sent", "status", "words"),
    [
        ("/lines?from=2024-01-11&to=2024-01-10", None, 422, "before the first"),
        ("/lines?from=1066-10-14", None, 422, "from: the day must lie between"),
        ("/lines?charge=NOPE", None, 422, "the charges are"),
        ("/lines?cursor=nonsense", None, 422, "not a cursor"),
        ("/lines?unit=%00", None, 422, "unit"),
        ("/lines?account=PT_9", None, 404, "no account"),
        ("/billing-events?cursor=nonsense", None, 422, "not the id"),
        ("/runs/absent", None, 404, "no run named"),
        ("/reports/absent", None, 404, "the reports are"),
        ("/explanation?unit=GU_1&charge=CIMB&start=noon", None, 422, "not a date"),
        (f"/explanation?unit=GU_9&charge=CIMB&start={NOON}", None, 404, "no CIMB line"),
        ("/runs", {"name": "final", **BOTH_DAYS}, 409, "a name is used once"),
        ("/runs", {"name": "half", "from": "2024-01-10"}, 422, "give both `from` and `to`"),
        ("/runs", {"name": "ruled", "week": "2024-01-10", "rules": "[["}, 422, "not valid TOML"),
        ("/runs/final/abandon", {}, 409, "history does not change"),
    ],
)
def test_a_refusal_has_its_status_and_says_what_to_mend(api, path, sent, status, words):
    response = api.get(path) if sent is None else api.post(path, json=sent)
    assert words in str(body(response, status))


def test_a_store_that_is_down_gives_503_and_only_an_admin_is_told_where_it_is(site, monkeypatch):
    def down(*_):
        raise UnavailableError("PostgreSQL at db.internal:5432: refused")

    monkeypatch.setattr(site.deployment, "refresh", down)
    monkeypatch.setattr(site.deployment, "backlog", down)
    monkeypatch.setattr(site.deployment.position, "extent", down)
    assert "db.internal" in body(site.api().get("/lines"), 503)["detail"]
    assert "db.internal" not in body(site.api("billing").get("/lines"), 503)["detail"]
    assert site.client().get("/health").status_code == 503
    assert "semsettle_store_up 0.0" in site.client().get("/metrics").text


def test_by_default_the_position_is_shown_for_its_latest_seven_days(site):
    ingest(site.deployment, *FILES, read("GU_1", "2024-03-01T12:00:00Z", 1))
    shown = body(site.api().get("/totals"))["days"]
    assert shown == {"from": "2024-02-24", "to": "2024-03-01"}
