"""Whatever an ordinary publisher may send, and what a disk may do to it, met by Faust and by replay."""

import asyncio
import socket

import pytest

from infra.deployment import isolated_deployment
from semsettle.market.errors import DamagedError, UnavailableError
from semsettle.processor.faust_app import faust_app
from semsettle.storage import kafka_clients, kafka_log
from semsettle.storage.kafka_log import Outgoing
from semsettle.storage.records import decode_batch, encode_batch
from semsettle.storage.settings import ClusterSettings
from tests.faults.books import imbalance
from tests.support.commands import Services, eventually
from tests.support.deployments import connect
from tests.support.facts import sources
from tests.support.market import FILES, NEXT_NOON, NOON, issue, money, read
from tests.support.publishers import CODECS, flip_a_bit, publish_with_java, transaction

COMMITTED = ["11", "12", "13", "14", "15"]


def reading(mwh, start=NOON):
    return sources(read("GU_1", start, mwh))[0].batches[0]


def home(log):
    return f"meter-reads/{log.partition_of('GU_1')}"


def mwh_in(payloads):
    return [str(decode_batch(payload).columns["metered_mwh"][0]) for payload in payloads]


def replayed(log, begin=0, end=None):
    stream = home(log)
    pages = list(log.read(stream, begin, end := end or log.ends([stream])[stream]))
    assert pages[-1][1] == end
    return mwh_in(record.payload for page, _ in pages for record in page)


def seen_by_faust(log, scratch, last, meanwhile=lambda: None):
    """The reads of GU_1, by an agent of a new group, until that of `last`."""

    async def listen():
        app, seen = faust_app(log.settings, log.settings.named(scratch.name), str(scratch)), []

        async def receive(stream):
            async for unit, payload in stream.items():
                seen.extend(mwh_in([payload] if unit == b"GU_1" else []))

        app.agent(app.topic(log.settings.named("meter-reads")))(receive)
        await app.start()
        try:
            async with asyncio.timeout(90):
                while last not in seen and not app.crashed:
                    await asyncio.to_thread(meanwhile)
                    await asyncio.sleep(0.2)
        finally:
            await app.stop()
        return seen

    return asyncio.run(listen())


@pytest.fixture(scope="module")
def published(servers):
    """After the market's own two reads: one in each codec, then transactions, of which the last aborts."""
    with isolated_deployment(servers.addresses) as env, connect(env) as cluster:
        cluster.append(sources(*FILES))
        begin = cluster.log.ends([stream := home(cluster.log)])[stream]
        publications = [(codec, "none", reading(mwh)) for codec, mwh in zip(CODECS, COMMITTED, strict=False)]
        publications += [("none", "abort", reading(888, NEXT_NOON)), ("lz4", "commit", reading(15))]
        publish_with_java(cluster.settings, [*publications, ("zstd", "abort", reading(999))])
        # Seven records and three markers.
        eventually(lambda: cluster.log.stable_ends([stream])[stream] == begin + 10)
        yield env, cluster, begin


def test_replay_reads_every_codec_of_javas_and_only_what_it_committed(published):
    _, cluster, begin = published
    assert replayed(cluster.log, begin) == COMMITTED
    assert replayed(cluster.log, begin + 4, begin + 6) == []
    assert replayed(cluster.log, begin + 9) == []


def test_faust_reads_the_same(published, tmp_path):
    _, cluster, _ = published
    assert seen_by_faust(cluster.log, tmp_path, "15") == ["10", "10", *COMMITTED]


def test_what_java_committed_is_billed_and_what_it_aborted_is_not(published, tmp_path):
    env, cluster, _ = published
    with Services(env, tmp_path) as services:
        services.start("all", "ledger")
        cluster.wait_until_current(120)
        assert imbalance(cluster) == {NOON: "1500.00", NEXT_NOON: "500.00"}
        issue(cluster, "first")
    billed = money(cluster, "first")
    assert [billed["PT_1", "CIMB", start][0] for start in (NOON, NEXT_NOON)] == ["1500.00", "500.00"]


def test_an_open_transaction_holds_back_what_follows_it_and_is_named(idle_cluster, monkeypatch):
    log, stream = idle_cluster.log, home(idle_cluster.log)
    with transaction(log.settings, "slow") as (publish, producer):
        publish(reading(1))
        assert log.send([Outgoing(stream, "GU_1", encode_batch(reading(mwh))) for mwh in (2, 3)]) == [1, 2]
        assert (log.stable_ends([stream]), log.ends([stream])) == ({stream: 0}, {stream: 3})
        refusal = pytest.raises(UnavailableError, match=f"transaction is still open at offset 0 of {stream}")
        with monkeypatch.context() as patch, refusal:
            patch.setattr(kafka_log, "PATIENCE_SECONDS", 0.2)
            replayed(log)
        producer.commit_transaction()
    assert replayed(log) == ["1", "2", "3"]


@pytest.fixture
def three_reads(idle_cluster):
    for mwh in ("1.5", "208.21", "3.5"):
        idle_cluster.log.send([Outgoing(home(idle_cluster.log), "GU_1", encode_batch(reading(mwh)))])
    return idle_cluster.log


def test_a_flipped_bit_is_refused_by_replay_and_passed_over_by_faust(three_reads, servers, tmp_path):
    log, stream = three_reads, home(three_reads)
    flip_a_bit(servers, log.settings, stream, b"208.21")
    with pytest.raises(DamagedError, match=f"{stream} at offset 1 .*checksum; run `semsettle repair`$"):
        replayed(log)
    assert (replayed(log, 0, 1), replayed(log, 2)) == (["1.5"], ["3.5"])

    later = [Outgoing(stream, "GU_1", encode_batch(reading(4)))]
    assert set(seen_by_faust(log, tmp_path, "4", lambda: log.send(later))) - {"1.5", "3.5"} == {"4"}


def test_a_worker_needs_no_damaged_record_that_is_indexed_and_stops_at_one_that_is_not(
    idle_cluster, services, servers
):
    log, stream = idle_cluster.log, home(idle_cluster.log)
    idle_cluster.append(sources(*FILES, read("GU_1", NOON, "10.25")))
    idle_cluster.cut()
    flip_a_bit(servers, log.settings, stream, b"10.25")
    worker = services.start("imbalance", "ledger")
    eventually(lambda: imbalance(idle_cluster) == {NOON: "1025.00", NEXT_NOON: "500.00"})
    eventually(lambda: "skipping a damaged batch" in services.log_path("imbalance").read_text())
    worker.terminate()
    assert worker.wait() == 0

    [offset] = log.send([Outgoing(stream, "GU_1", encode_batch(reading("208.21")))])
    flip_a_bit(servers, log.settings, stream, b"208.21")
    assert services.start("imbalance").wait() == 2
    assert f"{stream} at offset {offset} is damaged" in services.log_path("imbalance").read_text()


def test_a_flipped_bit_in_an_offset_which_no_checksum_covers_is_refused_too(three_reads, servers):
    log, stream = three_reads, home(three_reads)
    # The third batch begins with its offset, 2, and the first half of its length.
    flip_a_bit(servers, log.settings, stream, (2).to_bytes(8) + bytes(2), after=6)
    with pytest.raises(DamagedError, match="offsets are out of order"):
        replayed(log)


@pytest.fixture
def silent_port():
    """As a frozen broker's: connections are accepted, and never answered."""
    with socket.create_server(("127.0.0.1", 0), backlog=200) as listener:
        yield listener.getsockname()[1]


def test_silent_and_dead_addresses_beside_a_good_one_fail_nothing(cluster_env, silent_port, unused_port):
    """The short round of chaos freezes a real broker under running and starting services."""
    addresses = f"127.0.0.1:{silent_port},127.0.0.1:{unused_port},{cluster_env['SEMSETTLE_KAFKA']}"
    for mwh in "123":
        with connect(cluster_env | {"SEMSETTLE_KAFKA": addresses}) as cluster:
            cluster.log.send([Outgoing(home(cluster.log), "GU_1", encode_batch(reading(mwh)))])
            assert replayed(cluster.log)[-1] == mwh


def why_not(address, **options):
    with pytest.raises(UnavailableError) as refusal:
        kafka_clients.answering_broker(ClusterSettings(kafka=address, redis="", database="", **options))
    return str(refusal.value)


def test_tls_is_blamed_only_where_it_may_be_the_cause(servers, silent_port, unused_port, monkeypatch):
    assert "TLS" in why_not(servers.addresses.kafka, kafka_tls=True)
    monkeypatch.setattr(kafka_clients, "REQUEST_SECONDS", 0.2)
    for tls in (False, True):
        said = why_not(f"127.0.0.1:{silent_port},127.0.0.1:{unused_port}", kafka_tls=tls)
        assert f"{silent_port} did not answer" in said and f"{unused_port} cannot be reached" in said
        assert "TLS" not in said
