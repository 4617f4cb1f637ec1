"""A store that has lost its ledger or may not be written to, and a command that runs out of memory."""

import os
import shutil
import subprocess
import sys

import pytest

from semsettle.app.audit.explanations import Explainer
from semsettle.app.audit.verifying import ALTERED, verify
from semsettle.app.deployments.archived import Archived
from semsettle.app.deployments.embedded import Embedded
from semsettle.app.queries.views import View
from semsettle.app.runs.voiding import void
from semsettle.market.errors import DamagedError, UnavailableError
from semsettle.storage.sqlite_log import SqliteLog
from tests.faults.books import imbalance
from tests.formats.test_released_formats import HERE, restore
from tests.support.commands import COMMAND
from tests.support.market import FILES, NOON, ingest, issue, money, read
from tests.support.times import instant
from tests.web.serving import serving

CIMB = ("PT_1", "CIMB", NOON)


@pytest.fixture
def folder(tmp_path):
    with Embedded(tmp_path / "store") as store:
        ingest(store, *FILES)
        issue(store, "first")
    return tmp_path / "store"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("lose", [os.remove, lambda path: os.truncate(path, 0)], ids=["missing", "empty"])
def test_a_log_that_has_lost_its_ledger_is_refused_until_it_is_given_one(folder, tmp_path, lose):
    lose(folder / "ledger.sqlite")
    for _ in range(2):
        with pytest.raises(DamagedError, match=r"ledger\.sqlite is missing or empty\. Restore it"):
            Embedded(folder)
    Embedded(tmp_path / "new").close()
    shutil.copy(tmp_path / "new" / "ledger.sqlite", folder)
    with Embedded(folder) as store:
        assert imbalance(store)[NOON] == "1000.00"


def test_a_first_command_killed_between_making_the_two_files_has_lost_nothing(tmp_path):
    SqliteLog(tmp_path / "log.sqlite").close()
    with Embedded(tmp_path) as store:
        ingest(store, *FILES)
        assert imbalance(store)[NOON] == "1000.00"


def test_an_archive_of_the_first_release_is_read_and_never_touched(tmp_path):
    restore(HERE / "store-1", tmp_path)
    before = contents(tmp_path)
    with Archived(tmp_path) as store, serving(store) as site:
        assert money(store, "second")[CIMB] == ("1200.00", "1000.00", "200.00")
        assert imbalance(store)[NOON] == "1200.00"
        assert Explainer(View(store)).explain("GU_1", "CIMB", instant(NOON)).line.amount == "1200.00"
        assert ALTERED not in [finding.verdict for finding in verify(store).findings]
        link = site.client().get("/sign-in", params={"code": site.tokens.link()})
        assert link.status_code < 400
        console = site.console()
        assert console.get("/reports/osc").status_code == 200
        assert "Start run" not in console.get("/runs").text
        assert site.api().post("/runs/second/void").json()["detail"] == "the store is read-only"
    assert contents(tmp_path) == before


def test_an_archive_made_while_the_store_was_open_has_what_was_committed(embedded, tmp_path):
    ingest(embedded, *FILES)
    shutil.copytree(tmp_path / "store", tmp_path / "archive")
    with Archived(tmp_path / "archive") as store:
        assert imbalance(store)[NOON] == "1000.00"


def test_every_change_to_an_archive_is_refused(folder):
    with Archived(folder) as store:
        for change in (
            lambda: ingest(store, read("GU_1", NOON, 12)),
            lambda: issue(store, "second"),
            lambda: void(store, "first", "ann"),
            lambda: store.keep_note("key", "value"),
        ):
            with pytest.raises(UnavailableError, match=r"^the store in .*store is read-only: .* folder$"):
                change()


def test_the_command_reads_a_store_whose_modes_forbid_writing(folder):
    bound = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    if bound and not shutil.which("setpriv"):
        pytest.skip("root ignores modes, and setpriv is not here to make it obey")
    for path in (*folder.iterdir(), folder):
        path.chmod(0o555)
    command = [*bound, *COMMAND, "--data", folder, "statement", "first", "--format", "csv"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    folder.chmod(0o755)
    assert (done.returncode, done.stderr, f"CIMB,{NOON},10.000,1000.00" in done.stdout) == (0, "", True)


STARVED = """
import resource, sys
from semsettle.cli import inputs, main
def read(*paths, **options):
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_AS, (2**36, 2**36))
    {}
inputs.read, sys.argv[1:] = read, ["check", "big.csv"]
main.main()
"""


def starved(work):
    return subprocess.run([sys.executable, "-c", STARVED.format(work)], capture_output=True, timeout=120)


@pytest.mark.skipif(sys.platform != "linux", reason="the limit and the watch on aborts are Linux's")
@pytest.mark.parametrize("work", ["bytes(2**40)", "import polars; polars.int_range(2**37, eager=True)"])
def test_running_out_of_memory_is_one_line(work):
    done = starved(work)
    [line] = done.stderr.splitlines()
    assert (done.returncode, line.startswith(b"error: out of memory: split the file")) == (2, True)


@pytest.mark.skipif(sys.platform != "linux", reason="the limit and the watch on aborts are Linux's")
def test_any_other_abort_is_not_blamed_on_memory():
    done = starved("import os; os.write(2, b'a native fault'); os.abort()")
    assert (done.returncode, done.stderr) == (-6, b"a native fault")
