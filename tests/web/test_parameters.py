"""What a query may hold, and that the manual and the reference say so."""

import html
import re
from pathlib import Path

import pytest

from tests.support.bills import save
from tests.support.market import NOON
from tests.web.serving import body, everything, routes_of

MANUAL = (Path(__file__).parents[2] / "docs/api.md").read_text()


@pytest.fixture(scope="module")
def api(resettled):
    return resettled.api()


@pytest.fixture(scope="module")
def schema(resettled):
    return body(resettled.client().get("/openapi.json"))


@pytest.mark.parametrize(
    ("address", "words"),
    [
        (
            "/runs/final/statement.csv?acount=PT_2",
            "`acount` is not a parameter of this route; did you mean account?",
        ),
        ("/lines?Unit=GU_1", "did you mean unit?"),
        ("/lines?unit[]=GU_1", "did you mean unit?"),
        ("/queries?form=2024-01-10", "did you mean from?"),
        ("/gaps?rum=final", "did you mean run?"),
        ("/rules?on=2024-01-10", "did you mean day?"),
        (
            "/billing-events?run=initial",
            "`run` is not a parameter of this route. This route's query takes `account`",
        ),
        ("/status?account=PT_1", "takes no parameter"),
        ("/lines?account=PT_1&account=PT_2", "`account` takes one value"),
        (f"/explanation?unit=GU_1&unit=GU_2&charge=CIMB&start={NOON}", "`unit` takes one value"),
    ],
)
def test_a_parameter_that_would_be_passed_over_is_refused_by_name(api, address, words):
    refusal = body(api.get(address), 422)
    assert words in refusal["detail"]
    assert refusal["faults"] == []


def test_a_run_is_not_voided_by_one_who_thought_it_a_dry_run(api):
    assert "`dry_run`" in body(api.post("/runs/final/void?dry_run"), 422)["detail"]
    assert body(api.get("/runs/final"))["state"] == "issued"


def test_every_route_refuses_anothers_parameter_and_no_cache_buster(resettled, api):
    busters = "&".join(
        f"{name}=1" for name in ("_", "t", "ts", "v", "cb", "rnd", "nocache", "nonce", "timestamp")
    )
    for method, path in (route.split() for route in routes_of(resettled) if "/api/" in route):
        stray = "tolerance" if path.endswith("/facts") else "supersede"
        address = f"{resettled.address}{re.sub('{.*?}', 'x', path)}?{busters}&{stray}=1"
        refused = re.findall(r"`(\w+)` is not a", body(api.request(method, address), 422)["detail"])
        assert refused == [stray], path


def test_a_cache_buster_and_a_value_said_twice_change_nothing(api):
    assert body(api.get("/lines?account=PT_1&_=1&_=2&account=PT_1")) == body(api.get("/lines?account=PT_1"))


@pytest.mark.parametrize("path", ["/lines", "/runs/final/statement"])
@pytest.mark.parametrize("limit", [1, 3, 100])
def test_repeated_units_and_charges_give_each_line_once_in_order(api, path, limit):
    found = everything(
        api, path, unit=["GU_2", "GU_1", "GU_2"], charge=["cunimb", "CIMB", "cimb"], limit=limit
    )
    assert [line["amount"] for line in found] == ["1200.00", "500.00", "-30.00", "800.00", "400.00"]


def test_an_unknown_unit_among_known_ones_is_named(api):
    page = body(api.get("/lines?unit=GU_1&unit=gu_2"))
    assert {line["unit"] for line in page["items"]} == {"GU_1"}
    assert "'gu_2' has a line; did you mean GU_2?" in page["hint"]


def test_facts_and_queries_take_repeated_units(resettled, api):
    facts = everything(api, "/facts", unit=["GU_2", "GU_1"], kind="meter_read", limit=2)
    assert [fact["unit"] for fact in facts] == ["GU_1"] * 3 + ["GU_2"] * 2
    rows = "".join(f"\n{unit},CIMB,{NOON},1" for unit in ("GU_1", "GU_2", "GU_9"))
    save(resettled.deployment, "final", "unit,charge,start,amount" + rows)
    queries = everything(api, "/queries", unit=["GU_9", "GU_2"], charge=["cimb", "SND"], limit=1)
    assert {query["unit"] for query in queries} == {"GU_2", "GU_9"}


def test_the_consoles_next_page_keeps_every_unit(portfolio):
    page = html.unescape(portfolio.console().get("/lines?unit=GU_1&unit=GU_3&status=").text)
    assert 'href="/lines?unit=GU_1&unit=GU_3&lines.page=2#lines"' in page


def test_each_parameter_in_the_manuals_table_is_taken(schema):
    taken = {
        f"{method.upper()} {re.sub('{.*?}', '*', path)}": {own["name"] for own in it.get("parameters", ())}
        for path, operations in schema["paths"].items()
        for method, it in operations.items()
    }
    rows = re.findall(r"^\| `(GET|POST) (\S+)`.*\|(.*)\|$", MANUAL, re.MULTILINE)
    assert len(rows) > 30
    for method, path, chosen_by in rows:
        route = f"{method} /api/v1{re.sub('NAME|ID|N$|csv$', '*', path)}"
        assert {*re.findall(r"`(\w+)`", chosen_by.partition("JSON:")[0])} <= taken[route], route


def test_the_reference_has_every_route_parameter_and_field_and_loads_only_its_own(resettled, schema):
    page = resettled.client().get("/docs").text
    sections = dict(re.findall(r'<section class="card" id="(\w+)">(.*?)</section>', page, re.DOTALL))
    for path, operations in schema["paths"].items():
        for operation in operations.values():
            section = sections[operation["operationId"]]
            assert f"</b> {path}</code>" in section
            assert all(f"<dt><code>{own['name']}<" in section for own in operation.get("parameters", ()))
    fields = {name for own in schema["components"]["schemas"].values() for name in own.get("properties", ())}
    assert fields <= set(re.findall(r"<dt><code>(\w+)<", page))
    assert '<code>amount</code> <span class="muted">decimal | null' in sections["list_lines"]
    assert not re.search(r'(href|src)="(?!#|/\w|/")|style=|<style|<script(?! src)', page)
    assert "<p>The <code>next</code> of the page before.</p>" in sections["list_lines"]
    assert 'href="/docs"' in resettled.console().get("/").text
