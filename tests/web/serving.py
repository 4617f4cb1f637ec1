"""A real server on loopback, and clients of its API and its console."""

import re
import ssl
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path
from textwrap import dedent
from uuid import uuid4

import httpx
from fastapi.routing import iter_route_contexts

from semsettle.ledger.tokens import Role, Tokens
from semsettle.web.server import Server
from semsettle.web.service import application
from tests.support.commands import eventually

_TRUSTING_NOBODY = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
"""The site is plain HTTP, and otherwise each client loads every root certificate."""


class Site:
    def __init__(self, deployment, address, stack):
        self.deployment, self.address, self._stack = deployment, address, stack
        self.tokens = Tokens(deployment.database)

    @property
    def folder(self):
        return Path(self.deployment.label.removeprefix("embedded, in "))

    def token(self, role="admin", *accounts, name=None):
        return self.tokens.create(name or uuid4().hex, Role(role), accounts)

    def client(self, path="", **options):
        client = httpx.Client(
            base_url=self.address + path, trust_env=False, timeout=60, verify=_TRUSTING_NOBODY, **options
        )
        return self._stack.enter_context(client)

    def api(self, *role, **options):
        return self.client("/api/v1", headers=bearing(self.token(*role, **options)))

    def console(self, *role, **options):
        client = self.client()
        signed_in = submit(client, "/sign-in", page="/sign-in", token=self.token(*role, **options))
        assert signed_in.status_code == 303
        return client


@contextmanager
def serving(deployment, names=(), patience=None):
    server = Server(deployment, "127.0.0.1", 0, names, patience)
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    try:
        with ExitStack() as stack:
            yield Site(deployment, server.address, stack)
    finally:
        server.stop()
        thread.join()


def routes_of(site):
    """As `GET /path`, from the application itself, so that a new one cannot be forgotten."""
    routes = iter_route_contexts(application(site.deployment).routes)
    return {f"{method} {it.path}" for it in routes for method in it.methods or () if method != "HEAD"}


def bearing(secret):
    return {"Authorization": f"Bearer {secret}"}


def submit(client, action, page="/runs", files=None, **fields):
    """Sends a form as a browser would, with the anti-forgery token that a page holds."""
    csrf = re.search('name="csrf" value="(.*?)"', client.get(page).text)[1]
    return client.post(action, data={"csrf": csrf, **fields}, files=files)


def as_files(*texts, field="files"):
    return [(field, (f"file{n}.csv", dedent(text).strip() + "\n")) for n, text in enumerate(texts, 1)]


def body(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def pages(client, path, **parameters):
    page = {"next": ""}
    while page["next"] is not None:
        page = body(client.get(path, params={**parameters, "cursor": page["next"]}))
        yield page["items"]


def everything(client, path, **parameters):
    return [item for page in pages(client, path, **parameters) for item in page]


def finished_run(client, name, **fields):
    started = client.post("/runs", json={"name": name, **fields})
    assert started.status_code == 202, started.text
    watched = client.base_url.join(started.headers["location"])
    return eventually(lambda: (run := body(client.get(watched)))["state"] != "running" and run)
