"""What the families of one process do to one another."""

import json
import os
import re

import httpx

from semsettle.app.services.health import _listening
from semsettle.processor.vitals import Vitals
from tests.support.commands import semsettle
from tests.support.facts import sources
from tests.support.forking import Forked
from tests.support.market import FILES


def test_health_names_the_family_that_has_stalled():
    server = _listening([Vitals("imbalance"), Vitals("trips", stall_seconds=0)], "127.0.0.1", 0)
    url = f"http://127.0.0.1:{server.server_port}/health"
    try:
        replies = [httpx.get(url + path) for path in ("", "/imbalance", "/trips")]
    finally:
        server.shutdown()
        server.server_close()
    assert [reply.status_code for reply in replies] == [503, 200, 503]
    assert replies[0].text == "no progress: trips\n"


def test_an_unknown_family_among_others_is_named():
    said = semsettle("worker", "trips", "tripe", expect=2).stderr.decode()
    assert re.search("no service 'tripe'.* all, ledger", said, re.DOTALL)


def test_one_familys_error_ends_the_process_and_is_logged_under_its_name(idle_cluster, cluster_env, tmp_path):
    idle_cluster.append(sources(*FILES))
    arguments, log = ["worker", "trips", "imbalance", "ledger"], tmp_path / "log"
    process = Forked(arguments, {**os.environ, **cluster_env}, log, module="tests.faults.broken_rule")
    status = process.wait(90)
    process.kill()
    [crash] = (json.loads(line) for line in log.read_text().splitlines() if '"crashed"' in line)
    assert (status, crash["service"]) == (70, "imbalance")
