import re
import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest

from semsettle.gateway import limits
from semsettle.ledger.tokens import Role
from tests.support.market import FILES
from tests.web.serving import as_files, bearing, body, routes_of, serving, submit

OPEN = {"GET /openapi.json", "GET /docs", "GET /health", "GET /metrics", "GET /sign-in", "POST /sign-in"}


def requests_to(site, *, api):
    for route in sorted(routes_of(site) - OPEN):
        method, pattern = route.split()
        if pattern.startswith("/api/") is api:
            yield method, re.sub("{.*?}", "x", pattern)


def test_nothing_under_api_answers_without_a_token_even_to_say_that_a_request_is_wrong(site):
    session = site.console()
    [cookie] = session.cookies.values()
    expired = site.tokens.create("expired", Role.ADMIN, life=timedelta(seconds=-1))
    secrets = (cookie, expired, site.tokens.link(), site.token() + "x")
    strangers = [site.client(), session, *(site.client(headers=bearing(it)) for it in secrets)]
    unknown = [("GET", "/api"), ("GET", "/api/"), ("GET", "/api/v2/lines"), ("DELETE", "/api/v1/lines")]
    for method, path in (*requests_to(site, api=True), *unknown):
        for client in strangers:
            response = client.request(method, path + "?limit=none", content="{")
            assert (response.status_code, response.headers["www-authenticate"]) == (401, "Bearer"), path
    assert site.api().get("/absent").status_code == 404


def test_no_page_answers_without_a_session_and_a_token_is_not_one(site):
    secret, [name] = site.token(), site.console().cookies
    for client in (site.client(), site.client(headers=bearing(secret), cookies={name: secret})):
        for method, path in requests_to(site, api=False):
            assert client.request(method, path).headers["location"].startswith("/sign-in"), path


def test_every_form_is_refused_without_its_own_sessions_token_or_from_another_site(site):
    console, anothers = site.console(), re.search('"csrf" value="(.*?)"', site.console().get("/").text)[1]
    elsewhere = site.console()
    elsewhere.headers["Sec-Fetch-Site"] = "same-site"
    forms = [path for method, path in requests_to(site, api=False) if method == "POST"]
    for path in (*forms, "/sign-in"):
        forged = (console.post(path), console.post(path, data={"csrf": anothers}), submit(elsewhere, path))
        assert all(it.status_code == 403 and "another site" in it.text for it in forged), path


def test_a_sign_in_link_works_once_and_sets_a_cookie_that_scripts_cannot_read(site):
    link, first, second = f"/sign-in?code={site.tokens.link()}", site.client(), site.client()
    assert re.search("HttpOnly.*SameSite=lax$", first.get(link).headers["set-cookie"])
    assert first.get("/").status_code == 200
    assert "has been used" in second.get(link).text
    assert second.get("/").status_code == 303
    assert site.client().get(f"/sign-in?code={site.token()}").status_code == 403


def test_behind_a_proxy_with_tls_the_cookie_is_secure(site):
    assert (
        "Secure"
        in site.client().get("/sign-in", headers={"X-Forwarded-Proto": "https"}).headers["set-cookie"]
    )


@pytest.mark.parametrize(
    ("wanted", "reached"),
    [("/lines?unit=A%2FB", "/lines?unit=A%2FB"), ("//a.invalid", "/"), ("/\\a.invalid", "/"), ("x:y", "/")],
)
def test_signing_in_leads_back_to_the_page_wanted_but_never_to_another_site(site, wanted, reached):
    signed_in = submit(site.client(), "/sign-in", page="/sign-in", token=site.token(), then=wanted)
    assert signed_in.headers["location"] == reached


def test_a_session_ends_with_signing_out_even_if_its_cookie_was_copied(site):
    console = site.console()
    copy = site.client(cookies=dict(console.cookies))
    assert copy.get("/").status_code == 200
    submit(console, "/sign-out")
    assert copy.get("/").status_code == 303


def test_revoking_a_token_ends_its_sessions_and_no_others(site):
    revoked, kept = site.console(name="ann"), site.console(name="anne")
    site.tokens.revoke("ann")
    assert (revoked.get("/").status_code, kept.get("/").status_code) == (303, 200)


@pytest.mark.parametrize("name", ["first-admin", "first-operator"])
def test_revoking_the_first_admin_ends_links_and_their_sessions(site, name):
    browser, unused = site.client(), site.tokens.link()
    browser.get(f"/sign-in?code={site.tokens.link()}")
    site.tokens.revoke(name)
    assert (browser.get("/").status_code, browser.get(f"/sign-in?code={unused}").status_code) == (303, 403)


def test_the_store_holds_no_secret(site):
    secrets = (site.token(), site.tokens.link(), *site.console().cookies.values())
    with closing(sqlite3.connect(site.folder / "ledger.sqlite")) as ledger:
        stored = "".join(ledger.iterdump())
    assert not any(secret[4:] in stored for secret in secrets)


def test_a_request_over_the_limit_is_refused_whether_or_not_it_declares_its_length(site, monkeypatch):
    api = site.api()
    request = api.build_request("POST", "/facts", files=as_files(*FILES))
    content, kind = request.read(), {"Content-Type": request.headers["content-type"]}
    monkeypatch.setattr(limits, "MOST_REQUEST_BYTES", len(content) - 1)
    for sent in (content, iter((content[:99], content[99:]))):
        assert "over the limit" in body(api.post("/facts", content=sent, headers=kind), 413)["detail"]
    monkeypatch.setattr(limits, "MOST_REQUEST_BYTES", len(content))
    assert body(api.post("/facts", content=content, headers=kind))["files"] == 8


def test_on_loopback_it_answers_only_to_its_own_names(embedded):
    with serving(embedded, ["settle.example"]) as site:
        names = ("localhost:1", "[::1]:1", "settle.example", "rebound.example", "localhost.rebound.example")
        answers = [site.client().get("/sign-in", headers={"Host": name}).status_code for name in names]
    assert answers == [200, 200, 200, 400, 400]


def test_a_page_may_load_only_from_its_own_host_and_is_not_cached(site):
    headers = site.console().get("/").headers
    sources = {
        source for rule in headers["content-security-policy"].split(";") for source in rule.split()[1:]
    }
    assert (sources, headers["cache-control"]) == ({"'self'", "'none'"}, "no-store")
