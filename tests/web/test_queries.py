"""Bills and queries in the console and the API."""

import html
import re

import pytest

from semsettle.web.console import held
from tests.support.bills import bill, queries, rows_on, save, workbook
from tests.support.market import FILES, NOON, ingest, issue
from tests.web.reading import words
from tests.web.serving import body, everything, submit
from tests.web.test_mapping_page import Form

FOREIGN = "Who,Item,Day,HH,Owed\nGU_1,IMB,10/01/2024,25,1200\nGU_1,IMB,11/01/2024,25,500\n"
ANSWERS = {
    "name": "theirs",
    "column_0": "unit",
    "column_1": "charge",
    "column_4": "amount",
    "code_0": "IMB",
    "charge_0": "CIMB",
    "keep": "yes",
}
SCRIPT = "<script>alert(1)</script>"


@pytest.fixture
def site(site):
    ingest(site.deployment, *FILES)
    issue(site.deployment, "first")
    return site


def compare(console, *texts, **choices):
    """Returns the address of the page that it leads to."""
    files = [("file", (f"bill{number}.csv", text)) for number, text in enumerate(texts, 1)]
    return submit(console, "/reconcile", files=files, run="first", **choices).headers["location"]


def key_in(address):
    return address.partition("key=")[2]


def mapped(console, address):
    sent = Form(console.get(address).text).sent | ANSWERS
    return console.post("/reconcile/map", data=sent, follow_redirects=True)


def test_two_tabs_each_have_their_own_result_and_the_oldest_make_room(site, monkeypatch):
    console = site.console()
    one, two = compare(console, bill(1200)), compare(console, bill(1300))
    for address, net in ((one, 200), (two, 300)):
        link = html.unescape(re.search('href="(/reconcile/evidence.*?)"', console.get(address).text)[1])
        assert ("In dispute", f"EUR {net}.00 net, on 1 line") in rows_on(
            workbook(console.get(link).content).active
        )
    assert site.console().get(one).status_code == 404
    monkeypatch.setattr(held, "_MOST_BYTES", 100)
    three = compare(console, bill(1400))
    assert [console.get(address).status_code for address in (one, two, three)] == [404, 404, 200]


def test_hints_and_unchecked_lines_are_shown_and_the_held_files_are_compared_again(site):
    console = site.console()
    address = compare(
        console,
        bill(-1000, None, pounds=None),
        bill(None, -500, "GU_1,VAT,2024-01-10,5", pounds=None),
        units="GU_1",
    )
    shown = words(console.get(address))
    assert "2 differences, 1 unchecked" in shown and "choose reversed signs" in shown
    assert "differing PT_1" in shown and "differing PT_1" not in words(
        console.get(f"{address}&unchecked=yes")
    )
    misspelt = submit(console, "/reconcile/again", key=key_in(address), run="first", units="GU1")
    assert misspelt.status_code == 404 and "did you mean GU_1?" in words(misspelt)
    choices = Form(misspelt.text).sent | {"units": "GU_1", "charges": "cimb", "flip_signs": "yes"}
    assert "All clear" in words(console.post("/reconcile/again", data=choices, follow_redirects=True))


def test_a_participants_mapping_is_kept_with_its_bill_and_an_operators_for_everyone(site):
    participant, operator = site.console("participant", "PT_1"), site.console()
    result = mapped(participant, compare(participant, FOREIGN))
    assert "1 difference" in words(result) and site.deployment.mappings() == []
    saved = submit(participant, "/reconcile/save", key=key_in(str(result.url)), name="ours").headers[
        "location"
    ]
    assert 'IMB = "CIMB"' in participant.get(f"{saved}/files/2").text

    mapped(operator, compare(operator, FOREIGN))
    assert [it["files"] for it in everything(site.api(), "/deliveries")][-1] == ["theirs.toml"]
    shown = words(participant.get(address := compare(participant, FOREIGN)))
    assert "1 difference" in shown and "`theirs`" not in shown
    saved = submit(participant, "/reconcile/save", key=key_in(address), name="ours").headers["location"]
    assert [participant.get(f"{saved}/files/{number}").status_code for number in (1, 2)] == [200, 404]


def test_several_queries_are_changed_at_once_and_users_text_stays_text(site):
    saved = save(
        site.deployment,
        "first",
        bill(1200, 450, f"{SCRIPT},CIMB,{NOON},7", pounds=790),
        file=f"{SCRIPT[:-9]}.csv",
    ).saved
    console, ids = site.console(), [it.id for it in queries(site.deployment)]
    submit(console, "/queries", id=ids[:2], new_status="raised", new_reference=SCRIPT, note=SCRIPT)
    assert submit(console, "/queries?status=open", every=3, new_status="rejected").status_code == 409
    submit(console, "/queries?status=open", every=2, new_status="rejected")
    submit(console, f"/queries/{ids[0]}", note="From a page that was open before the reference was given")
    now = [(it.status, it.reference) for it in queries(site.deployment)]
    assert now == [("raised", SCRIPT)] * 2 + [("rejected", "")] * 2
    for address in ("/queries", f"/queries/{ids[0]}", "/reconcile/saved", f"/reconcile/saved/{saved.id}"):
        page = console.get(address).text
        assert "&lt;script&gt;" in page and "<script>" not in page, address
    assert "2 queries" in words(
        console.get("/queries?status=raised&account=&unit=&from=&saved=&reference=ALERT")
    )


def test_the_api_saves_lists_changes_and_closes(site):
    api = site.api(name="robot")

    def post(text, **asked):
        return body(api.post("/runs/first/reconciliation", params=asked, files={"file": ("a b.csv", text)}))

    assert post(bill(1200))["saved"] is None
    done = post(bill(1200, 450), save="january")
    assert (done["queries"]["opened"], done["saved"]["files"]) == (2, ["a b.csv"])
    assert body(api.get("/reconciliations/january")) == {**done, "queries": None}
    assert everything(api, "/reconciliations") == [done["saved"]]
    assert api.get(f"/reconciliations/{done['saved']['id']}/files/1").text == bill(1200, 450)
    ids = [it["id"] for it in everything(api, "/queries", limit=1)]
    body(api.post("/queries", json={"ids": ids, "status": "raised", "reference": "SEMO-7"}))
    post(bill(1000, 450), save="revised")
    query = body(api.post(f"/queries/{ids[0]}", json={"note": "Thanks"}))
    assert [(it["status"], it["author"], it["theirs"], it["note"]) for it in query["history"]] == [
        ("open", "robot", "1200.00", ""),
        ("raised", "robot", "1200.00", ""),
        ("closed", "robot", "1000.00", ""),
        ("closed", "robot", "1000.00", "Thanks"),
    ]
    assert [it["difference"] for it in everything(api, "/queries", status=["open", "raised"])] == ["-50.00"]
