import json
import re
import subprocess
from contextlib import contextmanager

import httpx
import pytest

from tests.support.commands import COMMAND, rows_of, semsettle
from tests.web.serving import bearing


@contextmanager
def served(folder, *flags):
    """What it printed on starting. It must stop cleanly on SIGTERM."""
    command = [*COMMAND, "--data", folder, "serve", "--port", "0", *flags]
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log) as server,
    ):
        try:
            printed = ""
            while "--link" not in printed and (line := server.stdout.readline()):
                printed += line.decode()
            yield printed
        finally:
            server.terminate()
    assert server.returncode == 0


def test_the_first_start_prints_a_link_that_signs_in_and_never_reaches_the_log(tmp_path):
    with served(tmp_path) as printed, httpx.Client(trust_env=False, follow_redirects=True) as browser:
        link = re.search(r"http://127.0.0.1:\d+/sign-in\?code=(\S+)", printed)
        assert "Nothing has been settled yet" in browser.get(link[0]).text
        secrets = (link[1], *browser.cookies.values())
    log = (tmp_path / "log").read_text()
    assert [json.loads(line)["route"] for line in log.splitlines()] == ["/sign-in", "/"]
    assert not any(secret in log for secret in secrets)
    with served(tmp_path) as printed:
        assert "code=" not in printed
    with served(tmp_path, "--link") as printed:
        assert "code=" in printed


def test_a_token_is_printed_alone_listed_without_its_secret_and_revoked(site):
    def command(*arguments, **options):
        return semsettle("--data", site.folder, *arguments, **options)

    made = command("token", "ann", "--role", "participant", "--account", "PT_2", "--account", "PT_1")
    assert re.fullmatch(rb"\S{40,}\n", made.stdout)
    assert b"'PT_1' has no lines yet" in made.stderr
    api = site.client(headers=bearing(made.stdout.decode().strip()))
    assert api.get("/api/v1/lines").status_code == 200
    [listed] = rows_of(command("tokens", "--format", "csv"))
    assert (listed["name"], listed["role"], listed["accounts"]) == ("ann", "participant", "PT_1, PT_2")
    assert b"already a token" in command("token", "ann", "--role", "billing", expect=2).stderr
    command("token", "ann", "--revoke")
    assert api.get("/api/v1/lines").status_code == 401


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("ann", "give --role"),
        ("ann --role participant", "at least one --account"),
        ("ann --role billing --account PT_1", "the other roles see them all"),
        ("a/b --role billing", "cannot name a token"),
        ("ann --revoke", "no token named"),
    ],
)
def test_a_token_that_makes_no_sense_is_refused(tmp_path, arguments, words):
    assert words in semsettle("--data", tmp_path, "token", *arguments.split(), expect=2).stderr.decode()


def test_a_port_that_is_taken_is_a_plain_error(site):
    refused = semsettle("--data", site.folder, "serve", "--port", httpx.URL(site.address).port, expect=2)
    assert b"cannot listen on 127.0.0.1" in refused.stderr
