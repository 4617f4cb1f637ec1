"""An embedded store is left whole by kill -9, a full disk and commands that meet, and can be restored."""

import resource
import shutil
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

import pytest

from semsettle.app.audit.verifying import verify
from semsettle.app.deliveries.history import History
from semsettle.app.deployments.embedded import Embedded
from semsettle.gateway.reading import read_paths
from semsettle.market.errors import DamagedError
from semsettle.market.periods import Span
from semsettle.simulator.market import FIRST_DAY, write_market
from tests.faults.books import feed, position
from tests.support.commands import semsettle
from tests.support.market import FILES, NOON, ingest, issue, read, take_in

DAY = Span(FIRST_DAY, FIRST_DAY)
DAYS = ("--from", FIRST_DAY, "--to", FIRST_DAY)


class Undisturbed(NamedTuple):
    files: Path
    ingested: Path
    position: list
    feed: list


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    write_market(folder / "input", units=12, days=1, seed=1)
    with Embedded(folder / "store") as store:
        take_in(store, read_paths([folder / "input"]).sources)
    shutil.copytree(folder / "store", folder / "ingested")
    with Embedded(folder / "store") as store:
        issue(store, "first", DAY)
        return Undisturbed(folder / "input", folder / "ingested", position(store), feed(store))


def killed(commit, *arguments):
    done = semsettle(commit, *arguments, expect=None, module="tests.faults.killed_at_commit")
    assert done.returncode in (0, -signal.SIGKILL), done.stderr.decode()
    return bool(done.returncode)


def out_of_space(kilobytes, *arguments):
    """No file may grow beyond the size, so the kernel really fails the write."""
    limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (kilobytes * 1024,) * 2)
    # Python would cache bytecode that the limit had cut short.
    done = semsettle(*arguments, env={"PYTHONDONTWRITEBYTECODE": "1"}, expect=None, preexec_fn=limit)
    if done.returncode:
        assert done.returncode == 2
        assert b".sqlite: " in done.stderr and b"is the disk full?" in done.stderr
    return bool(done.returncode)


def ingest_took_all_or_nothing(folder, undisturbed):
    """True for all. Either way, the same ingest then gives the undisturbed position."""
    with Embedded(folder) as store:
        found = position(store)
        assert found in ([], undisturbed.position)
        take_in(store, read_paths([undisturbed.files]).sources)
        assert position(store) == undisturbed.position
    return bool(found)


def check_that_the_run_shows_nothing_and_resumes(folder, undisturbed):
    with Embedded(folder) as store:
        assert feed(store) == []
        issue(store, "first", DAY)
        assert feed(store) == undisturbed.feed
        assert verify(store).findings == []


def test_an_ingest_killed_at_any_commit_is_all_there_or_not_at_all(undisturbed, tmp_path):
    outcomes = set()
    for commit in count(1):
        if not killed(commit, "--data", tmp_path / str(commit), "ingest", undisturbed.files):
            break
        outcomes.add(ingest_took_all_or_nothing(tmp_path / str(commit), undisturbed))
    assert outcomes == {False, True}


def test_a_run_killed_at_any_commit_shows_nothing_and_resumes(undisturbed, tmp_path):
    for commit in count(1):
        folder = shutil.copytree(undisturbed.ingested, tmp_path / str(commit))
        if not killed(commit, "--data", folder, "run", "first", *DAYS):
            break
        check_that_the_run_shows_nothing_and_resumes(folder, undisturbed)
    assert commit > 3


@pytest.mark.parametrize("kilobytes", [0, 60, 200])
def test_an_ingest_on_a_full_disk_says_so_and_is_all_there_or_not_at_all(undisturbed, tmp_path, kilobytes):
    assert out_of_space(kilobytes, "--data", tmp_path, "ingest", undisturbed.files)
    ingest_took_all_or_nothing(tmp_path, undisturbed)


@pytest.mark.parametrize("kilobytes", [40, 150])
def test_a_run_on_a_full_disk_says_so_shows_nothing_and_resumes(undisturbed, tmp_path, kilobytes):
    folder = shutil.copytree(undisturbed.ingested, tmp_path / "store")
    assert out_of_space(kilobytes, "--data", folder, "run", "first", *DAYS)
    check_that_the_run_shows_nothing_and_resumes(folder, undisturbed)


def at_once(folder, *commands):
    with ThreadPoolExecutor(len(commands)) as pool:
        return list(pool.map(lambda it: semsettle("--data", folder, *it, expect=None), commands))


def test_commands_at_once_make_one_store_take_each_file_once_and_post_once(undisturbed, tmp_path):
    folder, files = tmp_path / "not" / "there", sorted(undisturbed.files.glob("[a-z]*"))
    ingests = [("ingest", *some) for some in (files[::2], files[1::2], files)]
    assert [done.returncode for done in at_once(folder, *ingests, ("status",))] == [0] * 4

    *twins, other = at_once(folder, *(("run", name, *DAYS) for name in ("first", "first", "other")))
    assert other.returncode == min(done.returncode for done in twins) == 0
    assert all(done.returncode == 0 or b"run first " in done.stderr for done in twins)
    with Embedded(folder) as store, Embedded(undisturbed.ingested) as alone:
        assert store.cut().positions["log"] == alone.cut().positions["log"] + len(ingests)
        assert [delivery.id for delivery in History(store).deliveries] == [1, 2, 3]
        assert position(store) == undisturbed.position
        # The run that came second found nothing left to post.
        assert [{**event, "run": "first"} for event in feed(store)[:-1]] == undisturbed.feed
        assert verify(store).findings == []


def back_up(store, name, into):
    """As the `sqlite3` program's `.backup` does."""
    into.mkdir(exist_ok=True)
    with closing(sqlite3.connect(store / name)) as source, closing(sqlite3.connect(into / name)) as copy:
        source.backup(copy)


def test_a_store_in_use_is_backed_up_ledger_first_and_restored(embedded, tmp_path):
    ingest(embedded, *FILES)
    issue(embedded, "first")
    back_up(tmp_path / "store", "ledger.sqlite", tmp_path / "copy")
    ingest(embedded, read("GU_1", NOON, 12))
    back_up(tmp_path / "store", "log.sqlite", tmp_path / "copy")
    issue(embedded, "second")
    with Embedded(tmp_path / "copy") as restored:
        assert position(restored) == position(embedded)
        issue(restored, "second")
        assert feed(restored) == feed(embedded)
        assert verify(restored).findings == []


def test_a_log_restored_from_before_its_ledger_takes_no_more_facts(embedded, tmp_path):
    ingest(embedded, *FILES)
    back_up(tmp_path / "store", "log.sqlite", tmp_path / "copy")
    ingest(embedded, read("GU_1", NOON, 12))
    back_up(tmp_path / "store", "ledger.sqlite", tmp_path / "copy")
    with Embedded(tmp_path / "copy") as restored, pytest.raises(DamagedError, match="restore both together"):
        ingest(restored, read("GU_2", NOON, 13))
