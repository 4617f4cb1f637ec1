import sqlite3
from contextlib import closing

import pytest
from typer.testing import CliRunner

from semsettle.cli.main import app
from tests.web.serving import bearing


@pytest.mark.parametrize(
    ("name", "former", "status"), [("admin", "operator", 404), ("viewer", "billing", 403)]
)
def test_a_role_has_two_names_and_programs_are_given_the_former(site, name, former, status):
    def command(*arguments):
        done = CliRunner().invoke(app, ["--data", str(site.folder), *arguments])
        assert done.exit_code == 0, done.output
        return done.stdout

    for holder, role in (("ann", name), ("bob", former)):
        api = site.client("/api/v1", headers=bearing(command("token", holder, "--role", role).strip()))
        assert (api.get("/runs").status_code, api.post("/runs/absent/void").status_code) == (200, status)
    assert command("tokens", "--format", "csv").count(f",{former},") == 2
    assert command("tokens", "--format", "table").count(name) == 2
    assert f'<span class="role">{name}<' in site.console(former).get("/").text
    with closing(sqlite3.connect(site.folder / "ledger.sqlite")) as ledger:
        assert set(ledger.execute("SELECT role FROM tokens")) == {(former,)}
