"""PT_1 is told the same of bills and queries whether or not PT_2, and all that is named for it, exists."""

from contextlib import ExitStack

import pytest

from semsettle.app.deployments.embedded import Embedded
from semsettle.app.disputes.desk import Desk
from semsettle.ledger.queries import Status
from tests.support.bills import bill, queries, save
from tests.support.market import FILES, NOON, ingest, issue
from tests.web.serving import serving
from tests.web.test_mapping_page import Form
from tests.web.test_privacy import BILLS_AND_QUERIES, told
from tests.web.test_queries import ANSWERS, FOREIGN, compare, key_in

pytestmark = pytest.mark.usefixtures("one_format_for_times")

UNKNOWN_UNIT = f"GU_9,CIMB,{NOON},70"
OF_ANOTHER = f"GU_2,CIMB,{NOON},5"
CHANGES = {"POST /queries", "POST /queries/{id}", "POST /reconcile/save"}
CHANGES |= {"POST /api/v1/queries", "POST /api/v1/queries/{id}"}


def history(store, *, with_others):
    """The operator's bill is saved last, so that the query for GU_1 rests on it."""
    ingest(
        store,
        *("\n".join(row for row in text.splitlines() if with_others or "GU_2" not in row) for text in FILES),
    )
    issue(store, "first")
    if with_others:
        save(store, "first", bill(None, None, UNKNOWN_UNIT, pounds=1), desk=Desk(store, "PT_2", ("PT_2",)))
    own = Desk(store, "ours", ("PT_1",))
    save(store, "first", bill(1100, 500, UNKNOWN_UNIT, OF_ANOTHER, pounds=None), desk=own)
    name = "with PT_2" if with_others else "alone"
    text = bill(1200, 500, UNKNOWN_UNIT, pounds=2 if with_others else None)
    save(store, "first", text, name, desk=(operator := Desk(store, name)), file=f"{name}.csv")
    operator.change([it.id for it in queries(store, account="PT_1")], Status.RAISED, "Sent")


@pytest.fixture(scope="module")
def sites(tmp_path_factory):
    with ExitStack() as stack:
        found = []
        for with_others in (True, False):
            store = stack.enter_context(Embedded(tmp_path_factory.mktemp("store")))
            history(store, with_others=with_others)
            found.append(stack.enter_context(serving(store)))
        yield found


def tour(site, query_ids, saved_ids, *role):
    """What each route answers, for each of the ids that it can take."""
    api, console = site.api(*role, name=f"{role[0]}-api"), site.console(*role, name=role[0])
    keys = [key_in(compare(console, text)) for text in (FOREIGN, bill(1300, 500, OF_ANOTHER, pounds=None))]
    form = Form(console.get(f"/reconcile/map?key={keys[0]}").text).sent | ANSWERS
    form |= {"run": "first", "note": "Seen"}
    answers = {}
    for route in sorted(BILLS_AND_QUERIES):
        method, pattern = route.split()
        ids = query_ids if "queries" in pattern else saved_ids
        for id in ids if "{id}" in pattern or (method == "POST" and "queries" in pattern) else ids[:1]:
            address, key = site.address + pattern.format(id=id, number=1), keys["map" not in pattern]
            if method == "POST" and "/api/" in pattern:
                several = {} if "{id}" in pattern else {"ids": [id]}
                answers[route, id, ""] = api.post(address, json={"note": "Seen", **several})
            elif method == "POST":
                answers[route, id, ""] = console.post(address, data=form | {"id": id, "key": key})
            else:
                client, filters = api if "/api/" in pattern else console, [f"key={key}"]
                filters += ["format=xlsx"] * (client is api and pattern.endswith("{id}"))
                filters += ["account=PT_2", "saved=with+PT_2", "saved=january"] * pattern.endswith("/queries")
                answers |= {(route, id, own): client.get(f"{address}?{own}") for own in filters}
    return answers


def ids_in(site):
    return [it.id for it in queries(site.deployment)], list(Desk(site.deployment, "ann").saved)


def test_the_billing_role_reads_everything_and_changes_nothing(sites):
    before = queries(sites[0].deployment)
    answers = tour(sites[0], *(ids[:1] for ids in ids_in(sites[0])), "billing")
    for (route, *_), answer in answers.items():
        assert answer.status_code in ([403] if route in CHANGES else [200, 303]), route
    files = {"file": ("bill.csv", bill(1))}
    assert sites[0].api("billing").post("/runs/first/reconciliation?save=x", files=files).status_code == 403
    assert queries(sites[0].deployment) == before


def test_a_participant_is_told_the_same_and_changes_only_its_own(sites):
    store, (query_ids, saved_ids) = sites[0].deployment, ids_in(sites[0])
    before = {it.id: it for it in queries(store)}
    among_others, alone = (tour(site, query_ids, saved_ids, "participant", "PT_1") for site in sites)
    for asked, answer in among_others.items():
        assert told(answer) == told(alone[asked]), asked
        assert answer.status_code in (200, 303, 404), asked
    assert {
        route for (route, *_), answer in among_others.items() if answer.status_code < 400
    } == BILLS_AND_QUERIES
    seen = {id for (route, id, _), answer in among_others.items() if "{id}" in route and answer.is_success}
    assert sorted((before[id].account, before[id].unit) for id in seen & {*before}) == [
        ("", "GU_2"),
        ("", "GU_9"),
        ("PT_1", "GU_1"),
    ]
    assert [Desk(store, "ann").saved[id].author for id in seen & {*saved_ids}] == ["ours"]
    assert {it.id for it in queries(store) if it != before[it.id]} == seen & {*before}
